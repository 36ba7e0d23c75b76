"""Brings a shard its halo: the nodes of other shards that a pattern can reach from its pivots.

The pattern's hops are followed in waves. A shard has every relationship at its own nodes, so it follows the
first wave alone. In a later one it asks the owners of the nodes that it has reached. Last, it asks for the
properties of the nodes that it neither owns nor has a copy of. `pull` makes tasks of these steps.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Ids, Mask, joined, mask_of, united
from gdbplug.graph.dictionary import Values
from gdbplug.graph.snapshot import Snapshot, positions_in
from gdbplug.shards.cluster.shard import Links, NodeRows, Shard, merged_links, node_columns
from gdbplug.shards.interface import Hop, Piece, Reach


class Pivots(NamedTuple):
    """Which pivots a piece answers for: the hubs, or else the shard's own that fit, but for the hubs."""

    hubs: Ids
    are_shared: bool = False  # every shard has the hubs, and takes its own nodes as the split variables


@dataclass(frozen=True, eq=False)
class Walk:
    """How far a shard has come."""

    reach: Reach
    is_shared: bool
    reached: Mapping[int, Ids]  # the ascending nodes that each variable can take
    links: Sequence[Links] = ()
    nodes: Ids = field(default_factory=lambda: np.empty(0, np.int32))  # of the piece, once it is finished
    lenders: np.ndarray = field(default_factory=lambda: np.empty(0, np.int32))  # of their properties


class Question(NamedTuple):
    """Which relationships lead on from these nodes?"""

    asker: int | None  # None for the coordinator
    reach: Reach
    is_shared: bool
    hops: Sequence[Hop]
    starts: Mapping[int, Ids]
    ends: Mapping[int, Ids]  # of the hops that go back to a reached variable


class Answer(NamedTuple):
    reached: dict[int, Ids]
    links: Links


def waves(reach: Reach) -> list[list[Hop]]:
    """The hops, grouped so that a wave needs only what earlier waves reached. Each costs one round trip."""
    known_from = {reach.pivot: 0}
    grouped: dict[int, list[Hop]] = {}
    for hop in reach.hops:
        wave = max(known_from[hop.start], known_from.get(hop.end, 0))
        known_from.setdefault(hop.end, wave + 1)
        grouped.setdefault(wave, []).append(hop)
    return [grouped[wave] for wave in sorted(grouped)]


def start(reach: Reach, pivots: Pivots, shard: Shard) -> Walk:
    nodes = pivots.hubs
    if not pivots.are_shared:
        nodes, labels = shard.own.nodes, reach.labels[reach.pivot]
        if labels:
            nodes = nodes.compress(_fit(shard, labels, nodes))
        if len(pivots.hubs):
            nodes = nodes.compress(~mask_of(pivots.hubs, len(shard.node_map.owners)).take(nodes))
    return Walk(reach, pivots.are_shared, {reach.pivot: nodes})


def _fit(shard: Shard, labels: frozenset[str], nodes: Ids) -> Mask:
    return shard.node_map.catalog.label_sets_with(labels).take(shard.node_map.label_codes.take(nodes))


def ask_for_links(hops: Sequence[Hop], shard: Shard, walk: Walk, owner: int) -> Question:
    starts = {variable: walk.reached[variable] for variable in {hop.start for hop in hops}}
    if owner != shard.number:
        starts = {
            variable: nodes.compress(shard.owned_by(owner, nodes)) for variable, nodes in starts.items()
        }
    ends = {hop.end: walk.reached[hop.end] for hop in hops if hop.end in walk.reached}
    return Question(shard.number, walk.reach, walk.is_shared, hops, starts, ends)


def follow(shard: Shard, question: Question) -> Answer:
    """Another shard is not sent the relationships at its own nodes, since it has them."""
    asker, reach, links, node_count = question.asker, question.reach, shard.links, len(shard.node_map.owners)
    starts = {variable: mask_of(nodes, node_count) for variable, nodes in question.starts.items()}
    ends = {variable: mask_of(nodes, node_count) for variable, nodes in question.ends.items()}

    def is_allowed(nodes: Ids, variable: int) -> list[Mask]:
        tests = [] if asker is None or asker == shard.number else [~shard.owned_by(asker, nodes)]
        if variable in ends:
            return [*tests, ends[variable].take(nodes)]
        if asker is not None and question.is_shared and variable in reach.split_variables:
            tests.append(shard.owned_by(asker, nodes))
        return [*tests, _fit(shard, reach.labels[variable], nodes)] if reach.labels[variable] else tests

    taken, reached = np.zeros(len(links.numbers), np.bool_), {}
    for hop in question.hops:
        span, arrived = shard.span_of(hop.type), []
        sources, targets = links.sources[span], links.targets[span]
        way = hop.direction if shard.node_map.catalog.directed else Direction.BOTH
        for skipped, near, far in ((Direction.IN, sources, targets), (Direction.OUT, targets, sources)):
            if way is skipped or not len(question.starts[hop.start]):
                continue
            rows = np.flatnonzero(starts[hop.start].take(near))
            nodes = far.take(rows)
            if tests := is_allowed(nodes, hop.end):
                allowed = np.logical_and.reduce(tests)
                rows, nodes = rows.compress(allowed), nodes.compress(allowed)
            taken[span][rows] = True
            arrived.append(nodes)
        if hop.end not in ends:
            reached[hop.end] = united(arrived, node_count)
    keys = reach.relationship_properties
    if taken.all():
        return Answer(
            reached, links._replace(columns={key: it for key, it in links.columns.items() if key in keys})
        )
    return Answer(reached, links.take(np.flatnonzero(taken), keys))


def advance(hops: Sequence[Hop], shard: Shard, walk: Walk, answers: Sequence[Answer]) -> Walk:
    """Takes in the other shards' answers to a wave, and its own."""
    own = follow(shard, ask_for_links(hops, shard, walk, shard.number))
    reached = own.reached
    if answers:
        node_count = len(shard.node_map.owners)
        reached = {end: united([it.reached[end] for it in (own, *answers)], node_count) for end in reached}
    links = [*walk.links, own.links, *(answer.links for answer in answers)]
    return replace(walk, reached={**walk.reached, **reached}, links=links)


def finish(shard: Shard, walk: Walk, answers: Sequence[Answer]) -> Walk:
    """Lists the piece's nodes, and for each the shard that is to give its properties."""
    reached, node_count = list(walk.reached.values()), len(shard.node_map.owners)
    nodes = reached[0] if len(reached) == 1 else united(reached, node_count)
    if not walk.reach.node_properties:
        return replace(walk, nodes=nodes)
    lenders = shard.node_map.owners.take(nodes).astype(np.int32)
    lenders[mask_of(shard.copies.nodes, node_count).take(nodes)] = _COPY
    return replace(walk, nodes=nodes, lenders=lenders)


_COPY = -1


def ask_for_rows(shard: Shard, walk: Walk, owner: int) -> Ids:
    return walk.nodes.compress(walk.lenders == owner)


def node_rows(keys: Collection[str], shard: Shard, nodes: Ids | None) -> NodeRows:
    """Of some of its nodes, or of all. The asker knows the nodes, so they are not sent back."""
    nodes = shard.own.nodes if nodes is None else nodes
    return shard.own.of(nodes, keys)._replace(nodes=nodes[:0])


def assemble(values: Values, shard: Shard, walk: Walk, answers: Sequence[NodeRows]) -> Piece:
    """`answers` are those of the other shards in order, if they were asked."""
    reach, nodes, catalog, rows = walk.reach, walk.nodes, shard.node_map.catalog, []
    if keys := reach.node_properties:
        held = ((shard.own, shard.number), (shard.copies, _COPY))
        rows = [each.of(ask_for_rows(shard, walk, lender), keys) for each, lender in held]
        for owner, answer in enumerate(answers):
            rows.append(answer._replace(nodes=ask_for_rows(shard, walk, owner + (owner >= shard.number))))
    links = merged_links(
        walk.links or [shard.links.take(np.empty(0, np.intp), ())], catalog.relationship_count
    )
    ends = positions_in(nodes, joined([links.sources, links.targets, walk.reached[reach.pivot]]))
    sources, targets, pivots = np.split(ends, [len(links.numbers), 2 * len(links.numbers)])
    graph = Snapshot(
        catalog,
        values,
        pa.nulls(len(nodes)),
        shard.node_map.label_codes.take(nodes).astype(np.int32),
        sources,
        targets,
        links.type_codes.astype(np.int32),
        node_columns(nodes, rows),
        links.columns,
    )
    share = shard.owned_by(shard.number, nodes) if walk.is_shared else None
    return Piece(graph, pivots, share, nodes, links.numbers)
