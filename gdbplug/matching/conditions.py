"""Literals as tests on columns of value codes, so that a shard needs no values."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gdbplug.graph.arrays import Codes, Mask
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.ordering import compare
from gdbplug.graph.values import Value
from gdbplug.matching.grouping import dense_ids
from gdbplug.matching.tables import Term
from gdbplug.rules.model import Operator

ORDERINGS: Mapping[Operator, Callable[[Any, Any], Any]] = {
    Operator.LT: operator.lt,
    Operator.LE: operator.le,
    Operator.GT: operator.gt,
    Operator.GE: operator.ge,
}
NO_FAMILY = -1


def in_order(left: Value, ordering: Operator, right: Value) -> bool:
    order = compare(left, right)
    return order is not None and bool(ORDERINGS[ordering](order, 0))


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
        passed: Mask = alike & (left_families != NO_FAMILY) & ORDERINGS[ordering](left_ranks, right_ranks)
        if self.unranked:
            rows = np.flatnonzero(alike & (left_families == NO_FAMILY))
            pairs, firsts = dense_ids([left[rows], right[rows]], len(rows))
            verdicts = [
                in_order(self.unranked.get(one), ordering, self.unranked.get(other))
                for one, other in zip(left[rows[firsts]].tolist(), right[rows[firsts]].tolist(), strict=True)
            ]
            passed[rows] = np.array(verdicts, np.bool_)[pairs]
        return passed


@dataclass(frozen=True)
class Condition:
    """Either two terms and a comparison, or one term that is (IN) or is not (NE) among `codes`."""

    left: Term
    operator: Operator
    right: Term | None = None
    codes: Codes = field(default_factory=lambda: np.empty(0, np.int32), compare=False)
    ranking: Ranking | None = field(default=None, compare=False)
    constant: object = None  # what `codes` stand for, to tell conditions apart

    @property
    def terms(self) -> tuple[Term, ...]:
        return (self.left,) if self.right is None else (self.left, self.right)

    @property
    def slots(self) -> set[int]:
        return {term.slot for term in self.terms}

    def test(self, read: Callable[[Term], Codes]) -> Mask:
        left = read(self.left)
        if self.right is None:
            return self._test_alone(left)
        right = read(self.right)
        if self.ranking:
            return self.ranking.test(left, self.operator, right)
        equal: Mask = (left == right) & (left >= 0)
        return equal if self.operator is Operator.EQ else ~equal & (left != MISSING) & (right != MISSING)

    def _test_alone(self, codes: Codes) -> Mask:
        present: Mask = codes != MISSING
        if self.operator in (Operator.IS_NULL, Operator.IS_NOT_NULL):
            return present if self.operator is Operator.IS_NOT_NULL else ~present
        among: Mask = codes == self.codes[0] if len(self.codes) == 1 else np.isin(codes, self.codes)
        return among if self.operator is Operator.IN else present & ~among
