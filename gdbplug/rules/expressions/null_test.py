"""`IS NULL` and `IS NOT NULL`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from gdbplug.graph.values import Value
from gdbplug.rules.expressions.base import Expression, Naming, Precedence, Predicate, TextWriter, Trait
from gdbplug.rules.expressions.terms import Property

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class IsNull(Predicate):
    operand: Expression
    negated: bool = False

    passes_null = False
    whole_operands = ()

    @property
    def words(self) -> str:
        return "IS NOT NULL" if self.negated else "IS NULL"

    @property
    def required(self) -> tuple[Property, ...]:
        return self.operand.nulled_by if self.negated else ()

    def apply(self, value: Value) -> bool:
        return (value is None) != self.negated

    def apply_to_arrays(self, values: "pa.Array") -> "pa.Array":
        return values.is_valid() if self.negated else values.is_null()

    def text(self, out: TextWriter) -> str:
        return f"{out.operand(self.operand, Precedence.SUM)} {self.words}"

    def canonical(self, naming: Naming) -> str:
        return f"{self.words}({self.operand.canonical(naming)})"

    def verb_phrase(self, negated: bool) -> str:
        return "is unknown" if negated == self.negated else "is known"

    def trait(self, negated: bool = False) -> Trait | None:
        owner, words = self.operand.noun(lambda _: "it")
        return (
            Trait("has", f"no {words}" if negated == self.negated else f"a value for {words}")
            if owner
            else None
        )


def guarded(condition: Expression) -> Property | None:
    """The property, if `condition` is `x.a IS NOT NULL`."""
    match condition:
        case IsNull(Property() as term, True):
            return term
    return None
