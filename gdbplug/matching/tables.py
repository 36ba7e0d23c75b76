"""Matches of one part, with the values that are needed of them, in ids that mean the same on every shard."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from gdbplug.graph.arrays import Codes, Mask
from gdbplug.graph.dictionary import MISSING
from gdbplug.matching.parts import Split
from gdbplug.matching.walk import Rows
from gdbplug.shards.interface import Piece


class End(Enum):
    SOURCE = "source"
    TARGET = "target"


class Derived(NamedTuple):
    """Names a derived column."""

    expression: str
    dictionary: str = ""  # the codes of two columns can be compared if this is the same


class DerivedColumn(NamedTuple):
    key: Derived
    codes: np.ndarray
    ids: np.ndarray | None  # the ascending global ids that `codes` are for; None if they are for all

    def at(self, ids: np.ndarray) -> Codes:
        return self.codes.take(ids if self.ids is None else np.searchsorted(self.ids, ids))


class Term(NamedTuple):
    """The id of what a slot takes, its code in a property or derived column, or the id of one of its ends."""

    slot: int
    key: str | Derived | End | None = None


@dataclass(frozen=True)
class Table:
    columns: dict[Term, Codes]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, term: Term) -> Codes:
        return self.columns[term]

    def take(self, rows: np.ndarray) -> "Table":
        return Table({term: column.take(rows) for term, column in self.columns.items()})

    def where(self, mask: Mask) -> "Table":
        return self if mask.all() else self.take(np.flatnonzero(mask))


def concatenate(tables: Sequence[Table], terms: Iterable[Term]) -> Table:
    if len(tables) == 1:
        return tables[0]
    return Table(
        {term: np.concatenate([np.empty(0, np.int32), *(it[term] for it in tables)]) for term in terms}
    )


class Reader:
    """Reads terms for a chunk of matches, each once however many rules ask."""

    def __init__(
        self, piece: Piece, split: Split, rows: Rows, derived: Mapping[Derived, DerivedColumn]
    ) -> None:
        self._piece, self._split, self._rows, self._derived = piece, split, rows, derived
        self._read: dict[Term, Codes] = {}

    def __getitem__(self, term: Term) -> Codes:
        if term not in self._read:
            self._read[term] = self._column(term)
        return self._read[term]

    def _column(self, term: Term) -> Codes:
        piece, graph, elements = self._piece, self._piece.graph, self._rows[term.slot]
        is_node = self._split.is_node(term.slot)
        if term.key is None:
            return piece.global_nodes(elements) if is_node else piece.global_relationships(elements)
        if isinstance(term.key, Derived):
            return self._derived[term.key].at(self[Term(term.slot)])
        if isinstance(term.key, End):
            return piece.global_nodes(
                (graph.sources if term.key is End.SOURCE else graph.targets).take(elements)
            )
        column = (graph.node_columns if is_node else graph.relationship_columns).get(term.key)
        if column is None:
            return np.full(len(elements), MISSING, np.int32)
        return column.codes.take(elements) if column.rows is None else column.at(elements)
