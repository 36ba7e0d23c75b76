"""Small shapes that never occur, with the counts that say how surprising that is."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gdbplug.mining.arm_lister import ArmLister
from gdbplug.mining.context import MiningContext
from gdbplug.mining.layout import layout_of
from gdbplug.mining.shapes import PatternShape


class AbsentLoop(NamedTuple):
    """A relationship from a node to itself, or a pair that run both ways."""

    shape: PatternShape
    relationships: int  # of that type, between nodes with those labels


class AbsentFork(NamedTuple):
    """Two relationships that never meet at one node, the centre."""

    shape: PatternShape
    is_symmetric: bool  # both are of one kind
    centres: int  # how many nodes have the centre's labels
    with_left: int  # how many of those have the one relationship
    with_right: int


def absent_loops(context: MiningContext, absent: list[PatternShape]) -> Iterator[AbsentLoop]:
    for shape in filter(_is_loop_or_mutual, absent):
        kind = (shape.labels[0], shape.edges[0][2], shape.labels[0])
        yield AbsentLoop(shape, context.schema.links.get(kind, 0))


def absent_forks(context: MiningContext, absent: list[PatternShape]) -> Iterator[AbsentFork]:
    forks = [shape for shape in absent if len(shape.labels) == 3 and len(shape.edges) == 2]
    arms = sorted({arm.shape for shape in forks for arm in layout_of(shape)})
    replies = context.on_each_shard(_pivots_with, arms)
    reached = {arm: sum(counts) for arm, counts in zip(arms, replies, strict=True) if counts}
    for shape in forks:
        left, right = (arm.shape for arm in layout_of(shape))
        if left in reached and right in reached:
            centres = context.schema.classes[left.labels[0]]
            yield AbsentFork(shape, left == right, centres, reached[left], reached[right])


def _is_loop_or_mutual(shape: PatternShape) -> bool:
    if len(shape.labels) == 1:
        return len(shape.edges) == 1
    if len(shape.edges) != 2 or len(shape.labels) != 2 or shape.labels[0] != shape.labels[1]:
        return False
    source, target, name = shape.edges[0]
    return source != target and shape.edges[1] == (target, source, name)


def _pivots_with(lister: ArmLister, arm: PatternShape) -> int:
    return int(np.count_nonzero(np.diff(lister.table(arm).offsets)))
