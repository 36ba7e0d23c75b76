"""The meaning of a rule, by brute force over the records of `tests.support.graphs`."""

import math
import re
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from gdbplug.graph.ordering import compare
from gdbplug.graph.values import Kind, equal, kind_of
from gdbplug.rules.expressions.arithmetic import Arithmetic
from gdbplug.rules.expressions.base import Function, InfixPredicate
from gdbplug.rules.expressions.comparison import Comparison
from gdbplug.rules.expressions.durations import MOMENT, moved_by
from gdbplug.rules.expressions.elements import HasLabel, HasType, SameElement, TypeOf
from gdbplug.rules.expressions.logic import And, Not, Or, Truth
from gdbplug.rules.expressions.membership import In
from gdbplug.rules.expressions.null_test import IsNull
from gdbplug.rules.expressions.subqueries import Count, Exists
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.expressions.type_test import TypeTest

_ORDERS = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}
_NUMBERS = (int, float)
_SPACE = "[^\\S\x85\xa0\u2007\u202f]+"
_FUNCTIONS = {
    "toLower": ((str,), str.lower),
    "toUpper": ((str,), str.upper),
    "trim": ((str,), lambda text: re.sub(rf"\A{_SPACE}|{_SPACE}\Z", "", text)),
    "isEmpty": ((str, list), lambda value: not value),
    "size": ((str, list), len),
    "abs": (_NUMBERS, lambda number: None if repr(number) == str(-(2**63)) else abs(number)),
}
_TEXT_TESTS = {
    "STARTS WITH": str.startswith,
    "ENDS WITH": str.endswith,
    "CONTAINS": str.__contains__,
    "=~": lambda text, expression: bool(re.fullmatch(expression, text, re.ASCII)),
}


class Verdict(NamedTuple):
    """A match maps each node variable to a node id, and each named relationship to its position."""

    matches: list[dict]  # those that satisfy WHERE
    violations: list[dict]
    missing: int  # the violations in which a required property is missing
    support: int
    confidence: float | None


def judge(source, rule, matches=None):
    """Pass `matches` from `matches_of` to judge many rules on one pattern."""
    variables, meaning = [node.name for node in rule.pattern.nodes], _Meaning(source)
    matches = matches_of(source, rule.pattern) if matches is None else matches
    chosen = [match for match in matches if meaning.all_true(rule.premises, match)]
    good, violations = [], []
    for match in chosen:
        (good if meaning.all_true(rule.conclusions, match) else violations).append(match)
    required = [term for it in rule.conclusions for term in it.required]
    return Verdict(
        chosen,
        violations,
        sum(any(meaning.of(term, match) is None for term in required) for match in violations),
        min(len({match[variable] for match in good}) for variable in variables),
        len(good) / len(chosen) if chosen else None,
    )


def value_of(source, expression, match):
    """Null is None."""
    return _Meaning(source).of(expression, match)


class _Meaning:
    def __init__(self, source):
        self.source = source
        self.records = {node.id: node for node in source.node_records}
        self.records |= enumerate(source.relationship_records)

    def all_true(self, conditions, match):
        return all(self.of(each, match) is True for each in conditions)

    def of(self, expression, match):
        match expression:
            case Property(variable, key):
                return self.records[match[variable]].properties.get(key)
            case Constant(value):
                return value
            case HasLabel(variable, name):
                labels = self.records[match[variable]].labels
                return bool(labels) if name is None else name in labels
            case HasType(variable, name):
                return self.records[match[variable]].type == name
            case TypeOf(variable):
                return self.records[match[variable]].type
            case SameElement(one, other, negated):
                return (match[one] == match[other]) != negated
            case Exists():
                return any(True for _ in self.solutions(expression, match))
            case Count():
                return sum(1 for _ in self.solutions(expression, match))
        return _operated(expression, *(self.of(child, match) for child in expression.children))

    def solutions(self, subquery, outer):
        """Cypher's matching: only relationships must differ. Paths are walked one trail at a time."""

        def bind(match, variable, node):
            return [{**match, variable: node}] if match.get(variable, node) == node else []

        def extend(match, used, links):
            if not links:
                yield match
                return
            link = links[0]
            for start in self.source.node_records:
                for started in bind(match, link.source, start.id):
                    for end, trail in self.trails(link, start.id, used):
                        for ended in bind(started, link.target, end):
                            named = {link.name: trail[0]} if link.name else {}
                            yield from extend(ended | named, used | set(trail), links[1:])

        nodes = subquery.pattern.nodes
        for match in extend(outer, set(), subquery.pattern.relationships):
            free = [node.name for node in nodes if node.name not in match]
            for choice in product([node.id for node in self.source.node_records], repeat=len(free)):
                whole = match | dict(zip(free, choice, strict=True))
                fits = all(node.labels <= self.records[whole[node.name]].labels for node in nodes)
                if fits and self.all_true(subquery.conditions, whole):
                    yield whole

    def trails(self, link, start, used, taken=()):
        least, most = link.length or (1, 1)
        if len(taken) >= least:
            yield start, taken
        if len(taken) == most:
            return
        for position, record in enumerate(self.source.relationship_records):
            if position in used or position in taken or (link.types and record.type not in link.types):
                continue
            ways = {(record.source, record.target)}
            if not (link.directed and self.source.directed):
                ways.add((record.target, record.source))
            for near, far in ways:
                if near == start:
                    yield from self.trails(link, far, used, (*taken, position))


def _operated(operation, *values):
    match operation:
        case And():
            return False if False in values else None if None in values else True
        case Or():
            return True if True in values else None if None in values else False
        case IsNull(_, negated):
            return (values[0] is None) != negated
        case TypeTest(_, wanted, negated):
            return _is_of(values[0], wanted) != negated
        case In() if values[1] == []:
            return False
    if any(value is None for value in values):
        return None
    match operation:
        case Not():
            return not values[0]
        case Truth():
            return values[0] if type(values[0]) is bool else None
        case Comparison(_, operator, _):
            return _compared(values[0], operator.value, values[1])
        case In():
            return any(equal(values[0], it) for it in (values[1] if type(values[1]) is list else values[1:]))
        case InfixPredicate():
            return _TEXT_TESTS[operation.symbol](*values) if set(map(type, values)) == {str} else None
        case Function():
            holders, function = _FUNCTIONS[operation.symbol]
            return function(values[0]) if type(values[0]) in holders else None
        case Arithmetic():
            return _calculated(values[0], operation.symbol, values[1])
    raise TypeError(f"the oracle does not know {operation}")


def _is_of(value, wanted):
    if value is None:
        return wanted.nullable
    if type(value) is list and any(all(_is_of(item, inner) for item in value) for inner in wanted.lists):
        return True
    return kind_of(value) in wanted.kinds


def _compared(left, sign, right):
    if sign in ("=", "<>"):
        return equal(left, right) == (sign == "=")
    order = compare(left, right)
    if order is None:
        return False if type(left) in _NUMBERS and type(right) in _NUMBERS else None
    return (
        None if kind_of(left) in (Kind.DURATION, Kind.POINT) and "=" not in sign else order in _ORDERS[sign]
    )


def _calculated(left, sign, right):
    holders, kinds = {type(left), type(right)}, (kind_of(left), kind_of(right))
    if holders <= set(_NUMBERS):
        if sign == "/" and right == 0:
            return None if type(right) is int else left * math.copysign(math.inf, right)
        if sign == "/" and holders == {int}:
            return quotient if (quotient := math.trunc(Fraction(left, right))) < 2**63 else None
        result = {"+": left + right, "-": left - right, "*": left * right, "/": right and left / right}[sign]
        return None if type(result) is int and not -(2**63) <= result < 2**63 else result
    if sign == "+" and list in holders:
        return [item for each in (left, right) for item in (each if type(each) is list else [each])]
    if sign == "+" and str in holders and all(kind <= Kind.STRING or kind is Kind.DATE for kind in kinds):
        spelled = {"True": "true", "False": "false", "nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}
        return "".join(it if type(it) is str else spelled.get(str(it), str(it)) for it in (left, right))
    if sign in "+-" and kinds[1] is Kind.DURATION and kinds[0] in (*MOMENT, Kind.DURATION):
        return moved_by(left, right, 1 if sign == "+" else -1)
    return (
        moved_by(right, left, 1) if sign == "+" and kinds[0] is Kind.DURATION and kinds[1] in MOMENT else None
    )


def matches_of(source, pattern):
    """Every match, once: different nodes, different relationships, and only named ones tell matches apart."""
    between = {}
    for position, record in enumerate(source.relationship_records):
        between.setdefault((record.source, record.target), []).append(position)

    def candidates(wanted, bound):
        ends = bound[wanted.source], bound[wanted.target]
        found = set(between.get(ends, ()))
        if not (wanted.directed and source.directed):
            found.update(between.get(ends[::-1], ()))
        return sorted(
            it for it in found if not wanted.types or source.relationship_records[it].type in wanted.types
        )

    assignments = [{}]
    for variable in pattern.nodes:
        assignments = [
            bound
            for earlier in assignments
            for node in source.node_records
            if variable.labels <= node.labels and node.id not in earlier.values()
            for bound in [{**earlier, variable.name: node.id}]
            if all(
                candidates(it, bound) for it in pattern.relationships if {it.source, it.target} <= set(bound)
            )
        ]
    matches = []
    for bound in assignments:
        named = {
            tuple(
                (it.name, position)
                for it, position in zip(pattern.relationships, choice, strict=True)
                if it.name
            )
            for choice in product(*(candidates(it, bound) for it in pattern.relationships))
            if len(set(choice)) == len(choice)
        }
        matches += [{**bound, **dict(choice)} for choice in sorted(named)]
    return matches
