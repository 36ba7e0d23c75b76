"""Translates literals into conditions on codes. All that needs real values happens here."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Codes, distinct, joined
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.ordering import place_in_order
from gdbplug.graph.values import Kind, Value
from gdbplug.matching.conditions import NO_FAMILY, Among, Condition, Equal, Ordered, Present, Ranking, Unequal
from gdbplug.matching.parts import Split
from gdbplug.matching.tables import Term
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.membership import In
from gdbplug.rules.expressions.null_test import IsNull
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.model import Rule
from gdbplug.shards.interface import Hop, Piece, Reach, Shards

_NUMBERS = (int, float)
_EXACT_AS_FLOAT = 2**53


class _Holder(NamedTuple):
    """A property of the nodes with some labels, or else of the relationships of a type."""

    key: str
    labels: frozenset[str] | None
    type: str | None = None


class LiteralEncoder:
    def __init__(self, shards: Shards, rules: Iterable[Rule]) -> None:
        self._shards = shards
        constants = list(
            {item: None for rule in rules for it in rule.conditions for item in _compared_for_equality(it)}
        )
        codes = shards.values.codes_of([constant.value for constant in constants]) if constants else ()
        self._codes = dict(zip(constants, codes, strict=True))
        self._values: dict[_Holder, tuple[Codes, list[Value]]] = {}

    def encode(self, literal: Expression, split: Split, slots: dict[str, int]) -> Condition:
        terms = [Term(slots[term.variable], term.key) for term in literal.properties]
        equal_codes = np.array([self._codes[item] for item in _compared_for_equality(literal)], np.int32)
        match literal:
            case IsNull(Property(), negated):
                return Present(terms[0], not negated)
            case Comparison(Property(), operator, Property()) if operator.orders:
                return Ordered(
                    terms[0], terms[1], operator, _rank([self._values_of(it, split) for it in terms])
                )
            case Comparison(Property(), operator, Property()):
                return (Equal if operator is Operator.EQ else Unequal)(*terms)
            case Comparison(Property(), operator, Constant(value)) if operator.orders:
                codes, values = self._values_of(terms[0], split)
                return Among(
                    terms[0], literal, codes[np.array(_each_in_order(values, operator, value), np.bool_)]
                )
            case Comparison(Property(), operator, Constant()):
                return Among(terms[0], literal, equal_codes, operator is Operator.NE)
            case In(Property(), Constant()):
                return Among(terms[0], literal, equal_codes)
        raise TypeError(f"{literal} is not a literal")

    def _values_of(self, term: Term, split: Split) -> tuple[Codes, list[Value]]:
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
            codes = distinct(joined(self._shards.pieces(reach).collect(partial(_distinct_codes, holder))))
            codes = codes[codes != MISSING]
            self._values[holder] = codes, self._shards.values.decode(codes)
        return self._values[holder]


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


def _each_in_order(values: list[Value], ordering: Operator, constant: Value) -> list[bool]:
    # Python orders numbers, and strings, just as Cypher does, and far faster than the general comparison.
    alike = _NUMBERS if type(constant) in _NUMBERS else (str,) if type(constant) is str else ()
    test = ordering.test
    return [
        test(value, constant) if type(value) in alike else ordering.on(value, constant) is True
        for value in values
    ]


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
