"""Gathers a rule's evidence from the shards, and gives each conclusion to its way of blaming."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import assert_never

import numpy as np

from gdbplug.checking.blame.alone import blame_alone
from gdbplug.checking.blame.case import Blames, Case, Side
from gdbplug.checking.blame.elements import blame_cycles, blame_elements
from gdbplug.checking.blame.forbidden import blame_forbidden, forbidden_sides
from gdbplug.checking.blame.groups import blame_groups, blame_symmetric, sides_are_symmetric
from gdbplug.checking.blame.pairs import blame_pairs
from gdbplug.checking.culprits import forbidden_cycle
from gdbplug.checking.evidence import failing, positions_among
from gdbplug.checking.plan import CheckPlan, ConclusionForm
from gdbplug.graph.arrays import Ids, distinct
from gdbplug.matching.tables import Table
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.expressions.subqueries import Exists

# From a conclusion's number and some ascending elements, to how many matches agree with them on each side.
AskAgreement = Callable[[int, np.ndarray], Sequence[np.ndarray]]
# From a test for cycles, to the strongly connected component of each node.
CyclesOf = Callable[[Exists], Ids]


def blame(
    plan: CheckPlan, evidence: Sequence[Table], ask: AskAgreement, directed: bool, cycles: CyclesOf
) -> Iterator[Blames]:
    if not plan.conclusions:
        case, test = Case(plan, 0, evidence, forbidden_sides(plan)), forbidden_cycle(plan.rule, 0)
        yield blame_cycles(case, cycles(test)) if test else blame_forbidden(case)
    for number, conclusion in enumerate(plan.conclusions):
        tables = [table.where(table[failing(number)] > 0) for table in evidence]
        if not len(tables[0]) or _mirrors_an_earlier_one(plan, number):
            continue
        case = Case(plan, number, tables, list(map(Side, conclusion.parts, conclusion.sides)))
        match conclusion.form:
            case ConclusionForm.ONE_ELEMENT:
                yield blame_alone(case)
            case ConclusionForm.TWO_VALUES:
                yield from _blame_either(case, ask, directed)
            case ConclusionForm.ELEMENTS:
                test = forbidden_cycle(plan.rule, number)
                yield blame_cycles(case, cycles(test)) if test else blame_elements(case)
            case _:
                assert_never(conclusion.form)


def _blame_either(case: Case, ask: AskAgreement, directed: bool) -> list[Blames]:
    if case.sides[0].part == case.sides[1].part:
        rows = np.tile(np.arange(len(case.failing(0))), (2, 1))
        return [
            blame_pairs(_with_agreement(case, ask), rows, case.failing(0), case.differing(0) > 0, directed)
        ]
    if sides_are_symmetric(case):
        return [blame_symmetric(case)]
    return blame_groups(_with_agreement(case, ask), directed)


def _with_agreement(case: Case, ask: AskAgreement) -> Case:
    elements = [case.elements(side) for side in (0, 1)]
    wanted = distinct(np.concatenate(elements))
    counts = ask(case.number, wanted)
    if case.one_property:
        counts = [counts[0] + counts[1]] * 2
    return replace(
        case, agreeing=[counts[side].take(positions_among(wanted, elements[side])) for side in (0, 1)]
    )


def _mirrors_an_earlier_one(plan: CheckPlan, number: int) -> bool:
    """Whether a symmetry of the rule maps an earlier conclusion onto it, whose findings would repeat."""
    rule, literal = plan.rule, plan.rule.conclusions[number]
    keys = {term.key for term in literal.properties}
    return any(
        rule_id(replace(rule, conclusions=(earlier,))) == rule_id(replace(rule, conclusions=(literal,)))
        for earlier in rule.conclusions[:number]
        if {term.key for term in earlier.properties} == keys
    )
