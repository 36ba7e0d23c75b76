"""Cuts a pattern into parts that are matched apart and then joined, so that their product is never listed.

Variables are known by slot: a node's position in the pattern, or, for a named relationship, the number of
nodes plus its position.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from gdbplug.graph.adjacency import Direction
from gdbplug.rules.model import Pattern
from gdbplug.shards.interface import Hop


class Link(NamedTuple):
    """A relationship of a pattern."""

    source: int
    target: int
    type: str | None
    directed: bool
    slot: int | None  # None if it is unnamed
    # With a choice of types, `type` is None: engines follow any, and `relationships` keeps the right ones.
    alternatives: frozenset[str] = frozenset()

    def hop_from(self, start: int) -> Hop:
        if start == self.source:
            return Hop(start, self.target, self.type, Direction.OUT if self.directed else Direction.BOTH)
        return Hop(start, self.source, self.type, Direction.IN if self.directed else Direction.BOTH)


@dataclass(frozen=True)
class Part:
    """A connected sub-pattern."""

    nodes: tuple[int, ...]  # breadth first, from the pivot
    links: tuple[Link, ...]

    @property
    def pivot(self) -> int:
        return self.nodes[0]

    @property
    def slots(self) -> tuple[int, ...]:
        return self.nodes + tuple(link.slot for link in self.links if link.slot is not None)

    @cached_property
    def hops(self) -> tuple[Hop, ...]:
        """Each link, from its end that comes first in `nodes`, ordered by its other end."""
        position = self.nodes.index
        hops = (link.hop_from(min(link.source, link.target, key=position)) for link in self.links)
        return tuple(sorted(dict.fromkeys(hops), key=lambda hop: (position(hop.end), position(hop.start))))


@dataclass(frozen=True)
class Split:
    """One part; or the arms round a hub, each with the hub as its pivot; or the components."""

    labels: tuple[frozenset[str], ...]  # of each node
    parts: tuple[Part, ...]
    hub: int | None = None

    @property
    def connected(self) -> bool:
        return len(self.parts) == 1 or self.hub is not None

    @property
    def links(self) -> list[Link]:
        return [link for part in self.parts for link in part.links]

    def is_node(self, slot: int) -> bool:
        return slot < len(self.labels)

    def link_at(self, slot: int) -> Link:
        return next(link for link in self.links if link.slot == slot)

    def parts_with(self, slots: Collection[int]) -> list[int]:
        return [number for number, part in enumerate(self.parts) if set(slots) <= set(part.slots)]

    def part_of(self, slot: int) -> int:
        return self.parts_with([slot])[0]


def slots_of(pattern: Pattern) -> dict[str, int]:
    names = [*(node.name for node in pattern.nodes), *(link.name for link in pattern.relationships)]
    return {name: slot for slot, name in enumerate(names) if name is not None}


def split_pattern(pattern: Pattern) -> Split:
    """Depends on the pattern alone, never on a graph, because findings are grouped round its hub."""
    slots = slots_of(pattern)
    labels = tuple(node.labels for node in pattern.nodes)
    links = [
        Link(
            slots[it.source],
            slots[it.target],
            it.type,
            it.directed,
            slots.get(it.name or ""),
            it.alternatives,
        )
        for it in pattern.relationships
    ]
    nodes = range(len(labels))
    components = _components(nodes, links)
    if len(components) == 1:
        arms = {node: _components([other for other in nodes if other != node], links) for node in nodes}
        if cuts := [node for node in nodes if len(arms[node]) > 1]:
            hub = max(cuts, key=lambda node: _merit_as_hub(node, arms[node], links))
            return Split(labels, _arms(hub, arms[hub], links), hub)
    return Split(labels, tuple(_part(_tail(members, links), members, links) for members in components))


def _merit_as_hub(hub: int, arms: list[list[int]], links: list[Link]) -> tuple[int, ...]:
    """Arms that point at a node, or that repeat each other, are those whose product tends to be large."""
    hops = [link.hop_from(hub) for link in links if hub in (link.source, link.target)]
    ways = [frozenset((hop.type, hop.direction) for hop in hops if hop.end in arm) for arm in arms]
    repeats = Counter(ways)
    wide = sum(repeats[way] > 1 or all(it is not Direction.OUT for _, it in way) for way in ways)
    return wide, len(arms), -max(map(len, arms))


def _arms(hub: int, arms: list[list[int]], links: list[Link]) -> tuple[Part, ...]:
    without_hub_loops = [link for link in links if not link.source == link.target == hub]
    return tuple(
        _part(hub, [hub, *arm], without_hub_loops if number else links) for number, arm in enumerate(arms)
    )


def _tail(members: list[int], links: list[Link]) -> int:
    """The node that most arrows leave: following them usually leads from many nodes to one."""
    return max(members, key=lambda node: -arrows_into(node, links))


def arrows_into(node: int, links: Sequence[Link]) -> int:
    """How many more arrows enter `node` than leave it."""
    return sum((link.target == node) - (link.source == node) for link in links if link.directed)


def _part(pivot: int, members: list[int], links: list[Link]) -> Part:
    inside = tuple(link for link in links if link.source in members and link.target in members)
    return Part(tuple(_reached(pivot, members, inside)), inside)


def _components(nodes: Sequence[int], links: Sequence[Link]) -> list[list[int]]:
    components: list[list[int]] = []
    for node in nodes:
        if not any(node in component for component in components):
            components.append(sorted(_reached(node, nodes, links)))
    return components


def _reached(start: int, nodes: Sequence[int], links: Sequence[Link]) -> list[int]:
    reached = [start]
    for node in reached:
        neighbours = {link.hop_from(node).end for link in links if node in (link.source, link.target)}
        reached += [other for other in nodes if other in neighbours and other not in reached]
    return reached
