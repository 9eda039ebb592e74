"""What a page answers first, and where its links and buttons lead."""

import html
import json
import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest

from algorithms import simulation
from algorithms.simulation import Phase
from ppgweb.display import found, wording
from ppgweb.recordings.models import Recording
from tests import visits
from tests.helpers import START_S, csv_text, export


def first_chart(response):
    return json.loads(re.search(r'<script type="application/json">(.*?)</script>', response.text)[1])


def lead(response):
    text = re.search(r'<p class="lead"[^>]*>(.*?)</p>', response.text, re.DOTALL)[1]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", text)).split())


def watch_that_errs(number, by_bpm, from_s, to_s):
    """A steady 70 bpm by the strap. The watch agrees, but for one stretch."""
    times_s, start_s = np.arange(600), START_S + number * 86400
    steady = simulation.simulate([Phase("sitting", 300, 70), Phase("standing", 300, 70)], seed=number)
    hr_bpm = 70 + by_bpm * ((times_s >= from_s) & (times_s < to_s))
    return {
        f"P0{number}_watch.csv": csv_text("timestamp,hr", start_s + times_s, hr_bpm),
        f"P0{number}_strap.csv": simulation.strap_csv(steady, start_s),
        f"P0{number}_activities.csv": simulation.activities_csv(steady),
    }


def test_a_dot_leads_to_the_worst_recording_and_its_worst_minute_in_that_activity(upload, page, study, api):
    upload(watch_that_errs(1, 40, 100, 130) | watch_that_errs(2, 15, 400, 430) | watch_that_errs(3, 30, 500, 530))
    [dots] = first_chart(page.get(f"/studies/{study.pk}/accuracy/"))["traces"]
    links = {re.sub(r" \(.*", "", label): link for label, link in zip(dots["labels"], dots["links"], strict=True)}
    for activity, code, middle_s in (("sitting", "P01", 115), ("standing", "P03", 515)):
        behind = page.get(links[activity])
        [worst_first] = first_chart(behind)["traces"]
        recording = Recording.objects.get(participant__code=code)
        series = pd.DataFrame(api.get(f"/api/v1/recordings/{recording.pk}/hr/").json())
        errors = (series.hr_bpm - series.reference_bpm)[series.activity == activity].abs()
        assert f"during {activity} in {recording.name}: by {errors.mean():.2f} bpm" in lead(behind)
        assert worst_first["x"] == sorted(worst_first["x"], reverse=True)
        target = urlsplit(page.get(worst_first["links"][0]).url)
        [start_s], [end_s] = (parse_qs(target.query)[name] for name in ("start_s", "end_s"))
        assert target.path == recording.get_absolute_url()
        assert (float(start_s), float(end_s)) == pytest.approx((middle_s - 30, middle_s + 30), abs=6)


def test_nothing_is_behind_an_activity_that_nobody_did(recording, page, study):
    response = page.get(f"/studies/{study.pk}/accuracy/recordings/?activity=flying&method=nonsense")
    assert response.status_code == 200
    assert "furthest off" not in response.text


def test_a_recordings_sentence_gives_the_share_of_all_its_time(upload, page):
    strap = visits.strap().splitlines(keepends=True)
    upload({"P01_left.csv": visits.ppg(), "P01_strap.csv": "".join(strap[: len(strap) * 2 // 5])})
    sentence = lead(page.get(Recording.objects.get().get_absolute_url()))
    assert int(re.search(r"on (\d+)% of the recorded time", sentence)[1]) == pytest.approx(47, abs=5)


def test_heart_rate_and_hrv_are_of_the_ppg_though_a_watch_has_more_recordings(upload, page, study):
    upload({"P01_left.csv": visits.ppg(), "P01_watch.csv": visits.watch(), "P01_strap.csv": visits.strap()})
    upload({"P01_watch_later.csv": visits.watch(1, 30 * 86400)})
    assert "TAPIR" in lead(page.get(f"/studies/{study.pk}/physiology/"))


def test_the_timeline_puts_every_device_on_one_clock(upload, page):
    state = upload(visits.four_devices(1))
    timeline = found.timeline(list(Recording.objects.order_by("name")))
    assert timeline.participant == "P01"
    assert [lane.label for lane in timeline.lanes] == ["left", "right", "watch", "Reference", "Activities"]
    for lane in timeline.lanes[:4]:  # Their own clocks are up to an hour apart.
        [(_, left, width)] = lane.bars
        assert (left, left + width) == pytest.approx((0, 100), abs=6), lane
    assert [label for label, _, _ in timeline.lanes[4].bars] == ["sit", "walk"]
    assert "overlaps the reference" in page.get(f"/uploads/{state['id']}/").text


def test_attention_lists_the_worst_first_and_its_button_mends_it(upload, page, study, walk):
    flat = csv_text("timestamp,ppg", START_S + 86400 + np.arange(6400) / 32, np.random.default_rng(0).normal(size=6400))
    upload({"P01.zip": simulation.zipped(export(walk)), "P02.csv": flat, "P03.mat": "not a MAT file"})

    def listed():
        return re.search(r'class="attention".*?</ul>', page.get(study.get_absolute_url()).text, re.DOTALL)[0]

    before = listed()
    places = [before.index(text) for text in ("not a MATLAB file", "No pulse was found", "No reference")]
    assert places == sorted(places)
    form = re.search(r'No pulse was found.*?<form[^>]*action="([^"]+)"(.*?)</form>', before, re.DOTALL)
    page.post(form[1], dict(re.findall(r'name="(\w+)" value="([^"]*)"', form[2])))
    assert Recording.objects.get(name="P02").excluded_reason
    assert "No pulse was found" not in listed()


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Try a lower min_hr_bpm.", "Try a lower “Minimum heart rate (bpm)”."),
        ("min_hr_bpm.csv: It is empty.", "min_hr_bpm.csv: It is empty."),
        ("There is no column 'min_hr_bpm'.", "There is no column 'min_hr_bpm'."),
        ("P01_left holds no PPG.", "P01_left holds no PPG."),
    ],
)
def test_messages_name_parameters_in_words_and_leave_the_users_text(message, shown):
    assert wording.in_words(message) == shown


def test_a_device_without_a_name_needs_one_only_beside_named_ones(upload, page, study):
    upload({"P01.csv": visits.ppg()})
    assert "Name the device" not in page.get(study.get_absolute_url()).text
    upload({"P02_fitbit.csv": visits.watch(1, 30 * 86400)})
    assert "Name the device" in page.get(study.get_absolute_url()).text


def test_every_chart_that_a_page_offers_can_be_saved(upload, page, study):
    """With one participant, and more activities than the first chart has room for."""
    starts_s = START_S + 10 * np.arange(20)
    sheet = csv_text("start,end,label", starts_s, starts_s + 10, [f"task {number}" for number in range(20)])
    upload({"P01.csv": visits.ppg(), "P01_strap.csv": visits.strap(), "P01_events.csv": sheet})
    texts = [page.get(f"/studies/{study.pk}/{name}").text for name in ("", "accuracy/", "physiology/")]
    assert "Every activity" in texts[0]
    links = {html.unescape(link) for text in texts for link in re.findall(r'href="([^"]*chart\.svg[^"]*)"', text)}
    assert len(links) >= 4
    assert [link.rpartition("id=")[2] for link in links if page.get(link).status_code != 200] == []
