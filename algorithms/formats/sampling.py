"""From samples with jittered, repeated or interrupted timestamps to an evenly sampled signal."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from algorithms.errors import InputError
from algorithms.formats import limits
from algorithms.formats.contents import Context
from algorithms.gaps import MAX_BRIDGED_S
from algorithms.signals import Floats, Ints, Signal

MAX_RATE_HZ = 20000
_SMOOTHING_S = 10


def at_rate(values: Floats, rate_hz: float, start_s: float = 0.0) -> Signal:
    """A signal whose rate a file states."""
    if not 0 < rate_hz <= MAX_RATE_HZ:
        raise InputError(f"It states a rate of {rate_hz:g} samples a second, which cannot be right.")
    limits.check_duration(len(values) / rate_hz)
    return Signal(values, float(rate_hz), float(start_s))


def regularise(times_s: Floats, values: Floats, context: Context) -> Signal:
    """Gaps stay gaps. Samples that already fit an even clock keep their values."""
    known = np.isfinite(times_s) & np.isfinite(values).any(axis=1)
    times_s, values = _in_order(times_s[known], values[known], context)
    limits.check_duration(times_s[-1] - times_s[0])
    origin_s = times_s[0]
    times_s, resolution_s = _spread_repeats(times_s - origin_s)
    pieces = _unbroken_pieces(times_s, resolution_s)
    period_s = _period_s(times_s, pieces)
    at_rate(values[:1], 1 / period_s)
    if times_s[-1] / period_s > 1000 * len(times_s) + 1e6:
        raise InputError("Its timestamps are almost all gaps. Check its time column.")
    regular = np.full((round(times_s[-1] / period_s) + 2, values.shape[1]), np.nan)
    end = 0
    for piece in pieces:
        first, samples = _even_samples(times_s[piece], values[piece], period_s)
        samples = samples[: len(regular) - first]
        end = first + len(samples)
        regular[first:end] = samples
    return Signal(regular[:end], 1 / period_s, float(origin_s))


def _in_order(times_s: Floats, values: Floats, context: Context) -> tuple[Floats, Floats]:
    if len(times_s) < 3:
        raise InputError("It has fewer than three samples with a time.")
    if times_s[0] > times_s[-1] and (np.diff(times_s) <= 0).all():
        times_s, values = times_s[::-1], values[::-1]
    steps_s = np.diff(times_s)
    if (steps_s < 0).any():
        times_s, values = _sorted(times_s, values, context)
        steps_s = np.diff(times_s)
    # Rows written twice are copies. Where repeats mostly differ, they are true samples that share a coarse time.
    copies = (steps_s == 0) & np.isclose(values[1:], values[:-1], rtol=0, atol=0, equal_nan=True).all(axis=1)
    if copies.any() and (copies.sum() > 0.9 * (steps_s == 0).sum() and (steps_s > 0).mean() > 0.3):
        context.warn(f"{copies.sum():,} rows were there twice, and were read once.")
        times_s, values = times_s[np.append(True, ~copies)], values[np.append(True, ~copies)]
    if len(np.unique(times_s)) < 3 or np.median(np.diff(np.unique(times_s))) > 30:
        raise InputError(
            "Its timestamps are too coarse to place the samples. A spreadsheet may have rounded them "
            "(as in 1.63E+12): use the file as the device wrote it."
        )
    return times_s, values


def _sorted(times_s: Floats, values: Floats, context: Context) -> tuple[Floats, Floats]:
    behind_s = np.maximum.accumulate(times_s) - times_s
    if behind_s.max() <= MAX_BRIDGED_S:  # Jitter: the rows are in order, and their stamps are not.
        return np.sort(times_s), values
    order = np.argsort(times_s, kind="stable")
    # Sorting mends packets that arrived late. After a clock reset it would weave two stretches together.
    differs = (values[order][1:] != values[order][:-1]).any(axis=1)
    woven = (
        (np.abs(np.diff(order)) > 1) & differs & (np.diff(times_s[order]) < 0.75 * np.median(np.abs(np.diff(times_s))))
    )
    if woven.sum() > 20:
        raise InputError(f"Its clock jumps back by {behind_s.max():.1f} s. Split the file where the clock was reset.")
    context.warn("Its rows were not in order of time, and were sorted.")
    return times_s[order], values[order]


def _spread_repeats(times_s: Floats) -> tuple[Floats, float]:
    """Samples that share a stamp came in one packet. Also returns the usual step between stamps."""
    stamps_s, first, counts = np.unique(times_s, return_index=True, return_counts=True)
    steps_s = np.diff(stamps_s)
    if len(stamps_s) < len(times_s):
        period_s = np.median(steps_s / counts[:-1])
        # A clock in whole seconds cuts its first second short, so those samples belong at its end.
        lead_s = np.zeros(len(stamps_s))
        lead_s[0] = max(steps_s[0] - counts[0] * period_s, 0) if steps_s[0] < 1.5 * np.median(steps_s) else 0
        spread_s = (
            np.repeat(stamps_s + lead_s, counts) + (np.arange(len(times_s)) - np.repeat(first, counts)) * period_s
        )
        times_s = np.maximum.accumulate(spread_s - spread_s[0])
    return times_s, float(np.median(steps_s))


def _unbroken_pieces(times_s: Floats, resolution_s: float) -> list[slice]:
    """Split where time jumps and stays ahead. A late packet jumps too, but the next ones catch up."""
    steps_s = np.diff(times_s)
    usual_s = float(steps_s[steps_s <= 2 * np.quantile(steps_s, 0.995)].mean())
    lateness_s = times_s - usual_s * np.arange(len(times_s))
    reach = round(min(max(2, 3 * resolution_s) / usual_s, 5000)) if usual_s else 1
    least_s = max(MAX_BRIDGED_S, 1.5 * usual_s)
    cuts = [
        int(i)
        for i in np.flatnonzero(steps_s > least_s) + 1
        if lateness_s[i : i + reach].min() - lateness_s[max(i - reach, 0) : i].min() > least_s - usual_s
        or steps_s[i - 1] > max(3, 3 * resolution_s)
    ]
    return [slice(first, last) for first, last in zip([0, *cuts], [*cuts, len(times_s)], strict=True)]


def _period_s(times_s: Floats, pieces: list[slice]) -> float:
    elapsed_s = sum(times_s[piece][-1] - times_s[piece][0] for piece in pieces)
    steps_s = np.concatenate([np.diff(times_s[piece]) for piece in pieces])
    if not elapsed_s > 0:
        raise InputError("Its timestamps are too far apart for a sampled signal. Check their unit.")
    n_steps = int(_steps_taken(steps_s).sum())
    rate_hz = n_steps / elapsed_s
    # Stamps are rounded, so a whole rate that fits to within a sample is the true one.
    whole_hz = max(round(rate_hz), 1)
    return 1 / (whole_hz if abs(whole_hz * elapsed_s - n_steps) < len(pieces) else rate_hz)


def _steps_taken(steps_s: Floats) -> Ints:
    """How many periods each step covers: more than one where a steady clock shows that samples were dropped."""
    usual_s = np.median(steps_s) if len(steps_s) else 0
    if usual_s > 0 and np.mean(np.abs(steps_s / usual_s - 1) < 0.25) > 0.7 and np.mean(steps_s < 0.6 * usual_s) < 1e-4:
        usual_s = steps_s[np.abs(steps_s / usual_s - 1) < 0.4].mean()
        return np.maximum(np.round(steps_s / usual_s), 1).astype(np.int64)
    return np.ones(len(steps_s), dtype=np.int64)


def _even_samples(times_s: Floats, values: Floats, period_s: float) -> tuple[int, Floats]:
    """The piece on the common clock: the index of its first sample, and the samples."""
    index = np.append(0, np.cumsum(_steps_taken(np.diff(times_s))))
    # The sensor samples evenly and the stamps jitter, so only their slow trend is believed.
    lateness = uniform_filter1d(times_s / period_s - index, max(round(_SMOOTHING_S / period_s), 1), mode="reflect")
    if np.ptp(lateness) < 1:
        lateness = np.full(len(index), round(lateness[0]) if times_s[0] else 0)
    positions = np.maximum.accumulate(index + lateness)
    wanted = np.arange(max(round(positions[0]), 0) if times_s[0] else 0, max(round(positions[-1]), 0) + 1)
    return int(wanted[0]), np.column_stack([np.interp(wanted, positions, channel) for channel in values.T])
