"""The canonical form of a rule, and the id that comes from it.

Two rules have the same form when they differ only in their name, their variables' names, the order of
anything, the side on which a literal is written, or repeats. Users store ids for ever, so every step here,
the order in which variables are told apart included, is frozen.

A rule is taken as a set of facts about variables. Variables are ordered by colour refinement; ties are broken
by trying each variable in turn and keeping the smallest result (McKay, "Practical Graph Isomorphism", 1981).
"""

import hashlib
import json
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import Comparison
from gdbplug.rules.expressions.literals import Literal, as_literal
from gdbplug.rules.expressions.membership import In
from gdbplug.rules.expressions.terms import FALSE, Constant, Property, value_code
from gdbplug.rules.model import PatternRelationship, Rule
from gdbplug.rules.query_rule import QueryRule

Colours = dict[str, int]
_Coloured = tuple[str, list[tuple[str, int]]]
Form = list[_Coloured]


class _RoleFact(NamedTuple):
    """Something said of variables. Each has a role in it, and variables of one role are interchangeable."""

    statement: str
    roles: tuple[tuple[str, str], ...]

    def coloured(self, colours: Colours) -> _Coloured:
        return self.statement, sorted((role, colours[variable]) for role, variable in self.roles)

    def roles_under(self, colours: Colours) -> tuple[tuple[str, str], ...]:
        return self.roles


class _ExpressionFact(NamedTuple):
    """A condition that is no literal. A variable's role is the condition with that variable marked."""

    side: str
    condition: Expression

    def coloured(self, colours: Colours, marked: str | None = None) -> _Coloured:
        text = self.condition.canonical(lambda name: "?" if name == marked else str(colours[name]))
        return f"{self.side} that {text}", []

    def roles_under(self, colours: Colours) -> tuple[tuple[str, str], ...]:
        return tuple((self.coloured(colours, name)[0], name) for name in self.condition.variables)


_Fact = _RoleFact | _ExpressionFact


@lru_cache(maxsize=4096)
def rule_id(rule: Rule) -> str:
    """Sixteen hexadecimal digits, the same for every way of writing the rule.

    >>> from gdbplug.rules.syntax.parser import parse_rule
    >>> one = parse_rule("MATCH (a:Route)-[:TO]->(b) REQUIRE a.code = b.iata")
    >>> rule_id(one) == rule_id(parse_rule("MATCH (y)<-[:TO]-(x:Route) REQUIRE y.iata = x.code"))
    True
    """
    if isinstance(rule, QueryRule):
        return rule.id
    facts = _facts(rule)
    form = _smallest_below(facts, _refined(facts, dict.fromkeys(rule.pattern.variables, 0)))
    return hashlib.sha256(json.dumps([rule.negative, rule.vacuous, form]).encode()).hexdigest()[:16]


def _facts(rule: Rule) -> list[_Fact]:
    facts: list[_Fact] = [
        _RoleFact(f"node {json.dumps(sorted(node.labels))}", (("", node.name),))
        for node in rule.pattern.nodes
    ]
    facts += map(_relationship_fact, rule.pattern.relationships)
    names = {name: str(number) for number, name in enumerate(rule.pattern.variables)}
    for side, conditions in (("where", rule.premises), ("require", rule.conclusions)):
        distinct: dict[object, _Fact] = {}
        for each in conditions:
            if literal := as_literal(each):
                fact = _literal_fact(side, each, literal)
                distinct[fact] = fact
            elif each != FALSE:
                distinct[each.canonical(names.__getitem__)] = _ExpressionFact(side, each)
        facts += distinct.values()
    return facts


def _relationship_fact(each: PatternRelationship) -> _RoleFact:
    ends = ("source", "target") if each.directed or each.source == each.target else ("end", "end")
    roles = ((ends[0], each.source), (ends[1], each.target), *([("name", each.name)] if each.name else []))
    return _RoleFact(f"relationship {json.dumps(sorted(each.alternatives) or each.type)}", roles)


def _literal_fact(side: str, condition: Expression, literal: Literal) -> _RoleFact:
    left, sign, right = literal
    if isinstance(condition, Comparison) and isinstance(right, Property):
        operator = condition.operator
        # Of `a < b` and `b > a` the first is kept, and of `a = b` and `b = a` the sorted one.
        if sign.startswith(">") or (not operator.orders and right < left):
            left, sign, right = right, operator.mirrored.value, left
        marks = ("<", ">") if operator.orders else ("", "")
        roles = (marks[0] + left.key, left.variable), (marks[1] + right.key, right.variable)
        return _RoleFact(f"{side} {sign}", roles)
    constant = ""
    if isinstance(condition, In):
        items = {value_code(item): item for item in condition.items or ()}
        constant = value_code([items[code] for code in sorted(items)])
    elif isinstance(right, Constant):
        constant = value_code(right.value)
    return _RoleFact(f"{side} {sign} {constant}", ((left.key, left.variable),))


def _smallest_below(facts: list[_Fact], colours: Colours) -> Form:
    tied = _first_tie(colours)
    if not tied:
        return _form(facts, colours)
    # Two choices that can lead to the same form are symmetric, so only one of them is searched.
    choices = {}
    for variable in tied:
        choice = leaf = _singled_out(facts, colours, variable)
        while still_tied := _first_tie(leaf):
            leaf = _singled_out(facts, leaf, still_tied[0])
        choices[repr(_form(facts, leaf))] = choice
    return min(_smallest_below(facts, choice) for choice in choices.values())


def _form(facts: list[_Fact], colours: Colours) -> Form:
    return sorted(fact.coloured(colours) for fact in facts)


def _first_tie(colours: Colours) -> list[str]:
    shared = min((colour for colour, count in Counter(colours.values()).items() if count > 1), default=None)
    return [variable for variable, colour in colours.items() if colour == shared]


def _singled_out(facts: list[_Fact], colours: Colours, chosen: str) -> Colours:
    return _refined(facts, {name: 2 * colour + (name != chosen) for name, colour in colours.items()})


def _refined(facts: list[_Fact], colours: Colours) -> Colours:
    """Splits colours by what is said of their variables until nothing splits. A colour is a rank."""
    while True:
        said: dict[str, list[tuple[object, ...]]] = {variable: [] for variable in colours}
        for fact in facts:
            coloured = fact.coloured(colours)
            for role, variable in fact.roles_under(colours):
                said[variable].append((role, coloured))
        marks = {variable: (colours[variable], sorted(said[variable])) for variable in colours}
        ranking = sorted(marks.values())
        refined = {variable: ranking.index(mark) for variable, mark in marks.items()}
        if len(set(refined.values())) in (len(set(colours.values())), len(colours)):
            return refined
        colours = refined
