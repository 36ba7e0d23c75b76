"""Patterns without their variable names, and the ways in which one lies within another.

A *shape* is such a pattern. If one shape embeds in another, every match of the larger holds a match of the
smaller, so the rules about the smaller apply to it. Embeddings are found by backtracking: first the nodes,
each next to one that is placed, and then the links between them.

`matching.subgraphs` is not used here. Shapes have only a few nodes, so setting up VF2 for each pair takes
about twice as long as this whole search. VF2 would also leave the parallel links to be placed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from gdbplug.rules.model import Pattern

# Node i is the element i and relationship j is the element ~j, so one tuple indexes both from its two ends.
Embedding = tuple[int, ...]


class ShapeLink(NamedTuple):
    source: int
    target: int
    type: str | None
    directed: bool


@dataclass(frozen=True)
class Shape:
    labels: tuple[frozenset[str], ...] = ()
    links: tuple[ShapeLink, ...] = ()
    named: frozenset[int] = field(default_factory=frozenset)  # the links that literals may speak of

    @classmethod
    def of(cls, pattern: Pattern) -> "Shape":
        number = elements(pattern)
        links = (
            ShapeLink(
                number[each.source],
                number[each.target],
                each.type,
                each.directed or each.source == each.target,
            )
            for each in pattern.relationships
        )
        named = frozenset(~element for element in number.values() if element < 0)
        return cls(tuple(node.labels for node in pattern.nodes), tuple(links), named)

    @cached_property
    def vocabulary(self) -> frozenset[tuple[bool, str]]:
        labels = {(True, label) for labels in self.labels for label in labels}
        return frozenset(labels | {(False, link.type) for link in self.links if link.type is not None})

    @cached_property
    def links_between(self) -> list[dict[int, list[int]]]:
        """For each node, its neighbours, each with the links that join the two."""
        between: list[dict[int, list[int]]] = [{} for _ in self.labels]
        for number, link in enumerate(self.links):
            for one, other in {(link.source, link.target), (link.target, link.source)}:
                between[one].setdefault(other, []).append(number)
        return between

    @cached_property
    def walk(self) -> list[tuple[int, int | None]]:
        """Each node with an earlier neighbour, or None if it starts a component."""
        reached: dict[int, int | None] = {}
        for start in range(len(self.labels)):
            waiting: list[tuple[int, int | None]] = [(start, None)]
            while waiting:
                node, neighbour = waiting.pop()
                if node not in reached:
                    reached[node] = neighbour
                    waiting += [(other, node) for other in self.links_between[node]]
        return list(reached.items())

    @property
    def connected(self) -> bool:
        return sum(neighbour is None for _, neighbour in self.walk) == 1

    def split_on_direction(self) -> list["Shape"]:
        """The shape with its first undirected link each way round; nothing if all have a direction."""
        for number, link in enumerate(self.links):
            if not link.directed:
                ways = (
                    ShapeLink(link.source, link.target, link.type, True),
                    ShapeLink(link.target, link.source, link.type, True),
                )
                return [
                    replace(self, links=(*self.links[:number], way, *self.links[number + 1 :]))
                    for way in ways
                ]
        return []


def elements(pattern: Pattern) -> dict[str, int]:
    numbers = {node.name: number for number, node in enumerate(pattern.nodes)}
    return numbers | {each.name: ~number for number, each in enumerate(pattern.relationships) if each.name}


class EmbeddingSearch:
    """Finds the embeddings of `part` that every match of `whole` brings with it.

    It gives up after `most_steps`, and is then not `complete`.
    """

    def __init__(self, part: Shape, whole: Shape, most_steps: int) -> None:
        self._part, self._whole, self._steps_left = part, whole, most_steps
        self._nodes = [-1] * len(part.labels)
        self._links = [-1] * len(part.links)
        self._link_order = sorted(range(len(part.links)), key=lambda number: number not in part.named)

    @property
    def complete(self) -> bool:
        return self._steps_left > 0

    def embeddings(self) -> Iterator[Embedding]:
        return self._place_nodes(0)

    def _place_nodes(self, depth: int) -> Iterator[Embedding]:
        part, whole, nodes = self._part, self._whole, self._nodes
        if depth == len(nodes):
            for _ in self._place_links(0):
                yield (*nodes, *(~link for link in reversed(self._links)))
            return
        node, neighbour = part.walk[depth]
        for image in range(len(whole.labels)) if neighbour is None else whole.links_between[nodes[neighbour]]:
            if part.labels[node] <= whole.labels[image] and image not in nodes and self._step():
                nodes[node] = image
                if all(
                    nodes[other] in whole.links_between[image]
                    for other in part.links_between[node]
                    if nodes[other] >= 0
                ):
                    yield from self._place_nodes(depth + 1)
                nodes[node] = -1

    def _place_links(self, depth: int) -> Iterator[None]:
        if depth == len(self._links):
            yield
            return
        number = self._link_order[depth]
        link, found = self._part.links[number], False
        source = self._nodes[link.source]
        for image in self._whole.links_between[source][self._nodes[link.target]]:
            there = self._whole.links[image]
            fits = link.type in (None, there.type) and (
                not link.directed or (there.directed and there.source == source)
            )
            if fits and image not in self._links and self._step():
                self._links[number] = image
                for _ in self._place_links(depth + 1):
                    found = True
                    yield
                self._links[number] = -1
                if found and number not in self._part.named:
                    return  # one place for an unnamed link is as good as another

    def _step(self) -> bool:
        self._steps_left -= 1
        return self._steps_left > 0
