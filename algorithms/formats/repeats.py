"""Rows without times that were written more than once. Only their values can show it."""

import numpy as np
import pandas as pd

from algorithms import dsp
from algorithms.core.signals import Bools, Floats, Ints
from algorithms.formats import row_order
from algorithms.formats.contents import Context

# Blocks are found by a hash of this many rows. A shorter block than twice that could repeat by chance.
_HASHED_ROWS = 16
_MAX_BLOCK_SIZES = 50
_PART_ROWS = 2**16
# 2 to the 64th over the golden ratio, as in Fibonacci hashing.
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# Longer runs of one interval are a pacemaker's, or a strap's that has lost the beat.
_MAX_COPIES = 4


def pasted_blocks(rows: pd.DataFrame, context: Context) -> list[slice]:
    """The blocks that repeat the block just above them, as where two overlapping exports were joined."""
    if len(rows) < 4 * _HASHED_ROWS:
        return []
    hashes = _row_hashes(rows)
    at, originals, copies = _matching_runs(hashes)
    blocks, in_order = [], np.sort(originals)
    counts = pd.Series(copies - originals).value_counts()
    # A pasted block has a pair for about every fourth row. Chance gives a pair here and there.
    for size in counts.index[(counts.index >= 2 * _HASHED_ROWS) & (counts > counts.index / 24)][:_MAX_BLOCK_SIZES]:
        for start, end in _repeated_once(hashes, originals[copies - originals == size], size):
            n_keys, n_pairs = (np.ptp(np.searchsorted(found, [start, start + size])) for found in (at, in_order))
            # A still sensor repeats itself, and so does a simulated wave, but more than once.
            if n_pairs > n_keys / 2 and np.mean(np.diff(hashes[start:end]) != 0) > 0.5:
                blocks.append(slice(int(start + size), int(start + 2 * size)))
    if blocks == [slice(len(rows) // 2, len(rows))]:
        context.warn("Its second half repeats its first exactly. If it was pasted twice, remove the copy.")
        return []
    row_order.warn_of_copies(sum(block.stop - block.start for block in blocks), context)
    return blocks


def _matching_runs(hashes: np.ndarray) -> tuple[Ints, Ints, Ints]:
    """Where the runs start that were compared, and then the first and the second of those that come just twice."""
    packed = np.concatenate([_some_keys(hashes, first) for first in range(0, len(hashes), _PART_ROWS)])
    at = packed & (2**32 - 1)
    # With its place in the lower bits, a plain sort does the work of a slower argsort.
    packed.sort()
    first, last = dsp.runs(np.diff(packed >> 32) == 0)
    pairs = first[last - first == 1]
    return at, packed[pairs] % 2**32, packed[pairs + 1] % 2**32


def _some_keys(hashes: np.ndarray, first: int) -> Ints:
    """For one part's runs of rows: a key in the upper 32 bits, and where the run starts in the lower."""
    keys = (hashes[first : first + _PART_ROWS + _HASHED_ROWS - 1] >> np.uint64(32)).astype(np.uint32)
    for shift in (2 ** np.arange(int(np.log2(_HASHED_ROWS)))).tolist():
        keys = keys[:-shift] * np.uint32(2 * 1_000_003 * shift + 1) + keys[shift:]
    # One key in four is enough. They are picked by value, so that both copies pick the same ones.
    at = np.flatnonzero(keys < 2**30)
    return keys[at].astype(np.int64) << 32 | (first + at)


def _repeated_once(hashes: np.ndarray, seeds: np.ndarray, size: int) -> list[tuple[int, int]]:
    """The runs of `size` rows, or a few more, that come again `size` rows later. Each holds one of the `seeds`."""
    found: list[tuple[int, int]] = []
    reach, end = size + _HASHED_ROWS, 0
    for seed in np.sort(seeds).tolist():
        if seed >= end:
            first, last = max(seed - reach, 0), min(seed + reach, len(hashes) - size)
            differing = first + np.flatnonzero(hashes[first:last] != hashes[first + size : last + size])
            start, end = (
                differing[differing < seed].max(initial=first - 1) + 1,
                differing[differing > seed].min(initial=last),
            )
            found += [(int(start), int(end))] if size <= end - start < reach else []
    return found


def _row_hashes(rows: pd.DataFrame) -> np.ndarray:
    """Numbers are mixed by their bits, which is several times as fast as pandas does it."""
    if any(dtype != np.float64 for dtype in rows.dtypes):
        return np.asarray(pd.util.hash_pandas_object(rows, index=False))
    hashes = np.zeros(len(rows), dtype=np.uint64)
    for _, column in rows.items():
        bits = column.to_numpy().view(np.uint64)
        for first in range(0, len(rows), _PART_ROWS):
            part = hashes[first : first + _PART_ROWS]
            part += bits[first : first + _PART_ROWS]
            part ^= part >> np.uint64(32)
            part *= _MIXER
    return hashes


def doubled_intervals(duration_s: Floats) -> Bools:
    """Intervals that equal the one above, where that happens far more often than the other differences make likely."""
    copies = np.zeros(len(duration_s), dtype=bool)
    steps_ms = np.round(1000 * np.abs(np.diff(duration_s)))
    first, last = dsp.runs(np.diff(duration_s) == 0)
    if not (throughout := len(first) > 0.8 * np.sum(steps_ms > 0)):
        first, last = first[last - first < _MAX_COPIES], last[last - first < _MAX_COPIES]
    # Where most steps are one tick of a coarse clock, no step at all is the likeliest.
    if len(steps_ms := steps_ms[steps_ms > 0]) < 20 or np.median(steps_ms) < 2.5 * np.quantile(steps_ms, 0.1):
        return copies
    if len(first) <= 2 * np.unique(steps_ms, return_counts=True)[1].max() + 5:
        return copies
    # If every row is there twice, four in a row are two intervals.
    usual = int(np.median(last - first)) + 1 if throughout else _MAX_COPIES
    for start, end in zip(first, last, strict=True):
        copies[start : end + 1] = np.arange(end + 1 - start) % usual > 0
    return copies
