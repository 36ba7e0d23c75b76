"""Any condition, as a formula about the elements of a shape.

A formula is true exactly when its condition is. It speaks of the whole graph in which the shape lies, and
never of the shape alone, so a count or a missing label has to be told and cannot be read off.
NOT is pushed down to the tests. What has no formula of its own, such as `toLower(x.a)`, is a *derived term*:
an unknown value like a property's, known by its canonical text.
"""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from gdbplug.graph.adjacency import Direction
from gdbplug.graph.values import Kind, Value
from gdbplug.rules.expressions.base import ANYTHING, LIST, Expression
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.elements import HasLabel, HasType, SameElement, TypeOf
from gdbplug.rules.expressions.logic import Junction, Not
from gdbplug.rules.expressions.membership import In
from gdbplug.rules.expressions.null_test import IsNull
from gdbplug.rules.expressions.subqueries import Count, Exists, Subquery
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.expressions.type_test import TypeTest
from gdbplug.rules.model import Length
from gdbplug.rules.reasoning.chase.knowledge import Atom, Sign, Term

_DERIVED = 2**62  # stands in a derived term where a property has its element
NULL_OR_ANYTHING: frozenset[Kind | None] = ANYTHING | {None}


@dataclass(frozen=True)
class Test:
    atom: Atom = field(compare=False)
    key: Hashable  # the atom without its value, which may be a list


@dataclass(frozen=True)
class OfKind:
    term: Term
    kinds: frozenset[Kind | None]  # None is null


@dataclass(frozen=True)
class Labelled:
    node: int
    label: str | None  # None is any
    present: bool


class OneHopSubquery(NamedTuple):
    """A subquery that is one relationship or path from the node `start`."""

    start: int
    direction: Direction
    types: frozenset[str]  # none is any
    end: int | None  # None if any node with the `labels` will do
    labels: frozenset[str] = frozenset()
    length: Length | None = None
    has_conditions: bool = False


@dataclass(frozen=True)
class Amount:
    """How many matches a subquery has."""

    subquery: str
    hop: OneHopSubquery | None = field(compare=False)
    least: float
    most: float


@dataclass(frozen=True)
class AllOf:
    parts: tuple["Formula", ...]


@dataclass(frozen=True)
class AnyOf:
    parts: tuple["Formula", ...]


Formula = Test | OfKind | Labelled | Amount | AllOf | AnyOf
_ALWAYS, _NEVER = AllOf(()), AnyOf(())


def formula_of(conditions: Iterable[Expression], elements: Mapping[str, int]) -> Formula:
    """That all the conditions are true, with each variable at its element."""
    return AllOf(tuple(_Translator(elements).formula(each, True) for each in conditions))


def type_term(relationship: int) -> Term:
    return _Translator({"r": relationship}).term(TypeOf("r"))


class _Translator:
    def __init__(self, elements: Mapping[str, int]) -> None:
        self._elements = elements

    def formula(self, condition: Expression, truth: bool) -> Formula:
        """That `condition` has this truth value, and so is not null."""
        match condition:
            case Constant(bool() as value):
                return _ALWAYS if value is truth else _NEVER
            case Not(operand):
                return self.formula(operand, not truth)
            case Junction(operands):
                joined = AnyOf if condition.decisive is truth else AllOf
                return joined(tuple(self.formula(each, truth) for each in operands))
            case SameElement(one, other, negated):  # the elements of a shape are all different
                is_same = self._elements[one] == self._elements[other]
                return _ALWAYS if (is_same != negated) is truth else _NEVER
            case HasLabel(variable, label):
                return Labelled(self._elements[variable], label, truth)
            case HasType(variable, name):
                return self.formula(Comparison(TypeOf(variable), Operator.EQ, Constant(name)), truth)
            case Exists():
                return self._amount(condition, *((1, math.inf) if truth else (0, 0)))
            case Comparison(Count() as count, operator, Constant(number)) if _is_finite(number):
                return self._count(count, operator if truth else operator.opposite, number)
            case TypeTest():
                return self._type_test(condition, truth)
        terms = condition.required if truth else condition.nulled_by
        are_set = (_test(Atom(self.term(each), Sign.IS_NOT_NULL)) for each in dict.fromkeys(terms))
        return AllOf((_test(self._atom(condition, truth)), *are_set))

    def term(self, value: Expression) -> Term:
        if isinstance(value, Property):
            return self._elements[value.variable], value.key
        return _DERIVED, value.canonical(lambda variable: str(self._elements[variable]))

    def _atom(self, condition: Expression, truth: bool) -> Atom:
        match condition:
            case IsNull(operand, negated):
                return Atom(self.term(operand), Sign.IS_NOT_NULL if negated is truth else Sign.IS_NULL)
            # With NaN, `a < b` and `a >= b` are both false, so an order has no opposite.
            case Comparison(left, operator, right) if truth or not operator.orders:
                sign = Sign((operator if truth else operator.opposite).value)
                if isinstance(right, Constant):
                    return Atom.with_constant(self.term(left), sign, right.value)
                return Atom(self.term(left), sign, self.term(right))
            case In(left, Constant(items)) if truth:
                return Atom.with_constant(self.term(left), Sign.IN, items)
        return Atom.with_constant(self.term(condition), Sign.EQ, truth)

    def _type_test(self, test: TypeTest, truth: bool) -> Formula:
        wanted, is_included = test.type, truth != test.negated
        kinds = wanted.kinds | ({None} if wanted.nullable else set())
        term = self.term(test.operand)
        if not wanted.lists:
            return OfKind(term, kinds if is_included else NULL_OR_ANYTHING - kinds)
        exact = Atom.with_constant(self.term(TypeTest(test.operand, wanted)), Sign.EQ, is_included)
        return AllOf((_test(exact), OfKind(term, kinds | LIST if is_included else NULL_OR_ANYTHING - kinds)))

    def _count(self, count: Count, operator: Operator, number: float) -> Formula:
        if operator is Operator.NE:
            return AnyOf(tuple(self._count(count, each, number) for each in (Operator.LT, Operator.GT)))
        least, most = math.ceil(number), math.floor(number)
        if operator.orders:
            least = most + 1 if operator is Operator.GT else least
            most = math.ceil(number) - 1 if operator is Operator.LT else most
            return self._amount(count, *((least, math.inf) if operator.test(1, 0) else (0, most)))
        return self._amount(count, least, most)

    def _amount(self, subquery: Subquery, least: float, most: float) -> Formula:
        if max(least, 0) > most:
            return _NEVER
        _, text = self.term(Count(subquery.pattern, subquery.conditions, subquery.local))
        return Amount(text, self._hop(subquery), max(least, 0), most)

    def _hop(self, subquery: Subquery) -> OneHopSubquery | None:
        if (step := subquery.step) is None:
            return None
        end = None if step.end.name in subquery.local else self._elements[step.end.name]
        link, has_conditions = step.relationship, bool(subquery.conditions)
        start = self._elements[step.start]
        return OneHopSubquery(
            start, step.direction, link.types, end, step.end.labels, link.length, has_conditions
        )


def _test(atom: Atom) -> Test:
    return Test(atom, atom[:4])


def _is_finite(number: Value) -> bool:
    return type(number) in (int, float) and math.isfinite(number)
