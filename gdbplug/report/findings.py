"""A finding as the report's tables show it, whether a check just gave it or it was read from Neo4j."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from gdbplug.checking.results import Accused, Finding, FindingKind
from gdbplug.graph.captions import NodeRef
from gdbplug.graph.values import Value, jsonable

if TYPE_CHECKING:
    from gdbplug.database.annotations.records import StoredFinding

MOST_SUSPECTS = 5
_LONGEST_VALUE = 300


@dataclass(frozen=True)
class ReportedFinding:
    finding: Finding
    stored: "StoredFinding | None" = None
    is_new: bool = False

    @cached_property
    def suspects(self) -> list[Accused]:
        """A stored finding describes only its first suspects, and lists more by id."""
        described = set(self.finding.suspect_ids)
        more = (node for node in (self.stored.nodes if self.stored else ()) if node not in described)
        return [*self.finding.suspects, *(Accused(NodeRef(node)) for node in more)]

    @property
    def first_suspects(self) -> list[Accused]:
        return self.suspects[:MOST_SUSPECTS]

    @property
    def more_suspects(self) -> int:
        return max(len(self.suspects), self.stored.suspect_count if self.stored else 0) - len(
            self.first_suspects
        )

    @property
    def sentence(self) -> str:
        return self.stored.summary if self.stored else self.finding.sentence

    @property
    def forbidden(self) -> bool:
        return self.finding.kind is FindingKind.FORBIDDEN

    @property
    def returned(self) -> bool:
        return self.finding.kind is FindingKind.RETURNED

    @property
    def group(self) -> str:
        """What the members of its group share, in words."""
        holders = {node.id for each in self.suspects for node in (each.node, each.end) if node}
        hubs = [node_name(node) for node in self.finding.cause_nodes if node.id not in holders]
        shared = [f"{key} is {value_text(value)}" for key, value in self.finding.cause_values]
        return ", ".join(
            f"{word} {' and '.join(items)}" for word, items in (("around", hubs), ("where", shared)) if items
        )


def node_name(node: NodeRef) -> str:
    return node.name or node.id


def value_text(value: Value) -> str:
    """Text is quoted, and what cannot be seen is spelt out, so that values which differ look different.

    >>> print(value_text(1), value_text("1"), value_text("a\\u00a0b"))
    1 "1" "a\\u00a0b"
    """
    text = json.dumps(jsonable(value), ensure_ascii=False)
    if len(text) > _LONGEST_VALUE:
        text = text[:_LONGEST_VALUE] + "…"
    return "".join(letter if letter.isprintable() else json.dumps(letter)[1:-1] for letter in text)
