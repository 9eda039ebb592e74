"""Power and peaks in the VLF, LF and HF bands, for any spans: the mean of the spectra of their segments."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from algorithms import dsp
from algorithms.core.signals import Floats, Ints
from algorithms.hrv import spectrum
from algorithms.hrv.figures import FIGURES, LENGTH_SLACK
from algorithms.hrv.settings import LOMB_SCARGLE, HrvSettings
from algorithms.hrv.spans import Spans, Table
from algorithms.hrv.spectrum import BIN_HZ, RATE_HZ, Periodograms, Tachogram

_VLF_SEGMENT_S, _VLF_STEP_S = 300, 60
# Both bound the memory.
_GROUPS_AT_ONCE, _SEGMENTS_AT_ONCE = 1024, 2048
_MIN_SEGMENT_BEATS = 10


@dataclass(frozen=True, eq=False)
class _Spectra:
    """Per group, the density in ms²/Hz, and the share of its segments that beats fill, or NaN if it has none."""

    density: Floats
    coverage: Floats

    def band(self, band_hz: tuple[float, float], least_coverage: float) -> tuple[Floats, Floats]:
        """The power in ms², and the frequency at which the density is highest."""
        rates_hz = spectrum.rates_hz(self.density.shape[1])
        inside = np.clip(np.minimum(band_hz[1] - rates_hz, rates_hz - band_hz[0]) / BIN_HZ + 0.5, 0, 1)
        power = np.where(
            (self.coverage > 0) & (self.coverage >= least_coverage), self.density @ inside * BIN_HZ, np.nan
        )
        peak_hz = rates_hz[(self.density * (inside >= 0.5)).argmax(axis=1)]
        return power, np.where(power > 1e-6, peak_hz, np.nan)


class Bands:
    """`time_s` and `nn_ms` are the NN intervals', and `trend_ms` is at the tachogram's samples."""

    def __init__(
        self, time_s: Floats, nn_ms: Floats, tachogram: Tachogram, trend_ms: Floats, settings: HrvSettings
    ) -> None:
        self.time_s, self.nn_ms, self.tachogram, self.trend_ms = time_s, nn_ms, tachogram, trend_ms
        self.settings, self.bands_hz = settings, settings.bands_hz
        self.gappy = settings.spectrum == LOMB_SCARGLE

    def figures(self, spans: Spans) -> Table:
        """With `spectral_coverage`, which is NaN where no span is long enough for HF."""
        parts = [
            self._figures(spans.part(first, first + _GROUPS_AT_ONCE))
            for first in range(0, max(len(spans), 1), _GROUPS_AT_ONCE)
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def density(self, spans: Spans) -> Floats:
        """Per group, in ms²/Hz at `spectrum.rates_hz`."""
        return self._fast(spans, "hf_ms2").density

    def _figures(self, spans: Spans) -> Table:
        least = self.settings.min_spectral_coverage / (2 if self.gappy else 1)
        for_hf = self._fast(spans, "hf_ms2")
        # An activity's shorter bouts count for HF alone.
        for_lf = for_hf if (spans.length_s >= FIGURES["lf_ms2"].shortest_s).all() else self._fast(spans, "lf_ms2")
        (vlf, vlf_peak_hz), (lf, lf_peak_hz), (hf, hf_peak_hz) = (
            spectra.band(band_hz, least)
            for spectra, band_hz in zip((self._slow(spans), for_lf, for_hf), self.bands_hz.values(), strict=True)
        )
        lf_nu = 100 * lf / np.where(lf + hf > 1e-6, lf + hf, np.nan)
        return {
            **{"vlf_ms2": vlf, "lf_ms2": lf, "hf_ms2": hf, "total_power_ms2": vlf + lf + hf},
            **{"lf_hf": lf / np.where(hf > 1e-6, hf, np.nan), "lf_nu": lf_nu, "hf_nu": 100 - lf_nu},
            **{"vlf_peak_hz": vlf_peak_hz, "lf_peak_hz": lf_peak_hz, "hf_peak_hz": hf_peak_hz},
            "spectral_coverage": for_hf.coverage,
            "lf_coverage": for_lf.coverage,
        }

    def _fast(self, spans: Spans, figure: str) -> _Spectra:
        shortest_s = LENGTH_SLACK * FIGURES[figure].shortest_s
        segments = spans.segments(self.settings.segment_s, self.settings.segment_step_s, shortest_s)
        return self._mean(segments, self.trend_ms, max(self.bands_hz["hf"][1], 0.5))

    def _slow(self, spans: Spans) -> _Spectra:
        """The faint detrending that protects LF would take most of VLF, so only a study's own is applied."""
        step_s = max(self.settings.segment_step_s, _VLF_STEP_S)
        segments = spans.segments(_VLF_SEGMENT_S, step_s, LENGTH_SLACK * _VLF_SEGMENT_S)
        return self._mean(segments, self.trend_ms * (self.settings.detrend != "none"), self.bands_hz["vlf"][1])

    def _mean(self, segments: Spans, trend_ms: Floats, high_hz: float) -> _Spectra:
        """Each segment counts by the time that its beats fill. Windows share most of theirs, which are done once."""
        rates_hz = spectrum.rates_hz(int(np.ceil(high_hz / BIN_HZ - 1e-6)))
        lengths = np.minimum((segments.length_s * RATE_HZ + 1e-6).astype(int), len(trend_ms))
        firsts = (segments.start_s * RATE_HZ).round().astype(int).clip(0, len(trend_ms) - lengths)
        group = np.repeat(np.arange(len(segments)), np.diff(segments.edges))
        method: Callable[[Floats, Ints, int, Floats], Periodograms] = self._lomb_scargle if self.gappy else self._welch
        power, filled = np.zeros((len(segments), len(rates_hz))), np.zeros(len(segments))
        for length in np.unique(lengths).tolist():
            distinct, which = np.unique(firsts[lengths == length], return_inverse=True)
            weights = scipy.sparse.csr_array(
                (np.full(len(which), float(length)), (group[lengths == length], which)), (len(segments), len(distinct))
            )
            for begin in range(0, len(distinct), _SEGMENTS_AT_ONCE):
                some = slice(begin, begin + _SEGMENTS_AT_ONCE)
                found = method(trend_ms, distinct[some], length, rates_hz)
                power += weights[:, some] @ found.power
                filled += weights[:, some] @ found.share
        total = segments.total(lengths * 1.0)
        return _Spectra(dsp.divide(power, filled[:, None]), filled / np.where(total > 0, total, np.nan))

    def _welch(self, trend_ms: Floats, firsts: Ints, length: int, rates_hz: Floats) -> Periodograms:
        return Periodograms.at(self.tachogram, trend_ms, firsts, length, len(rates_hz))

    def _lomb_scargle(self, trend_ms: Floats, firsts: Ints, length: int, rates_hz: Floats) -> Periodograms:
        """From the beats themselves, so nothing is interpolated. Above half the heart rate there are only aliases."""
        power, share = np.zeros((len(firsts), len(rates_hz))), np.zeros(len(firsts))
        for i, first in enumerate(firsts):
            own = slice(*np.searchsorted(self.time_s, np.array([first, first + length]) / RATE_HZ))
            time_s, nn_ms = self.time_s[own], self.nn_ms[own]
            if len(time_s) >= _MIN_SEGMENT_BEATS:
                values_ms = nn_ms - trend_ms[(time_s * RATE_HZ).astype(int).clip(0, len(trend_ms) - 1)]
                usual_s, share[i] = nn_ms.mean() / 1000, min(nn_ms.sum() / 1000 * RATE_HZ / length, 1)
                found = scipy.signal.lombscargle(time_s - time_s[0], values_ms - values_ms.mean(), 2 * np.pi * rates_hz)
                power[i] = 2 * usual_s * share[i] * found * (rates_hz < 0.5 / usual_s)
        return Periodograms(power, share)
