"""Searches for one graph in which several shapes occur and no rule is broken.

Shapes side by side are the best try, since they bring about the fewest matches of connected patterns. But a
disconnected pattern matches across them, and then it can help to let shapes share nodes.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence

from gdbplug.budget import Deadline
from gdbplug.errors import UnfinishedError
from gdbplug.rules.reasoning.chase.clause import Clause
from gdbplug.rules.reasoning.chase.engine import Chase
from gdbplug.rules.reasoning.chase.shapes import Shape, ShapeLink
from gdbplug.rules.reasoning.chase.smallest import smallest_sufficient

_MOST_STEPS = 500_000


class OutOfBudget(UnfinishedError):
    def __init__(self) -> None:
        super().__init__("The search for a graph that satisfies the rules ran out of its budget.")


class ModelSearch:
    def __init__(self, clauses: Iterable[Clause], deadline: Deadline) -> None:
        self._chase = Chase(clauses, _MOST_STEPS)
        self._deadline = deadline

    def shapes_in_conflict(self, shapes: Sequence[Shape]) -> list[Shape]:
        """Some of `shapes` that cannot all occur in one graph; none if all of them can."""

        def clash(some: Sequence[Shape]) -> bool:
            return self._contradicted(_side_by_side(some))

        members: dict[Shape, list[Shape]] = {}  # each piece of the graph, and the shapes that occur in it
        waiting = [[shape] for shape in shapes]
        while True:
            for group in waiting:
                piece = self._model(Shape(), group)
                if piece is None:
                    return group
                members.setdefault(piece, []).extend(group)
            if not clash(list(members)):
                return []
            clashing = smallest_sufficient(list(members), clash)
            waiting = [[shape for piece in clashing for shape in members.pop(piece)]]

    def rules_out(self, shapes: Sequence[Shape]) -> bool:
        """Whether every graph that holds all of `shapes` breaks a rule."""
        return self._model(Shape(), shapes) is None

    def _model(self, start: Shape, shapes: Sequence[Shape]) -> Shape | None:
        if not shapes:
            return start
        for graph in _overlays(start, shapes[0]):
            if not self._contradicted(graph) and (found := self._model(graph, shapes[1:])):
                return found
        return None

    def _contradicted(self, graph: Shape) -> bool:
        if self._deadline.passed:
            raise OutOfBudget
        contradicted = self._chase.run(graph).reached
        self._chase.forget(graph)
        if not contradicted and not self._chase.complete:
            raise OutOfBudget
        return contradicted


def _side_by_side(shapes: Sequence[Shape]) -> Shape:
    labels: list[frozenset[str]] = []
    links: list[ShapeLink] = []
    for shape in shapes:
        offset = len(labels)
        labels += shape.labels
        links += [
            link._replace(source=link.source + offset, target=link.target + offset) for link in shape.links
        ]
    return Shape(tuple(labels), tuple(links))


def _overlays(graph: Shape, shape: Shape) -> Iterator[Shape]:
    """Every way to add a match of `shape` to `graph`, from sharing no node to sharing all."""
    nodes = range(len(shape.labels))
    for count in range(min(len(nodes), len(graph.labels)) + 1):
        for shared in itertools.combinations(nodes, count):
            for images in itertools.permutations(range(len(graph.labels)), count):
                image_of, labels = dict(zip(shared, images, strict=True)), list(graph.labels)
                for node in nodes:
                    if node not in image_of:
                        image_of[node] = len(labels)
                        labels.append(frozenset())
                    labels[image_of[node]] |= shape.labels[node]
                moved = [
                    link._replace(source=image_of[link.source], target=image_of[link.target])
                    for link in shape.links
                ]
                for links in _with_links(graph.links, moved, frozenset()):
                    yield Shape(tuple(labels), links)


def _with_links(
    links: tuple[ShapeLink, ...], wanted: list[ShapeLink], used: frozenset[int]
) -> Iterator[tuple[ShapeLink, ...]]:
    if not wanted:
        yield links
        return
    source, target, kind, directed = wanted[0]
    for ends in [(source, target), (target, source)][: 1 if directed else 2]:
        yield from _with_links((*links, ShapeLink(*ends, kind, True)), wanted[1:], used | {len(links)})
        for number, link in enumerate(links):
            if number not in used and link[:2] == ends and (kind is None or link.type in (None, kind)):
                shared = link._replace(type=link.type or kind)
                yield from _with_links(
                    (*links[:number], shared, *links[number + 1 :]), wanted[1:], used | {number}
                )
