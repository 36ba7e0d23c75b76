"""What is asked of a node or relationship itself: its labels, its type, and whether it is another."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from gdbplug.rules.english.grammar import with_article
from gdbplug.rules.expressions.base import (
    BOOLEAN,
    TEXT,
    Expression,
    Interpreter,
    Naming,
    Noun,
    Precedence,
    Result,
    TextWriter,
    Trait,
)
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.footprint import Footprint
from gdbplug.rules.expressions.terms import Constant
from gdbplug.rules.syntax.spelling import CONSTANT_WORDS, name_text

if TYPE_CHECKING:
    from gdbplug.rules.cypher import CypherWriter


@dataclass(frozen=True)
class _OfElement(Expression):
    variable: str

    @property
    def variables(self) -> tuple[str, ...]:
        return (self.variable,)

    def renamed(self, names: Mapping[str, str]) -> Self:
        return replace(self, variable=names.get(self.variable, self.variable))


@dataclass(frozen=True)
class HasLabel(_OfElement):
    """`x:A` on a node. The parser builds `x:A|B` and `x:!A` from this with OR and NOT."""

    name: str | None  # None is `%`: any label

    kinds = BOOLEAN
    precedence = Precedence.TEST

    def evaluate(self, interpreter: Interpreter[Result]) -> Result:
        return interpreter.has_label(self.variable, self.name)

    def text(self, out: TextWriter) -> str:
        return f"{out.name(self.variable)}:{'%' if self.name is None else out.name(self.name)}"

    def cypher(self, out: "CypherWriter") -> str:
        return out.has_label(self)

    def canonical(self, naming: Naming) -> str:
        return f"label({naming(self.variable)},{json.dumps(self.name)})"

    def footprint(self, relationships: frozenset[str]) -> Footprint:
        labels = frozenset(() if self.name is None else (self.name,))
        return Footprint(labels, any_label=not labels, lowered_by_removal=True)

    def trait(self, negated: bool = False) -> Trait:
        if self.name is None:
            return Trait("has", "no label" if negated else "a label")
        return Trait("is", "not " * negated + with_article(name_text(self.name)))


@dataclass(frozen=True)
class TypeOf(_OfElement):
    """`type(r)`."""

    kinds = TEXT

    def evaluate(self, interpreter: Interpreter[Result]) -> Result:
        return interpreter.type_of(self.variable)

    def text(self, out: TextWriter) -> str:
        return f"type({_lone(self.variable, out)})"

    def cypher(self, out: "CypherWriter") -> str:
        return self.text(out)

    def canonical(self, naming: Naming) -> str:
        return f"type({naming(self.variable)})"

    def footprint(self, relationships: frozenset[str]) -> Footprint:
        return Footprint()

    def noun(self, mention: Naming) -> Noun:
        return Noun(self.variable, "type")


@dataclass(frozen=True)
class HasType(_OfElement):
    """`r:A` on a relationship."""

    name: str

    kinds = BOOLEAN
    precedence = Precedence.TEST

    @property
    def _as_comparison(self) -> Comparison:
        return Comparison(TypeOf(self.variable), Operator.EQ, Constant(self.name))

    def evaluate(self, interpreter: Interpreter[Result]) -> Result:
        return self._as_comparison.evaluate(interpreter)

    def text(self, out: TextWriter) -> str:
        return f"{out.name(self.variable)}:{out.name(self.name)}"

    def cypher(self, out: "CypherWriter") -> str:
        return self.text(out)

    def canonical(self, naming: Naming) -> str:
        return self._as_comparison.canonical(naming)

    def footprint(self, relationships: frozenset[str]) -> Footprint:
        return Footprint(types=frozenset({self.name}))

    def trait(self, negated: bool = False) -> Trait:
        return Trait("has", f"type {'other than ' * negated}{name_text(self.name)}")


@dataclass(frozen=True)
class SameElement(Expression):
    """`a = b`, or `a <> b`, between two nodes or two relationships."""

    one: str
    other: str
    negated: bool = False

    kinds = BOOLEAN
    precedence = Precedence.TEST

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((self.one, self.other)))

    def renamed(self, names: Mapping[str, str]) -> "SameElement":
        return SameElement(names.get(self.one, self.one), names.get(self.other, self.other), self.negated)

    def evaluate(self, interpreter: Interpreter[Result]) -> Result:
        same, wanted = interpreter.same(self.one, self.other), Constant(not self.negated)
        return interpreter.apply(Comparison(self, Operator.EQ, wanted), [same, wanted.evaluate(interpreter)])

    def text(self, out: TextWriter) -> str:
        return f"{_lone(self.one, out)} {'<>' if self.negated else '='} {_lone(self.other, out)}"

    def cypher(self, out: "CypherWriter") -> str:
        return self.text(out)

    def canonical(self, naming: Naming) -> str:
        return (
            f"{'other' if self.negated else 'same'}({','.join(sorted(map(naming, (self.one, self.other))))})"
        )

    def footprint(self, relationships: frozenset[str]) -> Footprint:
        return Footprint()

    def clause(self, mention: Naming, negated: bool = False) -> str:
        return f"{mention(self.one)} is {'not ' * (negated != self.negated)}{mention(self.other)}"


def _lone(variable: str, out: TextWriter) -> str:
    """Without backticks, a variable called `true` would be read as the constant."""
    return f"`{variable}`" if variable.lower() in (*CONSTANT_WORDS, "null") else out.name(variable)
