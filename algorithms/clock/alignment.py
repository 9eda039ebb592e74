"""Putting a reference on the wrist's clock, and saying how sure that is."""

from dataclasses import replace

import numpy as np

from algorithms.clock import beat_for_beat, lag_search, stated_times
from algorithms.clock.stated_times import as_series as as_series
from algorithms.core.errors import InputError
from algorithms.core.recording import Alignment, HrSeries, Intervals, Mismatch, Reference
from algorithms.heartbeats import reference
from algorithms.heartbeats.pulses import VisiblePulses

MIN_PULSES = 20
# The best lag needs this many agreeing pulses, and one of these pairs: a share of the pulses that it covers, and a
# lead over every other lag. People on one treadmill protocol have similar rates, so rates must agree more.
MIN_VOTES = 40
SURE_BY_BEATS = ((0.35, 2.1), (0.1, 4.0))
SURE_BY_RATE = ((0.42, 2.0), (0.33, 4.5))
# Faint pulses come from exercise, where rhythms are so steady that a stranger's may fit for a while.
# So they need this long a span, and this share or else this lead.
FAINT_SPAN_S, FAINT_SHARE, FAINT_LEAD = 180, 0.6, 3.5
# Neither is needed where the best of all lags is this close to the file's own times, which chance seldom gives.
NEAR_STATED_S = 10.0
# Stated times are accepted if most of the wrist's clear pulses are this close to the reference's rate.
STATED_FIT_BPM = 3.0
# On one clock, a pulse follows its R peak by this much. Another lag overrules the file with this many times the votes.
ARRIVAL_S, OVERRULING_LEAD, WANDERING_LEAD = (-0.1, 0.8), 2.0, 1.1
# A lag that the intervals' lengths point to needs only this share of the votes of the file's own.
_NEARLY = 0.9

_EXPLANATIONS = {
    Mismatch.FEW_PULSES: "The PPG shows too few clear pulses to find the offset between the two clocks.",
    Mismatch.SHORT_REFERENCE: "The reference is too short to find the offset between the two clocks.",
    Mismatch.NO_CLEAR_OFFSET: "No offset makes the wrist and the reference match clearly better than another.",
    Mismatch.CLOCK_RESET: "Parts of the recording match the reference {apart_s:.0f} s apart, so a clock was reset.",
}
SHARED = Alignment("shared", "The reference was recorded on the same clock as the PPG.")
ALONE = Alignment("shared", "This is the reference itself, and its visit has no other device yet.")
_WEAK = (Mismatch.FEW_PULSES, Mismatch.NO_CLEAR_OFFSET)
_UNCONFIRMED = "The pulse is too weak to confirm the offset, and does not contradict the files' own times."
_CONTRADICTED = "They do not fit at the files' own times either."
_OVERRULED = "The files put the reference on the PPG's clock, but the pulses land on its beats only at this offset."
_PAIRED = "The files put the reference on the PPG's clock, but its intervals match the pulses' best at this offset."


def manual(offset_s: float, drift_ppm: float = 0.0) -> Alignment:
    if not (abs(offset_s) < 4e9 and abs(drift_ppm) <= 5000):
        raise InputError("The offset must be a number of seconds, and the drift within ±5,000 ppm.")
    return Alignment("manual", "The offset was entered by hand.", offset_s, drift_ppm)


def settle(pulses: VisiblePulses, source: Reference) -> Alignment:
    """The clock of any reference. If the signals neither settle it nor contradict the file's times, those are used."""
    found, data = _searched(pulses, source), source.data
    if found.scored or source.clock != "stated" or found.mismatch not in _WEAK or isinstance(data, np.ndarray):
        return found
    known = data.where(reference.plausible(data)) if isinstance(data, Intervals) else data
    if len(known) < 3:
        return found
    has_beats = isinstance(known, Intervals)
    if stated_times.contradicted(pulses, as_series(known) if isinstance(known, Intervals) else known, has_beats):
        return replace(found, explanation=f"{found.explanation} {_CONTRADICTED}")
    return Alignment("stated", _UNCONFIRMED, mismatch=found.mismatch)


def _searched(pulses: VisiblePulses, source: Reference) -> Alignment:
    """Beats get a second try with the faint pulses, and are checked even if "shared"."""
    if not isinstance(source.data, Intervals):
        return SHARED if source.clock == "shared" else align(pulses.clear, source)
    if source.clock == "shared":
        return _checked(pulses, source.data.where(reference.plausible(source.data)))
    found = align(pulses.clear, source)
    span_s = min(pulses.wrist.ppg.duration_s, source.data.duration_s.sum())
    if found.status == "sure" or found.mismatch == Mismatch.CLOCK_RESET or span_s < FAINT_SPAN_S:
        return found
    second = align(pulses.faint, source)
    is_near = source.clock == "stated" and abs(second.offset_s) <= NEAR_STATED_S
    is_strong = (second.score or 0) >= min(FAINT_SHARE, FAINT_LEAD * (second.runner_up_score or 0))
    sure = second.status == "sure" and (is_near or is_strong)
    return replace(second, by_faint_pulses=True) if sure else found


def _checked(pulses: VisiblePulses, beats: Intervals) -> Alignment:
    """One file may hold two devices that were started by hand, seconds apart."""
    for seen in pulses if len(beats) >= MIN_VOTES else ():
        covered = np.flatnonzero((seen.end_s > beats.end_s[0]) & (seen.end_s < beats.end_s[-1]))
        if len(covered) < MIN_VOTES:
            continue
        sample = covered[:: len(covered) // 5000 + 1]
        votes = lag_search.BeatVotes(seen, beats)
        lags_s, totals = votes.curve(sample, *ARRIVAL_S)
        own_score = totals.max() / len(sample)
        found = replace(_by_beats(seen, beats), by_faint_pulses=seen is not pulses.clear)
        if found.mismatch == Mismatch.CLOCK_RESET:
            return found
        # A clock that steps or drifts may be right for most of the recording, so it cannot lead by much.
        lead = WANDERING_LEAD if np.ptp(found.shift_s(beats.end_s)) > np.ptp(ARRIVAL_S) else OVERRULING_LEAD
        if found.scored and (found.score or 0) >= lead * own_score:
            return replace(found, explanation=_OVERRULED)
        if seen is pulses.clear:
            # In a steady rhythm, a lag of whole beats wins hardly more votes than the file's own times do.
            lag_s = beat_for_beat.lag_s(seen, beats, float(lags_s[totals.argmax()]))
            score = votes.tally(sample, lag_s)[0] / len(sample)
            is_own = ARRIVAL_S[0] - votes.step_s <= lag_s <= ARRIVAL_S[1]
            if not is_own and score >= max(_NEARLY * own_score, SURE_BY_BEATS[0][0]):
                return Alignment("sure", _PAIRED, lag_s, score=score, runner_up_score=own_score)
        if found.scored or OVERRULING_LEAD * own_score >= 1:
            break
    return SHARED


def align(pulses: Intervals, source: Reference) -> Alignment:
    """`pulses` come from `pulses.clear_intervals`, so no estimator can pull the clock its way."""
    data = source.data
    if source.clock == "shared" or isinstance(data, np.ndarray):
        return SHARED
    if isinstance(data, Intervals):
        data = data.where(reference.plausible(data))
    if len(pulses) < MIN_PULSES or len(data) < 3:
        mismatch = Mismatch.FEW_PULSES if len(pulses) < MIN_PULSES else Mismatch.SHORT_REFERENCE
        return Alignment("unsure", _EXPLANATIONS[mismatch], mismatch=mismatch)
    series = data if isinstance(data, HrSeries) else as_series(data)
    found = _by_rate(pulses, series) if isinstance(data, HrSeries) else _by_beats(pulses, data)
    if found.mismatch == Mismatch.NO_CLEAR_OFFSET and source.clock == "stated" and _stated_times_fit(pulses, series):
        explanation = "The signals could not confirm the offset, but their heart rates agree at the files' own times."
        return replace(found, status="stated", explanation=explanation, offset_s=0.0, drift_ppm=0.0, mismatch=None)
    return found


def _by_beats(pulses: Intervals, beats: Intervals) -> Alignment:
    found = lag_search.search(lag_search.BeatVotes(pulses, beats))
    judged = _judge(found, SURE_BY_BEATS, "The pulses land on the reference's beats at this offset, and at no other.")
    if found.stray_s:
        explanation = _EXPLANATIONS[Mismatch.CLOCK_RESET].format(apart_s=found.stray_s)
        return replace(judged, status="unsure", explanation=explanation, mismatch=Mismatch.CLOCK_RESET)
    jumps, lag_s = [], 0.0
    for time_s, size_s in found.jumps:
        jumps.append((time_s - float(found.best.lag_s(time_s)) - lag_s - size_s / 2, size_s))
        lag_s += size_s
    return replace(judged, jumps=tuple(jumps))


def _by_rate(pulses: Intervals, series: HrSeries) -> Alignment:
    found = lag_search.search(lag_search.RateVotes(pulses, series))
    return _judge(
        found, SURE_BY_RATE, "The two heart rates match at this offset, and at no other. It is good to a few seconds."
    )


def _judge(found: lag_search.Search, rules: tuple[tuple[float, float], ...], if_sure: str) -> Alignment:
    best = found.best
    covered = max(best.n_pulses, 1)
    sure = any(best.votes >= max(MIN_VOTES, share * covered, lead * found.rival_votes) for share, lead in rules)
    return Alignment(
        "sure" if sure else "unsure",
        if_sure if sure else _EXPLANATIONS[Mismatch.NO_CLEAR_OFFSET],
        best.offset_s,
        best.drift_ppm,
        score=best.votes / covered,
        runner_up_score=found.rival_votes / covered,
        mismatch=None if sure else Mismatch.NO_CLEAR_OFFSET,
    )


def _stated_times_fit(pulses: Intervals, series: HrSeries) -> bool:
    wrist = as_series(pulses)
    expected_bpm = np.interp(wrist.times_s, series.times_s, series.hr_bpm, left=np.nan, right=np.nan)
    errors_bpm = np.abs(wrist.hr_bpm - expected_bpm)[np.isfinite(expected_bpm)]
    return len(errors_bpm) >= MIN_PULSES and float(np.median(errors_bpm)) < STATED_FIT_BPM
