"""Findings as the report's tables show them, read from a `--json` document."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

Document = Mapping[str, Any]

MOST_SUSPECTS = 5
_LONGEST_VALUE = 300


@dataclass(frozen=True)
class FindingView:
    suspects: list[Document]  # the first few
    more_suspects: int
    setting: str  # what the members of its group share
    expected: Any
    fails: str
    forbidden: bool
    tied: bool
    violations: int
    is_new: bool
    since: str | None
    note: str | None
    id: str | None  # what `gdbplug findings` calls it, if it is stored

    @classmethod
    def of(cls, finding: Document) -> "FindingView":
        suspects = suspects_of(finding)
        return cls(
            suspects[:MOST_SUSPECTS],
            max(0, max(len(suspects), finding.get("suspect_count", 0)) - len(suspects[:MOST_SUSPECTS])),
            _setting(finding.get("cause") or {}, suspects),
            finding.get("expected"),
            finding.get("fails", ""),
            finding.get("kind") == "forbidden",
            bool(finding.get("tied")),
            finding.get("violations", 0),
            bool(finding.get("new")),
            finding.get("first_seen"),
            finding.get("note"),
            finding.get("id"),
        )


def suspects_of(finding: Document) -> list[Document]:
    """A stored finding describes only its first suspects, and lists the rest by id."""
    described = finding.get("details", [])
    known = {suspect["id"] for suspect in described}
    return [
        *described,
        *({"id": node} for node in finding.get("nodes", finding["suspects"]) if node not in known),
    ]


def node_name(node: Document) -> str:
    return str(node.get("name") or node["id"])


def value_text(value: Any) -> str:
    """Text is quoted, and what cannot be seen is spelt out, so that values which differ look different.

    >>> print(value_text(1), value_text("1"), value_text("a\\u00a0b"))
    1 "1" "a\\u00a0b"
    """
    text = json.dumps(value, ensure_ascii=False)
    if len(text) > _LONGEST_VALUE:
        text = text[:_LONGEST_VALUE] + "…"
    return "".join(letter if letter.isprintable() else json.dumps(letter)[1:-1] for letter in text)


def _setting(cause: Document, suspects: list[Document]) -> str:
    holders = {node["id"] for each in suspects for node in (each, each.get("relationship_to")) if node}
    hubs = [node_name(node) for node in cause.get("nodes", ()) if node["id"] not in holders]
    shared = [f"{key} is {value_text(value)}" for key, value in cause.get("values", {}).items()]
    parts = [
        f"{word} {' and '.join(items)}" for word, items in (("around", hubs), ("where", shared)) if items
    ]
    return ", ".join(parts)
