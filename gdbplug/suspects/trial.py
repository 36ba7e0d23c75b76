"""Tries a condition on the values or labels that a correction would leave."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NoReturn

from gdbplug.graph.values import Digest, Value
from gdbplug.rules.expressions.base import Expression, Operation
from gdbplug.rules.expressions.elements import HasLabel
from gdbplug.rules.expressions.logic import Junction, Not
from gdbplug.rules.expressions.terms import Constant, Property


def holds_for_values(condition: Expression, values: Mapping[str, Value]) -> bool:
    """For a condition that `reads_only_values` of one variable."""
    if any(isinstance(value, Digest) for value in values.values()):
        return False
    return condition.evaluate(_Trial(values, {})) is True


def holds_for_labels(condition: Expression, labels: Mapping[str, Collection[str]]) -> bool:
    """For a condition that `reads_only_labels`, given those of each variable."""
    return condition.evaluate(_Trial({}, labels)) is True


def reads_only_values(condition: Expression) -> bool:
    return all(isinstance(each, Operation | Property | Constant) for each in condition.walk())


def reads_only_labels(condition: Expression) -> bool:
    return all(isinstance(each, HasLabel | Junction | Not | Constant) for each in condition.walk())


@dataclass
class _Trial:
    values: Mapping[str, Value]
    labels: Mapping[str, Collection[str]]

    def constant(self, value: Value) -> Value:
        return value

    def property(self, variable: str, key: str) -> Value:
        return self.values.get(key)

    def has_label(self, variable: str, label: str | None) -> Value:
        return bool(self.labels[variable]) if label is None else label in self.labels[variable]

    def apply(self, operation: Operation, operands: Sequence[Value]) -> Value:
        return operation.value_on(*operands)

    def _needs_the_graph(self, *arguments: object, **named: object) -> NoReturn:
        raise TypeError("a trial has only values and labels")

    type_of = same = exists = count = _needs_the_graph
