"""Directed paths over some relationships: cycles, who can reach a set of nodes, and what one node reaches.

A node is on a cycle just when it has a loop or shares its strongly connected component with another node.
To find who reaches a set, the search runs once, backwards from the whole set. Both take linear time.
"""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.graph.adjacency import group_positions
from gdbplug.graph.arrays import Ids, Mask, distinct, mask_of, range_positions
from gdbplug.matching.stopping import check_time
from gdbplug.rules.model import Length

NO_COMPONENT = -1
# NumPy takes a whole level of a search at once, which beats rustworkx until the levels are many.
_MOST_LEVELS_IN_NUMPY = 64
# Trimming goes on while each round drops at least this share of the relationships.
_WORTHWHILE_TRIM = 0.05
# Pairs are searched from their ends if those are this many times fewer than their starts.
_WORTHWHILE_REVERSAL = 4


@dataclass(frozen=True, eq=False)
class Paths:
    node_count: int
    sources: Ids
    targets: Ids
    relationships: Ids

    @cached_property
    def reversed(self) -> "Paths":
        return Paths(self.node_count, self.targets, self.sources, self.relationships)

    @cached_property
    def cycles(self) -> Ids:
        """For each node, the strongly connected component of its cycles, or NO_COMPONENT if it is on none."""
        sources, targets = self.sources, self.targets
        while len(sources):
            # No cycle goes through a node that nothing enters, or that nothing leaves.
            kept = mask_of(targets, self.node_count).take(sources) & mask_of(sources, self.node_count).take(
                targets
            )
            sources, targets = sources.compress(kept), targets.compress(kept)
            if len(sources) > (1 - _WORTHWHILE_TRIM) * len(kept):
                break
        components = _components(self.node_count, sources, targets)
        inside = components.take(sources) == components.take(targets)
        return np.where(
            mask_of(sources.compress(inside), self.node_count), components, np.int32(NO_COMPONENT)
        )

    @cached_property
    def _depths(self) -> Ids:
        """Numbers that never rise along a path. All zero would be true too, but tell nothing."""
        components = _components(self.node_count, self.sources, self.targets)
        in_order = np.all(components.take(self.sources) >= components.take(self.targets))
        return components if in_order else np.zeros(self.node_count, np.int32)

    def may_reach(self, starts: Ids, ends: Ids) -> Mask:
        """False where the components rule out a path of one or more relationships."""
        if np.array_equal(starts, ends):
            return self.on_one_cycle(starts, ends)
        return self.on_one_cycle(starts, ends) | (
            (starts != ends) & (self._depths[starts] >= self._depths[ends])
        )

    def on_one_cycle(self, starts: Ids, ends: Ids) -> Mask:
        components = self.cycles.take(starts)
        together: Mask = (components != NO_COMPONENT) & (components == self.cycles.take(ends))
        return together

    def reaching(self, goals: Mask, length: Length) -> Mask:
        """The nodes from which a path of that length leads to one of `goals`."""
        offsets, order = group_positions(self.targets, self.node_count)
        sources = self.sources.take(order)
        reached, frontier = np.zeros(self.node_count, np.bool_), np.flatnonzero(goals)
        for _ in range(length.most or _MOST_LEVELS_IN_NUMPY):
            starts = offsets.take(frontier)
            found = sources.take(range_positions(starts, offsets.take(frontier + 1) - starts))
            frontier = distinct(found.compress(~reached.take(found)))
            reached[frontier] = True
            if not len(frontier):
                break
        if length.most is None and len(frontier):
            reached[self._ancestors(frontier, ~reached.take(self.sources))] = True
        return reached if length.least else reached | goals

    def _ancestors(self, nodes: np.ndarray, usable: Mask) -> np.ndarray:
        import rustworkx

        # One extra node leads to all of `nodes`, and the arrows are turned round.
        root = np.full(len(nodes), self.node_count)
        graph = _digraph(np.append(self.targets[usable], root), np.append(self.sources[usable], nodes))
        return np.fromiter(rustworkx.descendants(graph, self.node_count), np.int64)

    @cached_property
    def _lists(self) -> tuple[list[int], list[int], list[int]]:
        offsets, order = group_positions(self.sources, self.node_count)
        return offsets.tolist(), self.targets.take(order).tolist(), self.relationships.take(order).tolist()

    def steps_from(
        self, start: int, most: int | None, avoided: Container[int] = ()
    ) -> Iterator[tuple[int, int]]:
        """Breadth first, each node that a path from `start` reaches, with the node before it on that path."""
        offsets, targets, relationships = self._lists
        seen: set[int] = set()
        level, depth = [start], 0
        while level and depth != most:
            following = []
            for node in level:
                for at in range(offsets[node], offsets[node + 1]):
                    if (end := targets[at]) not in seen and relationships[at] not in avoided:
                        seen.add(end)
                        following.append(end)
                        yield end, node
            level, depth = following, depth + 1

    def connects(self, starts: Ids, ends: Ids, most: int | None, deadline: Deadline) -> Mask:
        """Whether a path leads from each start to the end beside it. Pairs that share one share a search."""
        if _WORTHWHILE_REVERSAL * len(distinct(ends)) < len(distinct(starts)):
            return self.reversed.connects(ends, starts, most, deadline)
        pairs = list(zip(starts.tolist(), ends.tolist(), strict=True))
        unreached: dict[int, set[int]] = {}
        for start, end in pairs:
            unreached.setdefault(start, set()).add(end)
        for start, wanted in unreached.items():
            check_time(deadline)
            for node, _ in self.steps_from(start, most):
                wanted.discard(node)
                if not wanted:
                    break
        return np.array([end not in unreached[start] for start, end in pairs], np.bool_)

    @cached_property
    def _within_cycles(self) -> "Paths":
        inside = self.on_one_cycle(self.sources, self.targets)
        return Paths(self.node_count, self.sources[inside], self.targets[inside], self.relationships[inside])

    def shortest_cycle(self, start: int) -> list[int]:
        """The nodes in order, from `start`, which must be on a cycle."""
        before = {}
        for node, previous in self._within_cycles.steps_from(start, None):
            before[node] = previous
            if node == start:
                break
        backwards = [before[start]]
        while backwards[-1] != start:
            backwards.append(before[backwards[-1]])
        return backwards[::-1]


def _digraph(sources: np.ndarray, targets: np.ndarray) -> Any:
    import rustworkx

    graph: rustworkx.PyDiGraph = rustworkx.PyDiGraph()
    graph.extend_from_edge_list(list(zip(sources.tolist(), targets.tolist(), strict=True)))
    return graph


def _components(node_count: int, sources: Ids, targets: Ids) -> Ids:
    """Each node's strongly connected component, or NO_COMPONENT if it has none of these relationships."""
    components = np.full(node_count, NO_COMPONENT, np.int32)
    if not len(sources):
        return components
    import rustworkx

    used = mask_of(np.append(sources, targets), node_count)
    numbers = np.cumsum(used) - 1
    found = rustworkx.strongly_connected_components(_digraph(numbers.take(sources), numbers.take(targets)))
    members = np.flatnonzero(used).take(np.fromiter(chain.from_iterable(found), np.int64))
    components[members] = np.repeat(np.arange(len(found)), np.fromiter(map(len, found), np.int64))
    return components
