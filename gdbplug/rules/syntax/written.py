"""Parts of a rule as they were written.

The parser meets a condition before it knows all the variables round it, so it keeps each part with its
place and a function that builds the expression once the scope is known.
"""

import difflib
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gdbplug.graph.values import Kind
from gdbplug.rules.expressions.base import BOOLEAN, Expression, Operation, Predicate
from gdbplug.rules.expressions.logic import Truth
from gdbplug.rules.expressions.subqueries import Exists
from gdbplug.rules.expressions.terms import Constant
from gdbplug.rules.limits import MOST_OPERATORS
from gdbplug.rules.model import Length
from gdbplug.rules.syntax.size_guard import DEEPEST_WRITING, TOO_DEEP, TOO_MANY_OPERATORS
from gdbplug.rules.syntax.source import COUNTING, QUERY_RULES, Mistake, abridged


@dataclass(frozen=True)
class Scope:
    taken: set[str]  # every variable of the rule, so that one that is made up clashes with none
    nodes: frozenset[str] = frozenset()
    relationships: frozenset[str] = frozenset()
    depth: int = 0  # how many subqueries are round it

    def __contains__(self, name: object) -> bool:
        return name in self.nodes or name in self.relationships

    def bound(self, name: str, offset: int | None) -> str:
        if name in self:
            return name
        known = sorted(map(abridged, self.nodes | self.relationships))
        nearest = difflib.get_close_matches(abridged(name), known, 1)
        hint = f"Did you mean {nearest[0]}?" if nearest else f"MATCH names {', '.join(known) or 'none'}."
        raise Mistake(offset, f"the variable {abridged(name)} is not in the pattern", hint)

    def new_variable(self, label: str) -> str:
        stem = label[0].lower() if label[0].isascii() and label[0].isalpha() else "n"
        numbered = (f"{stem}{number}" for number in itertools.count(2))
        name = next(name for name in itertools.chain([stem], numbered) if name not in self.taken)
        self.taken.add(name)
        return name


class Written(NamedTuple):
    offset: int | None
    build: Callable[[Scope], Expression]
    names: frozenset[str] = frozenset()  # the variables in it
    depth: int = 0
    size: int = 0  # its operations; the middle of `a < b < c` counts twice, since it is built twice
    variable: str | None = None  # set if it is a lone variable, which is no value

    def condition(self, scope: Scope) -> Expression:
        built = self.build(scope)
        if Kind.BOOLEAN not in built.kinds:
            raise Mistake(self.offset, "expected a condition, such as p.name = 'Ada', but this is a value")
        return built if built.kinds == BOOLEAN else Truth(built)


def composed(offset: int | None, parts: Sequence[Written], build: Callable[[Scope], Expression]) -> Written:
    depth = 1 + max((part.depth for part in parts), default=0)
    if depth > DEEPEST_WRITING:
        raise Mistake(offset, TOO_DEEP)
    size = 1 + sum(part.size for part in parts)
    if size > MOST_OPERATORS:
        raise Mistake(offset, TOO_MANY_OPERATORS)
    return Written(offset, build, frozenset().union(*(part.names for part in parts)), depth, size)


def operation(offset: int | None, make: Callable[..., Operation], *operands: Written) -> Written:
    """An operation on values. On constants alone it is worked out at once."""

    def build(scope: Scope) -> Expression:
        built = make(*(operand.build(scope) for operand in operands))
        if built.misfit:
            raise Mistake(offset, built.misfit, _remedy(built))
        constants = [child.value for child in built.children if isinstance(child, Constant)]
        if len(constants) < len(built.children):
            return built
        if isinstance(built, Predicate):
            raise Mistake(offset, "expected a property, such as p.name, in this test")
        if (value := built.value_on(*constants)) is None:
            raise Mistake(offset, "this has no value: it is too large, or out of range")
        return Constant(value)

    return composed(offset, operands, build)


def _remedy(unfit: Operation) -> str | None:
    if any(isinstance(child, Exists) for child in unfit.children):
        return COUNTING  # older Cypher has size((a)-->())
    return QUERY_RULES if "regular expression" in str(unfit.misfit) else None


class WrittenLabels(NamedTuple):
    """A label expression."""

    offset: int | None
    sign: str  # "&", "|" or "!"; "%" for any label; "" for a name
    operands: tuple["WrittenLabels", ...] = ()
    name: str = ""
    depth: int = 0

    def joined_by(self, sign: str) -> list["WrittenLabels"]:
        return [it for each in self.operands for it in each.joined_by(sign)] if self.sign == sign else [self]


class WrittenNode(NamedTuple):
    offset: int | None
    name: str | None
    labels: WrittenLabels | None
    properties: dict[str, Written]


class WrittenRelationship(NamedTuple):
    offset: int | None
    name: str | None
    types: WrittenLabels | None
    length: Length | None
    properties: dict[str, Written]
    points_left: bool
    points_right: bool


class WrittenPath(NamedTuple):
    nodes: Sequence[WrittenNode]
    relationships: Sequence[WrittenRelationship]

    @property
    def elements(self) -> list[WrittenNode | WrittenRelationship]:
        return [*self.nodes, *self.relationships]
