"""One recording's heart rate and HRV, as blocks."""

from collections.abc import Mapping

import numpy as np

from algorithms import estimators
from algorithms.core.signals import nullable
from algorithms.hrv import sources, spectrum
from algorithms.hrv.figures import FIGURES
from algorithms.hrv.settings import HrvSettings
from ppgweb.display import hrv_figures
from ppgweb.display.blocks import TEXT_COLOUR, Block, Chart, Charts, Trace
from ppgweb.hrv.models import BeatSeries
from ppgweb.recordings.models import Recording
from ppgweb.results import series, traces
from ppgweb.results.methods import DEVICE_COLOURS

_COLOURS = {
    sources.PPG: estimators.METHODS[sources.GUIDE].colour,
    sources.REFERENCE: TEXT_COLOUR,
    **{source: estimators.METHODS[source].colour for source in (sources.DEVICE, sources.SPEAR)},
}
_MAX_POINTS = 1200
# A browser draws each dot as an element of its own. Zooming in shows them all.
_MAX_DOTS = 600
_TIME = "Time from the start (min)"


def heart_rate(recording: Recording, chosen: tuple[str, ...] = ()) -> Chart:
    """For reports. The recording's own page has a plot that zooms."""
    found = traces.timeline(recording, *traces.clamped(recording))
    minutes = ((found["first_s"] + found["step_s"] * np.arange(len(found["fault"]))) / 60).round(3).tolist()
    shown = (one for one in found["estimates"] if one["hr_bpm"] and (not chosen or one["name"] in chosen))
    lines = [Trace("line", one["label"], one["colour"], minutes, one["hr_bpm"]) for one in shown]
    lines += (
        [Trace("line", "Reference", TEXT_COLOUR, minutes, found["reference_bpm"])] if found["reference_bpm"] else []
    )
    note = (
        f"Each point is the mean of {found['windows_per_column']} windows." if found["windows_per_column"] > 1 else ""
    )
    bands = [(a.label, a.start_s / 60, a.end_s / 60) for a in recording.activities[:200]]
    return Chart("heart-rate", "Heart rate", note, _TIME, "Heart rate (bpm)", lines, bands=bands, wide=True)


def hrv(recording: Recording, figure: str = "rmssd_ms", span_s: tuple[float, float] | None = None) -> list[Block]:
    """The tachogram and the Poincaré plot show `span_s` only."""
    found = series.beat_series(recording)
    if not found:
        return []
    span_s = span_s or traces.clamped(recording)
    charts = [_trend(found, figure), *_beats(found, *span_s), _spectrum(found, recording.study.hrv)]
    drawn = [chart for chart in charts if any(value is not None for trace in chart.traces for value in trace.y)]
    return [hrv_figures.usual(found), Charts(drawn), *hrv_figures.others(found)]


def _trend(found: Mapping[str, BeatSeries], figure: str) -> Chart:
    lines, note = [], ""
    for source, row in sorted(found.items(), key=lambda item: item[0] == sources.REFERENCE):  # It goes on top.
        windows, label, colour = row.windows, sources.LABELS[source], _colour(source, found)
        step = len(windows[figure]) // _MAX_POINTS + 1
        minutes = ((windows["start_s"] + windows["end_s"]) / 120)[::step].round(3).tolist()
        lines.append(Trace("line", label, colour, minutes, nullable(windows[figure][::step])))
        if figure == "rmssd_ms" and np.isfinite(windows["rmssd_low_ms"]).any():
            low_ms, high_ms = (nullable(windows[name][::step]) for name in ("rmssd_low_ms", "rmssd_high_ms"))
            lines.append(Trace("dashes", "90% interval", colour, [*minutes, None, *minutes], [*low_ms, None, *high_ms]))
        if minutes:
            note = f"Over windows of {windows['end_s'][0]:.0f} s. A line stops where beats are too few or too noisy."
    return Chart("hrv-trend", "Trend", note, _TIME, FIGURES[figure].label, lines, from_zero=True)


def _colour(source: str, found: Mapping[str, BeatSeries]) -> str:
    return DEVICE_COLOURS[0] if source == sources.DEVICE and sources.PPG not in found else _COLOURS[source]


def _drawn(found: Mapping[str, BeatSeries]) -> list[str]:
    """The reference and the recording's own beats. More would hide them."""
    own = sources.PPG if sources.PPG in found else sources.DEVICE
    return [source for source in (own, sources.REFERENCE) if source in found]


def _beats(found: Mapping[str, BeatSeries], start_s: float, end_s: float) -> list[Chart]:
    tachogram, poincare, thinned = [], [], False
    for source in _drawn(found):
        beats = found[source].beats
        normal, nn_ms = (
            beats.normal & (beats.time_s >= start_s) & (beats.time_s <= end_s),
            (1000 * beats.interval_s).round(),
        )
        step = int(normal.sum()) // _MAX_DOTS + 1
        thinned |= step > 1
        single, pair = np.flatnonzero(normal)[::step], np.flatnonzero(normal[1:] & normal[:-1])[::step]
        size = 3 if len(single) > 200 else 6
        style = "points", sources.LABELS[source], _colour(source, found)
        tachogram.append(
            Trace(*style, (beats.time_s[single] / 60).round(4).tolist(), nn_ms[single].tolist(), size, 0.6)
        )
        poincare.append(Trace(*style, nn_ms[pair].tolist(), nn_ms[pair + 1].tolist(), size, 0.45))
    sample = " An even sample is shown." if thinned else ""
    return [
        Chart("tachogram", "Tachogram", f"The accepted intervals.{sample}", _TIME, "Interval (ms)", tachogram),
        Chart(
            "poincare",
            "Poincaré plot",
            f"Each interval against the next. SD1 is the cloud's width.{sample}",
            "Interval (ms)",
            "Next interval (ms)",
            poincare,
            diagonal=True,
        ),
    ]


def _spectrum(found: Mapping[str, BeatSeries], settings: HrvSettings) -> Chart:
    rates_hz = spectrum.rates_hz(max(len(row.spectrum_ms2_per_hz) for row in found.values()))
    shown = rates_hz > 0.035
    lines = [
        Trace(
            "line",
            sources.LABELS[source],
            _colour(source, found),
            rates_hz[shown].round(5).tolist(),
            row.spectrum_ms2_per_hz[shown].tolist(),
        )
        for source, row in found.items()
        if row.spectrum_ms2_per_hz.any() and source in _drawn(found)
    ]
    bands = [(name.upper(), *settings.bands_hz[name]) for name in ("lf", "hf")]
    note = "Of the whole recording. Gaps blur it, so it is only a guide where the table has no LF and HF."
    return Chart("spectrum", "Spectrum", note, "Frequency (Hz)", "Power (ms²/Hz)", lines, bands=bands, from_zero=True)
