"""Evaluates expressions for many matches at once, on a graph that holds all that they read."""

import threading
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from gdbplug.budget import Deadline
from gdbplug.graph.arrays import Ids, Mask
from gdbplug.graph.columns import Column
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.snapshot import Snapshot
from gdbplug.graph.values import Kind, Value
from gdbplug.matching.stopping import check_time
from gdbplug.matching.subqueries import SubqueryMatcher
from gdbplug.matching.vectors import Vector, applied
from gdbplug.rules.expressions.base import Expression, Function, Operation
from gdbplug.rules.expressions.subqueries import Subquery

Item = TypeVar("Item")

# Each is about as large as a column of the graph.
_MOST_REMEMBERED = 24


class Memo:
    """The most recently used results, each built once however many threads ask. It travels empty."""

    def __init__(self) -> None:
        self._items: dict[Hashable, Any] = {}
        self._lock = threading.RLock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, ()

    def get(self, key: Hashable, build: Callable[[], Item]) -> Item:
        with self._lock:
            item: Item = self._items.pop(key) if key in self._items else build()
            self._items[key] = item
            if len(self._items) > _MOST_REMEMBERED:
                del self._items[next(iter(self._items))]
            return item


@dataclass(frozen=True, eq=False)
class Frame:
    """Some matches, as the `Interpreter` of expressions. Each result is a `Vector` with a row per match."""

    graph: Snapshot
    memo: Memo
    deadline: Deadline
    relationships: frozenset[str] = frozenset()  # the variables that stand for relationships
    bindings: Mapping[str, Ids] = field(default_factory=dict)  # what each variable takes in each match
    size: int = 0
    name: Hashable = None  # if set, frames of this name have the same rows, and share what they compute

    def over(self, bindings: Mapping[str, Ids], size: int, name: Hashable = None) -> "Frame":
        return replace(self, bindings=bindings, size=size, name=name)

    def taken(self, rows: np.ndarray) -> "Frame":
        return self.over({variable: ids.take(rows) for variable, ids in self.bindings.items()}, len(rows))

    def values(self, expression: Expression) -> Vector:
        check_time(self.deadline)
        return expression.evaluate(self)

    def is_true(self, condition: Expression) -> Mask:
        return self.values(condition).is_true()

    def passing(self, conditions: Iterable[Expression]) -> np.ndarray:
        """The rows for which all are true. Each condition sees only the rows that the earlier ones left."""
        rows, frame = np.arange(self.size), self
        for condition in conditions:
            if frame.size > len(rows):
                frame = self.taken(rows)
            rows = rows.compress(frame.is_true(condition))
        return rows

    def column(self, variable: str, key: str) -> Column | None:
        graph = self.graph
        return (graph.relationship_columns if variable in self.relationships else graph.node_columns).get(key)

    def codes(self, variable: str, key: str) -> np.ndarray:
        column = self.column(variable, key)
        return np.full(self.size, MISSING, np.int32) if column is None else column.at(self.bindings[variable])

    def constant(self, value: Value) -> Vector:
        return Vector.constant(value, self.size)

    def property(self, variable: str, key: str) -> Vector:
        def read() -> Vector:
            return Vector.of_codes(self.graph.values, self.codes(variable, key), self._floats(variable, key))

        return self._shared((variable, key), read)

    def _floats(self, variable: str, key: str) -> Mask | None:
        catalog, column = self.graph.catalog, self.column(variable, key)
        if column is not None and column.float_bits is not None:
            return column.floats_at(self.bindings[variable])
        held = catalog.relationship_properties if variable in self.relationships else catalog.node_properties
        only_floats = held.get(key, frozenset()) & {Kind.INTEGER, Kind.FLOAT, Kind.LIST} == {Kind.FLOAT}
        return np.ones(self.size, np.bool_) if only_floats else None

    def has_label(self, variable: str, label: str | None) -> Vector:
        fitting = [bool(held) if label is None else label in held for held in self.graph.catalog.label_sets]
        codes = self.graph.label_codes.take(self.bindings[variable])
        return Vector.of_truths(np.array(fitting, np.bool_).take(codes))

    def type_of(self, variable: str) -> Vector:
        names = pa.array(self.graph.catalog.types, pa.large_string())
        return Vector((names,), self.graph.type_codes.take(self.bindings[variable]))

    def same(self, one: str, other: str) -> Vector:
        return Vector.of_truths(self.bindings[one] == self.bindings[other])

    def exists(self, subquery: Subquery) -> Vector:
        return self._shared(subquery, lambda: Vector.of_truths(self.matcher(subquery).counts(self, 1) > 0))

    def count(self, subquery: Subquery) -> Vector:
        return self._shared(subquery, lambda: Vector.of_integers(self.matcher(subquery).counts(self)))

    def matcher(self, subquery: Subquery) -> SubqueryMatcher:
        outer_relationships = self.relationships.intersection(subquery.variables)
        blank = replace(self.over({}, 0), relationships=outer_relationships)
        return self.memo.get((subquery, outer_relationships), lambda: SubqueryMatcher(subquery, blank))

    def apply(self, operation: Operation, operands: Sequence[Vector]) -> Vector:
        if isinstance(operation, Function):
            return self._shared(operation, lambda: applied(operation, operands, self.deadline))
        return applied(operation, operands, self.deadline)

    def _shared(self, key: Hashable, build: Callable[[], Vector]) -> Vector:
        return build() if self.name is None else self.memo.get((self.name, key), build)
