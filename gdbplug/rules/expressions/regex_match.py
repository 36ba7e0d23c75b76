"""`=~`, which is true if a regular expression matches the whole of a text. It runs in Arrow's RE2."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from gdbplug.rules.expressions.base import TEXT, InfixPredicate
from gdbplug.rules.expressions.terms import Constant
from gdbplug.rules.syntax.java_regex import as_re2

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class Matches(InfixPredicate):
    symbol = "=~"
    verbs = ("matches", "does not match")
    accepts = TEXT

    @cached_property
    def _re2(self) -> str:
        assert isinstance(self.right, Constant)
        return as_re2(self.right.value)

    @property
    def misfit(self) -> str | None:
        import pyarrow as pa

        if not isinstance(self.right, Constant) or self.right.kinds != TEXT:
            return "the regular expression after =~ must be a text in quotes"
        try:
            self.apply("", self.right.value)
        except pa.ArrowInvalid:
            return "this regular expression repeats too much: nested counts may multiply to at most 1000"
        except ValueError as error:
            return str(error)
        return super().misfit

    def apply(self, text: str, expression: str) -> bool:
        import pyarrow as pa

        return bool(self.apply_to_arrays(pa.array([text], pa.large_string()), None)[0].as_py())

    def apply_to_arrays(self, texts: "pa.Array", expressions: "pa.Array") -> "pa.Array":
        import pyarrow.compute as pc

        return pc.match_substring_regex(texts, self._re2)
