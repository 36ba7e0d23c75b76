"""The meaning of a rule, by brute force over the records of `tests.support.graphs`."""

from itertools import product
from typing import NamedTuple

from gdbplug.graph.ordering import compare
from gdbplug.graph.values import equal
from gdbplug.rules.model import Operator, Property

_ORDERS = {Operator.LT: (-1,), Operator.LE: (-1, 0), Operator.GT: (1,), Operator.GE: (0, 1)}


class Verdict(NamedTuple):
    """A match maps each node variable to a node id, and each named relationship to its position."""

    matches: list[dict]  # those that satisfy WHERE
    violations: list[dict]
    missing: int  # the violations in which a required property is missing
    support: int
    confidence: float | None


def judge(source, rule, matches=None):
    """Pass `matches` from `matches_of` to judge many rules on one pattern."""
    nodes = {node.id: node for node in source.node_records}
    variables = [node.name for node in rule.pattern.nodes]

    def value(match, term):
        if not isinstance(term, Property):
            return term and term.value
        records = nodes if term.variable in variables else source.relationship_records
        return records[match[term.variable]].properties.get(term.key)

    def satisfies(match, literals):
        return all(is_true(value(match, it.left), it.operator, value(match, it.right)) for it in literals)

    matches = matches_of(source, rule.pattern) if matches is None else matches
    chosen = [match for match in matches if not rule.vacuous and satisfies(match, rule.premises)]
    good, violations = [], []
    for match in chosen:
        (good if not rule.negative and satisfies(match, rule.conclusions) else violations).append(match)
    required = [
        term for it in rule.conclusions if it.operator is not Operator.IS_NULL for term in it.properties
    ]
    return Verdict(
        chosen,
        violations,
        sum(any(value(match, term) is None for term in required) for match in violations),
        min(len({match[variable] for match in good}) for variable in variables),
        len(good) / len(chosen) if chosen else None,
    )


def is_true(left, operator, right):
    if operator in (Operator.IS_NULL, Operator.IS_NOT_NULL):
        return (left is None) == (operator is Operator.IS_NULL)
    if left is None or right is None:
        return False
    if operator is Operator.EQ:
        return equal(left, right)
    if operator is Operator.NE:
        return not equal(left, right)
    if operator is Operator.IN:
        return any(equal(left, item) for item in right)
    return compare(left, right) in _ORDERS[operator]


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
        return sorted(it for it in found if wanted.type in (None, source.relationship_records[it].type))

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
