"""A second opinion on any estimator's rate, by fixed rules that anyone can check by eye. It can only veto."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from algorithms import dsp
from algorithms.core import grid
from algorithms.core.recording import Intervals
from algorithms.core.signals import Bools, Floats, Ints, Signal
from algorithms.heartbeats import beat_counting, pulses, reference
from algorithms.heartbeats.beat_counting import Count
from algorithms.heartbeats.rhythm import Rhythm
from algorithms.quality.faults import Fault

RANGE_BPM = (30.0, 220.0)
_EDGE_BPM = 1.5
# Two rates differ if they are this share apart, which is held within these bounds in bpm.
_APART_BPM, _APART_SHARE = (7.0, 9.0), 0.08
# At most this share of a count may rest on unsure beats, for it to be a witness, and for it to be a count at all.
_SURE_DOUBT, _UNCOUNTED_DOUBT = 0.04, 0.25
# Up to this, a count is rough, but can still tell a rate from its double.
_ROUGH_DOUBT = 0.35
_FAIR_DOUBT, _VERY_UNEVEN = 0.12, 0.25
# Bigeminy whose early beats give no pulse looks just like a steady heart at half the rate.
_SLOW_BPM, _HALVED_UNDER_BPM = 42.0, 62.0
_STEPS_BPM = 125.0
# No ECG in the wrist training sets rises by more than these in 20 s and in 4 s.
_LEAP_BPM, _LEAP_WINDOWS = 40.0, 10
_JUMP_BPM, _JUMP_WINDOWS = 18.0, 2
_SPECTRUM_S, _SPECTRUM_RATE_HZ = 32, 32
_PULSE_BAND_HZ, _MIN_IN_BAND, _MIN_BESIDE_A_TONE = (0.42, 3.85), 0.1, 0.35
_MIN_TONE_PURITY, _MAX_TONE_OVERTONE = 0.97, 0.004


def faults(ppg: Signal, hr_bpm: Floats, count: Count, band_bpm: tuple[float, float] = RANGE_BPM) -> Ints:
    """Each window's fault, if any. Steps repeat as well as pulses do, so in movement only the range is checked."""
    fault = np.full(len(hr_bpm), Fault.NONE, dtype=np.int64)
    if not len(hr_bpm):
        return fault
    channels = dsp.zscore(pulses.pulse_wave(ppg))
    wave = channels @ np.where(channels[:, 0] @ channels < -0.3 * len(channels), -1.0, 1.0)
    # A pulse falls for longer than it rises.
    clear = pulses.clear_in_wave(wave if np.sign(np.diff(wave)).sum() <= 0 else -wave)
    countable = count.still & (count.doubt < _UNCOUNTED_DOUBT)
    # In an uneven rhythm, the quickest beats leave the range before their mean does.
    quickest_bpm = np.fmax(hr_bpm, count.hr_bpm) * (1 + count.unevenness)
    fault[at_edge(hr_bpm, *band_bpm) | (countable & (quickest_bpm > RANGE_BPM[1]))] = Fault.AT_EDGE
    fault[uncounted_while_irregular(count) | (count.still & maybe_halved(hr_bpm, count))] = Fault.UNSURE_BEATS
    fault[count.still & maybe_doubled(hr_bpm, count)] = Fault.OTHER_RATE
    fault[(count.motion_g == 0) & after_a_leap(hr_bpm, count.maybe_steps)] = Fault.MAYBE_STEPS
    fault[count.still & other_rate(hr_bpm, clear, count)] = Fault.OTHER_RATE
    fault[count.still & unlike_a_pulse(wave, len(hr_bpm))] = Fault.NO_PULSE
    return fault


def at_edge(hr_bpm: Floats, low_bpm: float, high_bpm: float) -> Bools:
    """A method that cannot look further may have stopped short of the true rate."""
    return (hr_bpm < low_bpm + _EDGE_BPM) | (hr_bpm > high_bpm - _EDGE_BPM)


def _sure_bpm(count: Count) -> Floats:
    return np.where(count.doubt < _SURE_DOUBT, count.hr_bpm, np.nan)


def _apart_bpm(hr_bpm: Floats) -> Floats:
    return np.clip(_APART_SHARE * hr_bpm, *_APART_BPM)


def other_rate(hr_bpm: Floats, clear: Intervals, count: Count) -> Bools:
    """Where pulses that repeat beat for beat, or beats that were all counted surely, give another rate."""
    clear_bpm = reference.intervals_on_grid(clear, len(hr_bpm), gapless=True)
    counted_bpm = _sure_bpm(count)
    return np.fmax(np.abs(clear_bpm - hr_bpm), np.abs(counted_bpm - hr_bpm)) > _apart_bpm(hr_bpm)


def unconfirmed(hr_bpm: Floats, count: Count) -> Bools:
    """Where the counted beats do not bear out an estimator that did not weigh them itself.

    Such methods assume one wave per beat and a steady rhythm. A tall second wave, or fibrillation, gives them neither.
    """
    fair = count.doubt < _FAIR_DOUBT
    disagrees = (fair & (np.abs(count.hr_bpm - hr_bpm) > _apart_bpm(hr_bpm))) | (count.hr_bpm < 0.6 * hr_bpm)
    uneven = (count.doubt > _SURE_DOUBT) & (dsp.moving_mean(np.nan_to_num(count.unevenness), 2, 2) > _VERY_UNEVEN)
    # The ringing of a slow flicker can pass for a slow pulse, but not for its beats.
    return count.still & (disagrees | uneven | (~fair & (hr_bpm < 1.1 * _SLOW_BPM)))


def maybe_halved(hr_bpm: Floats, count: Count) -> Bools:
    """Slow runs that begin or end with a leap to twice the rate, and very slow ones that nothing leads down to."""
    halved = np.zeros(len(hr_bpm), dtype=bool)
    sure_bpm = _sure_bpm(count)
    for first, last in zip(*dsp.runs(sure_bpm < _HALVED_UNDER_BPM), strict=True):
        run_bpm, before_bpm, after_bpm = sure_bpm[first:last], sure_bpm[:first][-8:], sure_bpm[last:][:8]
        ratios = np.append(before_bpm / np.median(run_bpm[:8]), after_bpm / np.median(run_bpm[-8:]))
        halved[first:last] = (np.abs(ratios - 2) < 0.25).any()
    # A sleeping athlete's heart slides down to such rates, through all those between.
    slow = hr_bpm < _SLOW_BPM
    just_above = dsp.moving_mean(((sure_bpm >= _SLOW_BPM) & (sure_bpm < 1.25 * _SLOW_BPM)) * 1.0, 900, 900)
    return halved | (slow & (just_above < 0.15))


def maybe_doubled(hr_bpm: Floats, count: Count) -> Bools:
    """A tall second wave can pass for a beat. The count then gives far fewer, or unsure ones that come in pairs."""
    far_fewer = (count.doubt < _ROUGH_DOUBT) & (hr_bpm > 1.8 * count.hr_bpm)
    return far_fewer | ((count.doubt > 2 * _SURE_DOUBT) & (count.doubt < _ROUGH_DOUBT) & (count.unevenness > 0.45))


def after_a_leap(hr_bpm: Floats, maybe_steps: Bools) -> Bools:
    """Runs at a runner's step rate that were reached sooner than a heart gets there. Steps begin at once.

    Fibrillation jumps too, but it leaves no sharp lines in the spectrum.
    """

    def rise_bpm(n_windows: int) -> Floats:
        return hr_bpm - np.pad(hr_bpm, (n_windows, 0), mode="edge")[: len(hr_bpm)]

    too_soon = (rise_bpm(_LEAP_WINDOWS) > _LEAP_BPM) | (maybe_steps & (rise_bpm(_JUMP_WINDOWS) > _JUMP_BPM))
    return dsp.runs_with(hr_bpm > _STEPS_BPM, too_soon)


def uncounted_while_irregular(count: Count) -> Bools:
    """An irregular pulse leaves no line in the spectrum. So if movement hides its beats, the line is the movement's."""
    rhythm = beat_counting.rhythm(count)
    # Without an accelerometer, a walk can look irregular too, but its beats are never plain.
    plainly_irregular = (rhythm == Rhythm.IRREGULAR) & (count.doubt < 0.1)
    irregular, regular = (dsp.moving_mean(x * 1.0, 150, 150) for x in (plainly_irregular, rhythm == Rhythm.REGULAR))
    return (count.doubt > _UNCOUNTED_DOUBT) & (irregular > np.maximum(3 * regular, 0.25))


def unlike_a_pulse(wave: Floats, n_windows: int) -> Bools:
    """Where nearly all of the wave lies outside the heart's range, or in one steady tone with no second harmonic.

    Blood rises and falls unevenly, and never quite on time. Hum, flicker and a sensor's own ringing do neither.
    """
    wave = wave[:: pulses.RATE_HZ // _SPECTRUM_RATE_HZ].astype(np.float32)
    length = min(_SPECTRUM_S * _SPECTRUM_RATE_HZ, len(wave))
    firsts = np.linspace(0, len(wave) - length, 2 * len(wave) // length).astype(int)
    power = np.abs(np.fft.rfft(sliding_window_view(wave, length)[firsts] * np.hanning(length).astype(np.float32))) ** 2
    bins_per_hz, totals = length / _SPECTRUM_RATE_HZ, np.cumsum(power, axis=1, dtype=float)

    def between(low: np.ndarray | float, high: np.ndarray | float) -> Floats:
        first, last = (np.clip(at, 0, power.shape[1] - 1).astype(int) for at in (low - 1, high))
        return totals[np.arange(len(power)), last] - totals[np.arange(len(power)), first]

    def harmonic(peak: np.ndarray, n: int) -> Floats:
        return between(n * peak - 2 - n // 3, n * peak + 2 + n // 3)

    def is_tone(peak: np.ndarray) -> Bools:
        tone, reach = harmonic(peak, 1), np.minimum(16, peak)
        steady = tone > _MIN_TONE_PURITY * between(peak - reach, peak + reach)
        # Noise alone puts some power where the second harmonic would be.
        noise = (between(2 * peak - 12, 2 * peak + 12) - harmonic(peak, 2)) / 4
        return steady & (harmonic(peak, 2) < _MAX_TONE_OVERTONE * tone + np.minimum(3 * noise, 0.02 * tone))

    in_band = dsp.divide(between(*np.multiply(_PULSE_BAND_HZ, bins_per_hz)), totals[:, -1])
    # The lowest strong peak is the tone's own pitch. A flicker adds odd harmonics to it, but no even one.
    rising = (power > 0.1 * power.max(axis=1, keepdims=True)).argmax(axis=1)
    near = np.minimum(rising[:, None] + np.arange(3), power.shape[1] - 1)
    pitch = rising + np.take_along_axis(power, near, axis=1).argmax(axis=1)
    all_tone = is_tone(pitch) & (sum(harmonic(pitch, n) for n in (1, 3, 5, 7)) > 0.5 * totals[:, -1])
    # Sampling folds some of a fast flicker's harmonics down into the heart's range.
    strongest = power.argmax(axis=1)
    fast_tone = is_tone(strongest) & (strongest > _PULSE_BAND_HZ[1] * bins_per_hz)
    unlike = all_tone | (in_band < np.where(fast_tone, _MIN_BESIDE_A_TONE, _MIN_IN_BAND))
    return np.interp(grid.midpoints_s(n_windows), (firsts + length / 2) / _SPECTRUM_RATE_HZ, unlike * 1.0) > 0.5
