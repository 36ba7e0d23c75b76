"""Puts value codes in Cypher's order, so that `<` compares two integers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.graph.arrays import Codes, Mask, joined
from gdbplug.graph.ordering import place_in_order
from gdbplug.graph.values import Kind, Value
from gdbplug.matching.grouping import dense_ids
from gdbplug.rules.expressions.comparison import Operator

NO_FAMILY = -1
_NUMBERS = (int, float)
_EXACT_AS_FLOAT = 2**53


class Ranking(NamedTuple):
    """The order of the values of two properties. Ranks compare only within a family."""

    lowest_code: int
    families: Codes  # from `lowest_code` on; both ends are NO_FAMILY, for codes out of range
    ranks: Codes
    unranked: dict[int, Value]  # lists and the like, which are compared pair by pair

    def places(self, codes: Codes) -> tuple[Codes, Codes]:
        positions = codes - self.lowest_code
        return self.families.take(positions, mode="clip"), self.ranks.take(positions, mode="clip")

    def test(self, left: Codes, ordering: Operator, right: Codes) -> Mask:
        (left_families, left_ranks), (right_families, right_ranks) = self.places(left), self.places(right)
        alike = left_families == right_families
        passed: Mask = alike & (left_families != NO_FAMILY) & ordering.test(left_ranks, right_ranks)
        if self.unranked:
            rows = np.flatnonzero(alike & (left_families == NO_FAMILY))
            pairs, firsts = dense_ids([left[rows], right[rows]], len(rows))
            verdicts = [
                one in self.unranked
                and other in self.unranked
                and ordering.on(self.unranked[one], self.unranked[other]) is True
                for one, other in zip(left[rows[firsts]].tolist(), right[rows[firsts]].tolist(), strict=True)
            ]
            passed[rows] = np.array(verdicts, np.bool_)[pairs]
        return passed


def rank_values(sides: Sequence[tuple[Codes, list[Value]]]) -> Ranking:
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
