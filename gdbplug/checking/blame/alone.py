"""A conclusion about one variable blames whatever that variable takes."""

import numpy as np

from gdbplug.checking.blame.case import Blames, Case
from gdbplug.graph.dictionary import MISSING
from gdbplug.matching.conditions import Equal
from gdbplug.matching.grouping import any_by, dense_ids, sum_by


def blame_alone(case: Case) -> Blames:
    values = [case.values(side) for side in range(len(case.sides))]
    findings, rows = dense_ids([*case.holders(0), *values], len(values[0]))
    count = len(rows)
    left, right = values[0].take(rows), values[-1].take(rows)
    # Of two properties of one element the left is blamed, unless only the right has no usable value.
    sides = ((left >= 0) & (right < 0)).astype(np.int64)
    expected = np.full(count, MISSING, np.int32)
    if isinstance(case.condition, Equal):
        expected = np.maximum(np.where(sides, left, right), MISSING)
    return Blames(
        case,
        sum_by(findings, count, case.failing(0)),
        any_by(findings, count, case.differing(0) > 0),
        expected,
        (left >= 0) & (right >= 0) & (len(values) == 2),
        np.arange(count),
        sides,
        rows,
    )
