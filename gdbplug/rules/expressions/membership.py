"""`IN`."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from gdbplug.graph.values import Value, equal, equals_nothing, kind_of, shortened, value_key
from gdbplug.rules.english.grammar import listed
from gdbplug.rules.expressions.base import (
    LIST,
    Expression,
    InfixPredicate,
    Naming,
    Precedence,
    Trait,
    items_of,
)
from gdbplug.rules.expressions.comparison import spellings
from gdbplug.rules.expressions.terms import Constant, Property, value_code
from gdbplug.rules.syntax.spelling import value_text

if TYPE_CHECKING:
    import pyarrow as pa

    from gdbplug.rules.cypher import CypherWriter

_MOST_ITEMS_TOLD = 6


@dataclass(frozen=True)
class In(InfixPredicate):
    """As in Neo4j, a property on the right that holds one value stands for a list of that value."""

    symbol = "IN"
    verbs = ("is among", "is not among")
    passes_null = False  # nothing is in an empty list, not even null

    @property
    def required(self) -> tuple[Property, ...]:
        return self.left.nulled_by + self.right.nulled_by

    @property
    def nulled_by(self) -> tuple[Property, ...]:
        return self.required if self.items else self.right.nulled_by

    @cached_property
    def _keys(self) -> frozenset[Hashable]:
        return frozenset(value_key(shortened(item)) for item in self.items or () if not equals_nothing(item))

    @property
    def items(self) -> list[Value] | None:
        """The list, if it is a constant."""
        return list(self.right.value) if isinstance(self.right, Constant) else None

    @property
    def whole_operands(self) -> tuple[Expression, ...]:
        return (self.right,)

    @property
    def misfit(self) -> str | None:
        return None if self.right.kinds & LIST else "IN needs a list after it"

    @property
    def misleads_an_index(self) -> bool:
        return self.items is None or equals_nothing(self.items)

    def apply(self, value: Value, collection: Value) -> bool | None:
        if collection is None:
            return None
        if value is not None and isinstance(self.right, Constant):
            return value_key(shortened(value)) in self._keys
        items = items_of(collection) if kind_of(collection) in LIST else [collection]
        if value is None:
            return None if items else False
        return any(equal(value, item) for item in items)

    def apply_to_arrays(self, values: "pa.Array", collections: "pa.Array") -> "pa.Array | None":
        import pyarrow as pa
        import pyarrow.compute as pc

        holder = {pa.large_string(): str, pa.int64(): int}.get(values.type)
        if self.items is None or holder is None:
            return None
        # The key of a whole float is an integer.
        wanted: list[Value] = [key for key in map(value_key, self.items) if type(key) is holder]
        return pc.is_in(
            values, pa.array([it for it in wanted if holder is str or -(2**63) <= it < 2**63], values.type)
        )

    def cypher(self, out: "CypherWriter") -> str:
        if self.items is None:
            return self.text(out)
        items = ", ".join(text for item in self.items for text in spellings(item))
        return f"{out.operand(self.left, Precedence.SUM)} IN [{items}]"

    def canonical(self, naming: Naming) -> str:
        if self.items is None:
            return super().canonical(naming)
        return f"IN({self.left.canonical(naming)},[{','.join(sorted(set(map(value_code, self.items))))}])"

    def trait(self, negated: bool = False) -> Trait | None:
        if len(self.variables) != 1:
            return None
        (owner, words), (holder, collection) = (side.noun(lambda _: "it") for side in self.children)
        if isinstance(self.left, Constant) and holder:
            return Trait("does not have" if negated else "has", f"{words} among its {collection}")
        return Trait("has", f"{words} {self.choices(negated)}") if owner and self.items is not None else None

    def choices(self, negated: bool = False) -> str:
        """The constant list in English."""
        items = [value_text(item) for item in self.items or ()]
        if len(items) > _MOST_ITEMS_TOLD:
            items[_MOST_ITEMS_TOLD - 2 :] = [f"one of {len(items) - _MOST_ITEMS_TOLD + 2} other values"]
        if not items:
            return f"{'not ' * negated}in an empty list"
        return f"{'other than ' * negated}{listed(items, 'or')}"
