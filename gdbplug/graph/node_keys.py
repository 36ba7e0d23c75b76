"""Finds nodes by the keys that relationships refer to them by."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gdbplug.graph.arrays import Ids

NO_NODE = -1
# Arrow hashes the node keys anew for each look-up, so endpoints wait until that cost is spread thinly.
_FEWEST_HASHED_AT_ONCE = 1 << 20
_TABLE_SLOTS_PER_NODE = 8
_POWERS_OF_TEN = 10 ** np.arange(1, 19)


class NodeKeys:
    """Most sources number their nodes. Such keys index a table, which beats hashing them many times over."""

    def __init__(self, batches: list[pa.Array]) -> None:
        self.keys = chunked(batches)
        self._table: Ids | None = None
        self._lowest = 0
        parts = [_as_numbers(batch) for batch in self.keys.chunks if len(batch)]
        if parts and all(part is not None for part in parts):
            numbers: NDArray[np.int64] = np.concatenate(parts)  # type: ignore[arg-type]
            self._lowest, span = int(numbers.min()), int(numbers.max()) - int(numbers.min()) + 1
            if self._lowest >= 0 and span <= _TABLE_SLOTS_PER_NODE * len(numbers):
                self._table = np.full(span + 1, NO_NODE, np.int32)
                np.minimum.at(
                    self._table.view(np.uint32),
                    numbers - self._lowest,
                    np.arange(len(numbers), dtype=np.uint32),
                )

    @property
    def worthwhile_rows(self) -> int:
        """How many relationships to gather for one call of `rows_of`."""
        return 0 if self._table is not None else max(2 * len(self.keys), _FEWEST_HASHED_AT_ONCE)

    def first_rows(self) -> Ids:
        """For each node, the first one with its key."""
        if self._table is None and pc.count_distinct(self.keys).as_py() == len(self.keys):
            return np.arange(len(self.keys), dtype=np.int32)
        return self.rows_of(self.keys)

    def rows_of(self, wanted: pa.ChunkedArray) -> Ids:
        """The first row with each key, or NO_NODE."""
        if self._table is not None:
            parts = [_as_numbers(chunk) for chunk in wanted.chunks]
            if parts and all(part is not None for part in parts):
                slots = (np.concatenate(parts) - self._lowest).view(np.uint64)  # type: ignore[arg-type]
                return self._table[np.minimum(slots, len(self._table) - 1)]
        rows: Ids = pc.index_in(wanted, value_set=self.keys.cast(wanted.type)).fill_null(NO_NODE).to_numpy()
        return rows


def chunked(arrays: list[pa.Array]) -> pa.ChunkedArray:
    arrow_type = pa.int64() if arrays and pa.types.is_integer(arrays[0].type) else pa.large_string()
    return pa.chunked_array([array.cast(arrow_type) for array in arrays], arrow_type)


def _as_numbers(keys: pa.Array) -> NDArray[np.int64] | None:
    """None unless each key is a number in its one plain spelling: 007 is not the node 7."""
    if pa.types.is_integer(keys.type):
        return keys.to_numpy()
    lengths = pc.binary_length(keys).to_numpy()
    if not len(keys) or lengths.max() > len(_POWERS_OF_TEN) or pc.ascii_is_decimal(keys).false_count:
        return None
    numbers: NDArray[np.int64] = keys.cast(pa.int64()).to_numpy()
    smallest_of_length = np.concatenate([[0, 0], _POWERS_OF_TEN])
    return numbers if (numbers >= smallest_of_length[lengths]).all() else None
