import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from algorithms import simulation
from ppgweb.benchmarks.site import QUIET_CHROMIUM
from tests import visits
from tests.helpers import csv_text, export, write

expect.set_options(timeout=60_000)


@pytest.fixture
def tab(served, chromium):
    """Signed in with the printed password. Any script error or request to another host fails the test."""
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM).new_page()
        faults = []
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
        tab.on(
            "request",
            lambda request: (
                request.url.startswith((served.url, "data:", "blob:", "file:")) or faults.append(request.url)
            ),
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
    tab.get_by_text("Choose other estimators").click()
    for name in estimators:
        tab.check(f"[name=estimators][value={name}]")
    tab.get_by_role("button", name="Upload and analyse").click()


def open_recording(tab, name):
    expect(tab.locator("#upload")).to_have_attribute("data-status", "done")
    tab.locator("#recordings tbody th").get_by_role("link", name=name).click()
    expect(tab.locator("#hr-plot .scatterlayer .trace").first).to_be_attached()


def test_from_sign_in_to_the_plot_and_drawing_an_activity(tab, walk, tmp_path):
    files = export(walk) | {"activities.csv": "start,end,label\n0,120,<b>sitting</b>\n120,240,walking\n"}
    new_study_with(tab, [write(tmp_path, {"P01.zip": simulation.zipped(files)}) / "P01.zip"], "tapir", "wfpv")
    open_recording(tab, "P01")
    assert {"Reference", "TAPIR", "WFPV", "Device"} <= set(tab.locator("#hr-plot .legendtext").all_text_contents())
    assert tab.locator("#hr-plot .annotation-text").all_text_contents() == ["<b>sitting</b>", "walking"]
    expect(tab.locator("#hr-plot .hm image")).to_have_count(3)
    assert {"Quality", "PPG rhythm", "Ref. rhythm"} <= set(tab.locator("#hr-plot text").all_text_contents())
    expect(tab.locator("#rhythm")).to_contain_text("Reference: irregular")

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
    expect(tab.locator("#accuracy")).to_contain_text("running", timeout=180_000)
    expect(tab.locator("#recordings .tag", has_text="simulated")).to_have_count(17)


def test_the_api_reference_loads_from_this_host_alone(tab):
    tab.get_by_role("link", name="API", exact=True).click()
    expect(tab.get_by_text("/api/v1/recordings/{id}/hr/", exact=True)).to_be_visible()


def open_demo(tab):
    tab.get_by_role("link", name="Demo study (simulated)").click()
    expect(tab.locator("#error-per-activity .point").first).to_be_visible(timeout=180_000)


def test_a_click_on_an_error_leads_to_the_signal_behind_it_and_each_answer_fits_the_first_screen(tab):
    def assert_in_first_screen(chart):
        expect(tab.locator(f"{chart} .main-svg").first).to_be_visible()
        for part in (".lead", chart):
            box = tab.locator(part).first.bounding_box()
            assert box["y"] + box["height"] <= 850, (tab.url, part)

    tab.set_viewport_size({"width": 1366, "height": 850})
    open_demo(tab)
    assert_in_first_screen("#error-per-activity")
    for name in ("Heart rate and HRV", "Accuracy"):
        tab.get_by_role("link", name=name, exact=True).click()
        assert_in_first_screen(".chart")
    tab.locator("#error-per-activity .point").first.click(force=True)
    assert_in_first_screen("#behind")
    tab.locator("#behind .point").first.click(force=True)
    expect(tab.locator("#waveform-plot .scatterlayer .trace").first).to_be_attached()
    tab.goto(tab.url.partition("?")[0])
    assert_in_first_screen("#hr-plot")


def test_from_an_invitation_to_a_downloaded_report_by_keyboard(tab, tmp_path):
    def press(name, role="link"):
        """Tab to it, which fails if the keyboard cannot reach it."""
        target = tab.get_by_role(role, name=name, exact=True)
        expect(target).to_be_visible()
        assert any(tab.keyboard.press("Tab") or target.evaluate("e => e === document.activeElement") for _ in range(80))
        tab.keyboard.press("Enter")

    open_demo(tab)
    tab.get_by_text("Manage", exact=True).press("Enter")
    press("People")
    press("Make a link", "button")
    link = tab.locator("#invitation-link").text_content()
    press("Sign out", "button")
    expect(tab.get_by_role("button", name="Sign in")).to_be_visible()
    tab.goto(link)
    tab.get_by_label("Username").fill("sponsor")
    for label in ("Password", "Password confirmation"):
        tab.get_by_label(label, exact=True).fill("a long enough phrase")
    tab.keyboard.press("Enter")
    press("Accuracy")
    expect(tab.get_by_role("link", name="Settings")).to_have_count(0)
    tab.get_by_text("Activities: all").press("Enter")
    tab.get_by_label("running").press("Space")
    press("Apply", "button")
    expect(tab.locator("#accuracy tbody th")).to_have_text(["Overall", "Usable windows only", "running"])
    drawn = tab.locator(".chart .main-svg:first-child")
    expect(drawn).to_have_count(3)
    tab.get_by_text("More charts").press("Enter")
    expect(drawn).to_have_count(5)
    shown = tab.locator("#accuracy").text_content()
    press("Reports")
    for name in ("PDF", "Interactive HTML"):
        with tab.expect_download(timeout=120_000) as download:
            press(name)
        download.value.save_as(tmp_path / download.value.suggested_filename)
    assert next(tmp_path.glob("Demo study*.pdf")).read_bytes().startswith(b"%PDF")
    tab.goto(next(tmp_path.glob("*.html")).as_uri())
    expect(tab.locator("[id^=bland-altman][id*=fusion] .scatterlayer .trace")).to_have_count(2)
    assert tab.locator("#accuracy").text_content() == shown


def test_zooming_to_single_beats_and_editing_them(tab, walk, tmp_path):
    new_study_with(tab, [write(tmp_path, {"P01.zip": simulation.zipped(export(walk))}) / "P01.zip"], "spear")
    open_recording(tab, "P01")
    tab.get_by_label("Clock time").check()
    expect(tab.locator("#hr-plot .xtitle")).to_contain_text("Clock time, from 1")
    area = tab.locator("#hr-plot .nsewdrag").first.bounding_box()
    drag(tab, area, 0.1, 0.15)
    expect(tab.locator("#waveform-plot .legendtext", has_text="Denoised")).to_be_visible()
    markers = tab.locator("#waveform-plot .subplot.xy .point")
    before = markers.count()
    assert before == pytest.approx(14, abs=2)
    tab.get_by_label("Remove a beat").check()
    markers.nth(5).click(force=True)
    expect(markers).to_have_count(before - 1)
    expect(tab.locator("#edits")).to_contain_text("remove, in the PPG. By admin")
    tab.get_by_role("button", name="Undo the last edit").click()
    expect(markers).to_have_count(before)
    tab.get_by_label("Exclude a beat").check()
    tab.locator("#waveform-plot").scroll_into_view_if_needed()
    drag(tab, tab.locator("#waveform-plot .nsewdrag[data-subplot=xy3]").bounding_box(), 0.2, 0.6)
    expect(tab.locator("#edits")).to_contain_text("exclude, in the reference")
    expect(tab.locator("#accuracy tbody tr").first).to_contain_text("of 117")


def drag(tab, area, start, end):
    middle = area["y"] + area["height"] / 2
    tab.mouse.move(area["x"] + area["width"] * start, middle)
    tab.mouse.down()
    tab.mouse.move(area["x"] + area["width"] * end, middle, steps=5)
    tab.mouse.up()


def test_axe_finds_nothing_serious_and_no_page_is_wider_than_a_phone(tab, served):
    open_demo(tab)
    links = ".tabs a, .behind a:first-child, #recordings tbody tr:nth-child(-n+2) a, #uploads a"
    urls = dict.fromkeys(tab.locator(links).evaluate_all("links => links.map(link => link.href)"))
    tab.set_viewport_size({"width": 375, "height": 700})
    for url in (*urls, *(served.url + path for path in ("/", "/account/", "/status/", "/sign-in/", "/reset/"))):
        tab.goto(url)
        if "wristband" in tab.title():
            tab.get_by_role("button", name="Show the waveform").click()
            expect(tab.locator("#waveform-plot .point").first).to_be_attached()
        tab.evaluate("document.querySelectorAll('details:not(.menu)').forEach(section => section.open = true)")
        tab.wait_for_load_state("networkidle")
        found = Axe().run(tab).response["violations"]
        assert [(v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")] == [], url
        assert tab.evaluate("document.documentElement.scrollWidth") <= 375, url


def test_one_question_leads_to_a_visit_with_all_its_devices_over_the_reference(tab, tmp_path):
    files = {"P01_acme.csv": visits.strap(), "P01_zeta.csv": visits.intervals(), "P01_fitbit.csv": visits.watch()}
    new_study_with(tab, list(write(tmp_path, files).iterdir()))
    tab.get_by_label("acme", exact=True).check()
    tab.get_by_role("button", name="Continue").click()
    tab.get_by_role("link", name="Compare the devices").click(timeout=60_000)
    expect(tab.locator("#visit .legendtext")).to_have_text(["fitbit", "zeta", "Reference"])
    expect(tab.locator("#devices").get_by_role("row", name="fitbit")).to_contain_text(
        re.compile(r"\+0\.00 s\s+[7-9] s")
    )
    assert Axe().run(tab).violations_count == 0
    tab.locator("#devices").get_by_role("link", name="zeta").click()
    tab.get_by_role("button", name="Show the beats").click()
    expect(tab.locator("#waveform-plot .point").first).to_be_attached()
