"""What a rule is: a pattern, premises and conclusions."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from gdbplug.graph.values import Value, value_key


@dataclass(frozen=True)
class PatternNode:
    name: str
    labels: frozenset[str] = frozenset()  # none is a wildcard


@dataclass(frozen=True)
class PatternRelationship:
    source: str  # node variables
    target: str
    type: str | None = None  # None is a wildcard
    directed: bool = True
    name: str | None = None  # only a named relationship is part of a match, and may appear in literals


@dataclass(frozen=True)
class Pattern:
    nodes: tuple[PatternNode, ...]
    relationships: tuple[PatternRelationship, ...] = ()


class Property(NamedTuple):
    variable: str  # of a node or a named relationship
    key: str


@dataclass(frozen=True, eq=False)
class Constant:
    """Compared as Cypher groups values, since Python would take `true` for `1`."""

    value: Value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constant) and value_key(self.value) == value_key(other.value)

    def __hash__(self) -> int:
        return hash(value_key(self.value))


class Operator(Enum):
    EQ = "="
    NE = "<>"
    LT = "<"
    LE = "<="
    GT = ">"
    GE = ">="
    IN = "IN"  # the right side is a constant list
    IS_NULL = "IS NULL"  # no right side
    IS_NOT_NULL = "IS NOT NULL"


@dataclass(frozen=True)
class Literal:
    left: Property
    operator: Operator
    right: Property | Constant | None = None

    @property
    def properties(self) -> tuple[Property, ...]:
        return (self.left, self.right) if isinstance(self.right, Property) else (self.left,)


@dataclass(frozen=True)
class Rule:
    """Every match of `pattern` that satisfies all `premises` must satisfy all `conclusions`."""

    name: str
    pattern: Pattern
    premises: tuple[Literal, ...] = ()
    conclusions: tuple[Literal, ...] = ()
    negative: bool = False  # REQUIRE false: every such match is a violation, and there are no conclusions
    vacuous: bool = False  # WHERE false: no match satisfies the premises

    @property
    def literals(self) -> tuple[Literal, ...]:
        return self.premises + self.conclusions
