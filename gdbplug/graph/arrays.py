"""The array types that the snapshot is made of, and the NumPy helpers that all packages share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ids = NDArray[np.int32]
Codes = NDArray[np.int32]
Mask = NDArray[np.bool_]

_GOLDEN_GAMMA = 0x9E3779B97F4A7C15


def ids_where(mask: Mask) -> Ids:
    return np.flatnonzero(mask).astype(np.int32)


def mask_of(ids: Ids, size: int) -> Mask:
    mask = np.zeros(size, np.bool_)
    mask[ids] = True
    return mask


def joined(parts: list[Ids]) -> Ids:
    return np.concatenate(parts, dtype=np.int32) if parts else np.empty(0, np.int32)


def run_starts(ascending: np.ndarray) -> Mask:
    """Marks each entry that differs from the one before it."""
    starts = np.ones(len(ascending), np.bool_)
    np.not_equal(ascending[1:], ascending[:-1], out=starts[1:])
    return starts


def distinct(numbers: np.ndarray) -> np.ndarray:
    """The distinct numbers, ascending. For integers a plain sort is several times faster than `np.unique`."""
    ascending = np.sort(numbers)
    return ascending.compress(run_starts(ascending))


def united(parts: list[Ids], bound: int) -> Ids:
    """The ascending distinct ids, all below `bound`. Unless they are few, marking them beats sorting them."""
    if sum(map(len, parts)) * 32 < bound:
        return distinct(joined(parts))
    marks = np.zeros(bound, np.bool_)
    for ids in parts:
        marks[ids] = True
    return ids_where(marks)


def range_positions(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Every position of every range, one range after another.

    >>> range_positions(np.array([7, 0, 2]), np.array([2, 0, 3])).tolist()
    [7, 8, 2, 3, 4]
    """
    positions = np.repeat(starts - (np.cumsum(lengths, dtype=np.int64) - lengths), lengths)
    positions += np.arange(len(positions))
    return positions


def range_numbers(lengths: np.ndarray, dtype: type = np.int32) -> np.ndarray:
    """For each of the `range_positions`, the number of its range.

    >>> range_numbers(np.array([2, 0, 3])).tolist()
    [0, 0, 2, 2, 2]
    """
    return np.repeat(np.arange(len(lengths), dtype=dtype), lengths)


def scramble(bits: Any) -> Any:
    """The finaliser of SplitMix64, a bijection on uint64. `graph.kernels` compiles it for single numbers."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def splitmix64(numbers: np.ndarray, seed: int = 0) -> NDArray[np.uint64]:
    """A hash of each integer, the same in every process and release.

    >>> hex(splitmix64(np.array([0]))[0])
    '0xe220a8397b1dcdaf'
    """
    return scramble(numbers.astype(np.uint64) + np.uint64((seed + 1) * _GOLDEN_GAMMA % 2**64))
