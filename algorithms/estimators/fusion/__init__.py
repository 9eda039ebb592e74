"""Fusion: one network tracks the rate through the whole recording, another counts beats, and the two are blended."""

from dataclasses import dataclass, replace

import numpy as np

from algorithms import dsp
from algorithms.core import grid, trained
from algorithms.core.parameters import parameter
from algorithms.core.signals import Bools, Floats, Wrist
from algorithms.dsp import spectra
from algorithms.dsp.stretches import Stretch, blocks, stretches
from algorithms.estimators.base import Estimator, HeartRate
from algorithms.estimators.fusion import blend, decoder, evidence
from algorithms.estimators.fusion.evidence import BINS_BPM
from algorithms.heartbeats import beat_counting

# The margin is as far as the network sees.
_BLOCK_WINDOWS, _MARGIN_WINDOWS = 1024, 44
_NO_MOTION_G, _PLAIN_LOG_ODDS, _COUNTED_DOUBT = 0.002, 4.5, 0.15


@dataclass(frozen=True)
class FusionParameters:
    usable_within_bpm: float = parameter(3.5, "A window is usable if its 90% interval is within ± this", 0.5, 30)


def estimate(wrist: Wrist, params: FusionParameters) -> HeartRate:
    model = trained.Model("fusion", wrist.ppg)
    counter, blender = (
        trained.Network(trained.FOLDER / trained.file_name(name, model.fold)) for name in ("beats", "fusion-blend")
    )
    n_windows = grid.window_count(wrist.ppg.duration_s)
    rates_bpm = np.full((3, n_windows), np.nan)
    has_pulse, counts = np.zeros(n_windows, dtype=bool), []
    for stretch in stretches(wrist, spectra.RATE_HZ):
        count = beat_counting.count(stretch, counter)
        track, has_pulse[stretch.windows] = follow(stretch, model, count.doubt)
        counts.append((stretch.windows, count))
        rates_bpm[:, stretch.windows] = blend.blend(track, count, blender)
    hr_bpm, low_bpm, high_bpm = rates_bpm
    quality = np.nan_to_num(1 / (1 + ((high_bpm - low_bpm) / 2 / params.usable_within_bpm) ** 2))
    weights = " ".join(network.version for network in (model, counter, blender))
    provenance, count = replace(model.provenance, weights=weights), beat_counting.joined(counts, n_windows)
    return HeartRate(hr_bpm, low_bpm, high_bpm, quality, has_pulse, provenance=provenance, count=count)


def follow(stretch: Stretch, network: trained.Network, doubt: Floats | None = None) -> tuple[decoder.Track, Bools]:
    """The track, and in which windows there is a pulse at all. `doubt` is that of the counted beats."""
    scores, pulse_log_odds, motion_g = [], [], []
    for block, kept in blocks(stretch, _BLOCK_WINDOWS, _MARGIN_WINDOWS):
        planes = evidence.planes(block.ppg, block.acc)
        # The network halves time twice, and learned from stretches longer than a few windows.
        if padding := max(-block.n_windows % 4, 16 - block.n_windows):
            planes = np.pad(planes, ((0, 0), (0, padding), (0, 0)), mode="symmetric")
        found = network(planes[None])
        scores.append(found[0][0, kept])
        pulse_log_odds.append(found[1][0, kept])
        motion_g.append(evidence.motion_g(planes)[kept])
    track = decoder.decode(np.concatenate(scores), np.concatenate(motion_g))
    doubt = np.ones(stretch.n_windows) if doubt is None else doubt
    return track, _with_pulse(np.concatenate(pulse_log_odds), np.concatenate(motion_g), doubt)


def _with_pulse(log_odds: Floats, motion_g: Floats, doubt: Floats) -> Bools:
    """The network takes a pulse on trust under movement, and where no movement is measured at all.

    So a run of likely windows counts only if the pulse is plain somewhere in it, or its beats could be counted.
    """
    nearby = dsp.moving_mean(log_odds.clip(-4, 4), 4, 4)
    counted = (dsp.moving_mean(doubt, 4, 4) < _COUNTED_DOUBT) & (nearby > 0)
    likely = counted | (nearby > np.where(motion_g < _NO_MOTION_G, 2, 0))
    return dsp.runs_with(likely, counted | (dsp.moving_mean(log_odds, 10, 10) > _PLAIN_LOG_ODDS))


def interval_bpm(track: decoder.Track, weights: Floats) -> tuple[Floats, Floats]:
    """The 90% interval of the track alone, by the card's weights. It does not hold in an irregular rhythm."""
    width_bpm = 2 * np.exp(np.minimum(track.doubts @ weights, 5))
    low_bpm, high_bpm = track.hr_bpm - width_bpm * track.below, track.hr_bpm + width_bpm * (1 - track.below)
    return np.maximum(low_bpm, BINS_BPM[0] - 5), np.minimum(high_bpm, BINS_BPM[-1] + 5)


ESTIMATOR = Estimator(
    name="fusion",
    label="Fusion",
    good_for="The most accurate here, from rest to running and in irregular rhythms, with a 90% interval.",
    needs="PPG at 25 Hz or more. An accelerometer helps in movement.",
    source="ppgweb's own; its model card says what it was trained on",
    looks_ahead=True,
    colour="#009E73",
    parameters_type=FusionParameters,
    run=estimate,
)
