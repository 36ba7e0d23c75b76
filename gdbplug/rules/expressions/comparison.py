"""`=`, `<>`, `<`, `<=`, `>` and `>=`."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any

from gdbplug.graph.ordering import compare
from gdbplug.graph.values import Kind, Value, equal, equals_nothing, kind_of
from gdbplug.rules.english.grammar import with_article
from gdbplug.rules.expressions.base import (
    BOOLEAN,
    NUMBER,
    Expression,
    Function,
    Naming,
    Precedence,
    Predicate,
    TextWriter,
    Trait,
)
from gdbplug.rules.expressions.footprint import Footprint
from gdbplug.rules.expressions.subqueries import Count
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.syntax.spelling import name_text, value_text

if TYPE_CHECKING:
    import pyarrow as pa

    from gdbplug.rules.cypher import CypherWriter


class Operator(Enum):
    """Its value is its sign."""

    EQ = "=", operator.eq, "equal", ""
    NE = "<>", operator.ne, "not_equal", "other than"
    LT = "<", operator.lt, "less", "less than"
    LE = "<=", operator.le, "less_equal", "at most"
    GT = ">", operator.gt, "greater", "greater than"
    GE = ">=", operator.ge, "greater_equal", "at least"

    test: Callable[[Any, Any], Any]  # on numbers, or on NumPy arrays of them
    arrow_function: str
    words: str

    def __new__(cls, sign: str, *details: Any) -> "Operator":
        member = object.__new__(cls)
        member._value_ = sign
        member.test, member.arrow_function, member.words = details
        return member

    @property
    def orders(self) -> bool:
        return bool(self.test(0, 1) != self.test(1, 0))

    @property
    def mirrored(self) -> "Operator":
        """The one that says the same with the sides swapped."""
        return Operator(self.value.translate({ord("<"): ">", ord(">"): "<"})) if self.orders else self

    @property
    def opposite(self) -> "Operator":
        """The one that is true of two numbers when this one is false."""
        return next(it for it in Operator if all(it.test(n, 0) != self.test(n, 0) for n in (-1, 0, 1)))

    def on(self, left: Value, right: Value) -> bool | None:
        """Cypher's answer for two values that are not null."""
        if not self.orders:
            return bool(self.test(equal(left, right), True))
        if kind_of(left) in NUMBER and kind_of(right) in NUMBER:
            return bool(self.test(left, right))
        order = compare(left, right)
        if order is None or (order == 0 and not self.test(0, 0) and _has_no_order(left)):
            return None
        return bool(self.test(order, 0))


@dataclass(frozen=True)
class Comparison(Predicate):
    left: Expression
    operator: Operator
    right: Expression

    @classmethod
    def of(cls, left: Expression, operator: Operator, right: Expression) -> "Comparison":
        """With a constant on the right."""
        return (
            cls(right, operator.mirrored, left) if isinstance(left, Constant) else cls(left, operator, right)
        )

    @property
    def whole_operands(self) -> tuple[Expression, ...]:
        return self.children if self.operator.orders else ()

    def apply(self, left: Value, right: Value) -> bool | None:
        return self.operator.on(left, right)

    def apply_to_arrays(self, left: "pa.Array", right: "pa.Array") -> "pa.Array | None":
        import pyarrow.compute as pc

        if left.type != right.type and not (numbers := as_floats(left, right)):
            return None
        sides = [left, right] if left.type == right.type else numbers
        return pc.call_function(self.operator.arrow_function, sides)

    def text(self, out: TextWriter) -> str:
        left, right = (out.operand(side, Precedence.SUM) for side in self.children)
        return f"{left} {self.operator.value} {right}"

    def cypher(self, out: "CypherWriter") -> str:
        if not isinstance(self.right, Constant) or self.left.kinds == BOOLEAN:
            return self.text(out)
        left, operator = out.operand(self.left, Precedence.SUM), self.operator
        text, *others = spellings(self.right.value)
        plain = f"{left} {operator.value} {text}"
        if others and operator is Operator.EQ:
            return f"{left} IN [{text}, {others[0]}]"
        # To Neo4j, -0.0 both equals zero and is less than it. Adding 0.0 makes it 0.0.
        if text == "0" and operator in (Operator.LT, Operator.GE) and Kind.FLOAT in self.left.kinds:
            if self.left.kinds <= NUMBER:
                return f"{left} + 0.0 {operator.value} 0"
            others = [text]
        if not others:
            return plain
        return (
            f"({plain} OR {left} = {others[0]})"
            if operator.test(0, 0)
            else f"({plain} AND {left} <> {others[0]})"
        )

    @property
    def misleads_an_index(self) -> bool:
        """Neo4j's indexes order lists unlike its `<`, and find a list that holds NaN equal to itself."""
        if isinstance(self.right, Constant) and equals_nothing(self.right.value):
            return True
        return self.operator.orders and Kind.LIST in self.right.kinds

    def canonical(self, naming: Naming) -> str:
        left, right = (side.canonical(naming) for side in self.children)
        return min(
            f"{self.operator.value}({left},{right})", f"{self.operator.mirrored.value}({right},{left})"
        )

    def footprint(self, relationships: frozenset[str]) -> Footprint:
        read = self._read_by_operands(relationships)
        if not isinstance(self.right, Constant) or self.left.kinds == BOOLEAN:
            return read.either_way()
        # A count is never below zero, so `= 0` is `<= 0`.
        at_floor = isinstance(self.left, Count) and equal(self.right.value, 0)
        if not (self.operator.orders or at_floor):
            return read.either_way()
        return read if self.operator.test(1, 0) else read.negated()

    def verb_phrase(self, negated: bool, other: str) -> str:
        if self.operator.orders:
            return f"is {'not ' * negated}{self.operator.words} {other}"
        return f"{'equals' if self.operator.test(0, negated) else 'differs from'} {other}"

    @property
    def denies(self) -> bool:
        """Whether it reads best as what must not be so."""
        return self.operator is (Operator.EQ if self._unchanged else Operator.NE)

    @property
    def _unchanged(self) -> tuple[Property, str] | None:
        """For `x.a = trim(x.a)`, the property and what it would have if the function altered it."""
        for term, other in (self.children, self.children[::-1]):
            if isinstance(term, Property) and isinstance(other, Function) and other.operand == term:
                return (term, other.changes) if other.changes and not self.operator.orders else None
        return None

    def trait(self, negated: bool = False) -> Trait | None:
        if self._unchanged:
            term, mark = self._unchanged
            noun = with_article(name_text(term.key))
            return Trait("has", f"{noun} {'without' if self.operator.test(0, negated) else 'with'} {mark}")
        if not isinstance(self.right, Constant) or len(self.variables) != 1:
            return None
        if isinstance(self.left, Count):
            return self.left.counted(self.amount(negated))
        owner, words = self.left.noun(lambda _: "it")
        return Trait("has", f"{words} {self.bound(negated)}") if owner else None

    def clause(self, mention: Naming, negated: bool = False) -> str:
        if isinstance(self.right, Constant) and isinstance(self.left, Count):
            return self.left.count_clause(mention, self.amount(negated))
        return super().clause(mention, negated)

    def bound(self, negated: bool = False) -> str:
        """What the left side must be, such as "at least 18", given a constant on the right."""
        assert isinstance(self.right, Constant)
        operator = self.operator.opposite if negated and not self.operator.orders else self.operator
        words = ["not"] * (negated and operator.orders) + [operator.words, value_text(self.right.value)]
        return " ".join(filter(None, words))

    def amount(self, negated: bool) -> str:
        """What a count on the left must be, such as "exactly one"."""
        assert isinstance(self.right, Constant)
        operator, number = self.operator.opposite if negated else self.operator, value_text(self.right.value)
        words = operator.words.replace("greater", "more").replace("less", "fewer") or "exactly"
        amount = f"{words} {'one' if number == '1' else number}"
        return _PLAINER_AMOUNTS.get(amount, amount)


_PLAINER_AMOUNTS = {
    **dict.fromkeys(("exactly 0", "at most 0", "fewer than one"), "no"),
    **dict.fromkeys(("other than 0", "more than 0"), "at least one"),
}


def _has_no_order(value: Value) -> bool:
    return (
        any(map(_has_no_order, value))
        if type(value) is list
        else kind_of(value) in (Kind.DURATION, Kind.POINT)
    )


def equated(condition: Expression) -> tuple[Property, Property] | None:
    """The two sides, if `condition` is `x.a = y.b`."""
    match condition:
        case Comparison(Property() as left, Operator.EQ, Property() as right):
            return left, right
    return None


def agreed(condition: Expression) -> Expression | None:
    """The left side, if `condition` says that two variables agree on one thing, as `f(a.k) = f(b.k)` does."""
    match condition:
        case Comparison(left, Operator.EQ, right) if len(left.variables) == len(right.variables) == 1:
            alike = left != right and left.renamed({left.variables[0]: right.variables[0]}) == right
            return left if alike else None
    return None


def spellings(value: Value) -> list[str]:
    """Neo4j tells a datetime in `Z` from one in `[UTC]`. The driver, and so `check`, cannot."""
    text = value_text(value)
    if kind_of(value) is Kind.DATETIME and text.endswith("Z')"):
        return [text, text.replace("Z')", "Z[UTC]')")]
    return ["0" if equal(value, 0) else text]


def as_floats(*arrays: "pa.Array") -> "list[pa.Array]":
    """The arrays as floats; none if one holds other things, or integers that a float would round."""
    import pyarrow as pa

    if any(array.type not in (pa.int64(), pa.float64()) for array in arrays):
        return []
    try:
        return [array.cast(pa.float64()) for array in arrays]
    except pa.ArrowInvalid:
        return []
