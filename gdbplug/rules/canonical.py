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
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from gdbplug.graph.values import Value, value_key
from gdbplug.rules.model import (
    Constant,
    Literal,
    Operator,
    Pattern,
    PatternNode,
    PatternRelationship,
    Property,
    Rule,
)

_MIRRORED = {Operator.GT: Operator.LT, Operator.GE: Operator.LE}
_SYMMETRIC = (Operator.EQ, Operator.NE)

Colours = dict[str, int]
Form = list[tuple[str, list[tuple[str, int]]]]


class _Fact(NamedTuple):
    """Something said of variables. Each has a role in it, and variables of one role are interchangeable."""

    statement: str
    roles: tuple[tuple[str, str], ...]


def rule_id(rule: Rule) -> str:
    """Sixteen hexadecimal digits, the same for every way of writing the rule.

    >>> from gdbplug.rules.syntax.parser import parse_rule
    >>> one = parse_rule("MATCH (a:Route)-[:TO]->(b) REQUIRE a.code = b.iata")
    >>> rule_id(one) == rule_id(parse_rule("MATCH (y)<-[:TO]-(x:Route) REQUIRE y.iata = x.code"))
    True
    """
    form, _ = _smallest_form(rule)
    return hashlib.sha256(json.dumps([rule.negative, rule.vacuous, form]).encode()).hexdigest()[:16]


def canonical_rule(rule: Rule) -> Rule:
    """`rule` with its id for a name and everything in a fixed order: equal exactly when the ids are."""
    _, colours = _smallest_form(rule)
    nodes = {node.name for node in rule.pattern.nodes}
    order = sorted(colours, key=colours.__getitem__)
    names = {name: f"n{number}" for number, name in enumerate(name for name in order if name in nodes)}
    names |= {name: f"r{number}" for number, name in enumerate(name for name in order if name not in nodes)}
    other = renamed(rule, names)
    pattern = Pattern(
        tuple(sorted(other.pattern.nodes, key=lambda node: node.name)),
        tuple(sorted(map(_ends_in_order, other.pattern.relationships), key=repr)),
    )
    premises, conclusions = _in_order(other.premises), _in_order(other.conclusions)
    return Rule(rule_id(rule), pattern, premises, conclusions, rule.negative, rule.vacuous)


def renamed(rule: Rule, names: Mapping[str, str]) -> Rule:
    """`rule` with every variable replaced by its entry in `names`."""

    def term(old: Property) -> Property:
        return Property(names[old.variable], old.key)

    def literal(old: Literal) -> Literal:
        right = term(old.right) if isinstance(old.right, Property) else old.right
        return Literal(term(old.left), old.operator, right)

    pattern = Pattern(
        tuple(PatternNode(names[node.name], node.labels) for node in rule.pattern.nodes),
        tuple(
            replace(
                old, source=names[old.source], target=names[old.target], name=old.name and names[old.name]
            )
            for old in rule.pattern.relationships
        ),
    )
    premises, conclusions = tuple(map(literal, rule.premises)), tuple(map(literal, rule.conclusions))
    return replace(rule, pattern=pattern, premises=premises, conclusions=conclusions)


def _ends_in_order(relationship: PatternRelationship) -> PatternRelationship:
    source, target = sorted((relationship.source, relationship.target))
    if source == target:
        return replace(relationship, directed=True)
    return relationship if relationship.directed else replace(relationship, source=source, target=target)


def _in_order(literals: tuple[Literal, ...]) -> tuple[Literal, ...]:
    facts = {_literal_fact("", literal): literal for literal in map(_turned, literals)}
    return tuple(facts[fact] for fact in sorted(facts))


def _turned(literal: Literal) -> Literal:
    left, operator, right = literal.left, literal.operator, literal.right
    if isinstance(right, Property) and (operator in _MIRRORED or (operator in _SYMMETRIC and right < left)):
        return Literal(right, _MIRRORED.get(operator, operator), left)
    if isinstance(right, Constant) and operator is Operator.IN:
        items = {_value_code(item): item for item in right.value}
        return Literal(left, operator, Constant([items[code] for code in sorted(items)]))
    return literal


def _value_code(value: Value) -> str:
    return json.dumps(value_key(value), default=repr)


def _literal_fact(side: str, literal: Literal) -> _Fact:
    left, operator, right = literal.left, literal.operator, literal.right
    if isinstance(right, Property):
        marks = ("", "") if operator in _SYMMETRIC else ("<", ">")
        roles = (marks[0] + left.key, left.variable), (marks[1] + right.key, right.variable)
        return _Fact(f"{side} {operator.value}", roles)
    constant = _value_code(right.value) if right else ""
    return _Fact(f"{side} {operator.value} {constant}", ((left.key, left.variable),))


def _facts(rule: Rule) -> list[_Fact]:
    facts = [
        _Fact(f"node {json.dumps(sorted(node.labels))}", (("", node.name),)) for node in rule.pattern.nodes
    ]
    for each in map(_ends_in_order, rule.pattern.relationships):
        ends = ("source", "target") if each.directed else ("end", "end")
        roles = (
            (ends[0], each.source),
            (ends[1], each.target),
            *([("name", each.name)] if each.name else []),
        )
        facts.append(_Fact(f"relationship {json.dumps(each.type)}", roles))
    for side, literals in (("where", rule.premises), ("require", rule.conclusions)):
        facts += {_literal_fact(side, literal) for literal in map(_turned, literals)}
    return facts


@lru_cache(maxsize=4096)
def _smallest_form(rule: Rule) -> tuple[Form, Colours]:
    facts = _facts(rule)
    alike = {variable: 0 for fact in facts for _, variable in fact.roles}
    return _smallest_below(facts, _refined(facts, alike))


def _smallest_below(facts: list[_Fact], colours: Colours) -> tuple[Form, Colours]:
    tied = _first_tie(colours)
    if not tied:
        return _form(facts, colours), colours
    # Two choices that can lead to the same form are symmetric, so only one of them is searched.
    choices = {}
    for variable in tied:
        choice = leaf = _singled_out(facts, colours, variable)
        while still_tied := _first_tie(leaf):
            leaf = _singled_out(facts, leaf, still_tied[0])
        choices[repr(_form(facts, leaf))] = choice
    return min((_smallest_below(facts, choice) for choice in choices.values()), key=lambda found: found[0])


def _form(facts: list[_Fact], colours: Colours) -> Form:
    return sorted(_coloured(fact, colours) for fact in facts)


def _coloured(fact: _Fact, colours: Colours) -> tuple[str, list[tuple[str, int]]]:
    return fact.statement, sorted((role, colours[variable]) for role, variable in fact.roles)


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
            coloured = _coloured(fact, colours)
            for role, variable in fact.roles:
                said[variable].append((role, coloured))
        marks = {variable: (colours[variable], sorted(said[variable])) for variable in colours}
        ranking = sorted(marks.values())
        refined = {variable: ranking.index(mark) for variable, mark in marks.items()}
        if len(set(refined.values())) in (len(set(colours.values())), len(colours)):
            return refined
        colours = refined
