"""What an estimator is, and the handling of rates and gaps that all of them share."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from algorithms import dsp, gaps, grid, parameters
from algorithms.errors import NotApplicableError, ParameterError
from algorithms.signals import Floats, Wrist


@dataclass(frozen=True, eq=False)
class HeartRate:
    """One value per window of the grid, NaN where there is none. Not every method gives an interval."""

    hr_bpm: Floats
    low_bpm: Floats | None = None
    high_bpm: Floats | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Stretch:
    """An unbroken run of windows, with PPG (samples, channels) and acceleration (samples, axes) at one rate.

    Without an accelerometer, `acc` is one axis of zeros: a wrist that never moves.
    """

    ppg: Floats
    acc: Floats
    rate_hz: int
    windows: slice

    @property
    def n_windows(self) -> int:
        return self.windows.stop - self.windows.start


def stretches(wrist: Wrist, rate_hz: int) -> Iterator[Stretch]:
    for first, last in zip(*dsp.runs(gaps.windows_with_signal(wrist.ppg)), strict=True):
        start_s, end_s = int(first) * grid.STEP_S, int(last - 1) * grid.STEP_S + grid.WINDOW_S
        n_samples = (end_s - start_s) * rate_hz
        ppg = dsp.resample(wrist.ppg.between(start_s, end_s), rate_hz, start_s, n_samples)
        if wrist.acc is None:
            acc = np.zeros((n_samples, 1))
        else:
            acc = dsp.resample(wrist.acc.between(start_s, end_s), rate_hz, start_s, n_samples)
        yield Stretch(ppg, acc, rate_hz, slice(int(first), int(last)))


def track_stretches(wrist: Wrist, rate_hz: int, track: Callable[[Stretch], Floats]) -> Floats:
    """Track each stretch afresh. Windows without signal stay NaN."""
    hr_bpm = np.full(grid.window_count(wrist.ppg.duration_s), np.nan)
    for stretch in stretches(wrist, rate_hz):
        hr_bpm[stretch.windows] = track(stretch)
    return hr_bpm


@dataclass(frozen=True)
class NoParameters:
    pass


@dataclass(frozen=True)
class Method:
    """How a source of heart rate is presented, in words for someone who has not read its paper."""

    name: str
    label: str
    good_for: str
    needs: str
    source: str
    looks_ahead: bool
    colour: str
    parameters_type: type = NoParameters

    def parameters(self, values: Mapping[str, object] | None = None) -> Any:
        """The defaults with `values` put in, checked."""
        try:
            return parameters.build(self.parameters_type, values or {})
        except ParameterError as error:
            raise ParameterError(f"{self.name}: {error}") from None

    def changed(self, values: Mapping[str, object]) -> dict[str, Any]:
        """Those of `values` that differ from the defaults, checked."""
        defaults = vars(self.parameters())
        return {name: value for name, value in vars(self.parameters(values)).items() if value != defaults[name]}


@dataclass(frozen=True, kw_only=True)
class Estimator(Method):
    """A method that works from the wrist's signals alone."""

    run: Callable[[Wrist, Any], HeartRate]
    needs_acc: bool = False

    def estimate(self, wrist: Wrist, values: Mapping[str, object] | None = None) -> HeartRate:
        if self.needs_acc and wrist.acc is None:
            raise NotApplicableError(f"{self.label} needs an accelerometer, and this recording has none.")
        return self.run(wrist, self.parameters(values))
