"""Whether rules can all hold at once.

The empty graph satisfies any rule, so more is asked: a graph that satisfies them all and in which every
rule's pattern occurs. A rule that forbids its pattern outright is excused from that.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gdbplug.budget import Deadline
from gdbplug.rules.expressions.terms import FALSE
from gdbplug.rules.model import Rule
from gdbplug.rules.query_rule import QueryRule
from gdbplug.rules.reasoning.chase.clause import Clause, ClauseSide
from gdbplug.rules.reasoning.chase.engine import Chase
from gdbplug.rules.reasoning.chase.models import ModelSearch, OutOfBudget
from gdbplug.rules.reasoning.chase.shapes import Shape
from gdbplug.rules.reasoning.chase.smallest import smallest_sufficient
from gdbplug.rules.reasoning.implication import is_undecided, needed_for, prove

TIME_BUDGET = 60.0  # seconds


class Conflict(NamedTuple):
    rules: tuple[Rule, ...]  # in the order given
    patterns_of: tuple[Rule, ...]  # those among them whose patterns cannot occur, or not together


class Idle(NamedTuple):
    """A rule that no match can satisfy with both sides true, given itself and the rules `because`."""

    rule: Rule
    because: tuple[Rule, ...]


@dataclass(frozen=True)
class Verdict:
    conflicts: list[Conflict]
    idle: list[Idle]
    undecided: list[Rule]  # they have conditions that may hide a conflict
    complete: bool  # the search was not cut short

    @property
    def satisfiable(self) -> bool | None:
        """None if no conflict was found, but one cannot be ruled out."""
        if self.conflicts:
            return False
        return True if self.complete and not self.undecided else None


def verify(rules: Iterable[Rule], time_budget: float = TIME_BUDGET) -> Verdict:
    """
    >>> from gdbplug.rules.syntax.parser import parse_rules
    >>> verdict = verify(parse_rules("RULE a MATCH (x) REQUIRE x.k = 1 RULE b MATCH (y:B) REQUIRE y.k = 2"))
    >>> verdict.satisfiable, [rule.name for rule in verdict.conflicts[0].rules]
    (False, ['a', 'b'])
    """
    deadline = Deadline.after(time_budget)
    rules = list(rules)
    clauses = [Clause.of(rule) for rule in rules if not isinstance(rule, QueryRule)]
    chase = Chase(clauses)
    owners: dict[Shape, list[Clause]] = {}
    for clause in filter(_needs_a_match, clauses):
        owners.setdefault(clause.shape, []).append(clause)
    conflicts: list[Conflict] = []
    idle: list[Idle] = []
    try:
        # Small patterns first, or a conflict would be told of some bystander whose pattern holds theirs.
        for shape in sorted(
            owners, key=lambda each: len(each.labels) + len(each.links) + len(each.vocabulary)
        ):
            _add_conflicts_on_pattern(conflicts, owners[shape], clauses, chase, deadline)
        if not conflicts:
            idle = _idle_rules(clauses, chase)
            conflicts = _conflicts_across_patterns(owners, clauses, deadline)
        complete = chase.complete
    except OutOfBudget:
        complete = False
    return Verdict(conflicts, idle, [*filter(is_undecided, rules)], complete)


def _needs_a_match(clause: Clause) -> bool:
    return bool(clause.rule.premises) or not clause.rule.negative


def _denial(clause: Clause, with_premises: bool) -> Clause:
    """Without premises it denies the shape, which rules with different choices of types may share."""
    premises = clause.rule.premises if with_premises else ()
    denial = Clause.of(replace(clause.rule, premises=premises, conclusions=(FALSE,)))
    return denial if with_premises else replace(denial, premises=ClauseSide.of((), {}))


def _add_conflicts_on_pattern(
    conflicts: list[Conflict],
    owners: Sequence[Clause],
    clauses: Sequence[Clause],
    chase: Chase,
    deadline: Deadline,
) -> None:
    """Sets one rule of each conflict aside to find the next, so that no conflict is told twice."""
    denial = _denial(owners[0], with_premises=False)
    while any(owner.in_force for owner in owners) and prove(chase, denial).reached:
        if deadline.passed:
            raise OutOfBudget
        needed = needed_for(chase, denial)
        owner = next(each for each in [*needed, *owners] if each in owners and each.in_force)
        involved = [clause for clause in clauses if clause in needed or clause is owner]
        conflicts.append(Conflict(tuple(clause.rule for clause in involved), (owner.rule,)))
        next(clause for clause in reversed(involved) if clause in needed).in_force = False


def _idle_rules(clauses: Sequence[Clause], chase: Chase) -> list[Idle]:
    idle = []
    for clause in clauses:
        if clause.rule.vacuous:
            idle.append(Idle(clause.rule, ()))
        elif clause.rule.premises and not clause.rule.negative:
            denial = _denial(clause, with_premises=True)
            if prove(chase, denial).reached:
                others = (each.rule for each in needed_for(chase, denial) if each is not clause)
                idle.append(Idle(clause.rule, tuple(others)))
    return idle


def _conflicts_across_patterns(
    owners: dict[Shape, list[Clause]], clauses: Sequence[Clause], deadline: Deadline
) -> list[Conflict]:
    if all(clause.shape.connected for clause in clauses):
        return []
    search = ModelSearch(clauses, deadline)
    shapes = search.shapes_in_conflict(list(owners))
    if not shapes:
        return []
    shapes = smallest_sufficient(shapes, search.rules_out)
    needed = smallest_sufficient(clauses, lambda some: ModelSearch(some, deadline).rules_out(shapes))
    drawn = [next(each for each in [*needed, *owners[shape]] if each in owners[shape]) for shape in shapes]
    involved = (clause.rule for clause in clauses if clause in needed or clause in drawn)
    return [Conflict(tuple(involved), tuple(clause.rule for clause in drawn))]
