"""One dictionary-coded property."""

from dataclasses import dataclass, replace

import numpy as np

from gdbplug.graph.arrays import Codes, Ids, Mask, ids_where
from gdbplug.graph.dictionary import MISSING

# Below this share of rows, a column lists its rows; a graph may have hundreds of rare properties.
_SPARSE_SHARE = 1 / 8


@dataclass(frozen=True, eq=False)
class Column:
    size: int
    codes: Codes
    rows: Ids | None = None  # ascending; None if `codes` has an entry for every row
    # A bit for each row that holds a float or a list of floats, since 2.0 has the code of 2. None is no row.
    float_bits: np.ndarray | None = None

    @classmethod
    def from_present(cls, size: int, rows: Ids, codes: Codes) -> "Column":
        if len(rows) == size:
            return cls(size, codes)
        listed = cls(size, codes, rows)
        return listed if len(rows) < size * _SPARSE_SHARE else cls(size, listed.dense())

    @property
    def nbytes(self) -> int:
        return self.codes.nbytes + (0 if self.rows is None else self.rows.nbytes)

    def dense(self) -> Codes:
        """A code for every row. Do not write to it."""
        if self.rows is None:
            return self.codes
        codes = np.full(self.size, MISSING, np.int32)
        codes[self.rows] = self.codes
        return codes

    def present(self) -> tuple[Ids, Codes]:
        """The rows that have the property, and their codes."""
        if self.rows is not None:
            return self.rows, self.codes
        rows = ids_where(self.codes != MISSING)
        return rows, self.codes[rows]

    def at(self, rows: Ids) -> Codes:
        if self.rows is None:
            return self.codes[rows]
        if len(rows) > self.size // 64 or not len(self.rows):
            return self.dense()[rows]
        nearest = np.minimum(np.searchsorted(self.rows, rows), len(self.rows) - 1)
        return np.where(self.rows[nearest] == rows, self.codes[nearest], np.int32(MISSING))

    def take(self, rows: Ids) -> "Column":
        taken = Column(len(rows), self.at(rows))
        taken = taken if self.rows is None else Column.from_present(len(rows), *taken.present())
        return taken if self.float_bits is None else taken.with_floats(self.floats_at(rows))

    def with_floats(self, marks: Mask) -> "Column":
        return replace(self, float_bits=np.packbits(marks, bitorder="little") if marks.any() else None)

    def floats_at(self, rows: Ids) -> Mask:
        if self.float_bits is None:
            return np.zeros(len(rows), np.bool_)
        return (self.float_bits.take(rows >> 3) >> (rows & 7).astype(np.uint8) & 1).view(np.bool_)

    def recoded(self, new_codes: Codes) -> "Column":
        return Column(self.size, new_codes[self.codes], self.rows, self.float_bits)
