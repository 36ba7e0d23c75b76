"""A condition that is not on two properties blames whatever its variables take. A cycle is blamed whole."""

import numpy as np

from gdbplug.checking.blame.case import Blames, Case
from gdbplug.graph.arrays import Ids
from gdbplug.graph.dictionary import MISSING
from gdbplug.matching.grouping import any_by, dense_ids, sum_by


def blame_elements(case: Case) -> Blames:
    """One finding for each choice of nodes. Parallel relationships are one unless their values differ."""
    sides = range(len(case.sides))
    columns = [column for side in sides for column in (*case.holders(side), case.values(side))]
    findings, rows = dense_ids(columns, len(case.failing(0)))
    return _blames(case, findings, np.arange(len(rows)), rows)


def blame_cycles(case: Case, components: Ids) -> Blames:
    """One finding for each strongly connected component, with its violating nodes as suspects."""
    nodes = case.elements(0)
    findings, _ = dense_ids([components.take(nodes)], len(nodes))
    _, rows = dense_ids([findings, nodes], len(nodes))
    return _blames(case, findings, findings.take(rows), rows)


def _blames(case: Case, findings: np.ndarray, owners: np.ndarray, rows: np.ndarray) -> Blames:
    count = int(owners[-1]) + 1
    return Blames(
        case,
        sum_by(findings, count, case.failing(0)),
        any_by(findings, count, case.differing(0) > 0) if case.plan.conclusions else np.ones(count, np.bool_),
        np.full(count, MISSING, np.int32),
        np.zeros(count, np.bool_),
        owners,
        np.zeros(len(rows), np.int64),
        rows,
    )
