"""Grows shapes one relationship at a time, and keeps the frequent ones.

As in Apriori, a shape is counted only if every shape that is one relationship smaller is frequent.
"""

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

from gdbplug.mining.context import MiningContext
from gdbplug.mining.layout import place
from gdbplug.mining.questions import Questions, ask
from gdbplug.mining.shapes import Labels, PatternShape, canonical, label_atoms, smaller_parents
from gdbplug.mining.tables import packed
from gdbplug.rules.limits import MOST_RELATIONSHIPS

# Relationships with the same ends and type. Each one more multiplies the rows of a busy pair of nodes.
MOST_PARALLEL = 2


class ShapeLevel(NamedTuple):
    frequent: list[PatternShape]
    absent: list[PatternShape]  # they never occur, though all their smaller parents are frequent


def grow(
    context: MiningContext, choose: Callable[[list[PatternShape]], list[PatternShape]] = list
) -> Iterator[ShapeLevel]:
    """The shapes with no relationship, then one, and so on. `choose` may thin out each level's candidates."""
    frequent = choose([PatternShape((labels,)) for labels in context.schema.classes])
    level = ShapeLevel(frequent, [])
    for _ in range(MOST_RELATIONSHIPS):
        context.frequent.update(level.frequent)
        yield level
        candidates = choose(_candidates(context, set(level.frequent)))
        if not candidates or context.budget.spent():
            return
        level = _survey(context, candidates)
    yield level


def _candidates(context: MiningContext, frequent: Collection[PatternShape]) -> list[PatternShape]:
    schema = context.schema
    links_at: dict[Labels, list[tuple[str, bool, Labels]]] = {labels: [] for labels in schema.classes}
    # A loop that never occurs is worth a rule if such relationships join other nodes of the class.
    loops = {*schema.loops, *((start, name) for start, name, end in schema.links if start == end)}
    for start, name, end in schema.links:
        links_at[start].append((name, True, end))
        if context.directed:
            links_at[end].append((name, False, start))

    grown: set[PatternShape] = set()
    for shape in frequent:
        if context.budget.deadline.passed and context.budget.spent():
            return []
        for child in _children(shape, links_at, loops, context.options.max_nodes):
            if _parallel_count(child, context.directed) <= MOST_PARALLEL and _last_pair_occurs(
                context, child
            ):
                grown.add(canonical(child, context.directed)[0])
    return sorted(
        shape
        for shape in grown
        if all(parent.shape in frequent for parent in smaller_parents(shape, context.directed))
    )


def _children(
    shape: PatternShape,
    links_at: dict[Labels, list[tuple[str, bool, Labels]]],
    loops: Collection[tuple[Labels, str]],
    max_nodes: int,
) -> Iterator[PatternShape]:
    size = len(shape.labels)
    for node, labels in enumerate(shape.labels):
        for name in (name for looped, name in loops if looped == labels):
            yield PatternShape(shape.labels, (*shape.edges, (node, node, name)))
        for name, outgoing, far_labels in links_at[labels]:
            if size < max_nodes:
                edge = (node, size, name) if outgoing else (size, node, name)
                yield PatternShape((*shape.labels, far_labels), (*shape.edges, edge))
            for other in range(size):
                if outgoing and other != node and shape.labels[other] == far_labels:
                    yield PatternShape(shape.labels, (*shape.edges, (node, other, name)))


def _parallel_count(shape: PatternShape, directed: bool) -> int:
    source, target, name = newest = shape.edges[-1]
    return sum(edge == newest or (not directed and edge == (target, source, name)) for edge in shape.edges)


def _last_pair_occurs(context: MiningContext, shape: PatternShape) -> bool:
    """A quick test, before the costly ones: is the part round the newest relationship frequent?"""
    nodes = sorted(set(shape.edges[-1][:2]))
    if len(nodes) == len(shape.labels):
        return True
    edges = [number for number, edge in enumerate(shape.edges) if edge[0] in nodes and edge[1] in nodes]
    return canonical(shape.restricted(nodes, edges)[0], context.directed)[0] in context.frequent


def _survey(context: MiningContext, candidates: list[PatternShape]) -> ShapeLevel:
    labels = context.schema.catalog.labels
    asked = []
    for shape in candidates:
        atoms = label_atoms(shape, labels)
        no_premise, all_open = np.empty((1, 0), np.int32), packed(np.ones((1, len(atoms)), np.bool_))
        asked.append(Questions(shape, atoms, place(shape, atoms), no_premise, all_open, np.ones(1, np.bool_)))
    level = ShapeLevel([], [])
    for shape, answer in zip(candidates, ask(context, asked), strict=True):
        if answer and not answer.occurs[0]:
            level.absent.append(shape)
        elif answer and answer.frequent[0] and not answer.holding.any():
            level.frequent.append(shape)
    return level
