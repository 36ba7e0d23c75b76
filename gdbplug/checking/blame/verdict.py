"""Gathers a rule's evidence from the shards, and gives each conclusion to its way of blaming."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from gdbplug.checking.blame.alone import blame_alone
from gdbplug.checking.blame.case import Blames, Case, Side
from gdbplug.checking.blame.forbidden import blame_forbidden, forbidden_sides
from gdbplug.checking.blame.groups import blame_groups, blame_twins, sides_are_twins
from gdbplug.checking.blame.pairs import blame_pairs
from gdbplug.checking.evidence import failing, positions_among
from gdbplug.checking.plan import Plan
from gdbplug.graph.arrays import distinct
from gdbplug.matching.tables import Table
from gdbplug.rules.canonical import rule_id

# From a conclusion's number and some ascending elements, to how many matches agree with them on each side.
AskAgreement = Callable[[int, np.ndarray], Sequence[np.ndarray]]


def blame(plan: Plan, evidence: Sequence[Table], ask: AskAgreement, directed: bool) -> Iterator[Blames]:
    if not plan.conclusions:
        yield blame_forbidden(Case(plan, 0, evidence, forbidden_sides(plan)))
    for number, conclusion in enumerate(plan.conclusions):
        tables = [table.where(table[failing(number)] > 0) for table in evidence]
        if not len(tables[0]) or _mirrors_an_earlier_one(plan, number):
            continue
        case = Case(plan, number, tables, list(map(Side, conclusion.parts, conclusion.condition.terms)))
        if not conclusion.compares_two:
            yield blame_alone(case)
        elif conclusion.parts[0] != conclusion.parts[1] and sides_are_twins(case):
            yield blame_twins(case)
        elif conclusion.parts[0] != conclusion.parts[1]:
            yield from blame_groups(_with_agreement(case, ask), directed)
        else:
            rows = np.tile(np.arange(len(case.failing(0))), (2, 1))
            yield blame_pairs(
                _with_agreement(case, ask), rows, case.failing(0), case.differing(0) > 0, directed
            )


def _with_agreement(case: Case, ask: AskAgreement) -> Case:
    elements = [case.elements(side) for side in (0, 1)]
    wanted = distinct(np.concatenate(elements))
    counts = ask(case.number, wanted)
    if case.one_property:
        counts = [counts[0] + counts[1]] * 2
    return replace(
        case, agreeing=[counts[side].take(positions_among(wanted, elements[side])) for side in (0, 1)]
    )


def _mirrors_an_earlier_one(plan: Plan, number: int) -> bool:
    """Whether a symmetry of the rule maps an earlier conclusion onto it, whose findings would repeat."""
    rule, literal = plan.rule, plan.rule.conclusions[number]
    keys = {term.key for term in literal.properties}
    return any(
        rule_id(replace(rule, conclusions=(earlier,))) == rule_id(replace(rule, conclusions=(literal,)))
        for earlier in rule.conclusions[:number]
        if {term.key for term in earlier.properties} == keys
    )
