"""An entry in the list of suspects, and the corrections that one can carry."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from gdbplug.checking.results import Finding
from gdbplug.graph.captions import NodeRef
from gdbplug.graph.values import Value, jsonable
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.spelling import name_text, value_text


class SuspectKind(StrEnum):
    VALUE = "value"
    MISSING_VALUE = "missing_value"
    TYPE = "type"
    ORDER = "order"  # of two properties of one node or relationship
    DUPLICATE = "duplicate"
    LABEL = "label"
    MISSING_RELATIONSHIP = "missing_relationship"
    EXTRA_RELATIONSHIP = "extra_relationship"
    WRONG_END = "wrong_end"
    REVERSED = "reversed"
    PARALLEL = "parallel"
    CYCLE = "cycle"
    OTHER = "other"

    @property
    def words(self) -> str:
        return _KIND_WORDS.get(self, self.value.replace("_", " "))


_KIND_WORDS = {
    SuspectKind.VALUE: "wrong value",
    SuspectKind.TYPE: "wrong type",
    SuspectKind.ORDER: "wrong order",
    SuspectKind.LABEL: "wrong labels",
}


@dataclass(frozen=True)
class SetValue:
    value: Value


@dataclass(frozen=True)
class ConvertType:
    """The same value in the right type. Nothing is lost."""

    value: Value


@dataclass(frozen=True)
class SwapValues:
    """The suspect's property trades values with this one."""

    other_key: str
    other_value: Value


@dataclass(frozen=True)
class AddLabel:
    label: str


@dataclass(frozen=True)
class Reverse:
    """The relationship is turned round."""


@dataclass(frozen=True)
class DeleteParallel:
    """One of the relationships is enough. Their properties have not been compared."""


@dataclass(frozen=True)
class MergeDuplicates:
    """The members share a key. Their other properties have not been compared."""

    members: tuple[NodeRef, ...]  # sorted by id


Correction = SetValue | ConvertType | SwapValues | AddLabel | Reverse | DeleteParallel | MergeDuplicates


class RuleFinding(NamedTuple):
    rule: Rule
    finding: Finding


class Suspect(NamedTuple):
    """One wrong thing: a node, a relationship from `node` to `end`, or the property `key` of either."""

    kind: SuspectKind
    node: NodeRef
    end: NodeRef | None = None
    relationship_type: str | None = None  # also that of a missing or extra relationship
    key: str | None = None
    value: Value = None  # None if it is missing
    expected: Value = None  # None if the data does not say
    correction: Correction | None = None  # only where the data says what is right
    tied: bool = False  # something else is as likely to be the wrong thing
    score: float = 0.0  # how likely it is a real error
    problem: str = ""  # in words that follow its name; beside a property, only what its value does not say
    wanted: str = ""  # what the rule asks for, in words, for when there is no `expected`
    findings: tuple[RuleFinding, ...] = ()  # those that accuse it, then those that its correction would end

    @property
    def rules(self) -> list[str]:
        return list(dict.fromkeys(each.rule.name for each in self.findings))

    @property
    def duplicates(self) -> tuple[NodeRef, ...]:
        """Its set of duplicates, itself included."""
        return self.correction.members if isinstance(self.correction, MergeDuplicates) else ()

    @property
    def subject(self) -> str:
        if self.end is None:
            return str(self.node) if self.node.labels else f"The node {self.node}"
        return f"The {name_text(self.relationship_type or 'relationship')} from {self.node} to {self.end}"

    @property
    def sentence(self) -> str:
        told = self.problem
        if self.key is not None:
            key = name_text(self.key)
            held = f"has no {key}" if self.value is None else f"has {key} {value_text(self.value)}"
            told = f"{held}, {told}" if told else held
        if wanted := self.wanted if self.expected is None else value_text(self.expected):
            told += f"; expected {wanted}"
        if self.tied and self.expected is not None:
            told += ", unless the other side is wrong"
        return f"{self.subject} {told}."

    def to_json(self) -> dict[str, Any]:
        return {
            **self.node.to_json(),
            "property": self.key,
            "relationship_to": self.end and self.end.to_json(),
            "kind": self.kind.value,
            "value": jsonable(self.value),
            "expected": jsonable(self.expected),
            "score": self.score,
            "rules": self.rules,
            "sentence": self.sentence,
        }
