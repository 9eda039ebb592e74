"""The beats in a few minutes of ECG.

1. The usual beat is the sharp shape that recurs most.
2. A matched filter finds its like. Beats of other shapes are large waves that are no usual beat's P or T wave.
3. The best chain of them is chosen. Rhythm counts little between clear beats, so irregularity survives.
4. Intervals that noise leaves in doubt are dropped.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import (
    binary_dilation,
    correlate1d,
    maximum_filter1d,
    median_filter,
    minimum_filter1d,
    percentile_filter,
    uniform_filter1d,
)

from algorithms import dsp
from algorithms.core.recording import Intervals
from algorithms.core.signals import Bools, Floats, Ints
from algorithms.dsp.decoding import most_rhythmic
from algorithms.dsp.peaks import local_maxima, positive_peaks, vertices

_NONE = Intervals(np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))
_HALF_WIDTH_S, _WIDE_HALF_WIDTH_S = 0.08, 0.12
_REFRACTORY_S = 0.24
# How far a beat's P and T waves can lie from it.
_P_REACH_S, _T_REACH_S = 0.3, 0.38
# A longer silence is more often a lead that came off.
_MAX_PAUSE_S = 4.0
_MIN_BEATS = 4
_NEIGHBOURS = 21
# Likeness is a correlation, less a penalty for being small. Noise yields about 0.6.
_MIN_LIKENESS, _NOISE_LIKENESS, _CLEAR_LIKENESS, _SAME_SHAPE, _SURE = 0.35, 0.68, 0.82, 0.9, 0.97
# Heights, as shares of the usual beat's.
_MIN_HEIGHT, _MIN_ODD_HEIGHT = 0.25, 0.5
# Noise, as `_noise` measures it. The peaks of pure noise, taken for beats, yield 0.25 or more.
_QUIET, _NOISY, _LOUD = 0.12, 0.22, 0.4


@dataclass(frozen=True, eq=False)
class _Lead:
    """The ECG in the band of a normal QRS, and in a wider one that keeps broad beats whole."""

    rate_hz: float
    narrow: Floats
    wide: Floats
    # The wide band's range within 0.1 s.
    height: Floats
    # The narrow band's median size within 1 s.
    background: Floats
    # Where nothing was recorded.
    silent: Bools

    @classmethod
    def of(cls, values: Floats, recorded: Bools, rate_hz: float) -> "_Lead":
        narrow, wide = (dsp.bandpass(values, low_hz, 30, rate_hz, order=2) for low_hz in (5, 2))
        span = 2 * round(0.05 * rate_hz) + 1
        step, second = max(round(0.016 * rate_hz), 1), round(rate_hz)
        background = np.repeat(_running_median(np.abs(narrow[::step]), second // step | 1), step)[: len(values)]
        return cls(rate_hz, narrow, wide, _range(wide, span), background, ~recorded)

    def samples(self, duration_s: float) -> int:
        return round(duration_s * self.rate_hz)

    def around(self, values: Floats, at: Ints, reach_s: float) -> Floats:
        reach = self.samples(reach_s)
        return values[np.clip(at[:, None] + np.arange(-reach, reach + 1), 0, len(values) - 1)]


@dataclass(frozen=True, eq=False)
class _Usual:
    """The clear beats of the usual shape, and the matched filter that found them."""

    at: Ints
    template: Floats
    match: Floats
    correlation: Floats

    def level(self, values: Floats, at: Ints) -> Floats:
        """What `values` usually is at these beats, near each of `at`."""
        return np.interp(at, self.at, _running_median(values[self.at], _NEIGHBOURS))


def intervals(values: Floats, recorded: Bools, rate_hz: float) -> Intervals:
    """In seconds from the first sample. `values` has its gaps bridged, and `recorded` is False in them."""
    lead = _Lead.of(values, recorded, rate_hz)
    if (usual := _usual_beats(lead)) is None:
        return _NONE
    noise = _noise(lead, usual)
    if np.quantile(_running_median(noise[usual.at], 7), 0.1) > _NOISY:
        return _NONE
    at, likeness, is_odd = _candidates(lead, usual, noise)
    chosen = likeness > _CLEAR_LIKENESS
    for _ in range(2):
        if chosen.sum() < _MIN_BEATS:
            return _NONE
        period = _period(lead, at[chosen], at)
        chain = most_rhythmic(at, likeness, period, _REFRACTORY_S * rate_hz, _MIN_LIKENESS)
        chosen = np.isin(np.arange(len(at)), chain)
    at, likeness, is_odd, period = at[chosen], likeness[chosen], is_odd[chosen], period[chosen]
    if len(at) < _MIN_BEATS or np.quantile(_running_median(likeness, _NEIGHBOURS), 0.9) < _CLEAR_LIKENESS:
        return _NONE
    position = at.astype(float)
    position[~is_odd] = vertices(usual.match, at[~is_odd])
    found = Intervals(position[1:] / rate_hz, np.diff(position) / rate_hz, _normal(lead, usual, at, is_odd)[1:])
    return found.where(
        _trusted(lead, usual, at, likeness, period, noise)
        & ~_contested(lead, usual, at, is_odd, period, noise)
        & ~_in_heart_block(lead, usual, at)
    )


def _usual_beats(lead: _Lead) -> _Usual | None:
    """P and T waves recur as often as the QRS does, but a T wave is blunter, and a P wave is far lower."""
    peaks = positive_peaks(np.abs(lead.narrow), lead.samples(0.12))
    # A lower wave beside a tall one may be the QRS beside its T wave. One that is far lower is not.
    peaks = peaks[lead.height[peaks] > _MIN_HEIGHT * maximum_filter1d(lead.height, lead.samples(_MAX_PAUSE_S))[peaks]]
    peaks = peaks[~lead.silent[peaks] & (lead.background[peaks] < _NOISY * np.abs(lead.narrow[peaks]))]
    if len(peaks) < _MIN_BEATS:
        return None
    shapes = lead.around(lead.narrow, peaks, _HALF_WIDTH_S)
    height = lead.height[peaks]
    alike = (_unit(shapes) @ _unit(shapes).T > _SAME_SHAPE) & (np.abs(np.log(height[:, None] / height)) < np.log(1.6))
    sharpness = np.abs(np.diff(shapes, 2, axis=1)).max(axis=1)
    count = alike.sum(axis=1)
    # A few jolts of an electrode may be alike, and any number of times taller than a beat.
    frequent = count >= max(_MIN_BEATS, 0.2 * count.max())
    if not frequent.any():
        return None
    typical = alike @ sharpness / count
    best = np.argmax(frequent * count * typical)
    template = np.median(shapes[alike[best]], axis=0)
    match = correlate1d(lead.narrow, _unit(template))
    energy = np.maximum(uniform_filter1d(lead.narrow**2, len(template)), 0) * len(template)
    correlation = dsp.divide(match, np.sqrt(energy)).clip(0, 1)
    at = positive_peaks(match * (correlation > _CLEAR_LIKENESS), lead.samples(_REFRACTORY_S))
    size = lead.height[at] / np.median(height[alike[best]])
    steep = np.abs(np.diff(lead.around(lead.narrow, at, _HALF_WIDTH_S), 2, axis=1)).max(axis=1) / typical[best]
    at = at[(size > _MIN_HEIGHT) & (size < 1 / _MIN_HEIGHT) & (steep > _MIN_HEIGHT)]
    # Of a beat and its own P or T wave, both may pass so far.
    strength = np.zeros(len(match))
    strength[at] = match[at] * correlation[at] ** 8
    at = at[strength[at] > 0.6 * maximum_filter1d(strength, 2 * lead.samples(_T_REACH_S) + 1)[at]]
    return _Usual(at, template, match, correlation) if len(at) >= _MIN_BEATS else None


def _noise(lead: _Lead, usual: _Usual) -> Floats:
    """At each sample, the median size of the second around it, as a share of the usual beat's peak."""
    peak = maximum_filter1d(np.abs(lead.narrow), lead.samples(_HALF_WIDTH_S))
    return dsp.divide(lead.background, usual.level(peak, np.arange(len(peak))))


def _candidates(lead: _Lead, usual: _Usual, noise: Floats) -> tuple[Ints, Floats, Bools]:
    """Where a beat may be, its likeness to a beat, and whether that is to one of another shape than the usual."""
    at = local_maxima(usual.match, 0.0)
    size = dsp.divide(usual.match[at], usual.level(usual.match, at))
    likeness = usual.correlation[at] * np.minimum(size / 0.7, 1)
    # With nothing around it, a tall wave that is fairly like a beat is one, however early it comes.
    height = dsp.divide(lead.height[at], usual.level(lead.height, at))
    clear = (usual.correlation[at] > _CLEAR_LIKENESS) & (height > _MIN_ODD_HEIGHT) & (noise[at] < _QUIET)
    likeness = np.where(clear & np.isin(at, usual.at), np.maximum(likeness, _SURE), likeness)
    keep = (likeness > _MIN_LIKENESS) & (height > _MIN_HEIGHT)
    keep &= ~_is_p_or_t(lead, usual, at)
    at, likeness = at[keep], likeness[keep]
    odd, odd_likeness = _odd_beats(lead, usual, noise)
    # An odd beat's own slopes and T wave resemble the usual beat a little.
    lag, nearest = _lag(at, odd[odd_likeness > _CLEAR_LIKENESS])
    if len(nearest):
        overshadowed = (lag > -lead.samples(_WIDE_HALF_WIDTH_S)) & (lag < lead.samples(_T_REACH_S))
        keep = ~overshadowed | (likeness > _CLEAR_LIKENESS)
        at, likeness = at[keep], likeness[keep]
    order = np.argsort(np.append(at, odd), kind="stable")
    return np.append(at, odd)[order], np.append(likeness, odd_likeness)[order], order >= len(at)


def _is_p_or_t(lead: _Lead, usual: _Usual, at: Ints) -> Bools:
    """Which waves lie beside a usual beat, where most usual beats have a wave of about that height."""
    reach = lead.samples(_T_REACH_S)
    profile = np.median(lead.around(lead.height, usual.at, _T_REACH_S) / lead.height[usual.at, None], axis=0)
    profile = maximum_filter1d(profile, lead.samples(0.06))
    period = _period(lead, usual.at, at)
    following = np.searchsorted(usual.at, at).clip(1, len(usual.at) - 1)
    found = np.zeros(len(at), dtype=bool)
    for beat in usual.at[following - 1], usual.at[following]:
        lag = at - beat
        beside = (lag < np.minimum(reach, 0.65 * period)) & (-lag < np.minimum(lead.samples(_P_REACH_S), 0.35 * period))
        found |= beside & (lead.height[at] < 1.7 * profile[(lag + reach).clip(0, 2 * reach)] * lead.height[beat])
    return found & ~np.isin(at, usual.at)


def _odd_beats(lead: _Lead, usual: _Usual, noise: Floats) -> tuple[Ints, Floats]:
    """Tall waves of another shape. One is believed if that shape recurs, or if all is quiet around it."""
    activity = uniform_filter1d(np.abs(np.gradient(lead.wide)), lead.samples(_WIDE_HALF_WIDTH_S))
    at = positive_peaks(activity, lead.samples(_REFRACTORY_S))
    at = at[activity[at] > _MIN_HEIGHT * usual.level(activity, at)]
    at = at + np.abs(lead.around(lead.wide, at, 0.06)).argmax(axis=1) - lead.samples(0.06)
    at = at[(at > 0) & (at < len(activity) - 1)]
    at = at[(np.abs(_lag(at, usual.at)[0]) > lead.samples(0.2)) & ~_is_p_or_t(lead, usual, at)]
    strength = lead.around(activity, at, 0.06).max(axis=1)
    is_t_wave = (np.diff(at, prepend=-np.inf) < lead.samples(_T_REACH_S)) & (strength < 0.7 * np.roll(strength, 1))
    at, strength = at[~is_t_wave], strength[~is_t_wave]
    if not len(at):
        return at, np.zeros(0)
    shapes = _unit(lead.around(lead.wide, at, 2 * _WIDE_HALF_WIDTH_S))
    correlation = shapes @ shapes.T
    alike = (correlation > _SAME_SHAPE) & (np.abs(np.log(strength[:, None] / strength)) < np.log(1.5))
    recurs = alike.sum(axis=1) >= 3
    size = strength / usual.level(activity, at)
    # A fast run leaves little quiet, but its beats are all but copies of each other.
    in_run = (alike & (correlation > _SURE) & (np.abs(at[:, None] - at) < lead.samples(1.5))).sum(axis=1) >= 3
    quiet = noise[at] < np.where(in_run, _NOISY, _QUIET) * np.minimum(size, 2)
    # A real beat takes the place of a usual one. An artefact leaves their rhythm as it was.
    following = np.searchsorted(usual.at, at).clip(1, len(usual.at) - 1)
    room = usual.at[following] - usual.at[following - 1]
    in_gap = room > 1.4 * _period(lead, usual.at, at)
    # Early beats of one shape follow the beat before them after much the same time.
    coupling = at - usual.at[following - 1]
    coupled = (alike & (np.abs(coupling[:, None] - coupling) < lead.samples(0.05))).sum(axis=1)
    signs = recurs * 1 + quiet + (in_gap | (coupled >= np.maximum(5, alike.sum(axis=1) / 2)))
    # Footsteps recur as well, and may keep time with the heart. But a fast rhythm has no room for a beat more.
    signs *= in_gap | (room > lead.samples(0.95))
    tall = size > _MIN_ODD_HEIGHT
    above_p_waves = lead.height[at] > 2 * _p_height(lead, usual) * usual.level(lead.height, at)
    likeness = np.select(
        [tall & quiet & (signs >= 2), tall & (signs >= 2), above_p_waves & recurs & (signs >= 2), tall & (signs == 1)],
        [_SURE, 0.88, 0.8, 0.55],
    )
    return at[likeness > 0], likeness[likeness > 0]


def _p_height(lead: _Lead, usual: _Usual) -> float:
    """As a share of the usual beat's."""
    return float(np.median(lead.height[(usual.at - lead.samples(0.2)).clip(0)] / lead.height[usual.at]))


def _period(lead: _Lead, beats: Ints, at: Ints) -> Floats:
    """The usual interval near each of `at`, in samples. Pairs are averaged, so that bigeminy has its true mean."""
    beats = beats[np.diff(beats, prepend=-np.inf) >= lead.samples(_REFRACTORY_S)]
    if len(beats) < 2:
        return np.full(len(at), lead.rate_hz)
    paired = uniform_filter1d(np.diff(beats).astype(float), 2)
    return np.interp(at, beats[1:], _running_median(paired, 2 * _NEIGHBOURS - 1))


def _normal(lead: _Lead, usual: _Usual, at: Ints, is_odd: Bools) -> Bools:
    """Noise lowers the correlation of every beat, so each is judged beside the better of its neighbours."""
    template = np.median(lead.around(lead.wide, usual.at, _WIDE_HALF_WIDTH_S), axis=0)
    correlation = dsp.zscore(lead.around(lead.wide, at, _WIDE_HALF_WIDTH_S), axis=1) @ dsp.zscore(template)
    misfit = 1 - correlation / len(template)
    size = dsp.divide(lead.height[at], usual.level(lead.height, at))
    # A smaller difference is enough in a beat that is also early.
    length = np.diff(at, prepend=np.nan)
    least = np.where(length < 0.8 * np.roll(length, 1), 0.05, 0.15)
    allowed = np.clip(5 * percentile_filter(misfit, 30, _NEIGHBOURS, mode="mirror"), least, 0.5)
    return ~is_odd & (misfit < allowed) & (size < 1.7)


def _trusted(lead: _Lead, usual: _Usual, at: Ints, likeness: Floats, period: Floats, noise: Floats) -> Bools:
    """Which intervals between the beats `at` can neither hide a beat nor end in a false one."""
    length = np.diff(at)
    loudest = np.maximum.reduceat(noise, at)[:-1]
    weaker = np.minimum(likeness[1:], likeness[:-1])
    off_rhythm = np.abs(np.log(length / period[1:])) > np.log(1.3)
    in_noise = (_running_median(likeness, 7) < _NOISE_LIKENESS) | ((noise[at] > _LOUD) & (likeness < _CLEAR_LIKENESS))
    doubtful = in_noise[1:] | in_noise[:-1] | (loudest > 2 * _LOUD)
    # Fast, broad beats leave little quiet between them either, but they are steady, or very alike.
    lasting_noise, lasting_likeness = _running_median(noise[at[1:]], 7), _running_median(weaker, 7)
    alike = (lasting_likeness > _SAME_SHAPE) & (lasting_noise < 1.3 * _NOISY)
    doubtful |= (lasting_noise > _NOISY) & ~alike & ~(_steady(length) & (lasting_likeness > _CLEAR_LIKENESS))
    doubtful |= off_rhythm & (loudest > 1.5 * _QUIET) & (weaker < _NOISE_LIKENESS)
    doubtful |= (length > 1.6 * period[1:]) & (loudest > 2 * _QUIET)
    doubtful |= dsp.sums_between(lead.silent * 1.0, at[:-1], at[1:]) > lead.samples(0.04)
    # The last beat before noise, and the first after it, may be part of it.
    doubtful |= binary_dilation(doubtful) & (off_rhythm | (weaker < _SAME_SHAPE))
    return ~doubtful & (length <= lead.samples(_MAX_PAUSE_S))


def _contested(lead: _Lead, usual: _Usual, at: Ints, is_odd: Bools, period: Floats, noise: Floats) -> Bools:
    """Which intervals rest on a guess: waves as tall as beats were passed over, and no steady rhythm says why."""
    waves = positive_peaks(np.abs(lead.wide), lead.samples(0.1))
    waves = waves[(waves > at[0]) & (waves < at[-1])]
    # Where a whole beat seems to have dropped out, a low wave is suspect too, unless it may be a P wave.
    low = np.clip(1.5 * _p_height(lead, usual), 0.8 * _MIN_HEIGHT, _MIN_ODD_HEIGHT)
    least = np.where(np.diff(at) > 1.8 * period[1:], low, _MIN_ODD_HEIGHT)[np.searchsorted(at, waves) - 1]
    waves = waves[lead.height[waves] > least * usual.level(lead.height, waves)]
    own = np.searchsorted(at, waves) - 1
    apart = (waves - at[own] > np.where(is_odd[own], lead.samples(_T_REACH_S + 0.1), lead.samples(0.2))) & (
        at[own + 1] - waves > lead.samples(0.2)
    )
    taken = replace(usual, at=at[~is_odd]) if np.sum(~is_odd) >= _MIN_BEATS else usual
    rival = np.isin(np.arange(len(at) - 1), own[apart & ~_is_p_or_t(lead, taken, waves)])
    off_rhythm = np.abs(np.log(np.diff(at) / period[1:])) > np.log(1.25)
    # A clean stretch is not blamed for the burst beside it.
    crowded = (dsp.moving_mean(rival * 1.0, 10, 10) > 0.2) & (np.maximum.reduceat(noise, at)[:-1] > _QUIET / 2)
    return (off_rhythm & (rival | crowded)) | (crowded & ~_steady(np.diff(at)))


def _steady(length: Ints) -> Bools:
    return _running_median(np.abs(np.diff(np.log(length), prepend=np.log(length[0]))), 7) < 0.08


def _in_heart_block(lead: _Lead, usual: _Usual, at: Ints) -> Bools:
    """Which intervals may be those of P waves: they carry on through far taller waves, which recur."""
    height = _range(lead.wide, lead.samples(0.4))
    tall = positive_peaks(np.abs(lead.wide), lead.samples(1))
    tall = tall[height[tall] > 2.2 * usual.level(height, tall)]
    shapes = _unit(lead.around(lead.wide, tall, 0.4))
    tall = tall[(shapes @ shapes.T > _CLEAR_LIKENESS).sum(axis=1) >= _MIN_BEATS]
    following = usual.at[np.searchsorted(usual.at, tall + lead.samples(0.1)).clip(0, len(usual.at) - 1)]
    if not len(tall) or np.mean(following - tall < lead.samples(0.45)) < 0.3:
        return np.zeros(len(at) - 1, dtype=bool)
    reach = lead.samples(_MAX_PAUSE_S)
    return np.searchsorted(tall, at[1:] + reach) > np.searchsorted(tall, at[:-1] - reach)


def _lag(at: Ints, beats: Ints) -> tuple[Ints, Ints]:
    """How far each of `at` lies after the nearest of `beats`, and which that is."""
    if not len(beats):
        return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
    nearest = dsp.nearest(beats, at)
    return at - beats[nearest], nearest


def _range(values: Floats, span: int) -> Floats:
    return maximum_filter1d(values, span) - minimum_filter1d(values, span)


def _unit(shapes: Floats) -> Floats:
    return dsp.divide(shapes, np.linalg.norm(shapes, axis=-1, keepdims=True))


def _running_median(values: Floats, size: int) -> Floats:
    return median_filter(values, min(size, len(values) - 1 | 1), mode="mirror")
