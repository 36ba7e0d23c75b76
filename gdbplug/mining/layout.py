"""Cuts a shape into two arms that meet only at the pivot.

The matches of a shape are the pairs of rows, one from each arm, that share a pivot and no other node. The
search works on the arms, so a star round a hub costs the sum of its arms and not their product.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gdbplug.graph.arrays import Ids
from gdbplug.mining.shapes import Atom, PatternShape, PatternTerm

LEFT, RIGHT, ACROSS = 0, 1, 2


class Arm(NamedTuple):
    shape: PatternShape  # node 0 is the pivot, and every other node has an earlier neighbour
    elements: dict[int, int]  # from the whole shape's to the arm's


class ArmLayout(NamedTuple):
    left: Arm
    right: Arm  # the pivot and one leaf; only the pivot if the shape has no leaf to spare

    def side_of(self, elements: set[int]) -> int:
        if elements <= self.left.elements.keys():
            return LEFT
        return RIGHT if elements <= self.right.elements.keys() else ACROSS


class AtomSlots(NamedTuple):
    sides: Ids  # LEFT, RIGHT or ACROSS
    slots: Ids  # side by literal: its line in that side's `bits`, or in `codes` if it is across


class AtomPlaces(NamedTuple):
    """Where a scan finds each atom."""

    literals: AtomSlots
    supplies: list[tuple[list[Atom], list[PatternTerm]]]  # what either arm has lines of bits and of codes for


@lru_cache(maxsize=1 << 14)
def layout_of(shape: PatternShape) -> ArmLayout:
    nodes = range(len(shape.labels))
    leaves = [node for node in nodes if len(shape.neighbours(node)) == 1] if len(nodes) > 2 else []
    if leaves:
        leaf = max(leaves, key=lambda node: len(shape.neighbours(*shape.neighbours(node))))
        (pivot,) = shape.neighbours(leaf)
        right = [pivot, leaf]
    else:
        pivot = min(nodes, key=lambda node: max(shape.distances(node).values()))
        right = [pivot]
    left = [node for node in shape.distances(pivot) if node not in right[1:]]
    on_left = [edge for edge, (*ends, _) in enumerate(shape.edges) if set(ends) <= set(left)]
    on_right = [edge for edge in range(len(shape.edges)) if edge not in on_left]
    return ArmLayout(_arm(shape, left, on_left), _arm(shape, right, on_right))


def place(shape: PatternShape, atoms: Sequence[Atom]) -> AtomPlaces:
    layout = layout_of(shape)
    literals = AtomSlots(np.empty(len(atoms), np.int32), np.zeros((2, len(atoms)), np.int32))
    own: tuple[list[Atom], list[Atom]] = ([], [])
    joined: tuple[dict[PatternTerm, int], dict[PatternTerm, int]] = ({}, {})
    for number, atom in enumerate(atoms):
        side = literals.sides[number] = layout.side_of({term.element for term in atom.terms})
        if side != ACROSS:
            literals.slots[side, number] = len(own[side])
            own[side].append(atom.moved(layout[side].elements))
            continue
        for element, key in atom.terms:
            side = layout.side_of({element})
            term = PatternTerm(layout[side].elements[element], key)
            literals.slots[side, number] = joined[side].setdefault(term, len(joined[side]))
    return AtomPlaces(literals, [(own[side], list(joined[side])) for side in (LEFT, RIGHT)])


def radius(max_nodes: int) -> int:
    """How far from its pivot a shape of this size can reach."""
    return max(max_nodes - 2, min(max_nodes - 1, 1))


def _arm(shape: PatternShape, nodes: list[int], edges: list[int]) -> Arm:
    def when_bound(edge: int) -> tuple[int, int, str, int]:
        source, target = (nodes.index(end) for end in shape.edges[edge][:2])
        return max(source, target), min(source, target), shape.edges[edge][2], source

    part, elements = shape.restricted(nodes, sorted(edges, key=when_bound))
    return Arm(part, dict(zip(elements, part.elements, strict=True)))
