"""A long table of ECG, read in parts, must give just what it gives when it is read whole."""

import numpy as np
import pytest

from algorithms.core.errors import InputError
from algorithms.formats import readers
from algorithms.formats.contents import Context
from algorithms.formats.options import ReadOptions
from algorithms.formats.tables import long_ecg

N_ROWS = 24_000
VALUES = np.random.default_rng(0).integers(1000, 9999, N_ROWS).tolist()


def stamped(rate_hz=500, jitter_ms=0.0):
    times_ms = np.arange(N_ROWS) * 1000 / rate_hz + np.random.default_rng(1).normal(0, jitter_ms, N_ROWS)
    return [f"{1_700_000_000_000 + round(time_ms)},{value}" for time_ms, value in zip(times_ms, VALUES, strict=True)]


def outcome(text, part_bytes, monkeypatch):
    monkeypatch.setattr(long_ecg, "PART_BYTES", part_bytes)
    context = Context("day.csv", ReadOptions(answers={"sampling_rate_hz": "500"} if "," not in text[:40] else {}))
    try:
        ecg = readers.read(text.encode(), ".csv", context).ecg
    except InputError as error:
        return str(error), False
    in_parts = long_ecg.read(text.encode(), Context("day.csv", context.options)) is not None
    return (ecg.rate_hz, ecg.start_s, np.nan_to_num(ecg.values, nan=-1).tolist(), context.warnings), in_parts


def compared(header, rows, monkeypatch, end="\n"):
    """Whether it was read in parts."""
    text = end.join([header, *rows, ""])
    (whole, _), (parted, in_parts) = (outcome(text, size, monkeypatch) for size in (2**30, len(text) // 8))
    assert parted == whole
    return in_parts


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("timestamp,ecg", stamped()),
        ("timestamp,ecg", stamped(256)),
        ("timestamp,ecg", stamped()[:5000] + stamped()[5400:]),
        ("Holter\ntime (s);ECG (mV)", [f"{i / 500:.4f};0.{v}".replace(".", ",") for i, v in enumerate(VALUES)]),
        ("ecg", list(map(str, VALUES))),
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_plain_samples_are_read_in_parts(header, rows, end, monkeypatch):
    assert compared(header, rows, monkeypatch, end)


@pytest.mark.parametrize("at", [2998, 2999, 3000, 3001, 3002, 11_500])
@pytest.mark.parametrize("timed", [True, False])
def test_damage_at_or_between_two_parts_reads_as_in_the_whole(at, timed, monkeypatch):
    header, rows = ("timestamp,ecg", stamped()) if timed else ("ecg", list(map(str, VALUES)))
    for damaged in (
        rows[:at] + rows[at + 1 :],
        [*rows[:at], "", *rows[at + 1 :]],
        [*rows[:at], "lead off", *rows[at + 1 :]],
        rows[: at + 1] + rows[at:],
        rows[: at + 4000] + rows[at:-4000],
    ):
        compared(header, damaged, monkeypatch)


@pytest.mark.parametrize("rows", [stamped(499.7), stamped(jitter_ms=3), stamped()[::-1]])
def test_an_uneven_clock_is_read_whole(rows, monkeypatch):
    assert not compared("timestamp,ecg", rows, monkeypatch)
