"""The matches of an arm as columns, with a bitset for each literal."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gdbplug.graph.arrays import Codes, Ids, Mask, mask_of
from gdbplug.graph.snapshot import Snapshot
from gdbplug.mining.shapes import Atom, LabelLiteral, PatternTerm

Bits = NDArray[np.uint64]


def packed(truths: Mask) -> Bits:
    """The last axis as 64-bit words."""
    size = truths.shape[-1]
    octets = np.zeros((*truths.shape[:-1], (size + 63) // 64 * 8), np.uint8)
    octets[..., : (size + 7) // 8] = np.packbits(truths, axis=-1, bitorder="little")
    return octets.view("<u8")


def unpacked(bits: Bits, size: int) -> Mask:
    return np.unpackbits(bits.view(np.uint8), axis=-1, count=size, bitorder="little").view(np.bool_)


@dataclass(eq=False)
class ArmTable:
    """One row for each match. The rows of a pivot are adjacent."""

    graph: Snapshot
    pivot_count: int
    pivot_of: Ids  # per row, ascending: the pivot's place among those with its labels
    nodes: Ids  # node by row
    relationships: Ids  # relationship by row
    hashes: Bits | None = None  # per row, once a sample has been drawn
    _codes: dict[PatternTerm, Codes] = field(default_factory=dict)
    _bits: dict[Atom, Bits] = field(default_factory=dict)
    _pivot_bits: dict[Atom | None, Bits] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.pivot_of)

    @property
    def nbytes(self) -> int:
        columns = 3 + len(self.nodes) + len(self.relationships) + len(self._codes)
        bits = self.pivot_count * (32 + len(self._pivot_bits)) + len(self) * (32 * columns + len(self._bits))
        return bits // 8

    @cached_property
    def offsets(self) -> Ids:
        offsets = np.zeros(self.pivot_count + 1, np.int32)
        np.cumsum(np.bincount(self.pivot_of, minlength=self.pivot_count), out=offsets[1:])
        return offsets

    @cached_property
    def most_per_pivot(self) -> int:
        return int(np.diff(self.offsets).max(initial=0))

    def take(self, rows: NDArray[np.integer], node: Ids | None = None, edge: Ids | None = None) -> "ArmTable":
        """These rows, with one more node and one more relationship if given."""
        nodes, relationships = (
            _taken(columns, rows, more) for columns, more in ((self.nodes, node), (self.relationships, edge))
        )
        return ArmTable(self.graph, self.pivot_count, self.pivot_of[rows], nodes, relationships)

    def ids(self, element: int) -> Ids:
        return self.nodes[element] if element >= 0 else self.relationships[~element]

    def codes(self, term: PatternTerm) -> Codes:
        if term not in self._codes:
            self._codes[term] = codes_at(self.graph, term, self.ids(term.element))
        return self._codes[term]

    def bits(self, atom: Atom) -> Bits:
        if atom not in self._bits:
            self._bits[atom] = packed(self._satisfies(atom))
        return self._bits[atom]

    def pivot_bits(self, atom: Atom | None) -> Bits:
        """The pivots that have a row which satisfies the atom, or any row."""
        if atom not in self._pivot_bits:
            rows = self.pivot_of if atom is None else self.pivot_of[unpacked(self.bits(atom), len(self))]
            self._pivot_bits[atom] = packed(mask_of(rows, self.pivot_count))
        return self._pivot_bits[atom]

    def _satisfies(self, atom: Atom) -> Mask:
        if isinstance(atom, LabelLiteral):
            return self.graph.nodes_with(frozenset([atom.label]))[self.nodes[atom.node]]
        left = self.codes(atom.left)
        if isinstance(atom.right, PatternTerm):
            return (left == self.codes(atom.right)) & (left >= 0)
        return left == atom.right


def codes_at(graph: Snapshot, term: PatternTerm, ids: Ids) -> Codes:
    column = (graph.node_columns if term.element >= 0 else graph.relationship_columns).get(term.key)
    return np.full(len(ids), -1, np.int32) if column is None else column.at(ids)


def _taken(columns: Ids, rows: NDArray[np.integer], more: Ids | None) -> Ids:
    taken = np.empty((len(columns) + (more is not None), len(rows)), np.int32)
    np.take(columns, rows, axis=1, out=taken[: len(columns)], mode="clip")
    if more is not None:
        taken[-1] = more
    return taken
