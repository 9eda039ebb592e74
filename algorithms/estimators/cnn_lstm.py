"""CNN-LSTM, the strongest baseline of Jain et al.: the rate of each window from its PPG waveform alone."""

import numpy as np

from algorithms import spectra, trained
from algorithms.estimators.base import Estimator, HeartRate, NoParameters
from algorithms.estimators.deep_ppg import windows
from algorithms.signals import Floats, Wrist
from algorithms.stretches import Stretch, blocks, track_stretches


def estimate(wrist: Wrist, params: NoParameters) -> HeartRate:
    model = trained.Model("cnn-lstm", wrist.ppg)

    def track(stretch: Stretch) -> Floats:
        waves = (windows(block.ppg, block.acc)[0][kept] for block, kept in blocks(stretch, 256, 2))
        return np.concatenate([model(wave[:, None])[0] for wave in waves])

    return HeartRate(track_stretches(wrist, spectra.RATE_HZ, track), provenance=model.provenance)


ESTIMATOR = Estimator(
    name="cnn-lstm",
    label="CNN-LSTM",
    good_for="Comparison: a neural baseline that judges each window alone, and ignores the accelerometer.",
    needs="PPG only.",
    source="Baseline 4 of Jain, Ding, Rudin and Hu's SPEAR paper",
    looks_ahead=True,
    colour="#AA4499",
    run=estimate,
)
