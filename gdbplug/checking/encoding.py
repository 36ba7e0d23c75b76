"""Translates conditions into tests on columns of codes. All that needs real values happens here.

A literal on equality or presence reads the stored codes. Any other condition on one variable becomes a
derived column, and so does each side of a comparison between two variables. The rest is tested
match by match.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.budget import Deadline
from gdbplug.checking.derived import Deriver, Domain, Formula, footprint_of
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Codes, distinct, joined
from gdbplug.graph.dictionary import MISSING, Dictionary
from gdbplug.graph.ordering import place_in_order
from gdbplug.graph.values import Kind, Value
from gdbplug.matching.conditions import NO_FAMILY, Among, Condition, Equal, Ordered, Present, Ranking, Unequal
from gdbplug.matching.parts import Split, slots_of
from gdbplug.matching.tables import Derived, DerivedColumn, Term
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.literals import as_literal
from gdbplug.rules.expressions.logic import Not
from gdbplug.rules.expressions.membership import In
from gdbplug.rules.expressions.null_test import IsNull
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.model import Pattern, Rule
from gdbplug.shards.interface import Hop, Piece, Reach, Shards

_NUMBERS = (int, float)
_EXACT_AS_FLOAT = 2**53


class _Holder(NamedTuple):
    """A property of the nodes with some labels, or else of the relationships of a type."""

    key: str
    labels: frozenset[str] | None
    type: str | None = None


class SharedColumns:
    """What the conditions of all the rules of one check share: the codes of constants, values and columns."""

    def __init__(self, shards: Shards, rules: Sequence[Rule]) -> None:
        self.shards = shards
        constants = list(
            {item: None for rule in rules for it in rule.conditions for item in _compared_for_equality(it)}
        )
        codes = shards.values.codes_of([constant.value for constant in constants]) if constants else ()
        self.codes = dict(zip(constants, codes, strict=True))
        self.deriver = Deriver(
            shards,
            (footprint_of(it, rule.pattern) for rule in rules for it in rule.conditions if _is_evaluated(it)),
        )
        self._values: dict[_Holder, tuple[Codes, list[Value]]] = {}

    def values_of(self, term: Term, split: Split) -> tuple[Codes, list[Value]]:
        """The distinct values that a term can take."""
        key, keys = str(term.key), frozenset({str(term.key)})
        if split.is_node(term.slot):
            holder = _Holder(key, split.labels[term.slot])
            reach = Reach((split.labels[term.slot],), node_properties=keys)
        else:
            holder = _Holder(key, None, split.link_at(term.slot).type)
            reach = Reach(
                (frozenset(),) * 2, (Hop(0, 1, holder.type, Direction.OUT),), relationship_properties=keys
            )
        if holder not in self._values:
            codes = distinct(joined(self.shards.pieces(reach).collect(partial(_distinct_codes, holder))))
            codes = codes[codes != MISSING]
            self._values[holder] = codes, self.shards.values.decode(codes)
        return self._values[holder]


@dataclass
class ConditionEncoder:
    """For one rule. It keeps the derived columns that its conditions read."""

    shared: SharedColumns
    pattern: Pattern
    split: Split
    deadline: Deadline
    columns: dict[Derived, DerivedColumn] = field(default_factory=dict)
    meanings: dict[Term, tuple[Expression, Dictionary]] = field(default_factory=dict)  # of derived values

    def term(self, read: Property) -> Term:
        return Term(slots_of(self.pattern)[read.variable], read.key)

    def encode(self, condition: Expression) -> Condition:
        if not _is_evaluated(condition):
            return self._literal(condition)
        if len(condition.variables) < 2:
            variable = (*condition.variables, self.pattern.nodes[0].name)[0]
            column = self.shared.deriver.truth(condition, Domain.of(variable, self.pattern), self.deadline)
            return Present(self._derived_term(variable, column))
        match condition:
            case Not(Comparison(left, operator, right)) if not operator.orders:
                return self._between(Comparison(left, operator.opposite, right))
            case Comparison():
                return self._between(condition)
        return self._formula(condition)

    def _literal(self, literal: Expression) -> Condition:
        terms = [self.term(read) for read in literal.properties]
        codes = np.array([self.shared.codes[item] for item in _compared_for_equality(literal)], np.int32)
        match literal:
            case IsNull(Property(), negated):
                return Present(terms[0], not negated)
            case Comparison(Property(), operator, Property()):
                sides = (self.shared.values_of(term, self.split) for term in terms)
                return _compared(terms, operator, sides)
            case Comparison(Property(), operator, Constant()):
                return Among(terms[0], literal, codes, operator is Operator.NE)
            case In(Property(), Constant()):
                return Among(terms[0], literal, codes)
        raise TypeError(f"{literal} is not a literal")

    def _between(self, comparison: Comparison) -> Condition:
        if any(len(side.variables) != 1 for side in comparison.children):
            return self._formula(comparison)
        sides = [(side, Domain.of(side.variables[0], self.pattern)) for side in comparison.children]
        columns, dictionary = self.shared.deriver.comparable(sides, self.deadline)
        terms = [
            self._derived_term(side.variables[0], it) for (side, _), it in zip(sides, columns, strict=True)
        ]
        self.meanings |= {term: (side, dictionary) for term, (side, _) in zip(terms, sides, strict=True)}
        used = (distinct(column.codes[column.codes != MISSING]) for column in columns)
        return _compared(terms, comparison.operator, ((codes, dictionary.decode(codes)) for codes in used))

    def _derived_term(self, variable: str, column: DerivedColumn) -> Term:
        self.columns[column.key] = column
        return Term(slots_of(self.pattern)[variable], column.key)

    def _formula(self, condition: Expression) -> Formula:
        slots = slots_of(self.pattern)
        return Formula(
            condition,
            tuple((variable, slots[variable]) for variable in condition.variables),
            frozenset(self.pattern.relationship_names),
            self.shared.deriver.graph_for(footprint_of(condition, self.pattern)),
            self.deadline,
        )


def _is_evaluated(condition: Expression) -> bool:
    """Whether stored codes alone cannot decide it. An order on one variable is quickest in Arrow."""
    if as_literal(condition) is None:
        return True
    return isinstance(condition, Comparison) and condition.operator.orders and len(condition.variables) == 1


def _compared(terms: list[Term], operator: Operator, sides: Iterable[tuple[Codes, list[Value]]]) -> Condition:
    """`sides` has the distinct values of each term. Only an order reads them."""
    if operator.orders:
        return Ordered(terms[0], terms[1], operator, _rank(list(sides)))
    return (Equal if operator is Operator.EQ else Unequal)(*terms)


def _compared_for_equality(literal: Expression) -> list[Constant]:
    match literal:
        case Comparison(Property(), operator, Constant() as constant) if not operator.orders:
            return [constant]
        case In(Property(), Constant(items)):
            return list(map(Constant, items))
    return []


def _distinct_codes(holder: _Holder, piece: Piece) -> Codes:
    if holder.labels is not None:
        return distinct(piece.graph.node_codes(holder.key).take(piece.pivots))
    return distinct(
        piece.graph.relationship_codes(holder.key).take(piece.graph.relationships_of(holder.type))
    )


def _rank(sides: Sequence[tuple[Codes, list[Value]]]) -> Ranking:
    codes = joined([codes for codes, _ in sides])
    values = [value for _, decoded in sides for value in decoded]
    lowest, highest = (int(codes.min()) - 1, int(codes.max()) + 1) if len(codes) else (0, 0)
    families = np.full(highest - lowest + 1, NO_FAMILY, np.int32)
    ranks = np.zeros(len(families), np.int32)
    for family, rows in _sorted_families(values).items():
        # A value that both sides have is ranked twice in a row, and either rank will do.
        positions = codes.take(rows) - lowest
        families[positions], ranks[positions] = family, np.arange(len(positions))
    unranked = np.flatnonzero(families.take(codes - lowest) == NO_FAMILY).tolist()
    return Ranking(
        lowest,
        families,
        ranks,
        {int(codes[row]): values[row] for row in unranked if type(values[row]) is not float},
    )


def _sorted_families(values: list[Value]) -> dict[Kind, np.ndarray]:
    """The positions of each family's values, in their order."""
    holders = set(map(type, values))
    if holders == {str}:
        return {Kind.STRING: pc.sort_indices(pa.array(values, pa.large_string())).to_numpy().astype(np.int64)}
    if holders.issubset(_NUMBERS):
        numbers = np.array(values, np.float64)
        if np.all(np.abs(numbers) < _EXACT_AS_FLOAT):
            return {Kind.INTEGER: np.argsort(numbers)}
    members: dict[Kind, list[tuple[Any, int]]] = {}
    for row, value in enumerate(values):
        if place := place_in_order(value):
            members.setdefault(place[0], []).append((place[1], row))
    return {family: np.array([row for _, row in sorted(keyed)]) for family, keyed in members.items()}
