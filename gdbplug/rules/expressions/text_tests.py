"""`STARTS WITH`, `ENDS WITH` and `CONTAINS`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from gdbplug.rules.expressions.base import TEXT, InfixPredicate
from gdbplug.rules.expressions.terms import Constant

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class _TextTest(InfixPredicate):
    arrow_function: ClassVar[str]
    accepts = TEXT

    def apply_to_arrays(self, texts: "pa.Array", parts: "pa.Array") -> "pa.Array | None":
        import pyarrow.compute as pc

        if not isinstance(self.right, Constant):
            return None
        return getattr(pc, self.arrow_function)(texts, self.right.value)


@dataclass(frozen=True)
class StartsWith(_TextTest):
    symbol = "STARTS WITH"
    verbs = ("starts with", "does not start with")
    arrow_function = "starts_with"

    def apply(self, text: str, part: str) -> bool:
        return text.startswith(part)


@dataclass(frozen=True)
class EndsWith(_TextTest):
    symbol = "ENDS WITH"
    verbs = ("ends with", "does not end with")
    arrow_function = "ends_with"

    def apply(self, text: str, part: str) -> bool:
        return text.endswith(part)


@dataclass(frozen=True)
class Contains(_TextTest):
    symbol = "CONTAINS"
    verbs = ("contains", "does not contain")
    arrow_function = "match_substring"

    def apply(self, text: str, part: str) -> bool:
        return part in text
