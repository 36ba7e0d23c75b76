"""Rows grouped by equal values, which is how disconnected patterns are matched without pairing nodes off."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbplug.graph.adjacency import stable_order
from gdbplug.graph.arrays import Codes, Mask


class RowGroups(NamedTuple):
    """Only groups of two rows or more. A group's rows are adjacent and keep their first order."""

    rows: NDArray[np.intp]
    numbers: NDArray[np.int64]

    @classmethod
    def whole(cls, size: int) -> "RowGroups":
        return cls(np.arange(size), np.zeros(size, np.int64))

    def split_by(self, codes: Codes) -> "RowGroups":
        values = codes[self.rows]
        comparable = values >= 0
        keys = (self.numbers[comparable] << 31) | values[comparable]
        order = stable_order(keys, int(keys.max(initial=0)) + 1)
        keys = keys[order]
        repeats = np.zeros(len(keys) + 1, np.bool_)
        repeats[1:-1] = keys[1:] == keys[:-1]
        shared = repeats[1:] | repeats[:-1]
        return RowGroups(self.rows[comparable][order[shared]], np.cumsum(~repeats[:-1][shared]))

    def among(self, wanted: Mask) -> "RowGroups":
        """The groups that are left of these rows."""
        return self.split_by(np.where(wanted, np.int32(0), np.int32(-1)))

    def neighbours(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Each row with the next of its group. A column is the same within groups if all these agree."""
        together: Mask = self.numbers[1:] == self.numbers[:-1]
        return self.rows[:-1][together], self.rows[1:][together]
