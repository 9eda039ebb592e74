"""Evenly sampled signals: all that an estimator is allowed to see."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Signal:
    """`values` is (samples, channels), with NaN where a sample is missing. One channel may be given as a vector."""

    values: Floats
    rate_hz: float
    start_s: float = 0.0

    def __post_init__(self) -> None:
        values = np.asarray(self.values, dtype=np.float64)
        if values.ndim not in (1, 2):
            raise ValueError(f"values must be (samples, channels), not {values.shape}")
        if not (math.isfinite(self.rate_hz) and self.rate_hz > 0):
            raise ValueError(f"rate_hz must be positive, not {self.rate_hz}")
        object.__setattr__(self, "values", values[:, None] if values.ndim == 1 else values)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def duration_s(self) -> float:
        return len(self) / self.rate_hz

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    def times_s(self) -> Floats:
        return self.start_s + np.arange(len(self)) / self.rate_hz

    def between(self, start_s: float, end_s: float) -> "Signal":
        """The samples of [start_s, end_s), to the nearest sample, without copying."""
        first, last = (min(max(round((t - self.start_s) * self.rate_hz), 0), len(self)) for t in (start_s, end_s))
        return Signal(self.values[first:last], self.rate_hz, self.start_s + first / self.rate_hz)

    def shifted(self, by_s: float) -> "Signal":
        return Signal(self.values, self.rate_hz, self.start_s + by_s)


@dataclass(frozen=True, eq=False)
class Wrist:
    """PPG, whose first sample is time zero, and acceleration in g where there is any."""

    ppg: Signal
    acc: Signal | None = None


def nullable(values: Floats) -> list[float | None]:
    if not (missing := np.isnan(values)).any():
        return values.tolist()
    cells = np.full(values.shape, None)
    cells[~missing] = values[~missing]
    return cells.tolist()
