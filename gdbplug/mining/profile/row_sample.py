"""A sample of a subject's rows: those whose ids have the smallest hashes.

The smallest of each shard's smallest are the smallest of all, so samples add up as counts do.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gdbplug.graph.arrays import Codes, Ids, splitmix64
from gdbplug.graph.dictionary import MISSING

SAMPLE_ROWS = 4096


@dataclass(frozen=True)
class RowSample:
    hashes: NDArray[np.uint64]  # ascending
    columns: Mapping[str, Codes]

    def __len__(self) -> int:
        return len(self.hashes)

    def __add__(self, other: "RowSample") -> "RowSample":
        hashes = np.concatenate([self.hashes, other.hashes])
        kept = smallest(hashes, SAMPLE_ROWS)
        keys = sorted({*self.columns, *other.columns})
        columns = {key: np.concatenate([self._codes(key), other._codes(key)])[kept] for key in keys}
        return RowSample(hashes[kept], columns)

    def _codes(self, key: str) -> Codes:
        return self.columns.get(key, np.full(len(self), MISSING, np.int32))


def sampled_rows(global_ids: Ids) -> np.ndarray:
    return smallest(splitmix64(global_ids), SAMPLE_ROWS)


def smallest(hashes: np.ndarray, count: int) -> np.ndarray:
    """Where the smallest of some distinct hashes stand, in ascending order."""
    chosen = np.argpartition(hashes, count)[:count] if len(hashes) > count else np.arange(len(hashes))
    return chosen[np.argsort(hashes[chosen])]
