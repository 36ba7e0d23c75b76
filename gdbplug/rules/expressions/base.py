"""What every node of the tree supplies.

A pass over the tree calls a method of each node, and never asks which class it has. So a class that lacks a
method cannot be made, and mypy says so. Null is `None`, and a condition is true, false or null, as in Cypher.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, Self, TypeVar

from gdbplug.graph.values import Kind, Value, kind_of
from gdbplug.rules.english.grammar import with_article
from gdbplug.rules.expressions.footprint import Footprint, united
from gdbplug.rules.syntax.spelling import name_text

if TYPE_CHECKING:
    import pyarrow as pa

    from gdbplug.rules.cypher import CypherWriter
    from gdbplug.rules.expressions.subqueries import Subquery
    from gdbplug.rules.expressions.terms import Property

Result = TypeVar("Result")
Kinds = frozenset[Kind]
# From a variable to what stands for it: its place in a canonical form, or words such as "the City".
Naming = Callable[[str], str]

ANYTHING: Kinds = frozenset(Kind)
BOOLEAN: Kinds = frozenset({Kind.BOOLEAN})
INTEGER: Kinds = frozenset({Kind.INTEGER})
NUMBER: Kinds = frozenset({Kind.INTEGER, Kind.FLOAT})
TEXT: Kinds = frozenset({Kind.STRING})
LIST: Kinds = frozenset({Kind.LIST, Kind.BYTES})  # to Neo4j, a byte array is a list of integers


class Precedence(IntEnum):
    OR = 0
    AND = 1
    NOT = 2
    TEST = 3
    SUM = 4
    PRODUCT = 5
    ATOM = 6


class Noun(NamedTuple):
    """A value in English. "The City's lower-case name" has the City's variable as its owner."""

    owner: str | None
    words: str

    def told(self, mention: Naming, subject: str | None = None) -> str:
        if self.owner is None:
            return self.words
        return f"its {self.words}" if self.owner == subject else f"{mention(self.owner)}'s {self.words}"


class Trait(NamedTuple):
    """What a condition on one variable says of it, such as "has" "no agent" or "is" "a Person"."""

    verb: str
    rest: str

    def __str__(self) -> str:
        return f"{self.verb} {self.rest}"


class Interpreter(Protocol[Result]):
    """What evaluation needs from a graph. Each result stands for a value in each of some matches."""

    def constant(self, value: Value) -> Result: ...

    def property(self, variable: str, key: str) -> Result: ...

    def has_label(self, variable: str, label: str | None) -> Result: ...

    def type_of(self, variable: str) -> Result: ...

    def same(self, one: str, other: str) -> Result: ...

    def exists(self, subquery: "Subquery") -> Result: ...

    def count(self, subquery: "Subquery") -> Result: ...

    def apply(self, operation: "Operation", operands: Sequence[Result]) -> Result: ...


class TextWriter:
    """Writes the rule language. `CypherWriter` writes Cypher by the same methods."""

    def name(self, name: str) -> str:
        return name_text(name)

    def write(self, expression: "Expression") -> str:
        return expression.text(self)

    def operand(self, expression: "Expression", least: Precedence) -> str:
        """In brackets, unless it binds at least as tightly as `least`."""
        text = self.write(expression)
        return text if expression.precedence >= least else f"({text})"


@dataclass(frozen=True)
class Expression(ABC):
    @property
    @abstractmethod
    def kinds(self) -> Kinds:
        """The kinds of value that it can have, besides null."""

    @abstractmethod
    def evaluate(self, interpreter: Interpreter[Result]) -> Result: ...

    @abstractmethod
    def text(self, out: TextWriter) -> str: ...

    @abstractmethod
    def cypher(self, out: "CypherWriter") -> str:
        """Cypher with the same value, which raises no error on any data."""

    @abstractmethod
    def canonical(self, naming: Naming) -> str:
        """The same text for every way of writing it. Rule ids are made from this, so it is frozen."""

    @abstractmethod
    def footprint(self, relationships: frozenset[str]) -> Footprint:
        """`relationships` are the variables that stand for relationships."""

    def noun(self, mention: Naming) -> Noun:
        """Its value in English."""
        tests = (each for each in self.walk() if isinstance(each, Predicate))
        if any(it.kinds == BOOLEAN and it.children for test in tests for it in test.children):
            # Tests of tests have no readable wording, and the search for one doubles at each level.
            return Noun(None, f"whether {TextWriter().write(self)}")
        return Noun(None, f"whether {self.clause(mention)}")

    def trait(self, negated: bool = False) -> Trait | None:
        """That it is true, or else false, in English, if that reads as something that its variable has."""
        return None

    def clause(self, mention: Naming, negated: bool = False) -> str:
        """That it is true, or else false, as an English clause. A class has this, a trait or a noun."""
        if trait := self.trait(negated):
            return f"{mention(self.variables[0])} {trait}"
        return f"{self.noun(mention).told(mention)} is {str(not negated).lower()}"

    @property
    def precedence(self) -> Precedence:
        return Precedence.ATOM

    @property
    def misleads_an_index(self) -> bool:
        """Whether Neo4j would answer it wrongly from an index."""
        return False

    @cached_property
    def children(self) -> tuple["Expression", ...]:
        held = (getattr(self, field.name) for field in fields(self))
        items = (item for each in held for item in (each if type(each) is tuple else (each,)))
        return tuple(item for item in items if isinstance(item, Expression))

    def walk(self) -> Iterator["Expression"]:
        """Itself and all below it, inside subqueries too."""
        yield self
        for child in self.children:
            yield from child.walk()

    @property
    def variables(self) -> tuple[str, ...]:
        """Those that it takes from outside, in the order written."""
        return tuple(dict.fromkeys(name for child in self.children for name in child.variables))

    @property
    def properties(self) -> tuple["Property", ...]:
        """Those that it reads from `variables`, in the order written, with repeats."""
        return tuple(term for child in self.children for term in child.properties)

    @property
    def nulled_by(self) -> tuple["Property", ...]:
        """The properties without which it is null."""
        return ()

    @property
    def required(self) -> tuple["Property", ...]:
        """The properties without which it is not true. A violation that lacks one counts as missing."""
        return self.nulled_by

    def renamed(self, names: Mapping[str, str]) -> Self:
        def new(held: Any) -> Any:
            if type(held) is tuple:
                return tuple(map(new, held))
            return held.renamed(names) if isinstance(held, Expression) else held

        return replace(self, **{field.name: new(getattr(self, field.name)) for field in fields(self)})


@dataclass(frozen=True)
class Operation(Expression):
    """A function of the values of its operands, which are its `children`."""

    symbol: ClassVar[str]  # as it is written
    accepts: ClassVar[Kinds] = ANYTHING  # it is null on any other operand
    passes_null: ClassVar[bool] = True  # it is null if an operand is

    @abstractmethod
    def apply(self, *values: Any, **unused: Any) -> Value:
        """Its value on operands that it `accepts`, and that are not null if it `passes_null`."""

    def apply_to_arrays(self, *arrays: Any, **unused: Any) -> "pa.Array | None":
        """`apply` for whole Arrow arrays without nulls. None has `apply` called for each value instead.

        A constant operand comes as an Arrow scalar, which is null if Arrow cannot hold it.
        """
        return None

    def value_on(self, *values: Value) -> Value:
        if any(self.passes_null if it is None else kind_of(it) not in self.accepts for it in values):
            return None
        return self.apply(*values)

    @property
    def whole_operands(self) -> tuple[Expression, ...]:
        """The operands of which a digest will not do, if they are long."""
        return self.children

    @property
    def is_symmetric(self) -> bool:
        """Whether the order of the operands makes no difference."""
        return False

    @property
    def nulled_by(self) -> tuple["Property", ...]:
        return tuple(term for child in self.children for term in child.nulled_by) if self.passes_null else ()

    @property
    def misfit(self) -> str | None:
        """Why its operands can never suit it, if that is plain without any data."""
        if all(self.accepts & child.kinds for child in self.children):
            return None
        return f"{self.symbol} works on {kinds_text(self.accepts)}"

    def evaluate(self, interpreter: Interpreter[Result]) -> Result:
        return interpreter.apply(self, [child.evaluate(interpreter) for child in self.children])

    def cypher(self, out: "CypherWriter") -> str:
        return self.text(out)

    def canonical(self, naming: Naming) -> str:
        operands = [child.canonical(naming) for child in self.children]
        return f"{self.symbol}({','.join(sorted(operands) if self.is_symmetric else operands)})"

    def footprint(self, relationships: frozenset[str]) -> Footprint:
        return self._read_by_operands(relationships).either_way()

    def _read_by_operands(self, relationships: frozenset[str]) -> Footprint:
        values = (operand for operand in self.whole_operands if operand.kinds != BOOLEAN)
        whole = Footprint(whole_properties=frozenset(term.key for it in values for term in it.properties))
        return united([whole, *(child.footprint(relationships) for child in self.children)])


@dataclass(frozen=True)
class Function(Operation):
    """A function of one value, written `symbol(operand)`."""

    operand: Expression

    english: ClassVar[str]  # its value, with {} for the operand's words
    changes: ClassVar[str | None] = None  # what a value has if the function alters it

    def text(self, out: TextWriter) -> str:
        return f"{self.symbol}({out.write(self.operand)})"

    def cypher(self, out: "CypherWriter") -> str:
        return out.guarded(self.operand, self.accepts, lambda value: f"{self.symbol}({value})")

    def noun(self, mention: Naming) -> Noun:
        owner, words = self.operand.noun(mention)
        words = words if self.operand.precedence is Precedence.ATOM else f"({words})"
        return Noun(owner, self.english.format(words))


@dataclass(frozen=True)
class Predicate(Operation):
    """A test whose first operand is what it is about."""

    @abstractmethod
    def verb_phrase(self, negated: bool, *others: Any, **unused: Any) -> str:
        """Such as "starts with 'A'", given the other operands in English."""

    @property
    def kinds(self) -> Kinds:
        return BOOLEAN

    @property
    def precedence(self) -> Precedence:
        return Precedence.TEST

    def trait(self, negated: bool = False) -> Trait | None:
        if len(self.variables) != 1 or any(other.variables for other in self.children[1:]):
            return None
        subject, *others = (child.noun(lambda _: "it") for child in self.children)
        if subject.owner is None:
            return None
        phrase = self.verb_phrase(negated, *(other.words for other in others))
        return Trait("has", f"{with_article(subject.words)} that {phrase}")

    def clause(self, mention: Naming, negated: bool = False) -> str:
        if trait := self.trait(negated):
            return f"{mention(self.variables[0])} {trait}"
        subject, *others = (child.noun(mention) for child in self.children)
        told = subject.told(mention)
        return f"{told} {self.verb_phrase(negated, *(it.told(mention, subject.owner) for it in others))}"


@dataclass(frozen=True)
class InfixPredicate(Predicate):
    """A test written `left symbol right`."""

    left: Expression
    right: Expression

    verbs: ClassVar[tuple[str, str]]  # that it is true, and that it is false

    def text(self, out: TextWriter) -> str:
        return f" {self.symbol} ".join(out.operand(side, Precedence.SUM) for side in self.children)

    def verb_phrase(self, negated: bool, other: str) -> str:
        return f"{self.verbs[negated]} {other}"


def kinds_text(kinds: Kinds) -> str:
    groups = {"text": TEXT, "numbers": NUMBER, "lists": LIST, "true and false": BOOLEAN}
    return " and ".join(name for name, group in groups.items() if group & kinds)


def items_of(sequence: Value) -> list[Value]:
    """Neo4j takes a byte array for the list of its signed bytes."""
    return list(memoryview(sequence).cast("b") if kind_of(sequence) is Kind.BYTES else sequence)
