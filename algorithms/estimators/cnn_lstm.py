"""CNN-LSTM, the strongest baseline of Jain et al.: the rate of each window from the PPG waveform alone."""

import numpy as np

from algorithms import spectra, trained
from algorithms.estimators.base import Estimator, HeartRate, NoParameters
from algorithms.estimators.deep_ppg import windows
from algorithms.signals import Floats, Wrist
from algorithms.stretches import Stretch, blocks, track_stretches


def estimate(wrist: Wrist, params: NoParameters) -> HeartRate:
    model = trained.Model("cnn-lstm", wrist.ppg)

    def track(stretch: Stretch) -> Floats:
        rates_bpm = []
        for block, kept in blocks(stretch, 256, 4):
            waves = windows(block.ppg, block.acc)[0]
            rates_bpm.append(
                model(waves[around(np.arange(len(waves))[kept], len(waves))].reshape(-1, 1, 2 * spectra.WINDOW))[0]
            )
        return np.concatenate(rates_bpm)

    return HeartRate(track_stretches(wrist, spectra.RATE_HZ, track), provenance=model.provenance)


def around(numbers: np.ndarray, n_windows: int) -> np.ndarray:
    """The two windows that together span each one and 4 s to either side."""
    return np.clip(numbers[:, None] + [-2, 2], 0, n_windows - 1)


ESTIMATOR = Estimator(
    name="cnn-lstm",
    label="CNN-LSTM",
    good_for="Comparison: a neural baseline that reads the waveform, and ignores the accelerometer.",
    needs="PPG only.",
    source="Baseline 4 of Jain, Ding, Rudin and Hu's SPEAR paper",
    looks_ahead=True,
    colour="#AA4499",
    run=estimate,
)
