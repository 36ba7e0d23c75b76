"""Pairs of relationships that never meet at a node, with the counts that say how surprising that is."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gdbplug.mining.arm_lister import ArmLister
from gdbplug.mining.context import MiningContext
from gdbplug.mining.layout import layout_of
from gdbplug.mining.shapes import PatternShape


class AbsentFork(NamedTuple):
    """Two kinds of relationship that never meet at one node, the centre."""

    shape: PatternShape
    centres: int  # how many nodes have the centre's labels
    with_left: int  # how many of those have the one relationship
    with_right: int


def absent_forks(context: MiningContext, absent: list[PatternShape]) -> Iterator[AbsentFork]:
    forks = [shape for shape in absent if len(shape.labels) == 3 and len(shape.edges) == 2]
    forks = [shape for shape in forks if layout_of(shape).left.shape != layout_of(shape).right.shape]
    arms = sorted({arm.shape for shape in forks for arm in layout_of(shape)})
    replies = context.on_each_shard(_pivots_with, arms)
    reached = {arm: sum(counts) for arm, counts in zip(arms, replies, strict=True) if counts}
    for shape in forks:
        left, right = (arm.shape for arm in layout_of(shape))
        if left in reached and right in reached:
            centres = context.schema.classes[left.labels[0]]
            yield AbsentFork(shape, centres, reached[left], reached[right])


def _pivots_with(lister: ArmLister, arm: PatternShape) -> int:
    return int(np.count_nonzero(np.diff(lister.table(arm).offsets)))
