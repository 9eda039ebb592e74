"""Remakes the manual's pictures from the demo study. It needs the dev extra and Chromium: `make screenshots`."""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

from ppgweb.benchmarks.site import QUIET_CHROMIUM, Site, scratch

FOLDER = Path(__file__).parent / "images"


def save(tab: Page, name: str, drawn: str = ".chart .main-svg") -> None:
    """The first screen, once the element `drawn` is there."""
    expect(tab.locator(drawn).first).to_be_attached()
    tab.wait_for_load_state("networkidle")
    tab.mouse.move(0, 0)
    tab.wait_for_timeout(1000)
    tab.screenshot(path=FOLDER / f"{name}.png")


def walk_through(tab: Page) -> None:
    expect(tab.locator("#next-step")).to_be_visible(timeout=300_000)
    expect(tab.locator("#summary .working")).to_have_count(0, timeout=300_000)
    overview = tab.url
    save(tab, "overview")

    def follow(selector: str, text: str = "") -> None:
        tab.goto(tab.locator(selector, has_text=text).first.evaluate("link => link.href"))

    follow(".behind a", "running")
    save(tab, "behind")
    follow("#behind-table a", "Its worst minute")
    save(tab, "worst-minute", "#waveform-plot .trace")
    tab.goto(tab.url.partition("?")[0])
    save(tab, "recording", "#hr-plot .trace")
    follow(".crumb a", "Visit")
    save(tab, "visit")
    follow(".crumb a", "Demo study")
    follow(".tabs a", "Heart rate and HRV")
    save(tab, "heart-rate")
    follow(".tabs a", "Add files")
    save(tab, "add-files", ".drop")
    tab.goto(overview)
    follow("#uploads a")
    save(tab, "found", ".timeline")


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("This needs Chromium.")
    FOLDER.mkdir(exist_ok=True)
    expect.set_options(timeout=60_000)
    with (
        scratch() as folder,
        (site := Site(folder)).process("serve", "--port", "0", "--demo"),
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)
        tab = browser.new_page(viewport={"width": 1366, "height": 850})
        tab.goto(site.sign_in_link())
        walk_through(tab)


if __name__ == "__main__":
    main()
