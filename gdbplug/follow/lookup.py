"""Finds a few entries in a long array without hashing it anew, and without a Python object for each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

NOT_FOUND = -1


class SortedIndex:
    """
    >>> SortedIndex(pa.array(["b", "c", "a"])).positions(["a", "x"]).tolist()
    [2, -1]
    """

    def __init__(self, entries: pa.Array) -> None:
        self._entries = entries
        self._order = pc.sort_indices(entries).to_numpy().astype(np.int32)

    def positions(self, wanted: Sequence[Any]) -> np.ndarray:
        if not len(self._order) or not wanted:
            return np.full(len(wanted), NOT_FOUND, np.int32)
        needles = pa.array(wanted, self._entries.type)
        # One binary search for all of them at once.
        low, span = np.zeros(len(needles), np.int64), len(self._order)
        while span > 1:
            half = span // 2
            middle = self._entries.take(self._order[low + half])
            low += half * pc.less_equal(middle, needles).to_numpy(zero_copy_only=False)
            span -= half
        nearest = self._order[low]
        found = pc.equal(self._entries.take(nearest), needles).to_numpy(zero_copy_only=False)
        return np.where(found, nearest, np.int32(NOT_FOUND))
