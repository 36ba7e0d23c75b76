"""`toLower`, `toUpper`, `trim`, `size` and `abs`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from gdbplug.graph.values import Value
from gdbplug.rules.expressions.arithmetic import SMALLEST
from gdbplug.rules.expressions.base import INTEGER, LIST, NUMBER, TEXT, Function, Kinds

if TYPE_CHECKING:
    import pyarrow as pa

    from gdbplug.rules.cypher import CypherWriter

# What Java calls whitespace. It leaves out the no-break spaces.
_WHITESPACE = (
    "\t\n\v\f\r\x1c\x1d\x1e\x1f \u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2008\u2009\u200a"
    "\u2028\u2029\u205f\u3000"
)


@dataclass(frozen=True)
class _CaseChange(Function):
    arrow_function: ClassVar[str]
    accepts = kinds = TEXT

    def apply_to_arrays(self, texts: "pa.Array") -> "pa.Array":
        """Arrow maps letter for letter, but Java makes SS of ß, so only ASCII is left to Arrow."""
        import pyarrow as pa
        import pyarrow.compute as pc

        changed, others = pc.call_function(self.arrow_function, [texts]), pc.invert(pc.string_is_ascii(texts))
        if not others.true_count:
            return changed
        in_full = pa.array(map(self.apply, texts.filter(others).to_pylist()), texts.type)
        return pc.replace_with_mask(changed, others, in_full)


@dataclass(frozen=True)
class ToLower(_CaseChange):
    symbol = "toLower"
    english = "lower-case {}"
    changes = "a capital letter"
    arrow_function = "ascii_lower"

    def apply(self, text: str) -> str:
        return text.lower()


@dataclass(frozen=True)
class ToUpper(_CaseChange):
    symbol = "toUpper"
    english = "upper-case {}"
    changes = "a lower-case letter"
    arrow_function = "ascii_upper"

    def apply(self, text: str) -> str:
        return text.upper()


@dataclass(frozen=True)
class Trim(Function):
    symbol = "trim"
    english = "trimmed {}"
    changes = "a space at either end"
    accepts = kinds = TEXT

    def apply(self, text: str) -> str:
        return text.strip(_WHITESPACE)

    def apply_to_arrays(self, texts: "pa.Array") -> "pa.Array":
        import pyarrow.compute as pc

        if pc.string_is_ascii(texts).false_count:
            return pc.utf8_trim(texts, _WHITESPACE)
        return pc.ascii_trim(texts, "".join(filter(str.isascii, _WHITESPACE)))


@dataclass(frozen=True)
class Size(Function):
    symbol = "size"
    english = "{} length"
    accepts = TEXT | LIST
    kinds = INTEGER

    def apply(self, value: Value) -> int:
        return len(value)

    def apply_to_arrays(self, texts: "pa.Array") -> "pa.Array":
        import pyarrow.compute as pc

        return pc.utf8_length(texts)


@dataclass(frozen=True)
class Abs(Function):
    symbol = "abs"
    english = "absolute {}"
    accepts = NUMBER
    whole_operands = ()

    @property
    def kinds(self) -> Kinds:
        return self.operand.kinds & NUMBER

    def apply(self, number: float) -> float | None:
        """The smallest integer overflows. Neo4j 5 leaves it negative, and later releases raise an error."""
        return None if type(number) is int and number == SMALLEST else abs(number)

    def apply_to_arrays(self, numbers: "pa.Array") -> "pa.Array | None":
        import pyarrow as pa
        import pyarrow.compute as pc

        try:
            return pc.abs_checked(numbers)
        except pa.ArrowInvalid:
            return None

    def cypher(self, out: "CypherWriter") -> str:
        def case(number: str) -> str:
            tests = [
                *out.is_of(number, self.operand, NUMBER),
                f"({number} <> {SMALLEST} OR {number} IS :: FLOAT)",
            ]
            return f"CASE WHEN {' AND '.join(tests)} THEN abs({number}) END"

        return out.let([self.operand], case)
