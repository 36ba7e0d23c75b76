"""Which rules follow from others.

A set of rules implies a rule if every graph that satisfies the set satisfies the rule. That is decided
exactly for rules made of `=`, `IS NOT NULL` and `false`. With other conditions a yes is still right, but
a no only means that no proof was found.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.elements import HasType
from gdbplug.rules.expressions.literals import as_literal
from gdbplug.rules.expressions.logic import Or
from gdbplug.rules.expressions.terms import FALSE
from gdbplug.rules.model import Rule
from gdbplug.rules.query_rule import QueryRule
from gdbplug.rules.reasoning.chase.clause import Clause
from gdbplug.rules.reasoning.chase.engine import Chase, Derivation
from gdbplug.rules.reasoning.chase.smallest import smallest_sufficient


class Implied(NamedTuple):
    rule: Rule
    by: tuple[Rule, ...]  # none of them can be left out; none at all for a tautology


def undecided_literals(rule: Rule) -> list[Expression]:
    """The conditions of `rule` for which reasoning may miss a consequence."""
    conditions = [
        each
        for each in rule.conditions
        if each != FALSE
        and ((literal := as_literal(each)) is None or literal.sign not in ("=", "IS NOT NULL"))
    ]
    return conditions + [
        Or.of(HasType(each.name or "r", name) for name in sorted(each.alternatives))
        for each in rule.pattern.relationships
        if each.alternatives
    ]


def is_undecided(rule: Rule) -> bool:
    return isinstance(rule, QueryRule) or bool(undecided_literals(rule))


class RuleIndex:
    """A growing set of rules, indexed to answer many questions of implication."""

    def __init__(self, rules: Iterable[Rule] = ()) -> None:
        self._chase = Chase(map(Clause.of, rules))

    def add(self, rule: Rule) -> None:
        self._chase.add(Clause.of(rule))

    def implies(self, rule: Rule) -> bool:
        return prove(self._chase, Clause.of(rule)).reached


def implies(rules: Iterable[Rule], rule: Rule) -> bool:
    """
    >>> from gdbplug.rules.syntax.parser import parse_rule
    >>> general = parse_rule("MATCH (p:Person) REQUIRE p.species = 'human'")
    >>> implies([general], parse_rule("MATCH (p:Person)-[:OWNS]->(d:Dog) REQUIRE p.species IS NOT NULL"))
    True
    """
    return RuleIndex(rules).implies(rule)


def is_tautology(rule: Rule) -> bool:
    """Whether every graph satisfies `rule`. `x.a = x.a` is none: it fails where `a` is missing."""
    return implies((), rule)


@dataclass(frozen=True)
class Cover:
    _clauses: Sequence[Clause]
    _chase: Chase

    @cached_property
    def kept(self) -> list[Rule]:
        return [clause.rule for clause in self._clauses if clause.in_force]

    @cached_property
    def dropped(self) -> list[Implied]:
        """Each with the kept rules that imply it."""
        return [
            Implied(clause.rule, tuple(each.rule for each in needed_for(self._chase, clause)))
            for clause in self._clauses
            if not clause.in_force
        ]

    @property
    def complete(self) -> bool:
        """False if a pattern lay within another in too many ways to try them all."""
        return self._chase.complete


def cover(rules: Iterable[Rule]) -> Cover:
    """Drops rules that the others imply, last first, so that of two equivalent rules the earlier stays."""
    clauses = [Clause.of(rule) for rule in rules]
    chase = Chase(clauses)
    for clause in reversed(clauses):
        clause.in_force = False
        clause.in_force = not prove(chase, clause).reached
    return Cover(clauses, chase)


def prove(chase: Chase, clause: Clause) -> Derivation:
    if isinstance(clause.rule, QueryRule):
        return Derivation(False, [])
    if clause.rule.vacuous:
        return Derivation(True, [])
    return chase.run(clause.shape, clause)


def needed_for(chase: Chase, clause: Clause) -> list[Clause]:
    """The clauses of `chase` that a proof of `clause` cannot do without."""
    applied = list(dict.fromkeys(prove(chase, clause).applied))
    return smallest_sufficient(applied, lambda some: prove(Chase(some), clause).reached)
