"""`+`, `-`, `*` and `/`.

Each has a table of the kinds of operand that it works on. On any others, and where Cypher would raise an
error for an integer overflow or a division by the integer zero, it is null.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from gdbplug.graph.values import Kind, Value, jsonable, kind_of
from gdbplug.rules.expressions.base import (
    ANYTHING,
    INTEGER,
    LIST,
    NUMBER,
    TEXT,
    Expression,
    Kinds,
    Naming,
    Noun,
    Operation,
    Precedence,
    TextWriter,
    items_of,
)
from gdbplug.rules.expressions.comparison import as_floats
from gdbplug.rules.expressions.durations import MOMENT, moved_by
from gdbplug.rules.expressions.terms import Constant

if TYPE_CHECKING:
    import pyarrow as pa

    from gdbplug.rules.cypher import CypherWriter

SMALLEST, LARGEST = -(2**63), 2**63 - 1

_FLOAT: Kinds = frozenset({Kind.FLOAT})
_DURATION: Kinds = frozenset({Kind.DURATION})
_SPELLED: Kinds = TEXT | NUMBER | {Kind.BOOLEAN, Kind.DATE}  # what can be joined to a text


class Signature(NamedTuple):
    left: Kinds
    right: Kinds
    result: Kinds


_INTEGERS = Signature(INTEGER, INTEGER, INTEGER)
_NUMBERS = (_INTEGERS, Signature(_FLOAT, NUMBER, _FLOAT), Signature(INTEGER, _FLOAT, _FLOAT))
_TIMES = tuple(
    Signature(frozenset({kind}), _DURATION, frozenset({kind})) for kind in (*MOMENT, Kind.DURATION)
)


@dataclass(frozen=True)
class Arithmetic(Operation):
    left: Expression
    right: Expression

    signatures: ClassVar[tuple[Signature, ...]] = _NUMBERS
    arrow_function: ClassVar[str]
    no_error: ClassVar[str]  # Cypher that tells whether it works on the integers {0} and {1}

    @abstractmethod
    def on_numbers(self, left: Value, right: Value) -> Value:
        """Without regard to overflow."""

    def on_others(self, left: Value, right: Value) -> Value:
        raise TypeError(f"{self.symbol} has a signature that it cannot compute")

    @cached_property
    def _possible(self) -> list[Signature]:
        return [it for it in self.signatures if it.left & self.left.kinds and it.right & self.right.kinds]

    @property
    def kinds(self) -> Kinds:
        return frozenset().union(*(signature.result for signature in self._possible))

    @property
    def misfit(self) -> str | None:
        return None if self._possible else f"{self.symbol} does not work on these kinds of value"

    def apply(self, left: Value, right: Value) -> Value:
        one, other = kind_of(left), kind_of(right)
        if one in NUMBER and other in NUMBER:
            result = self.on_numbers(left, right)
            return None if type(result) is int and not SMALLEST <= result <= LARGEST else result
        fits = any(one in signature.left and other in signature.right for signature in self.signatures)
        return self.on_others(left, right) if fits else None

    def apply_to_arrays(self, left: "pa.Array", right: "pa.Array") -> "pa.Array | None":
        import pyarrow as pa
        import pyarrow.compute as pc

        try:
            if left.type == right.type == pa.int64():
                return pc.call_function(f"{self.arrow_function}_checked", [left, right])
        except pa.ArrowInvalid:
            return None
        floats = as_floats(left, right)
        return pc.call_function(self.arrow_function, floats) if floats else None

    def text(self, out: TextWriter) -> str:
        right = out.operand(self.right, Precedence(self.precedence + 1))
        return f"{out.operand(self.left, self.precedence)} {self.symbol} {right}"

    def cypher(self, out: "CypherWriter") -> str:
        def case(left: str, right: str) -> str:
            def tests(signature: Signature) -> list[str]:
                return out.is_of(left, self.left, signature.left) + out.is_of(
                    right, self.right, signature.right
                )

            result, branches = f"{left} {self.symbol} {right}", []
            if _INTEGERS in self._possible:
                safe = f"CASE WHEN {self._no_error(left, right)} THEN {result} END"
                branches.append(f"WHEN {' AND '.join(tests(_INTEGERS)) or 'true'} THEN {safe}")
            if others := _merged([each for each in self._possible if each != _INTEGERS]):
                fitting = " OR ".join(" AND ".join(tests(each)) or "true" for each in others)
                branches.append(f"WHEN {fitting} THEN {result}")
            return f"CASE {' '.join(branches)} END"

        return out.let(self.children, case)

    def _no_error(self, left: str, right: str) -> str:
        """With a constant, the range of the other operand is worked out here."""
        if isinstance(self.right, Constant):
            varying, results = left, [self.on_numbers(number, self.right.value) for number in (0, 1)]
        elif isinstance(self.left, Constant):
            varying, results = right, [self.on_numbers(self.left.value, number) for number in (0, 1)]
        else:
            return self.no_error.format(left, right)
        offset, slope = results[0], results[1] - results[0]
        if not slope:
            return "true"
        low, high = sorted((limit - offset) * (1 if slope > 0 else -1) for limit in (SMALLEST, LARGEST))
        return f"{max(-(-low // abs(slope)), SMALLEST)} <= {varying} <= {min(high // abs(slope), LARGEST)}"

    def noun(self, mention: Naming) -> Noun:
        nouns = [side.noun(mention) for side in self.children]
        owned = len(self.variables) == 1 and all(
            noun.owner or not side.variables for noun, side in zip(nouns, self.children, strict=True)
        )
        left, right = (noun.words if owned else noun.told(mention) for noun in nouns)
        left = left if self.left.precedence >= self.precedence else f"({left})"
        right = right if self.right.precedence > self.precedence else f"({right})"
        return Noun(self.variables[0] if owned else None, f"{left} {self.symbol} {right}")


def _merged(signatures: list[Signature]) -> list[Signature]:
    """One signature for all that have the same right side, which shortens the Cypher."""
    lefts: dict[Kinds, Kinds] = {}
    for each in signatures:
        lefts[each.right] = lefts.get(each.right, frozenset()) | each.left
    return [Signature(left, right, ANYTHING) for right, left in lefts.items()]


@dataclass(frozen=True)
class Add(Arithmetic):
    symbol = "+"
    precedence = Precedence.SUM
    arrow_function = "add"
    no_error = f"CASE WHEN {{1}} > 0 THEN {{0}} <= {LARGEST} - {{1}} ELSE {{0}} >= {SMALLEST} - {{1}} END"
    signatures = (
        *_NUMBERS,
        *_TIMES,
        Signature(_DURATION, frozenset(MOMENT), frozenset(MOMENT)),
        Signature(TEXT, _SPELLED, TEXT),
        Signature(_SPELLED, TEXT, TEXT),
        Signature(LIST, ANYTHING, frozenset({Kind.LIST})),
        Signature(ANYTHING, LIST, frozenset({Kind.LIST})),
    )

    @property
    def misfit(self) -> str | None:
        if frozenset({Kind.BOOLEAN}) in (self.left.kinds, self.right.kinds):
            return "+ does not work on a condition"
        return super().misfit

    def on_numbers(self, left: Value, right: Value) -> Value:
        return left + right

    def on_others(self, left: Value, right: Value) -> Value:
        kinds = {kind_of(left), kind_of(right)}
        if kinds & LIST:
            return [item for it in (left, right) for item in (items_of(it) if kind_of(it) in LIST else [it])]
        if kinds & TEXT:
            return _spelled(left) + _spelled(right)
        return moved_by(left, right, 1) if kind_of(right) is Kind.DURATION else moved_by(right, left, 1)

    def apply_to_arrays(self, left: "pa.Array", right: "pa.Array") -> "pa.Array | None":
        import pyarrow as pa
        import pyarrow.compute as pc

        if left.type == right.type == pa.large_string():
            return pc.binary_join_element_wise(left, right, pa.scalar("", left.type))
        return super().apply_to_arrays(left, right)


@dataclass(frozen=True)
class Subtract(Arithmetic):
    symbol = "-"
    precedence = Precedence.SUM
    arrow_function = "subtract"
    no_error = f"CASE WHEN {{1}} > 0 THEN {{0}} >= {SMALLEST} + {{1}} ELSE {{0}} <= {LARGEST} + {{1}} END"
    signatures = (*_NUMBERS, *_TIMES)
    whole_operands = ()

    def on_numbers(self, left: Value, right: Value) -> Value:
        return left - right

    def on_others(self, left: Value, right: Value) -> Value:
        return moved_by(left, right, -1)


@dataclass(frozen=True)
class Multiply(Arithmetic):
    symbol = "*"
    precedence = Precedence.PRODUCT
    arrow_function = "multiply"
    no_error = (
        f"CASE {{0}} WHEN 0 THEN true WHEN -1 THEN {{1}} <> {SMALLEST} ELSE "
        f"CASE WHEN {{0}} > 0 THEN {SMALLEST} / {{0}} <= {{1}} <= {LARGEST} / {{0}} "
        f"ELSE {LARGEST} / {{0}} <= {{1}} <= {SMALLEST} / {{0}} END END"
    )
    is_symmetric = True
    whole_operands = ()

    def on_numbers(self, left: Value, right: Value) -> Value:
        return left * right


@dataclass(frozen=True)
class Divide(Arithmetic):
    symbol = "/"
    precedence = Precedence.PRODUCT
    arrow_function = "divide"
    whole_operands = ()

    @property
    def misfit(self) -> str | None:
        return "this divides by zero" if self.right == Constant(0) else super().misfit

    @property
    def _may_overflow(self) -> bool:
        """Only the smallest integer divided by -1 does, so any other constant rules it out."""
        sides = zip(self.children, (SMALLEST, -1), strict=True)
        return all(not isinstance(side, Constant) or side.value == fatal for side, fatal in sides)

    def on_numbers(self, left: Value, right: Value) -> Value:
        if type(right) is int and right == 0:
            return None
        if type(left) is int and type(right) is int:
            return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)
        with np.errstate(all="ignore"):
            return float(np.float64(left) / np.float64(right))

    def apply_to_arrays(self, left: "pa.Array", right: "pa.Array") -> "pa.Array | None":
        import pyarrow as pa
        import pyarrow.compute as pc

        if right.type == pa.int64():
            right = pc.if_else(pc.equal(right, 0), None, right)
        return super().apply_to_arrays(left, right)

    def cypher(self, out: "CypherWriter") -> str:
        def case(left: str, right: str) -> str:
            tests = out.is_of(left, self.left, NUMBER) + out.is_of(right, self.right, NUMBER)
            tests += [f"({right} <> 0 OR {right} IS :: FLOAT)"] * (not isinstance(self.right, Constant))
            if self._may_overflow:
                floats = f"{left} IS :: FLOAT OR {right} IS :: FLOAT"
                tests.append(f"({left} <> {SMALLEST} OR {right} <> -1 OR {floats})")
            return f"CASE WHEN {' AND '.join(tests) or 'true'} THEN {left} / {right} END"

        return out.let(self.children, case)


def _spelled(value: Value) -> str:
    """As Neo4j writes a value that is joined to a text.

    >>> _spelled(1e21), _spelled(0.00025), _spelled(100.0), _spelled(True)
    ('1.0E21', '2.5E-4', '100.0', 'true')
    """
    if type(value) is float and math.isfinite(value) and value and not 1e-3 <= abs(value) < 1e7:
        digits, exponent = f"{Decimal(repr(value)).normalize():E}".split("E")
        return f"{digits}{'' if '.' in digits else '.0'}E{int(exponent)}"
    return str(value).lower() if type(value) is bool else str(jsonable(value))
