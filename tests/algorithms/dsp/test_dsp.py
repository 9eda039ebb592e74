from itertools import product

import numpy as np
import pytest
from scipy.signal import butter, resample_poly, sosfiltfilt

from algorithms import dsp
from algorithms.core.signals import Signal
from algorithms.dsp.decoding import forward_backward


@pytest.mark.parametrize(("from_hz", "to_hz"), [(64, 25), (125, 25), (32, 64), (25, 64), (50, 25), (700, 25)])
@pytest.mark.parametrize("n_samples", [7, 1401, 65_600])
def test_resampling_is_scipys(from_hz, to_hz, n_samples):
    values = np.random.default_rng(0).normal(5, 1, (n_samples, 2))
    whole = resample_poly(values - values[0], to_hz, from_hz, padtype="edge")
    np.testing.assert_allclose(dsp.resample(Signal(values, from_hz), to_hz, 0, len(whole)), whole, atol=1e-12)


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("band", [(0.4, 8, 25), (0.7, 3.5, 25), (0.5, 8, 64), (5, 30, 1000), (0.5, 40, 2000)])
def test_the_band_pass_is_scipys(order, band):
    low_hz, high_hz, rate_hz = band
    values = np.random.default_rng(0).normal(5, 1, (20 * rate_hz, 2))
    sections = butter(order, [low_hz, high_hz], "bandpass", fs=rate_hz, output="sos")
    theirs = sosfiltfilt(sections, values, axis=0, padlen=round(rate_hz / low_hz))
    np.testing.assert_allclose(dsp.bandpass(values, *band, order), theirs, atol=1e-7)
    np.testing.assert_allclose(dsp.bandpass(values[:, 0], *band, order), theirs[:, 0], atol=1e-7)


def test_forward_backward_sums_over_every_path():
    random = np.random.default_rng(0)
    likelihood, transitions, expected = random.random((4, 3)), random.random((3, 3)), np.zeros((4, 3))
    for path in product(range(3), repeat=4):
        expected[range(4), path] += likelihood[range(4), path].prod() * transitions[path[:-1], path[1:]].prod()
    np.testing.assert_allclose(forward_backward(likelihood, transitions), expected / expected[0].sum())
