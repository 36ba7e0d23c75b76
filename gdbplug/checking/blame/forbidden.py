"""A negative rule has one finding for each set of nodes, or for each hub and the values joined on."""

import numpy as np

from gdbplug.checking.blame.case import Blames, Case, Side
from gdbplug.checking.culprits import telling_premises
from gdbplug.checking.plan import CheckPlan
from gdbplug.graph.dictionary import MISSING
from gdbplug.matching.grouping import dense_ids, sum_by
from gdbplug.matching.parts import slots_of
from gdbplug.matching.tables import Term


def forbidden_sides(plan: CheckPlan) -> list[Side]:
    """The nodes that WHERE speaks of, since a wrong value there makes the match; else the hub; else all."""
    split, slots = plan.split, slots_of(plan.rule.pattern)
    spoken = {slots[variable] for premise in telling_premises(plan.rule) for variable in premise.variables}
    nodes = {slot if split.is_node(slot) else split.link_at(slot).source for slot in spoken}
    nodes = nodes or (set(range(len(split.labels))) if split.hub is None else {split.hub})
    return [Side(split.part_of(node), Term(node)) for node in sorted(nodes)]


def blame_forbidden(case: Case) -> Blames:
    split, tables = case.plan.split, case.tables
    if len(tables) == 1:
        keys = [[Term(node) for node in split.parts[0].nodes]]
        columns = list(np.sort([tables[0][term] for term in keys[0]], axis=0))
    else:
        keys = case.plan.join.keys()
        columns = [
            np.concatenate([table[term] for table, term in zip(tables, terms, strict=True)])
            for terms in zip(*keys, strict=True)
        ]
    sizes = list(map(len, tables))
    ids, firsts = dense_ids(columns, sum(sizes))
    findings, count = np.split(ids, np.cumsum(sizes[:-1])), len(firsts)

    lengths = [sizes[part] for part, _ in case.sides]
    owners = np.concatenate([findings[part] for part, _ in case.sides])
    nodes = np.concatenate([case.elements(side) for side in range(len(lengths))])
    _, suspects = dense_ids([owners, nodes], len(owners))
    return Blames(
        case,
        sum_by(findings[case.sides[0].part], count, case.failing(0)),
        np.ones(count, np.bool_),
        np.full(count, MISSING, np.int32),
        np.zeros(count, np.bool_),
        owners.take(suspects),
        np.repeat(np.arange(len(lengths)), lengths).take(suspects),
        np.concatenate([np.arange(length) for length in lengths]).take(suspects),
        [Side(0, term) for term in keys[0]],
    )
