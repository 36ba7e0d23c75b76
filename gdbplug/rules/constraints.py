"""The rules that Neo4j can hold by itself, as its own constraints."""

from typing import NamedTuple

from gdbplug.graph.values import Kind
from gdbplug.rules.cypher import identifier
from gdbplug.rules.expressions.base import ANYTHING, Expression
from gdbplug.rules.expressions.comparison import agreed
from gdbplug.rules.expressions.elements import SameElement
from gdbplug.rules.expressions.null_test import guarded
from gdbplug.rules.expressions.terms import FALSE, Property
from gdbplug.rules.expressions.type_test import TYPE_NAMES, TypeTest, ValueType
from gdbplug.rules.model import Pattern, Rule
from gdbplug.rules.query_rule import QueryRule


class Constraint(NamedTuple):
    element: str  # as Cypher, such as "(n:Person)"
    requirement: str
    needs_enterprise: bool = True

    def statement(self, name: str) -> str:
        start = f"CREATE CONSTRAINT {identifier(name)} IF NOT EXISTS"
        return f"{start} FOR {self.element} REQUIRE {self.requirement}"


class Constraints(NamedTuple):
    constraints: list[Constraint]
    whole: bool  # together they say all that the rule says

    @property
    def needs_enterprise(self) -> bool:
        return any(each.needs_enterprise for each in self.constraints)

    def statements(self, name: str) -> list[str]:
        """They are numbered if there are several."""
        numbered = enumerate(self.constraints, 1)
        return [
            each.statement(name + f"_{number}" * (len(self.constraints) > 1)) for number, each in numbered
        ]


class PlainKey(NamedTuple):
    """No two nodes with this label have the same values under all these keys."""

    label: str
    keys: tuple[str, ...]  # sorted

    @property
    def constraint(self) -> Constraint:
        terms = ", ".join(f"n.{identifier(key)}" for key in self.keys)
        return Constraint(f"(n:{identifier(self.label)})", f"({terms}) IS UNIQUE", needs_enterprise=False)


def forbids_equal_values(rule: Rule) -> bool:
    """Whether it is a key in the wide sense: perhaps of folded values, of some nodes, or round a hub."""
    never_true = all(
        each == FALSE or (isinstance(each, SameElement) and not each.negated and each.one != each.other)
        for each in rule.conclusions
    )
    return never_true and any(map(agreed, rule.premises))


def plain_key(rule: Rule) -> PlainKey | None:
    """
    >>> from gdbplug.rules.syntax.parser import parse_rule
    >>> plain_key(parse_rule("MATCH (a:Org), (b:Org) WHERE a.id = b.id REQUIRE false"))
    PlainKey(label='Org', keys=('id',))
    """
    nodes = rule.pattern.nodes
    if not forbids_equal_values(rule) or rule.pattern.relationships or len(nodes) != 2:
        return None
    if nodes[0].labels != nodes[1].labels or len(nodes[0].labels) != 1:
        return None
    keys = {term.key for term in map(agreed, rule.premises) if isinstance(term, Property)}

    def adds_nothing(premise: Expression) -> bool:
        if isinstance(premise, SameElement):
            return premise.negated and premise.one != premise.other
        term = agreed(premise) or guarded(premise)
        return isinstance(term, Property) and term.key in keys

    return (
        PlainKey(min(nodes[0].labels), tuple(sorted(keys))) if all(map(adds_nothing, rule.premises)) else None
    )


def constraints_for(rule: Rule) -> Constraints:
    """Of uniqueness, existence and type. One on relationships also binds loops, which a rule skips."""
    if isinstance(rule, QueryRule):
        return Constraints([], whole=False)
    if key := plain_key(rule):
        return Constraints([key.constraint], whole=True)
    element, variable = _lone_element(rule.pattern)
    guards = set(map(guarded, rule.premises))
    found = [
        _requirements(each, variable, guards) if element and None not in guards else None
        for each in rule.conclusions
    ]
    requirements = dict.fromkeys(text for each in found for text in each or ())
    return Constraints([Constraint(element, text) for text in requirements], None not in found)


def _lone_element(pattern: Pattern) -> tuple[str, str]:
    """The pattern as a constraint writes it, and its variable. Both are empty if no constraint can."""
    nodes, relationships = pattern.nodes, pattern.relationships
    if len(nodes) == len(nodes[0].labels) == 1 and not relationships:
        return f"({identifier(nodes[0].name)}:{identifier(min(nodes[0].labels))})", nodes[0].name
    if len(relationships) == 1 and len(nodes) == 2 and not any(node.labels for node in nodes):
        [only] = relationships
        if only.name and only.type and only.source != only.target:
            return f"()-[{identifier(only.name)}:{identifier(only.type)}]-()", only.name
    return "", ""


def _requirements(conclusion: Expression, variable: str, guards: set[Property | None]) -> list[str] | None:
    """None if constraints cannot say it. WHERE may only ask that the tested property is there."""
    term = conclusion.operand if isinstance(conclusion, TypeTest) else guarded(conclusion)
    if not isinstance(term, Property) or term.variable != variable or guards - {term}:
        return None
    written = f"{identifier(variable)}.{identifier(term.key)}"
    exists = [] if guards else [f"{written} IS NOT NULL"]
    if not isinstance(conclusion, TypeTest):
        return exists
    names = _stored_types(conclusion.type)
    if conclusion.negated or not names:
        return None
    typed = [] if conclusion.type.kinds == ANYTHING else [f"{written} IS :: {' | '.join(names)}"]
    return typed + ([] if conclusion.type.nullable else exists)


def _stored_types(wanted: ValueType) -> list[str]:
    """A stored list holds items of one type, and no null."""
    items = ANYTHING if Kind.LIST in wanted.kinds else {kind for each in wanted.lists for kind in each.kinds}
    return [name for kind, name in TYPE_NAMES.items() if kind in wanted.kinds] + [
        f"LIST<{name} NOT NULL>" for kind, name in TYPE_NAMES.items() if kind in items
    ]
