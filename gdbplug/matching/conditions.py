"""A rule's conditions as tests on columns of value codes, so that a shard needs no values."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gdbplug.graph.arrays import Codes, Mask
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.values import Value
from gdbplug.matching.grouping import dense_ids
from gdbplug.matching.tables import Term
from gdbplug.rules.expressions.comparison import Operator

NO_FAMILY = -1

Read = Callable[[Term], Codes]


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


class Condition(ABC):
    @property
    @abstractmethod
    def terms(self) -> tuple[Term, ...]: ...

    @abstractmethod
    def test(self, read: Read) -> Mask:
        """Where it is true."""

    @property
    def slots(self) -> set[int]:
        return {term.slot for term in self.terms}

    @property
    def preconditions(self) -> tuple["Condition", ...]:
        """Tests on single terms that must pass for it to be true."""
        return ()


@dataclass(frozen=True)
class Present(Condition):
    term: Term
    negated: bool = False

    @property
    def terms(self) -> tuple[Term, ...]:
        return (self.term,)

    def test(self, read: Read) -> Mask:
        passed: Mask = read(self.term) == MISSING if self.negated else read(self.term) != MISSING
        return passed


@dataclass(frozen=True)
class Among(Condition):
    """The term has one of `codes`; or, if `negated`, has a value that is none of them."""

    term: Term
    meaning: Hashable  # what `codes` stand for, to tell conditions apart
    codes: Codes = field(compare=False)
    negated: bool = False

    @property
    def terms(self) -> tuple[Term, ...]:
        return (self.term,)

    def test(self, read: Read) -> Mask:
        codes = read(self.term)
        among: Mask = codes == self.codes[0] if len(self.codes) == 1 else np.isin(codes, self.codes)
        return ~among & (codes != MISSING) if self.negated else among


@dataclass(frozen=True)
class Compared(Condition):
    """Two terms whose codes mean the same. Joins on these can be counted without listing."""

    left: Term
    right: Term

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.left, self.right

    @property
    def preconditions(self) -> tuple[Condition, ...]:
        return tuple(map(Present, self.terms))


@dataclass(frozen=True)
class Equal(Compared):
    @property
    def preconditions(self) -> tuple[Condition, ...]:
        return tuple(Equal(term, term) for term in self.terms)

    def test(self, read: Read) -> Mask:
        left = read(self.left)
        passed: Mask = (left == read(self.right)) & (left >= 0)
        return passed


@dataclass(frozen=True)
class Unequal(Compared):
    def test(self, read: Read) -> Mask:
        left, right = read(self.left), read(self.right)
        passed: Mask = ((left != right) | (left < 0)) & (left != MISSING) & (right != MISSING)
        return passed


@dataclass(frozen=True)
class Ordered(Compared):
    operator: Operator
    ranking: Ranking = field(compare=False)

    def test(self, read: Read) -> Mask:
        return self.ranking.test(read(self.left), self.operator, read(self.right))
