"""Draws matches of a shape by a hash of their nodes, so the sample is the same however the graph is sharded.

Each row of either arm is as likely to be drawn as any other, and brings one partner from the other arm. A
hub therefore weighs as much as it has neighbours, not as much as it has pairs of them.
"""

from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbplug.graph.arrays import Codes, Ids, Mask, splitmix64, united
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.snapshot import Snapshot
from gdbplug.mining.arm_lister import ArmLister, keys_of
from gdbplug.mining.context import MiningContext
from gdbplug.mining.layout import layout_of
from gdbplug.mining.sampling.counting import Distinct, seen
from gdbplug.mining.shapes import Equality, PatternShape, PatternTerm
from gdbplug.mining.tables import ArmTable, Bits, codes_at
from gdbplug.shards.interface import Piece, Reach, Shards

MATCHES = 4096
# Single nodes are cheap, and dependencies between them show only where the sample holds equal values.
NODES = 16384
_TRIES_FOR_A_PARTNER = 3
_RARE_LABEL_SET = 0.02  # as a share of the commonest

Rows = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class MatchSample:
    """Rows are in hash order, so the first few are a sample too."""

    shape: PatternShape
    size: int
    scale: float  # how many rows of the arms each row here stands for
    ids: dict[int, NDArray[np.integer]]  # by element
    label_sets: dict[int, Codes]  # by node
    codes: dict[PatternTerm, Codes]  # sorted; only terms that some row has
    _distinct_ids: dict[int, Distinct] = field(default_factory=dict, init=False)

    def head(self, size: int) -> "MatchSample":
        if size >= self.size:
            return self

        def cut(columns: dict[Any, Any]) -> dict[Any, Any]:
            return {key: column[:size] for key, column in columns.items()}

        scale = self.scale * self.size / size
        return MatchSample(self.shape, size, scale, cut(self.ids), cut(self.label_sets), cut(self.codes))

    def column(self, term: PatternTerm) -> Codes:
        return self.codes[term] if term in self.codes else np.full(self.size, MISSING, np.int32)

    def satisfies(self, literal: Equality) -> Mask:
        left = self.column(literal.left)
        right = self.column(literal.right) if isinstance(literal.right, PatternTerm) else literal.right
        return (left == right) & (left >= 0)

    def _seen(self, element: int, rows: Mask) -> tuple[int, int, int]:
        if element not in self._distinct_ids:
            self._distinct_ids[element] = Distinct.of(self.ids[element])
        ids = self._distinct_ids[element]
        return seen(ids.places, len(ids.values), rows)

    def distinct(self, element: int, rows: Mask) -> int:
        """How many nodes or relationships stand for `element` in these rows."""
        return self._seen(element, rows)[0]

    def main_label_sets(self, node: int, rows: Mask) -> list[int]:
        """The codes of those that the node has in these rows, but for rare ones, which may be errors."""
        counts = np.bincount(self.label_sets[node][rows])
        return np.flatnonzero(counts > _RARE_LABEL_SET * counts.max(initial=0)).tolist()

    def population(self, element: int, rows: Mask) -> float:
        """Estimates `distinct` in the whole graph: what was seen just once stands for others never seen.

        Where many were seen twice, few can be left (Chao, 1984).
        """
        distinct, once, twice = self._seen(element, rows)
        unseen = min(once * (self.scale - 1), once**2 / (2 * twice) if twice else inf)
        return float(distinct + unseen)


class _Drawn(NamedTuple):
    seeds: int  # how many rows could have been drawn
    hashes: Bits
    ids: dict[int, Any]
    label_sets: dict[int, Codes]
    codes: dict[PatternTerm, Codes]


def draw_samples(context: MiningContext, shapes: list[PatternShape]) -> dict[PatternShape, MatchSample]:
    """Two rounds: the shards agree on the largest hash that is in the sample, then send only those rows.

    The properties of their nodes are then fetched from the owners.
    """
    offers = context.on_each_shard(_smallest_hashes, shapes)
    tasks = [
        (shape, _smallest(np.concatenate(hashes), _size_for(shape)).max(initial=0))
        for shape, hashes in zip(shapes, offers, strict=True)
        if hashes
    ]
    drawn = context.on_each_shard(_draw, tasks)
    samples = (_merged(shape, parts) for (shape, _), parts in zip(tasks, drawn, strict=True) if parts)
    return _with_node_properties(context.shards, [sample for sample in samples if sample.size])


def _with_node_properties(shards: Shards, samples: list[MatchSample]) -> dict[PatternShape, MatchSample]:
    drawn: list[Any] = [sample.ids[node] for sample in samples for node in sample.label_sets]
    reach = Reach((frozenset(),), node_properties=frozenset(shards.catalog.node_properties))
    piece = shards.gather(reach, united(drawn, shards.catalog.node_count))
    return {sample.shape: _completed(sample, piece) for sample in samples}


def _completed(sample: MatchSample, piece: Piece) -> MatchSample:
    codes = dict(sample.codes)
    for node in sample.label_sets:
        codes |= _held_codes(
            piece.graph, sample.shape, node, piece.local_nodes(sample.ids[node].astype(np.int32))
        )
    return replace(sample, codes=dict(sorted(codes.items())))


def _held_codes(graph: Snapshot, shape: PatternShape, element: int, ids: Ids) -> dict[PatternTerm, Codes]:
    terms = (PatternTerm(element, key) for key in keys_of(graph, shape.owner(element)))
    return {term: codes for term in terms if ((codes := codes_at(graph, term, ids)) != MISSING).any()}


def _size_for(shape: PatternShape) -> int:
    return MATCHES if shape.edges else NODES


def _smallest(hashes: Bits, count: int) -> Bits:
    return hashes if len(hashes) <= count else np.partition(hashes, count)[:count].copy()


def _merged(shape: PatternShape, parts: list[_Drawn]) -> MatchSample:
    order = np.argsort(np.concatenate([part.hashes for part in parts]), kind="stable")

    def joined(columns: list[dict[Any, Any]]) -> dict[Any, Any]:
        gaps = [np.full(len(part.hashes), MISSING, np.int32) for part in parts]
        return {
            key: np.concatenate([own.get(key, gap) for own, gap in zip(columns, gaps, strict=True)])[order]
            for key in sorted(set().union(*columns))
        }

    return MatchSample(
        shape,
        len(order),
        max(1.0, sum(part.seeds for part in parts) / _size_for(shape)),
        joined([part.ids for part in parts]),
        joined([part.label_sets for part in parts]),
        joined([part.codes for part in parts]),
    )


def _hashes(lister: ArmLister, table: ArmTable) -> Bits:
    if table.hashes is None:
        pivots = lister.piece.global_nodes(table.nodes[0]).astype(np.int64)
        table.hashes = splitmix64((pivots << 32) + np.arange(len(table)) - table.offsets[table.pivot_of])
    return table.hashes


def _seeds(lister: ArmLister, shape: PatternShape) -> list[tuple[Mask, Bits]]:
    """For the left arm, and the right if it is another: the rows that may have a partner, and all hashes."""
    layout = layout_of(shape)
    left, right = lister.arms(shape)
    if not layout.right.shape.edges:
        return [(np.ones(len(left), np.bool_), _hashes(lister, left))]
    if layout.left.shape == layout.right.shape:
        return [((np.diff(left.offsets) > 1)[left.pivot_of], _hashes(lister, left))]
    return [
        ((np.diff(right.offsets) > 0)[left.pivot_of], _hashes(lister, left)),
        ((np.diff(left.offsets) > 0)[right.pivot_of], ~_hashes(lister, right)),
    ]


def _smallest_hashes(lister: ArmLister, shape: PatternShape) -> Bits:
    offered = [_smallest(hashes[usable], _size_for(shape)) for usable, hashes in _seeds(lister, shape)]
    return np.concatenate(offered)


def _draw(lister: ArmLister, task: tuple[PatternShape, np.uint64]) -> _Drawn:
    shape, largest_hash = task
    layout, piece, graph = layout_of(shape), lister.piece, lister.graph
    tables = lister.arms(shape)
    seeds = _seeds(lister, shape)
    pairs, hashes = [], []
    for side, (usable, all_hashes) in enumerate(seeds):
        rows = np.flatnonzero(usable & (all_hashes <= largest_hash))
        paired, fits = _with_partners(tables, side, rows, all_hashes[rows])
        pairs.append(paired[:, fits])
        hashes.append(all_hashes[rows[fits]])
    both = np.concatenate(pairs, axis=1)
    # A match can be drawn from either arm, but counts once.
    _, firsts = np.unique(both[0] * len(tables[1]) + both[1], return_index=True)

    drawn = _Drawn(
        sum(int(np.count_nonzero(usable)) for usable, _ in seeds), np.concatenate(hashes)[firsts], {}, {}, {}
    )
    for element in shape.elements:
        side = layout.side_of({element})
        ids = tables[side].ids(layout[side].elements[element])[both[side, firsts]]
        drawn.ids[element] = piece.global_nodes(ids) if element >= 0 else piece.global_relationships(ids)
        if element >= 0:
            drawn.label_sets[element] = graph.label_codes[ids]
        else:
            drawn.codes.update(_held_codes(graph, shape, element, ids))
    return drawn


def _with_partners(tables: list[ArmTable], side: int, rows: Rows, hashes: Bits) -> tuple[Rows, Mask]:
    """Pairs of rows, left then right, and which of them share no node but the pivot."""
    other, pivots = tables[1 - side], tables[side].pivot_of[rows]
    starts = other.offsets[pivots]
    sizes = other.offsets[pivots + 1] - starts
    places = (splitmix64(hashes) >> np.uint64(32)).astype(np.intp)
    pairs, clashes = np.array([rows, rows]), np.zeros(len(rows), np.bool_)
    for _ in range(_TRIES_FOR_A_PARTNER):
        places += clashes
        pairs[1 - side] = starts + places % sizes
        if len(tables[1].nodes) > 1:
            clashes = (tables[0].nodes[:, pairs[0]] == tables[1].nodes[1, pairs[1]]).any(axis=0)
        if not clashes.any():
            break
    return pairs, ~clashes
