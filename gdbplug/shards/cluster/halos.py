"""Brings a shard its halo: the nodes of other shards that a pattern can reach from its pivots.

The pattern's hops are followed in waves. In each, every shard is told which nodes have been reached, and
answers with its relationships that lead on from them. The answers are then put together as one piece. Each
function is one Dask task.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gdbplug.compiled import kernel
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Codes, Ids, Mask, ids_where, joined, mask_of
from gdbplug.graph.columns import Column
from gdbplug.graph.dictionary import MISSING, Values
from gdbplug.graph.snapshot import Snapshot, positions_in, take_columns
from gdbplug.shards.cluster.shard import Shard
from gdbplug.shards.cluster.values import Excerpt, PartialValues
from gdbplug.shards.hubs import Portion
from gdbplug.shards.interface import Hop, Piece, Reach


@dataclass(frozen=True)
class Frontier:
    """The nodes that each reached variable can take, at one bit for each node of the graph."""

    node_count: int
    bits: Mapping[int, np.ndarray]

    def of(self, variable: int) -> Mask:
        return np.unpackbits(self.bits[variable], count=self.node_count).view(np.bool_)

    def everyone(self) -> Mask:
        return np.unpackbits(np.bitwise_or.reduce(list(self.bits.values())), count=self.node_count).view(
            np.bool_
        )

    def plus(self, variable: int, nodes: Mask) -> "Frontier":
        return Frontier(self.node_count, {**self.bits, variable: np.packbits(nodes)})


class Links(NamedTuple):
    """One shard's answer to a wave of hops."""

    reached: dict[int, np.ndarray]  # bits, for each new variable
    relationships: np.ndarray
    sources: Ids
    targets: Ids
    type_codes: np.ndarray
    columns: dict[str, Column]


class NodeRows(NamedTuple):
    nodes: Ids
    columns: dict[str, Column]


def start(shard: Shard, reach: Reach, hubs: Ids, portion: Portion | None) -> Frontier:
    """The pivots: those of `portion`, or else the shard's own nodes that fit, less the hubs."""
    node_count = len(shard.label_codes)
    if portion is not None:
        return Frontier(node_count, {}).plus(reach.pivot, mask_of(portion.pivots, node_count))
    fitting = shard.catalog.label_sets_with(reach.labels[reach.pivot])[shard.label_codes[shard.nodes]]
    pivots = mask_of(shard.nodes[fitting], node_count)
    pivots[hubs] = False
    return Frontier(node_count, {}).plus(reach.pivot, pivots)


def waves(reach: Reach) -> list[list[Hop]]:
    """The hops, grouped so that a wave needs only what earlier waves reached. Each costs one round trip."""
    known_from = {reach.pivot: 0}
    grouped: dict[int, list[Hop]] = {}
    for hop in reach.hops:
        wave = max(known_from[hop.start], known_from.get(hop.end, 0))
        known_from.setdefault(hop.end, wave + 1)
        grouped.setdefault(wave, []).append(hop)
    return [grouped[wave] for wave in sorted(grouped)]


def follow(shard: Shard, frontier: Frontier, reach: Reach, hops: list[Hop], portion: Portion | None) -> Links:
    """The relationships that `hops` can take from this shard's nodes in the frontier."""
    owned = mask_of(shard.nodes, frontier.node_count)
    taken, reached = np.zeros(len(shard.sources), np.bool_), {}
    for hop in hops:
        starts, ends = frontier.of(hop.start) & owned, _allowed_ends(shard, frontier, reach, hop.end, portion)
        span = _type_span(shard, hop.type)
        sources, targets = shard.sources[span], shard.targets[span]
        way = hop.direction if shard.catalog.directed else Direction.BOTH
        arrived = np.zeros(frontier.node_count, np.bool_)
        for skipped, near, far in ((Direction.IN, sources, targets), (Direction.OUT, targets, sources)):
            if way is not skipped:
                _take_usable(
                    np.require(near, requirements="W"),
                    np.require(far, requirements="W"),
                    starts,
                    ends,
                    taken[span],
                    arrived,
                )
        if hop.end not in frontier.bits:
            reached[hop.end] = np.packbits(arrived)
    rows = np.flatnonzero(taken)
    types = np.arange(len(shard.catalog.types), dtype=np.min_scalar_type(len(shard.catalog.types)))
    return Links(
        reached,
        shard.relationships.take(rows),
        shard.sources.take(rows),
        shard.targets.take(rows),
        np.repeat(types, np.diff(np.searchsorted(rows, shard.type_offsets))),
        take_columns(shard.relationship_columns, reach.relationship_properties, rows.astype(np.int32)),
    )


@kernel
def _take_usable(near: Ids, far: Ids, starts: Mask, ends: Mask, taken: Mask, arrived: Mask) -> None:
    for row in range(len(near)):
        usable = starts[near[row]] & ends[far[row]]
        taken[row] |= usable
        arrived[far[row]] |= usable


def _allowed_ends(
    shard: Shard, frontier: Frontier, reach: Reach, variable: int, portion: Portion | None
) -> Mask:
    if variable in frontier.bits:
        return frontier.of(variable)
    ends = shard.catalog.label_sets_with(reach.labels[variable]).take(shard.label_codes)
    if portion is not None and variable == reach.split_variable:
        ends &= portion.allows(np.arange(frontier.node_count, dtype=np.int32))
    return ends


def _type_span(shard: Shard, type_name: str | None) -> slice:
    if type_name is None:
        return slice(0, len(shard.sources))
    code = shard.catalog.type_code(type_name)
    return slice(0, 0) if code is None else slice(*shard.type_offsets[code : code + 2])


def advance(frontier: Frontier, answers: list[Links]) -> Frontier:
    reached = {
        variable: np.bitwise_or.reduce([answer.reached[variable] for answer in answers])
        for variable in answers[0].reached
    }
    return replace(frontier, bits={**frontier.bits, **reached})


def node_rows(shard: Shard, wanted: Frontier | Ids, keys: Collection[str]) -> NodeRows:
    """The properties of this shard's nodes among those wanted."""
    among = wanted.everyone() if isinstance(wanted, Frontier) else mask_of(wanted, len(shard.label_codes))
    rows = ids_where(among[shard.nodes])
    return NodeRows(shard.nodes[rows], take_columns(shard.node_columns, keys, rows))


def assemble(
    home: Shard,
    frontier: Frontier,
    reach: Reach,
    portion: Portion | None,
    values: Values,
    links: list[Links],
    rows: list[NodeRows],
) -> Piece:
    nodes = ids_where(frontier.everyone())
    # Two shards or two waves may bring the same relationship.
    relationships = _united([part.relationships for part in links])
    positions = [positions_in(relationships, part.relationships) for part in links]
    sources, targets, type_codes = np.empty((3, len(relationships)), np.int32)
    for places, part in zip(positions, links, strict=True):
        sources[places], targets[places], type_codes[places] = part.sources, part.targets, part.type_codes
    graph = Snapshot(
        home.catalog,
        values,
        pa.nulls(len(nodes)),
        home.label_codes.take(nodes).astype(np.int32),
        positions_in(nodes, sources),
        positions_in(nodes, targets),
        type_codes,
        node_columns(nodes, rows),
        _merged_columns(
            len(relationships), [(at, part.columns) for at, part in zip(positions, links, strict=True)]
        ),
    )
    pivots = ids_where(frontier.of(reach.pivot)[nodes])
    return Piece(graph, pivots, portion.share(nodes) if portion else None, nodes, relationships)


def _united(parts: list[np.ndarray]) -> np.ndarray:
    """The ascending distinct ids. Unless they are far apart, marking them beats sorting them."""
    ids = np.concatenate([np.empty(0, np.int32), *parts])
    if not len(ids) or len(ids) * 64 < ids.max():
        return np.unique(ids)
    return np.flatnonzero(mask_of(ids, ids.max() + 1)).astype(ids.dtype)


def node_columns(nodes: Ids, rows: list[NodeRows]) -> dict[str, Column]:
    return _merged_columns(len(nodes), [(positions_in(nodes, part.nodes), part.columns) for part in rows])


def _merged_columns(size: int, parts: list[tuple[Ids, dict[str, Column]]]) -> dict[str, Column]:
    merged = {}
    for key in sorted({key for _, columns in parts for key in columns}):
        codes, floats = np.full(size, MISSING, np.int32), np.zeros(size, np.bool_)
        for positions, columns in parts:
            if (column := columns.get(key)) is not None:
                codes[positions if column.rows is None else positions[column.rows]] = column.codes
                if column.float_bits is not None:
                    floats[positions] = column.floats_at(np.arange(len(positions), dtype=np.int32))
        merged[key] = Column(size, codes).with_floats(floats)
    return merged


def codes_to_decode(piece: Piece, keys: Collection[str]) -> Codes:
    columns = [*piece.graph.node_columns.items(), *piece.graph.relationship_columns.items()]
    return np.unique(joined([column.codes for key, column in columns if key in keys]))


def with_values(piece: Piece, values: PartialValues, excerpts: list[Excerpt]) -> Piece:
    return replace(piece, graph=replace(piece.graph, values=replace(values, excerpts=excerpts)))
