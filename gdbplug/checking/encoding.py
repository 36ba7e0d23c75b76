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
from gdbplug.matching.conditions import NO_FAMILY, ORDERINGS, Condition, Ranking, in_order
from gdbplug.matching.parts import Split
from gdbplug.matching.tables import Term
from gdbplug.rules.model import Constant, Literal, Operator, Rule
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
            {item: None for rule in rules for it in rule.literals for item in _compared_for_equality(it)}
        )
        codes = shards.values.codes_of([constant.value for constant in constants]) if constants else ()
        self._codes = dict(zip(constants, codes, strict=True))
        self._values: dict[_Holder, tuple[Codes, list[Value]]] = {}

    def encode(self, literal: Literal, split: Split, slots: dict[str, int]) -> Condition:
        terms = [Term(slots[variable], key) for variable, key in literal.properties]
        left, operator, right = terms[0], literal.operator, literal.right
        if right is None:
            return Condition(left, operator)
        if not isinstance(right, Constant):
            ranking = (
                _rank([self._values_of(term, split) for term in terms]) if operator in ORDERINGS else None
            )
            return Condition(left, operator, terms[1], ranking=ranking)
        if operator in ORDERINGS:
            codes, values = self._values_of(left, split)
            codes = codes[np.array(_each_in_order(values, operator, right.value), np.bool_)]
        else:
            codes = np.array([self._codes[item] for item in _compared_for_equality(literal)], np.int32)
        among = Operator.NE if operator is Operator.NE else Operator.IN
        return Condition(left, among, codes=codes, constant=(operator, right))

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


def _compared_for_equality(literal: Literal) -> list[Constant]:
    if not isinstance(literal.right, Constant) or literal.operator in ORDERINGS:
        return []
    return list(map(Constant, literal.right.value)) if literal.operator is Operator.IN else [literal.right]


def _distinct_codes(holder: _Holder, piece: Piece) -> Codes:
    if holder.labels is not None:
        return distinct(piece.graph.node_codes(holder.key).take(piece.pivots))
    return distinct(
        piece.graph.relationship_codes(holder.key).take(piece.graph.relationships_of(holder.type))
    )


def _each_in_order(values: list[Value], ordering: Operator, constant: Value) -> list[bool]:
    # Python orders numbers, and strings, just as Cypher does, and far faster than the general comparison.
    alike = _NUMBERS if type(constant) in _NUMBERS else (str,) if type(constant) is str else ()
    test = ORDERINGS[ordering]
    return [
        test(value, constant) if type(value) in alike else in_order(value, ordering, constant)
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
