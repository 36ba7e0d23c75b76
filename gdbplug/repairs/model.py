"""A plan of repairs. Each is a few edits, and marks of what the graph must still hold for them to be made."""

import hashlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from gdbplug.graph.values import Digest, Value, jsonable, value_key
from gdbplug.suspects.model import Suspect
from gdbplug.wording import counted

_SHOWN = 10


class Element(NamedTuple):
    """A node or a relationship, with all its properties."""

    id: str
    labels: tuple[str, ...]  # sorted; for a relationship, its type
    properties: Mapping[str, Value]
    ends: tuple[str, ...] = ()  # the start and the end of a relationship

    @property
    def content(self) -> Hashable:
        """The same for exact copies, wherever they are."""
        return self.labels, tuple(sorted((key, exact(value)) for key, value in self.properties.items()))


def exact(value: Value) -> Hashable:
    """As `value_key`, but 2 and 2.0 differ."""
    if type(value) is float:
        return "float", repr(value)
    if type(value) in (list, tuple):
        return "list", *map(exact, value)
    return value.fingerprint if isinstance(value, Digest) else value_key(value)


class Mark(NamedTuple):
    """Recognises an element as it was seen. Its id is not enough, as Neo4j reuses those."""

    id: str
    ends: tuple[str, ...] = ()
    keys: tuple[str, ...] | None = None  # the properties that count; None is all
    # What other repairs of the same plan change does not count.
    ignored_keys: tuple[str, ...] = ()
    ignored_label: str | None = None
    fingerprint: str = ""

    def part_of(self, element: Element) -> Element:
        """What counts of it."""
        keys = element.properties if self.keys is None else self.keys
        return element._replace(
            labels=tuple(label for label in element.labels if label != self.ignored_label),
            properties={key: element.properties.get(key) for key in keys if key not in self.ignored_keys},
        )

    def taken_of(self, element: Element) -> "Mark":
        fingerprint = hashlib.blake2b(ascii(self.part_of(element).content).encode(), digest_size=16)
        return self._replace(id=element.id, ends=element.ends, fingerprint=fingerprint.hexdigest())

    def fits(self, element: Element | None) -> bool:
        return element is not None and self.taken_of(element) == self


class Action(StrEnum):
    SET = "set"
    SWAP = "swap"
    LABEL = "label"
    MOVE = "move"  # a relationship, to other ends
    DELETE = "delete"


class Edit(NamedTuple):
    action: Action
    element: Element
    keys: tuple[str, ...] = ()  # the property that is set, or the two that are swapped
    value: Value = None  # the new value, or the label
    ends: tuple[str, ...] = ()  # the new ones
    twin: Element | None = None  # the exact copy that stays when this one is deleted


class RepairKind(StrEnum):
    SET_VALUE = "set_value"
    CONVERT_TYPE = "convert_type"
    SWAP_VALUES = "swap_values"
    ADD_LABEL = "add_label"
    REVERSE = "reverse"
    DELETE_PARALLEL = "delete_parallel"
    MERGE = "merge"


class Repair(NamedTuple):
    """Made whole or not at all. No repair of a plan depends on another's having been made."""

    kind: RepairKind
    suspect: Suspect
    sentence: str
    edits: tuple[Edit, ...]
    seen: tuple[Element, ...]  # what it edits, their twins, and the ends of the relationships among those
    marks: tuple[Mark, ...] = ()  # one for each of `seen`

    def to_json(self) -> dict[str, Any]:
        about, first = self.suspect.to_json(), self.edits[0]
        removed = [it.element.id for it in self.edits if it.action is Action.DELETE and not it.element.ends]
        details = {
            RepairKind.SWAP_VALUES: {"other_property": first.keys[-1] if first.keys else None},
            RepairKind.ADD_LABEL: {"label": first.value},
            RepairKind.MERGE: {"merged": removed},
        }
        new = first.element.properties[first.keys[1]] if first.action is Action.SWAP else first.value
        return {
            **{
                name: about[name] for name in ("id", "name", "labels", "property", "relationship_to", "value")
            },
            "kind": self.kind.value,
            "new_value": jsonable(new) if first.keys else None,
            **details.get(self.kind, {}),
            "rules": about["rules"],
            "sentence": self.sentence,
        }


class Left(NamedTuple):
    """A suspect that gets no repair."""

    suspect: Suspect
    reason: str

    def to_json(self) -> dict[str, Any]:
        return {**self.suspect.to_json(), "reason": self.reason}


@dataclass(frozen=True, repr=False)
class Plan:
    """`repairs` has the changes to make, and `left` the other suspects, each with its reason."""

    repairs: tuple[Repair, ...]
    left: tuple[Left, ...]

    def __repr__(self) -> str:
        lines = [repair.sentence for repair in self.repairs[:_SHOWN]]
        return "\n".join([f"{counted(len(self.repairs), 'repair')}, {len(self.left):,} left", *lines])

    def to_json(self) -> dict[str, Any]:
        return {
            "repairs": [repair.to_json() for repair in self.repairs],
            "left": [each.to_json() for each in self.left],
        }
