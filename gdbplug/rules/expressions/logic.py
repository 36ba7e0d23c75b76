"""AND, OR and NOT, with null for "unknown" as in Cypher."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING, ClassVar

from gdbplug.rules.english.grammar import listed
from gdbplug.rules.expressions.base import (
    BOOLEAN,
    Expression,
    Interpreter,
    Naming,
    Operation,
    Precedence,
    Predicate,
    Result,
    TextWriter,
    Trait,
)
from gdbplug.rules.expressions.elements import HasLabel, HasType
from gdbplug.rules.expressions.footprint import Footprint

if TYPE_CHECKING:
    from gdbplug.rules.cypher import CypherWriter


@dataclass(frozen=True)
class Junction(Operation):
    operands: tuple[Expression, ...]

    decisive: ClassVar[bool]  # one operand with this value settles the whole
    passes_null = False
    kinds = BOOLEAN
    is_symmetric = True

    @classmethod
    def of(cls, operands: Iterable[Expression]) -> Expression:
        """With junctions of the same kind flattened. One operand stands for itself."""
        flat = tuple(it for each in operands for it in (each.children if type(each) is cls else (each,)))
        return flat[0] if len(flat) == 1 else cls(flat)

    def apply(self, *truths: bool | None) -> bool | None:
        return self.decisive if self.decisive in truths else None if None in truths else not self.decisive

    def evaluate(self, interpreter: Interpreter[Result]) -> Result:
        truths = (operand.evaluate(interpreter) for operand in self.operands)
        return reduce(lambda one, other: interpreter.apply(self, [one, other]), truths)

    def text(self, out: TextWriter) -> str:
        return f" {self.symbol} ".join(out.operand(each, Precedence.NOT) for each in self.operands)

    def canonical(self, naming: Naming) -> str:
        return f"{self.symbol}({','.join(sorted({each.canonical(naming) for each in self.operands}))})"

    def footprint(self, relationships: frozenset[str]) -> Footprint:
        return self._read_by_operands(relationships)

    def trait(self, negated: bool = False) -> Trait | None:
        traits = [trait for each in self.operands if (trait := each.trait(negated))]
        if len(traits) < len(self.operands) or len(self.variables) != 1:
            return None
        if len({trait.verb for trait in traits}) == 1:
            return Trait(traits[0].verb, self._listed([trait.rest for trait in traits], negated))
        verb, _, rest = self._listed(list(map(str, traits)), negated).partition(" ")
        return Trait(verb, rest)

    def clause(self, mention: Naming, negated: bool = False) -> str:
        if self.trait(negated):
            return super().clause(mention, negated)
        return self._listed([each.clause(mention, negated) for each in self.operands], negated)

    def _listed(self, parts: list[str], negated: bool) -> str:
        if self.decisive != negated:
            return f"either {listed(parts, 'or')}"
        return f"both {listed(parts)}" if len(parts) == 2 else listed(parts)


@dataclass(frozen=True)
class And(Junction):
    symbol = "AND"
    decisive = False
    precedence = Precedence.AND


@dataclass(frozen=True)
class Or(Junction):
    symbol = "OR"
    decisive = True

    @property
    def choice(self) -> tuple[str, ...]:
        """The labels or types, if it is the test `x:A|B`."""
        names = [each.name for each in self.operands if isinstance(each, HasLabel | HasType) and each.name]
        return tuple(names) if len(names) == len(self.operands) and len(self.variables) == 1 else ()

    @property
    def precedence(self) -> Precedence:
        return Precedence.TEST if self.choice else Precedence.OR

    def text(self, out: TextWriter) -> str:
        if self.choice:
            return f"{out.name(self.variables[0])}:{'|'.join(map(out.name, self.choice))}"
        return super().text(out)

    def cypher(self, out: "CypherWriter") -> str:
        return f"({super().text(out)})" if self.choice else super().text(out)


@dataclass(frozen=True)
class Not(Operation):
    operand: Expression

    symbol = "NOT"
    kinds = BOOLEAN
    precedence = Precedence.NOT

    def apply(self, truth: bool) -> bool:
        return not truth

    def text(self, out: TextWriter) -> str:
        return f"NOT {out.operand(self.operand, Precedence.NOT)}"

    def footprint(self, relationships: frozenset[str]) -> Footprint:
        return self.operand.footprint(relationships).negated()

    def trait(self, negated: bool = False) -> Trait | None:
        return self.operand.trait(not negated)

    def clause(self, mention: Naming, negated: bool = False) -> str:
        return self.operand.clause(mention, not negated)


@dataclass(frozen=True)
class Truth(Predicate):
    """A value that stands as a condition, as in `WHERE p.active`. It is null unless it is a boolean."""

    operand: Expression

    symbol = "TRUTH"
    accepts = BOOLEAN
    whole_operands = ()

    def apply(self, truth: bool) -> bool:
        return truth

    def text(self, out: TextWriter) -> str:
        return out.write(self.operand)

    def cypher(self, out: "CypherWriter") -> str:
        return out.guarded(self.operand, BOOLEAN, str)

    def verb_phrase(self, negated: bool) -> str:
        return f"is {str(not negated).lower()}"


def conjuncts(condition: Expression) -> tuple[Expression, ...]:
    return condition.operands if isinstance(condition, And) else (condition,)
