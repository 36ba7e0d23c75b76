"""Shapes that never occur, where that is a surprise."""

from collections.abc import Iterator
from math import exp

import numpy as np

from gdbplug.mining.approximate.candidates import Candidate, Form, least_evidence
from gdbplug.mining.context import Search
from gdbplug.mining.drafts import Draft
from gdbplug.mining.layout import layout_of
from gdbplug.mining.shapes import Shape
from gdbplug.mining.workspace import Workspace

# Chance seldom makes loops or mutual pairs, so their absence counts by the relationships that avoid it.
_FEWEST_ONE_WAY_LINKS = 30


def absent_shape_candidates(search: Search, absent: list[Shape]) -> Iterator[Candidate]:
    has_labels = bool(search.schema.catalog.labels)
    absent = [shape for shape in absent if not (has_labels and shape.wildcards)]
    for shape in filter(_is_loop_or_mutual, absent):
        links = search.schema.links.get((shape.labels[0], shape.edges[0][2], shape.labels[0]), 0)
        if links >= _FEWEST_ONE_WAY_LINKS:
            yield Candidate(Draft(shape), Form.ABSENCE, 1.0, links, links)

    forks = [shape for shape in absent if len(shape.labels) == 3 and len(shape.edges) == 2]
    arms = sorted({arm.shape for shape in forks for arm in layout_of(shape)})
    replies = search.on_each_shard(_pivots_with, arms)
    reached = {arm: sum(counts) for arm, counts in zip(arms, replies, strict=True) if counts}
    for shape in forks:
        left, right = (arm.shape for arm in layout_of(shape))
        if left not in reached or right not in reached:
            continue
        pivots = search.schema.classes[left.labels[0]]
        if left == right:
            # Dealt out at random, the relationships would leave this many pivots with two or more.
            mean = reached[left] / pivots
            form, expected = Form.AT_MOST_ONE, pivots * (1 - exp(-mean) * (1 + mean))
        else:
            form, expected = Form.ABSENCE, reached[left] * reached[right] / pivots
        if expected >= least_evidence(0):
            yield Candidate(Draft(shape), form, 1.0, expected, min(reached[left], reached[right]))


def _is_loop_or_mutual(shape: Shape) -> bool:
    if len(shape.labels) == 1:
        return len(shape.edges) == 1
    if len(shape.edges) != 2 or len(shape.labels) != 2 or shape.labels[0] != shape.labels[1]:
        return False
    source, target, name = shape.edges[0]
    return source != target and shape.edges[1] == (target, source, name)


def _pivots_with(workspace: Workspace, arm: Shape) -> int:
    return int(np.count_nonzero(np.diff(workspace.table(arm).offsets)))
