import re

import pytest
from playwright.sync_api import expect, sync_playwright

from algorithms import simulation
from tests.helpers import csv_text, export, write

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
expect.set_options(timeout=120_000)


@pytest.fixture
def tab(served, chromium):
    """Signed in with the printed password. Any script error or request to another host fails the test."""
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page()
        faults = []
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
        tab.on(
            "request",
            lambda request: request.url.startswith((served.url, "data:", "blob:")) or faults.append(request.url),
        )
        tab.goto(served.url)
        tab.get_by_label("Username").fill("admin")
        tab.get_by_label("Password").fill(re.search(r"only now: (\S+)", served.printed)[1])
        tab.get_by_role("button", name="Sign in").click()
        yield tab
        assert faults == []


def new_study_with(tab, paths, *estimators):
    tab.get_by_label("Name").fill("In the browser")
    tab.get_by_role("button", name="Create study").click()
    tab.set_input_files("[name=files]", paths)
    for name in estimators:
        tab.check(f"[name=estimators][value={name}]")
    tab.get_by_role("button", name="Upload and analyse").click()


def open_recording(tab, name):
    expect(tab.locator("#upload")).to_have_attribute("data-status", "done")
    tab.locator("#recordings").get_by_role("link", name=name).click()
    expect(tab.locator("#hr-plot .scatterlayer .trace").first).to_be_attached()


def test_from_sign_in_to_the_plot_and_drawing_an_activity(tab, walk, tmp_path):
    files = export(walk) | {"activities.csv": "start,end,label\n0,120,<b>sitting</b>\n120,240,walking\n"}
    new_study_with(tab, [write(tmp_path, {"P01.zip": simulation.zipped(files)}) / "P01.zip"], "tapir", "wfpv")
    open_recording(tab, "P01")
    assert {"Reference", "TAPIR", "WFPV", "Device"} <= set(tab.locator("#hr-plot .legendtext").all_text_contents())
    assert tab.locator("#hr-plot .annotation-text").all_text_contents() == ["<b>sitting</b>", "walking"]

    tab.get_by_text("Reference and clock").click()
    expect(tab.locator("#clock-plot .scatterlayer .trace")).to_have_count(4)
    expect(tab.locator("#clock")).to_contain_text(re.compile(r"offset −4\.[78]\d s, sure"))

    tab.get_by_text("Why this rate?").click()
    expect(tab.locator("#spectra-plot .hm image")).to_have_count(2)

    tab.get_by_text("Edit activities").click()
    tab.get_by_role("button", name="Draw one on the plot").click()
    area = tab.locator("#hr-plot .nsewdrag").first.bounding_box()
    tab.mouse.move(area["x"] + area["width"] * 0.25, area["y"] + 100)
    tab.mouse.down()
    tab.mouse.move(area["x"] + area["width"] * 0.375, area["y"] + 100, steps=5)
    tab.mouse.up()
    expect(tab.get_by_label("Label")).to_have_count(3)
    tab.get_by_label("Label").last.fill("talking")
    tab.get_by_role("button", name="Save activities").click()
    windows = tab.locator("#accuracy tr", has_text="talking").locator("td").first
    assert int(windows.text_content()) == pytest.approx(15, abs=1)


def test_a_question_is_answered_on_the_page(tab, walk, tmp_path):
    write(tmp_path / "visit", {"wave.csv": csv_text("green", walk.wrist.ppg.values[:, 0].round(2)), "bad.mat": "x"})
    new_study_with(tab, sorted((tmp_path / "visit").iterdir()))
    expect(tab.locator(".preview th")).to_have_text(["green"])
    expect(tab.locator(".notice.error")).to_contain_text("bad.mat: It is not a MATLAB file")
    tab.get_by_label("Sampling rate (Hz)").fill("64")
    tab.get_by_role("button", name="Continue").click()
    open_recording(tab, "wave")
    expect(tab.locator(".facts")).to_contain_text("4 min 00 s")


def test_the_demo_says_that_it_is_simulated(tab):
    tab.get_by_role("link", name="Demo study (simulated)").click()
    expect(tab.locator("#accuracy")).to_contain_text("running")
    expect(tab.locator("#recordings .tag", has_text="simulated")).to_have_count(3)


def test_the_api_reference_loads_from_this_host_alone(tab):
    tab.get_by_role("link", name="API").click()
    expect(tab.get_by_text("/api/v1/recordings/{id}/hr/")).to_be_visible()
