"""Finds a few entries in a long array without hashing it anew, and without a Python object for each."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

NOT_FOUND = -1
_SHORTEST_STRIDE = 16
_MOST_SAMPLES = 1 << 16


class SortedIndex:
    """
    >>> SortedIndex(pa.array(["b", "c", "a"])).positions(["a", "x"]).tolist()
    [2, -1]
    """

    def __init__(self, entries: pa.Array) -> None:
        self._entries = entries
        self._order = pc.sort_indices(entries).to_numpy().astype(np.int32)
        # Python finds the stretch between two samples, in less time than one step of the search below takes.
        self._stride = max(_SHORTEST_STRIDE, -(-len(entries) // _MOST_SAMPLES))
        self._samples = entries.take(self._order[self._stride :: self._stride]).to_pylist()

    def positions(self, wanted: Sequence[Any]) -> np.ndarray:
        if not len(self._order) or not wanted:
            return np.full(len(wanted), NOT_FOUND, np.int32)
        needles, span = pa.array(wanted, self._entries.type), min(self._stride, len(self._order))
        stretches = np.array([bisect_right(self._samples, each) for each in wanted])
        # One binary search for all of them at once.
        low = np.minimum(stretches * self._stride, len(self._order) - span)
        while span > 1:
            half = span // 2
            middle = self._entries.take(self._order[low + half])
            low += half * pc.less_equal(middle, needles).to_numpy(zero_copy_only=False)
            span -= half
        nearest = self._order[low]
        found = pc.equal(self._entries.take(nearest), needles).to_numpy(zero_copy_only=False)
        return np.where(found, nearest, np.int32(NOT_FOUND))
