"""Translates conditions into tests on columns of codes. All that needs real values happens here.

A literal on equality or presence reads the stored codes. Any other condition on one variable becomes a
derived column, and so does each side of a comparison between two variables. The rest is tested
match by match.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.checking.derived import Derivation, Deriver, Formula, variable_of
from gdbplug.checking.gathered import footprint_of, is_near
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Codes, distinct, joined
from gdbplug.graph.dictionary import MISSING, Dictionary
from gdbplug.graph.values import Value
from gdbplug.matching.conditions import Among, Condition, Present, compared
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
            shards, (Derivation.of(it, rule.pattern) for rule in rules for it in _derived_in(rule))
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
            variable = variable_of(condition, self.pattern)
            # The column of a relationship would be made at the coordinator, which should hold none of them.
            if variable in self.pattern.relationship_names and self._is_for_the_piece(condition):
                return self._formula(condition)
            column = self.shared.deriver.truth(Derivation.of(condition, self.pattern), self.deadline)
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
                return compared(terms, operator, sides)
            case Comparison(Property(), operator, Constant()):
                return Among(terms[0], literal, codes, operator is Operator.NE)
            case In(Property(), Constant()):
                return Among(terms[0], literal, codes)
        raise TypeError(f"{literal} is not a literal")

    def _between(self, comparison: Comparison) -> Condition:
        if any(len(side.variables) != 1 for side in comparison.children):
            return self._formula(comparison)
        sides = comparison.children
        derivations = [Derivation.of(side, self.pattern) for side in sides]
        columns, dictionary = self.shared.deriver.comparable(derivations, self.deadline)
        terms = [self._derived_term(side.variables[0], it) for side, it in zip(sides, columns, strict=True)]
        self.meanings |= {term: (side, dictionary) for term, side in zip(terms, sides, strict=True)}
        used = (distinct(column.codes[column.codes != MISSING]) for column in columns)
        return compared(terms, comparison.operator, ((codes, dictionary.decode(codes)) for codes in used))

    def _derived_term(self, variable: str, column: DerivedColumn) -> Term:
        self.columns[column.key] = column
        return Term(slots_of(self.pattern)[variable], column.key)

    def _formula(self, condition: Expression) -> Formula:
        slots, read = slots_of(self.pattern), footprint_of(condition, self.pattern)
        return Formula(
            condition,
            tuple((variable, slots[variable]) for variable in condition.variables),
            frozenset(self.pattern.relationship_names),
            None if self._is_for_the_piece(condition) else self.shared.deriver.whole(read),
            self.deadline,
        )

    def _is_for_the_piece(self, condition: Expression) -> bool:
        """Whether the piece that has a match can also bring what the condition reads.

        With several parts, the coordinator tests conditions too, when it puts a witness together.
        """
        on_cluster = not self.shared.shards.share_one_graph
        return on_cluster and len(self.split.parts) == 1 and is_near(condition, self.pattern)


def _derived_in(rule: Rule) -> Iterator[Expression]:
    """The expressions that will have a column."""
    for condition in filter(_is_evaluated, rule.conditions):
        inner = condition.operand if isinstance(condition, Not) else condition
        if len(condition.variables) < 2:
            yield condition
        elif isinstance(inner, Comparison) and all(len(it.variables) == 1 for it in inner.children):
            yield from inner.children


def _is_evaluated(condition: Expression) -> bool:
    """Whether stored codes alone cannot decide it. An order on one variable is quickest in Arrow."""
    if as_literal(condition) is None:
        return True
    return isinstance(condition, Comparison) and condition.operator.orders and len(condition.variables) == 1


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
