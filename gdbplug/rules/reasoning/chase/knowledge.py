"""What is known of the properties of one graph: which are equal, to what, and which are set.

Equality and IS NOT NULL are decided. Of the other literals, whatever is concluded is true, but not all
that is true is concluded.
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from gdbplug.graph.ordering import compare
from gdbplug.graph.values import Value, equal, equals_nothing, shortened, value_key
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.literals import as_literal
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.reasoning.chase.shapes import Embedding

Term = tuple[int, str]  # an element and a property key


class Sign(Enum):
    """What a literal says, as it is written."""

    EQ = "="
    NE = "<>"
    LT = "<"
    LE = "<="
    GT = ">"
    GE = ">="
    IN = "IN"
    IS_NULL = "IS NULL"
    IS_NOT_NULL = "IS NOT NULL"


_EQ, _NE, _IN, _IS_NULL, _IS_NOT_NULL = Sign.EQ, Sign.NE, Sign.IN, Sign.IS_NULL, Sign.IS_NOT_NULL
_ORDERS = {Sign.LT: {-1}, Sign.LE: {-1, 0}, Sign.GT: {1}, Sign.GE: {0, 1}}
_UNEQUAL = {-2, -1, 1, 2}  # 2 stands for values that have no order


class Atom(NamedTuple):
    """A literal on elements, with a `right` term, or a constant `value` and its `code`, or neither."""

    left: Term
    operator: Sign
    right: Term | None = None
    code: Hashable = None
    value: Value = None

    @classmethod
    def of(cls, condition: Expression, elements: Mapping[str, int]) -> "Atom | None":
        """None unless `condition` is a literal."""
        if (literal := as_literal(condition)) is None:
            return None
        left, operator, right = (
            (elements[literal.left.variable], literal.left.key),
            Sign(literal.sign),
            literal.right,
        )
        if isinstance(right, Property):
            return cls(left, operator, (elements[right.variable], right.key))
        if not isinstance(right, Constant):
            return cls(left, operator)
        return cls.with_constant(left, operator, right.value)

    @classmethod
    def with_constant(cls, left: Term, operator: Sign, value: Value) -> "Atom":
        if operator is _IN and len(value) == 1:
            operator, value = _EQ, value[0]
        return cls(left, operator, None, value_key(shortened(value)), value)

    def within(self, embedding: Embedding) -> "Atom":
        left, operator, right, code, value = self
        return Atom(
            (embedding[left[0]], left[1]), operator, right and (embedding[right[0]], right[1]), code, value
        )


@dataclass(eq=False, slots=True)
class _Equals:
    """Terms that are equal to each other, and so neither missing nor NaN."""

    terms: list[Term] = field(default_factory=list)
    code: Hashable = None
    value: Value = None


class Knowledge:
    def __init__(self) -> None:
        self.contradicted = False
        self.news: list[Term] = []  # terms of which more is known than when the chase last looked
        self._equals: dict[Term, _Equals] = {}
        self._equals_of_constant: dict[Hashable, _Equals] = {}
        self._is_set: dict[Term, bool] = {}
        self._comparisons: dict[Term, list[Atom]] = {}

    def code_of(self, term: Term) -> Hashable:
        """The code of the constant that `term` equals, or None."""
        equals = self._equals.get(term)
        return None if equals is None else equals.code

    def holds(self, atom: Atom) -> bool:
        left, operator, right, code, _ = atom
        if operator is _EQ:
            equals = self._equals.get(left)
            if equals is None:
                return False
            return equals.code == code if right is None else equals is self._equals.get(right)
        if operator is _IS_NOT_NULL or operator is _IS_NULL:
            return self._is_set.get(left) is (operator is _IS_NOT_NULL)
        truth = self._truth(atom)
        return any(self._entails(known, atom) for known in self._said_of(left)) if truth is None else truth

    def excludes(self, atom: Atom) -> bool:
        """Whether `atom` cannot be true."""
        left, operator, right, code, _ = atom
        if operator is _IS_NULL:
            return self._is_set.get(left) is True
        if any(self._is_set.get(term) is False for term in filter(None, (left, right))):
            return True
        if operator is _IS_NOT_NULL:
            return False
        if operator is not _EQ:
            bounds = [each for each in (*self._said_of(left), atom) if each.right is None]
            return self._truth(atom) is False or _exclude_each_other(bounds)
        if right is not None:
            return self.holds(atom._replace(operator=_NE))
        return self.code_of(left) not in (None, code) or any(
            each.right is None and not _is_true(atom.value, each.operator, each.value)
            for each in self._said_of(left)
        )

    def compared_with(self, term: Term) -> Iterator[list[Value]]:
        """Lists of constants. `term` equals one from each list, or is ordered against it."""
        if self.code_of(term) is not None:
            yield [self._equals[term].value]
        for atom in self._said_of(term):
            if atom.right is None and atom.operator is not _NE:
                yield atom.value if atom.operator is _IN else [atom.value]

    def tell_again(self) -> None:
        self.news = list(self._is_set)

    def assume(self, atom: Atom) -> None:
        left, operator, right, _, value = atom
        self._settle_presence(left, operator is not _IS_NULL)
        if right is not None:
            self._settle_presence(right, True)
        if operator is _EQ:
            self.contradicted |= right is None and equals_nothing(value)
            self._merge(
                self._equals_of(left), self._constant(atom) if right is None else self._equals_of(right)
            )
        elif operator is not _IS_NULL and operator is not _IS_NOT_NULL:
            for term in filter(None, (left, right)):
                self._comparisons.setdefault(term, []).append(atom)
                self.news += self._peers(term)
            self._check_comparisons(left)

    def _settle_presence(self, term: Term, is_set: bool) -> None:
        if term not in self._is_set:
            self._is_set[term] = is_set
            self.news.append(term)
        elif self._is_set[term] != is_set:
            self.contradicted = True

    def _equals_of(self, term: Term) -> _Equals:
        if term not in self._equals:
            self._equals[term] = _Equals([term])
            self.news.append(term)
        return self._equals[term]

    def _constant(self, atom: Atom) -> _Equals:
        if atom.code not in self._equals_of_constant:
            self._equals_of_constant[atom.code] = _Equals([], atom.code, atom.value)
        return self._equals_of_constant[atom.code]

    def _merge(self, one: _Equals, other: _Equals) -> None:
        if one is other:
            return
        if one.code is not None and other.code is not None:
            self.contradicted = True
            return
        if other.code is not None or (one.code is None and len(other.terms) > len(one.terms)):
            one, other = other, one
        # A premise that this makes true has a term on the side that moves, so only that side is news.
        one.terms += other.terms
        self.news += other.terms
        for term in other.terms:
            self._equals[term] = one
        if self._comparisons:
            self.news += one.terms
            self._check_comparisons(one.terms[0])

    def _peers(self, term: Term) -> list[Term]:
        return self._equals[term].terms if term in self._equals else [term]

    def _said_of(self, term: Term) -> list[Atom]:
        return [atom for peer in self._peers(term) for atom in self._comparisons.get(peer, ())]

    def _check_comparisons(self, term: Term) -> None:
        said = self._said_of(term)
        bounds = [atom for atom in said if atom.right is None]
        self.contradicted |= any(self._truth(atom) is False for atom in said) or _exclude_each_other(bounds)

    def _truth(self, atom: Atom) -> bool | None:
        """Whether a comparison is true, where the values known settle it."""
        left = self._equals.get(atom.left)
        right = self._equals.get(atom.right) if atom.right else atom
        if left is None or right is None:
            return None
        if left.code is not None and right.code is not None:
            return _is_true(left.value, atom.operator, right.value)
        return 0 in _ORDERS.get(atom.operator, ()) if left is right else None

    def _entails(self, known: Atom, wanted: Atom) -> bool:
        if known.right is None and wanted.right is None:
            return _bound_entails(known, wanted)
        if known.right is None or wanted.right is None:
            return False
        possible, allowed = (_ORDERS.get(atom.operator, _UNEQUAL) for atom in (known, wanted))
        return any(
            left in self._peers(wanted.left)
            and right in self._peers(wanted.right)
            and {sign * order for order in possible} <= allowed
            for sign, left, right in ((1, known.left, known.right), (-1, known.right, known.left))
        )


def _is_true(left: Value, operator: Sign, right: Value) -> bool:
    if operator is _IN:
        return any(equal(left, item) for item in right)
    return not equal(left, right) if operator is _NE else compare(left, right) in _ORDERS[operator]


def _bound_entails(known: Atom, wanted: Atom) -> bool:
    """For two comparisons of one term with constants."""
    if known.operator is _IN:
        possible = (item for item in known.value if not equals_nothing(item))
        return all(_is_true(item, wanted.operator, wanted.value) for item in possible)
    if known.operator is wanted.operator and known.code == wanted.code:
        return True
    if known.operator is _NE or wanted.operator is _IN:
        return False
    if wanted.operator is _NE:
        return not _is_true(wanted.value, known.operator, known.value)
    same_side = _ORDERS[known.operator] & _ORDERS[wanted.operator] - {0}
    order = compare(known.value, wanted.value)
    return bool(same_side) and (order in same_side or (order == 0 and 0 not in _ORDERS[known.operator]))


def _exclude_each_other(bounds: list[Atom]) -> bool:
    for atom in bounds:
        if atom.operator is _IN:
            return not any(
                all(_is_true(item, each.operator, each.value) for each in bounds) for item in atom.value
            )
    lows = [atom for atom in bounds if 1 in _ORDERS.get(atom.operator, ())]
    highs = [atom for atom in bounds if -1 in _ORDERS.get(atom.operator, ())]
    return any(
        compare(low.value, high.value) == 1
        or (equal(low.value, high.value) and 0 not in _ORDERS[low.operator] & _ORDERS[high.operator])
        for low in lows
        for high in highs
    )
