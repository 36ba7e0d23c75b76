"""`isEmpty`."""

from dataclasses import dataclass

from gdbplug.graph.values import Value
from gdbplug.rules.expressions.base import LIST, TEXT, Function, Predicate


@dataclass(frozen=True)
class IsEmpty(Predicate, Function):
    symbol = "isEmpty"
    english = "emptiness of {}"
    accepts = TEXT | LIST

    def apply(self, value: Value) -> bool:
        return len(value) == 0

    def verb_phrase(self, negated: bool) -> str:
        return "is not empty" if negated else "is empty"
