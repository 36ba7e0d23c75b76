"""A rule's conditions as tests on columns of value codes, so that a shard needs no values."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np

from gdbplug.graph.arrays import Codes, Mask
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.values import Value
from gdbplug.matching.ranking import Ranking, rank_values
from gdbplug.matching.tables import Term
from gdbplug.rules.expressions.comparison import Operator

Read = Callable[[Term], Codes]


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


def compared(terms: list[Term], operator: Operator, sides: Iterable[tuple[Codes, list[Value]]]) -> Condition:
    """`sides` has the distinct values of each term. Only an order reads them."""
    if operator.orders:
        return Ordered(terms[0], terms[1], operator, rank_values(list(sides)))
    return (Equal if operator is Operator.EQ else Unequal)(*terms)
