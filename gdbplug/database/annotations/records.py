"""Annotations as they are read back."""

import json
from dataclasses import dataclass, fields
from datetime import datetime
from typing import TYPE_CHECKING, Any

from gdbplug.database.connection import Row

if TYPE_CHECKING:
    from gdbplug.checking.results import Finding
    from gdbplug.rules.model import Rule

RULE_STATUSES = ("accepted", "proposed", "rejected")
FINDING_STATUSES = ("open", "dismissed", "resolved")
ABANDONED = "The run was cut off: its process ended or stalled, or lost its connection to Neo4j."


@dataclass(frozen=True)
class _Record:
    def to_json(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: value.isoformat(timespec="milliseconds") if isinstance(value, datetime) else value
            for name, value in values.items()
        }


@dataclass(frozen=True)
class StoredRule(_Record):
    id: str
    name: str
    text: str
    cypher: str
    sentence: str
    status: str
    origin: str  # "added", "mined", or "file" for one that was only checked
    support: int | None
    confidence: float | None
    rank: int | None  # in the last mining run that found it, from 1
    violations: int | None  # None until it is checked
    finding_count: int | None
    checked_at: datetime | None
    precision: float | None = None  # of a mined rule: how likely it is that what it blames is wrong
    unknown_names: tuple[str, ...] = ()  # that the graph lacked at its last check, such as "label Persn"

    @classmethod
    def of(cls, node: Row) -> "StoredRule":
        return cls(
            **{key: node[key] for key in ("id", "name", "text", "cypher", "sentence", "status", "origin")},
            support=node.get("support"),
            confidence=node.get("confidence"),
            rank=node.get("rank"),
            violations=node.get("violations"),
            finding_count=node.get("findings"),
            checked_at=_moment(node, "checkedAt"),
            precision=node.get("precision"),
            unknown_names=tuple(node.get("unknownNames", ())),
        )

    @property
    def holds(self) -> bool:
        """As far as is known. Mining leaves a confidence, and a check a count of violations."""
        measured = self.violations is not None or self.confidence is not None
        return measured and not self.violations and self.confidence in (None, 1) and not self.unknown_names

    @property
    def is_query(self) -> bool:
        return self.text.startswith("//")  # the text of any other rule starts with RULE

    def rule(self) -> "Rule":
        """A query rule comes without a place in a file, so it can be shown but not run."""
        from gdbplug.rules.query_rule import QueryRule
        from gdbplug.rules.syntax.parser import parse_rule

        if self.is_query:
            return QueryRule(self.name, query=self.cypher, description=self.sentence)
        return parse_rule(self.text)


@dataclass(frozen=True)
class StoredFinding(_Record):
    id: str
    rule: str  # its name
    rule_id: str
    status: str
    nodes: list[str]  # the suspects' element ids when it was last seen
    names: list[str]
    summary: str
    violations: int
    detail: dict[str, Any]  # as `check --json` gives it
    first_seen: datetime
    last_seen: datetime
    resolved_at: datetime | None
    opened_in: int  # the number of the run that last opened it
    note: str | None

    @classmethod
    def of(cls, node: Row) -> "StoredFinding":
        return cls(
            **{key: node[key] for key in ("id", "rule", "status", "nodes", "names", "summary", "violations")},
            rule_id=node["ruleId"],
            detail=json.loads(node["detail"]),
            first_seen=node["firstSeen"].to_native(),
            last_seen=node["lastSeen"].to_native(),
            resolved_at=_moment(node, "resolvedAt"),
            opened_in=node["openedIn"],
            note=node.get("note"),
        )

    @property
    def suspect_count(self) -> int:
        """Exact, even if `nodes` is cut short."""
        return self.detail["suspect_count"]

    def finding(self) -> "Finding":
        """As it was last seen, with its first suspects only."""
        from gdbplug.checking.results import finding_from_json

        detail, cause = self.detail, self.detail["cause"]
        values = {
            "details": [each | {"value": _with_points(each["value"])} for each in detail["details"]],
            "expected": _with_points(detail["expected"]),
            "cause": cause | {"values": {key: _with_points(it) for key, it in cause["values"].items()}},
        }
        return finding_from_json(detail | values)


@dataclass(frozen=True)
class StoredPattern(_Record):
    id: str
    text: str
    cypher: str
    support: int
    directed: bool
    nodes: list[Any]
    edges: list[list[Any]]

    @classmethod
    def of(cls, node: Row) -> "StoredPattern":
        plain = {key: node[key] for key in ("id", "text", "cypher", "support", "directed")}
        return cls(**plain, **json.loads(node["shape"]))


@dataclass(frozen=True)
class StoredRun(_Record):
    number: int
    kind: str
    status: str  # "running", "succeeded" or "failed"
    started_at: datetime
    finished_at: datetime | None
    error: str | None
    violations: int | None  # None if it checked no rule
    opened: int
    resolved: int
    violations_by_rule: dict[str, int]  # by rule id
    timings: dict[str, float]
    placement: dict[str, Any] | None

    @classmethod
    def of(cls, node: Row) -> "StoredRun":
        return cls(
            **{key: node[key] for key in ("number", "kind", "status")},
            started_at=node["startedAt"].to_native(),
            finished_at=_moment(node, "finishedAt"),
            error=node.get("error"),
            violations=node.get("violations"),
            opened=node.get("opened", 0),
            resolved=node.get("resolved", 0),
            violations_by_rule=json.loads(node.get("violationsByRule", "{}")),
            timings=json.loads(node.get("timings", "{}")),
            placement=json.loads(node.get("placement", "null")),
        )


def _with_points(value: Any) -> Any:
    """JSON holds a point as a map, which is no value of a property."""
    from gdbplug.graph.constructors import point

    if isinstance(value, list):
        return list(map(_with_points, value))
    return point(value) if isinstance(value, dict) else value


def _moment(node: Row, key: str) -> datetime | None:
    return node[key].to_native() if key in node else None
