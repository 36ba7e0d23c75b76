"""Whole-column primitives: numbering equal rows, summing by group, and expanding ranges in chunks."""

from collections.abc import Iterator, Sequence

import numpy as np

from gdbplug.graph.adjacency import stable_order
from gdbplug.graph.arrays import run_starts

# Rows handled at a time: enough to hide Python's overhead, few enough to stay in the cache.
CHUNK_ROWS = 1 << 18
_LARGEST_PRODUCT = 1 << 62
# Up to here, marking keys in a table is quicker than sorting them.
_TABLE_SLOTS_PER_ROW = 8


def group_ids(columns: Sequence[np.ndarray], size: int) -> tuple[np.ndarray, int]:
    """An id for each of `size` rows, the same for equal rows and ascending with them, and a bound on the ids.

    The bound is at most a few times `size`, so it can size a table. Not every id below it is used.
    """
    ids, bound = np.zeros(size, np.int64), 1
    if not size:
        return ids, bound
    for column in columns:
        lowest = int(column.min())
        span = int(column.max()) - lowest + 1
        if bound * span > _LARGEST_PRODUCT:
            ids, bound = _renumbered(ids, bound)
        if span > 1:
            ids *= span
            ids += column
            ids -= lowest
            bound *= span
    return (ids, bound) if bound <= 2 * size else _renumbered(ids, bound)


def dense_ids(columns: Sequence[np.ndarray], size: int) -> tuple[np.ndarray, np.ndarray]:
    """As `group_ids`, but with every id used. Also gives the first row of each group."""
    ids, bound = group_ids(columns, size)
    firsts = first_rows(ids, bound)
    used = firsts < size
    if used.all():
        return ids, firsts
    kept, numbers = np.flatnonzero(used), np.empty(bound, np.int64)
    numbers[kept] = np.arange(len(kept))
    return numbers.take(ids), firsts.take(kept)


def first_rows(ids: np.ndarray, bound: int) -> np.ndarray:
    """The first row with each id, or `len(ids)` where there is none."""
    firsts = np.full(bound, len(ids))
    np.minimum.at(firsts, ids, np.arange(len(ids)))
    return firsts


def _renumbered(ids: np.ndarray, bound: int) -> tuple[np.ndarray, int]:
    ranks, ascending = ranked(ids, bound)
    return ranks.astype(np.int64, copy=False), len(ascending)


def ranked(keys: np.ndarray, bound: int) -> tuple[np.ndarray, np.ndarray]:
    """For keys in `range(bound)`: the position of each among the distinct ones, and those, ascending."""
    if np.all(keys[1:] > keys[:-1]):
        return np.arange(len(keys)), keys
    if bound <= _TABLE_SLOTS_PER_ROW * len(keys):
        used = np.zeros(bound, np.bool_)
        used[keys] = True
        ascending, table = np.flatnonzero(used), np.empty(bound, np.int32)
        table[ascending] = np.arange(len(ascending), dtype=np.int32)
        return table.take(keys), ascending
    order = stable_order(keys, bound)
    in_order, ranks = keys.take(order), np.empty(len(keys), np.int32)
    starts = run_starts(in_order)
    ranks[order] = np.cumsum(starts.astype(np.int32), dtype=np.int32) - 1
    return ranks, in_order.compress(starts)


def joint_ids(sides: Sequence[Sequence[np.ndarray]], sizes: Sequence[int]) -> tuple[list[np.ndarray], int]:
    """`group_ids` of several tables' key columns, comparable across the tables."""
    if len(set(sizes)) == 1 and all(all(map(np.array_equal, sides[0], side)) for side in sides[1:]):
        ids, bound = group_ids(sides[0], sizes[0])
        return [ids] * len(sides), bound
    ids, bound = group_ids([np.concatenate(columns) for columns in zip(*sides, strict=True)], sum(sizes))
    return np.split(ids, np.cumsum(sizes[:-1])), bound


def sum_by(ids: np.ndarray, bound: int, weights: np.ndarray) -> np.ndarray:
    """Exact for integers, which `bincount` would round."""
    weights = weights.astype(np.int64) if weights.dtype == np.bool_ else weights
    sums = np.zeros(bound, weights.dtype)
    np.add.at(sums, ids, weights)
    return sums


def max_by(ids: np.ndarray, bound: int, numbers: np.ndarray) -> np.ndarray:
    greatest = np.full(bound, -np.inf)
    np.maximum.at(greatest, ids, numbers.astype(np.float64))
    return greatest


def any_by(ids: np.ndarray, bound: int, marks: np.ndarray) -> np.ndarray:
    marked = np.zeros(bound, np.bool_)
    marked[ids.compress(marks)] = True
    return marked


def exact_sum(weights: np.ndarray) -> int:
    if weights.dtype == np.bool_:
        return int(np.count_nonzero(weights))
    fits = int(weights.max(initial=0)) * len(weights) < _LARGEST_PRODUCT
    return int(weights.sum() if fits else sum(weights.tolist()))


def expand(starts: np.ndarray, lengths: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Every position of every range, with the index of its range, in order and in chunks."""
    if lengths.max(initial=0) <= 1:
        filled = np.flatnonzero(lengths > 0)
        for first in range(0, len(filled), CHUNK_ROWS):
            owners = filled[first : first + CHUNK_ROWS]
            yield owners, starts.take(owners)
        return
    ends = np.cumsum(lengths, dtype=np.int64)
    shifts = starts + lengths - ends
    for first in range(0, int(ends[-1]), CHUNK_ROWS):
        last = min(first + CHUNK_ROWS, int(ends[-1]))
        low, high = np.searchsorted(ends, [first, last - 1], side="right")
        owners = np.cumsum(np.bincount(ends[low:high] - first, minlength=last - first))
        owners += low
        yield owners, shifts.take(owners) + np.arange(first, last)
