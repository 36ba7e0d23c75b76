"""Numbers the rows that several readers have read, as one reader of the whole source would have."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gdbplug.graph.arrays import Ids, Mask, range_positions, run_starts


class Runs(NamedTuple):
    """A reader's rows, as stretches within which no other reader has a row.

    >>> ours, theirs = Runs.of(np.array([3, 4, 9])), Runs.of(np.array([0, 7]))
    >>> [runs.numbers().tolist() for runs in numbered([ours, theirs])]
    [[1, 2, 4], [0, 3]]
    """

    starts: np.ndarray  # ascending; they order the stretches of all readers
    lengths: np.ndarray

    @classmethod
    def of(cls, ascending: np.ndarray) -> "Runs":
        """For rows that are ordered by integer ids."""
        firsts = np.flatnonzero(run_starts(ascending - np.arange(len(ascending))))
        return cls(ascending[firsts], np.diff(firsts, append=len(ascending)))

    def among(self, kept: Mask) -> "Runs":
        kept_before = np.concatenate([[0], np.cumsum(kept, dtype=np.int32)])
        return Runs(self.starts, np.diff(kept_before[np.cumsum(self.lengths)], prepend=0))

    def numbers(self) -> Ids:
        return range_positions(self.starts, self.lengths).astype(np.int32)


def numbered(by_reader: Sequence[Runs]) -> list[Runs]:
    """The same runs, each starting at the number of its first row."""
    starts, lengths = (np.concatenate(column) for column in zip(*by_reader, strict=True))
    order, firsts = np.argsort(starts, kind="stable"), np.empty(len(starts), np.int64)
    firsts[order] = np.cumsum(lengths[order]) - lengths[order]
    cuts = np.cumsum([len(runs.starts) for runs in by_reader])[:-1]
    return [Runs(own, runs.lengths) for own, runs in zip(np.split(firsts, cuts), by_reader, strict=True)]
