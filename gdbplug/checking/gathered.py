"""The part of the graph that an expression reads, so that it can be evaluated where that part is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Ids
from gdbplug.matching.evaluation import Frame, Memo
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.footprint import Footprint
from gdbplug.rules.expressions.subqueries import Subquery
from gdbplug.rules.model import Pattern
from gdbplug.shards.interface import Hop, Piece, Reach

ANY_NODE: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class Gathered:
    """A piece, and what has been computed on it."""

    piece: Piece
    memo: Memo = field(default_factory=Memo)

    def frame(self, bindings: Mapping[str, Ids], relationships: frozenset[str], deadline: Deadline) -> Frame:
        """Takes matches in global ids, and gives a frame in the piece's local ids."""
        local = {name: self._local(ids, name in relationships) for name, ids in bindings.items()}
        return Frame(
            self.piece.graph, self.memo, deadline, relationships, local, len(next(iter(local.values())))
        )

    def _local(self, ids: Ids, are_relationships: bool) -> Ids:
        piece = self.piece
        if not are_relationships:
            return ids if piece.graph.node_count == piece.graph.catalog.node_count else piece.local_nodes(ids)
        known = piece.relationship_map
        return ids if known is None else np.searchsorted(known, ids).astype(np.int32)


def footprint_of(expression: Expression, pattern: Pattern) -> Footprint:
    """With the relationships that its variables stand for."""
    named = tuple(each for each in pattern.relationships if each.name in expression.variables)
    return expression.footprint(frozenset(pattern.relationship_names)) | Pattern((), named).footprint


def whole_reach(read: Footprint) -> Reach:
    """Every node, with the relationships and properties of a footprint."""
    types: Sequence[str | None] = [None] if read.any_type else [*sorted(read.types)]
    hops = tuple(Hop(0, 1 + at, name, Direction.OUT) for at, name in enumerate(types))
    return _with_properties(Reach((ANY_NODE,) * (1 + len(types)), hops), read)


def is_near(expression: Expression, pattern: Pattern) -> bool:
    """Whether all that it reads is a few relationships away from the pattern's nodes."""
    nodes = {node.name: 0 for node in pattern.nodes}
    return widened(Reach((ANY_NODE,)), expression, nodes, frozenset(pattern.relationship_names)) is not None


def widened(
    reach: Reach, expression: Expression, nodes: Mapping[str, int], relationships: frozenset[str]
) -> Reach | None:
    """`reach` and what `expression` reads. `nodes` says which of its variables each node variable is.

    None if a subquery has a path, or a node that no relationship joins to those.
    """
    walker = _Walker(reach)
    if not walker.follow(expression, nodes):
        return None
    longer = replace(reach, labels=tuple(walker.labels), hops=tuple(dict.fromkeys(walker.hops)))
    return _with_properties(longer, expression.footprint(relationships))


def _with_properties(reach: Reach, read: Footprint) -> Reach:
    return replace(
        reach,
        node_properties=reach.node_properties | read.node_properties,
        relationship_properties=reach.relationship_properties | read.relationship_properties,
        decoded_properties=reach.decoded_properties | read.node_properties | read.relationship_properties,
    )


class _Walker:
    """Gives each relationship of a subquery a hop, and each of its nodes a variable."""

    def __init__(self, reach: Reach) -> None:
        self.labels, self.hops, self._pivot = list(reach.labels), list(reach.hops), reach.pivot
        self._ends: dict[tuple[object, ...], int] = {}  # subqueries that take the same step share its end

    def follow(self, expression: Expression, nodes: Mapping[str, int]) -> bool:
        if isinstance(expression, Subquery):
            outer = {name: variable for name, variable in nodes.items() if name not in expression.local}
            if (inner := self._joined(expression.pattern, outer)) is None:
                return False
            return all(self.follow(condition, inner) for condition in expression.conditions)
        return all(self.follow(child, nodes) for child in expression.children)

    def _joined(self, pattern: Pattern, reached: dict[str, int]) -> dict[str, int] | None:
        labels, waiting = {node.name: node.labels for node in pattern.nodes}, list(pattern.relationships)
        while link := next((it for it in waiting if it.source in reached or it.target in reached), None):
            if link.length:
                return None
            waiting.remove(link)
            # A hop from the pivot needs no other shard.
            backwards = link.source not in reached or reached.get(link.target) == self._pivot
            near, far = (link.target, link.source) if backwards else (link.source, link.target)
            way = Direction.BOTH if not link.directed else Direction.IN if backwards else Direction.OUT
            if far not in reached:
                step = reached[near], link.type, way, labels[far]
                if step not in self._ends:
                    self._ends[step] = len(self.labels)
                    self.labels.append(labels[far])
                reached[far] = self._ends[step]
            self.hops.append(Hop(reached[near], reached[far], link.type, way))
        return reached if labels.keys() <= reached.keys() else None
