"""Patterns and literals in the compact form that the search works with."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from gdbplug.matching.dfs_code import minimum_dfs_code

Labels = tuple[str, ...]  # sorted; none is a wildcard
Edge = tuple[int, int, str]  # source, target, type


class PatternShape(NamedTuple):
    """A pattern. Its elements are numbered: node i is i, and relationship i is ~i."""

    labels: tuple[Labels, ...]
    edges: tuple[Edge, ...] = ()

    @property
    def elements(self) -> list[int]:
        return [*range(len(self.labels)), *(~edge for edge in range(len(self.edges)))]

    @property
    def wildcards(self) -> list[int]:
        return [node for node, labels in enumerate(self.labels) if not labels]

    def owner(self, element: int) -> Labels | str:
        """The labels of a node, or the type of a relationship."""
        return self.labels[element] if element >= 0 else self.edges[~element][2]

    def neighbours(self, node: int) -> set[int]:
        return {end for edge in self.edges if node in edge[:2] for end in edge[:2]} - {node}

    def distances(self, start: int) -> dict[int, int]:
        """Of the nodes that `start` reaches, nearest first."""
        distances, queue = {start: 0}, [start]
        for node in queue:
            for neighbour in sorted(self.neighbours(node) - distances.keys()):
                distances[neighbour] = distances[node] + 1
                queue.append(neighbour)
        return distances

    def restricted(self, nodes: list[int], edges: list[int]) -> tuple["PatternShape", list[int]]:
        """The shape made of these nodes and relationships, and the elements that it has, in its order."""
        kept = (self.edges[edge] for edge in edges)
        part = PatternShape(
            tuple(self.labels[node] for node in nodes),
            tuple((nodes.index(source), nodes.index(target), name) for source, target, name in kept),
        )
        return part, [*nodes, *(~edge for edge in edges)]


class PatternTerm(NamedTuple):
    element: int
    key: str


class Equality(NamedTuple):
    """A term equals another, or the constant with this code."""

    left: PatternTerm
    right: PatternTerm | int

    @property
    def terms(self) -> tuple[PatternTerm, ...]:
        return (self.left, self.right) if isinstance(self.right, PatternTerm) else (self.left,)

    def moved(self, elements: dict[int, int]) -> "Equality":
        left = PatternTerm(elements[self.left.element], self.left.key)
        if not isinstance(self.right, PatternTerm):
            return Equality(left, self.right)
        return Equality(*sorted((left, PatternTerm(elements[self.right.element], self.right.key))))


class LabelLiteral(NamedTuple):
    """Never part of a rule: where all matches satisfy it, a wildcard stands for just one label."""

    node: int
    label: str

    @property
    def terms(self) -> tuple[PatternTerm, ...]:
        return (PatternTerm(self.node, ""),)

    def moved(self, elements: dict[int, int]) -> "LabelLiteral":
        return LabelLiteral(elements[self.node], self.label)


Atom = Equality | LabelLiteral


class Parent(NamedTuple):
    """A canonical shape that is one step more general than another, and where its elements lie in that."""

    shape: PatternShape
    elements: dict[int, int]


def label_atoms(shape: PatternShape, labels: Iterable[str]) -> list[LabelLiteral]:
    return [LabelLiteral(node, label) for label in labels for node in shape.wildcards]


@lru_cache(maxsize=1 << 16)
def canonical(shape: PatternShape, directed: bool) -> tuple[PatternShape, tuple[int, ...]]:
    """The form that all isomorphic shapes share, and the element of `shape` behind each of its elements."""
    code, order = minimum_dfs_code(shape.labels, shape.edges, directed=directed)

    def ends(source: int, target: int) -> tuple[int, int]:
        return (source, target) if directed or source < target else (target, source)

    unused: list[Edge | None] = [(*ends(source, target), name) for source, target, name in shape.edges]
    elements = list(order)
    for source, target, name in code.edges:
        edge = unused.index((*ends(order[source], order[target]), name))
        unused[edge] = None
        elements.append(~edge)
    return PatternShape(*code), tuple(elements)


def _as_parent(general: PatternShape, elements: list[int], directed: bool) -> Parent:
    parent, origins = canonical(general, directed)
    in_child = dict(zip(general.elements, elements, strict=True))
    return Parent(parent, dict(zip(parent.elements, (in_child[origin] for origin in origins), strict=True)))


def smaller_parents(shape: PatternShape, directed: bool) -> Iterator[Parent]:
    """The connected shapes that are left when one relationship goes, and with it a node that it held."""
    size = len(shape.labels)
    for gone, (source, target, _) in enumerate(shape.edges):
        edges = [edge for edge in range(len(shape.edges)) if edge != gone]
        rest = PatternShape(shape.labels, tuple(shape.edges[edge] for edge in edges))
        for nodes in sorted({tuple(sorted(rest.distances(end))) for end in (source, target)}):
            if len(nodes) >= size - 1 and all(edge[0] in nodes for edge in rest.edges):
                yield _as_parent(*shape.restricted(list(nodes), edges), directed)


def looser_parents(shape: PatternShape, directed: bool) -> Iterator[Parent]:
    """The shapes that ask for one label less."""
    for node, labels in enumerate(shape.labels):
        for gone in labels:
            fewer = tuple(label for label in labels if label != gone)
            looser = PatternShape((*shape.labels[:node], fewer, *shape.labels[node + 1 :]), shape.edges)
            yield _as_parent(looser, shape.elements, directed)
