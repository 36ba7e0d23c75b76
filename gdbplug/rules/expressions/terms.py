"""The leaves that are values: a property of a variable, and a constant."""

import json
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from gdbplug.graph.values import Kind, Value, kind_of, value_key
from gdbplug.rules.expressions.base import (
    ANYTHING,
    Expression,
    Interpreter,
    Kinds,
    Naming,
    Noun,
    Result,
    TextWriter,
)
from gdbplug.rules.expressions.footprint import Footprint
from gdbplug.rules.syntax.spelling import name_text, value_text

if TYPE_CHECKING:
    from gdbplug.rules.cypher import CypherWriter


@dataclass(frozen=True, order=True)
class Property(Expression):
    variable: str  # of a node or a named relationship
    key: str

    kinds = ANYTHING

    @property
    def variables(self) -> tuple[str, ...]:
        return (self.variable,)

    @property
    def properties(self) -> tuple["Property", ...]:
        return (self,)

    @property
    def nulled_by(self) -> tuple["Property", ...]:
        return (self,)

    def renamed(self, names: Mapping[str, str]) -> "Property":
        return Property(names.get(self.variable, self.variable), self.key)

    def evaluate(self, interpreter: Interpreter[Result]) -> Result:
        return interpreter.property(self.variable, self.key)

    def text(self, out: TextWriter) -> str:
        return f"{out.name(self.variable)}.{out.name(self.key)}"

    def cypher(self, out: "CypherWriter") -> str:
        return out.read(self)

    def canonical(self, naming: Naming) -> str:
        return f"{naming(self.variable)}.{json.dumps(self.key)}"

    def footprint(self, relationships: frozenset[str]) -> Footprint:
        if self.variable in relationships:
            return Footprint(relationship_properties=frozenset({self.key}))
        return Footprint(node_properties=frozenset({self.key}))

    def noun(self, mention: Naming) -> Noun:
        return Noun(self.variable, name_text(self.key))


@dataclass(frozen=True, eq=False)
class Constant(Expression):
    """Python would take `true` for `1`, and `2.0` for `2`, which divides differently. This does not."""

    value: Value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constant) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @cached_property
    def _identity(self) -> Hashable:
        return value_key(self.value), _floats_in(self.value)

    @property
    def kinds(self) -> Kinds:
        return frozenset({kind_of(self.value)})

    def renamed(self, names: Mapping[str, str]) -> "Constant":
        return self

    def evaluate(self, interpreter: Interpreter[Result]) -> Result:
        return interpreter.constant(self.value)

    def text(self, out: TextWriter) -> str:
        return value_text(self.value)

    def cypher(self, out: "CypherWriter") -> str:
        return value_text(self.value)

    def canonical(self, naming: Naming) -> str:
        return value_code(self.value) + _floats_in(self.value)

    def footprint(self, relationships: frozenset[str]) -> Footprint:
        return Footprint()

    def noun(self, mention: Naming) -> Noun:
        return Noun(None, value_text(self.value))


def value_code(value: Value) -> str:
    """The same text for values that Cypher groups together. Rule ids are made from it."""
    return json.dumps(value_key(value), default=repr)


def _floats_in(value: Value) -> str:
    if kind_of(value) is Kind.LIST:
        return f"[{','.join(map(_floats_in, value))}]"
    return "f" * (type(value) is float)


FALSE, TRUE = Constant(False), Constant(True)
