"""`IS :: T` and `IS NOT :: T`. As in Cypher, null has every type that does not say NOT NULL."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gdbplug.graph.values import Kind, Value, kind_of
from gdbplug.rules.english.grammar import listed, plural, with_article
from gdbplug.rules.expressions.base import (
    ANYTHING,
    LIST,
    Expression,
    Kinds,
    Naming,
    Precedence,
    Predicate,
    TextWriter,
    Trait,
    items_of,
)
from gdbplug.rules.expressions.terms import Property

if TYPE_CHECKING:
    import pyarrow as pa

TYPE_NAMES = {
    Kind.BOOLEAN: "BOOLEAN",
    Kind.STRING: "STRING",
    Kind.INTEGER: "INTEGER",
    Kind.FLOAT: "FLOAT",
    Kind.DATE: "DATE",
    Kind.LOCAL_TIME: "LOCAL TIME",
    Kind.TIME: "ZONED TIME",
    Kind.LOCAL_DATETIME: "LOCAL DATETIME",
    Kind.DATETIME: "ZONED DATETIME",
    Kind.DURATION: "DURATION",
    Kind.POINT: "POINT",
}


@dataclass(frozen=True)
class ValueType:
    """A union of types."""

    kinds: Kinds = frozenset()  # with Kind.LIST, any list will do
    lists: frozenset["ValueType"] = frozenset()  # the T of each LIST<T>
    nullable: bool = True

    @classmethod
    def union(cls, members: Iterable["ValueType"]) -> "ValueType":
        kinds, lists, nullable = zip(*((it.kinds, it.lists, it.nullable) for it in members), strict=True)
        every_kind = frozenset().union(*kinds)
        return cls(
            every_kind, frozenset() if every_kind == ANYTHING else frozenset().union(*lists), any(nullable)
        )

    @property
    def looks_into_lists(self) -> bool:
        """LIST<ANY> does not, so it can be told of a long list that was kept only as a digest."""
        return bool(self.lists) and ValueType(ANYTHING) not in self.lists

    def includes(self, value: Value) -> bool:
        if value is None:
            return self.nullable
        kind = kind_of(value)
        if kind in self.kinds:
            return True
        if kind not in LIST or not self.looks_into_lists:
            return kind in LIST and bool(self.lists)
        return any(all(map(inner.includes, items_of(value))) for inner in self.lists)

    def __str__(self) -> str:
        """
        >>> print(ValueType(frozenset({Kind.FLOAT, Kind.INTEGER}), nullable=False))
        INTEGER NOT NULL | FLOAT NOT NULL
        """
        names = [name for kind, name in TYPE_NAMES.items() if kind in self.kinds]
        names += ["LIST<ANY>"] * (Kind.LIST in self.kinds) + sorted(f"LIST<{inner}>" for inner in self.lists)
        suffix = "" if self.nullable else " NOT NULL"
        return " | ".join(name + suffix for name in (["ANY"] if self.kinds == ANYTHING else names))

    def english(self, in_plural: bool = False) -> str:
        """Such as "an integer or a list of strings"."""
        nouns = ["value"] if self.kinds == ANYTHING else [kind_noun(kind) for kind in sorted(self.kinds)]
        told = [
            plural(noun) if in_plural else noun if noun == "text" else with_article(noun) for noun in nouns
        ]
        start = "lists" if in_plural else "a list"
        return listed(told + sorted(f"{start} of {it.english(in_plural=True)}" for it in self.lists), "or")


def kind_noun(kind: Kind) -> str:
    return "text" if kind is Kind.STRING else TYPE_NAMES.get(kind, kind.name).lower()


@dataclass(frozen=True)
class TypeTest(Predicate):
    operand: Expression
    type: ValueType
    negated: bool = False

    passes_null = False

    @property
    def whole_operands(self) -> tuple[Expression, ...]:
        return self.children if self.type.looks_into_lists else ()

    @property
    def required(self) -> tuple[Property, ...]:
        return () if self.apply(None) else self.operand.nulled_by

    def apply(self, value: Value) -> bool:
        return self.type.includes(value) != self.negated

    def apply_to_arrays(self, values: "pa.Array") -> "pa.Array":
        import pyarrow as pa

        return pa.repeat(self.apply(values[0].as_py()), len(values))

    def text(self, out: TextWriter) -> str:
        return f"{out.operand(self.operand, Precedence.SUM)} IS {'NOT ' * self.negated}:: {self.type}"

    def canonical(self, naming: Naming) -> str:
        return f"IS {'NOT ' * self.negated}{self.type}({self.operand.canonical(naming)})"

    def verb_phrase(self, negated: bool) -> str:
        return f"is {'not ' * (negated != self.negated)}{self.type.english()}"

    def trait(self, negated: bool = False) -> Trait | None:
        trait = super().trait(negated)
        if trait and self.apply(None) != negated:
            return Trait(trait.verb, f"{trait.rest} (if it has one)")
        return trait
