"""Literals: the conditions of classic graph functional dependencies, on which the most is known.

A literal compares a property with a constant or another property, looks it up in a constant list, or tests
it for null. Their rules have ids of their own making, and `cover` and `verify` reason about them.
"""

from typing import NamedTuple

from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import Comparison
from gdbplug.rules.expressions.membership import In
from gdbplug.rules.expressions.null_test import IsNull
from gdbplug.rules.expressions.terms import FALSE, Constant, Property
from gdbplug.rules.model import Rule


class Literal(NamedTuple):
    left: Property
    sign: str  # as written: "=", "<", "IN", "IS NULL" and so on
    right: Property | Constant | None


def as_literal(condition: Expression) -> Literal | None:
    match condition:
        case Comparison(Property() as left, operator, Property() | Constant() as right):
            return Literal(left, operator.value, right)
        case In(Property() as left, Constant() as right):
            return Literal(left, condition.symbol, right)
        case IsNull(Property() as left):
            return Literal(left, condition.words, None)
    return None


def beyond_literals(rule: Rule) -> list[Expression]:
    """The conditions that are neither a literal nor `false`."""
    return [each for each in rule.conditions if each != FALSE and as_literal(each) is None]


def is_classic(rule: Rule) -> bool:
    """Whether it has only literals and `false`, and no relationship with a choice of types."""
    return not beyond_literals(rule) and not any(each.alternatives for each in rule.pattern.relationships)
