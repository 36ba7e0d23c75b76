"""What a check gives back: exact counts for each rule, and findings for people to read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, NamedTuple

from gdbplug.graph.adjacency import Direction
from gdbplug.graph.captions import NodeRef
from gdbplug.graph.values import Value, jsonable
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.expressions.type_test import ValueType
from gdbplug.rules.model import Rule
from gdbplug.rules.query_rule import QueryRule
from gdbplug.rules.syntax.printer import name_text, rule_text, value_text
from gdbplug.wording import counted

SUSPECTS_IN_A_SENTENCE = 3

FindingIdentity = tuple[str, tuple[str, ...]]


class FindingKind(StrEnum):
    DIFFERENT = "different"  # the values are there, and fail the conclusion
    MISSING = "missing"  # every violation of the finding lacks a value
    FORBIDDEN = "forbidden"  # a negative rule matched
    RETURNED = "returned"  # it is a row of a query rule


class Fault(StrEnum):
    """What is wrong with a suspect."""

    WRONG_VALUE = "wrong_value"
    WRONG_TYPE = "wrong_type"
    MISSING_VALUE = "missing_value"
    MISSING_LABEL = "missing_label"
    EXTRA_LABEL = "extra_label"
    MISSING_RELATIONSHIP = "missing_relationship"  # or a missing path
    SURPLUS_RELATIONSHIP = "surplus_relationship"
    PARALLEL_RELATIONSHIP = "parallel_relationship"
    WRONG_END = "wrong_end"  # it is at an end of a relationship, and its labels do not belong there
    DUPLICATE = "duplicate"
    CYCLE = "cycle"
    OTHER = "other"


class Connections(NamedTuple):
    """The relationships of a suspect that a fault is about."""

    types: tuple[str, ...]  # none is any
    direction: Direction  # seen from the suspect
    labels: tuple[str, ...] = ()  # that the rule asks of their other ends
    nodes: tuple[NodeRef, ...] = ()  # some of their other ends; which ones depends on the order of the source


@dataclass(frozen=True, slots=True)
class Accused:
    """A node that is likely wrong. For a relationship it is the start node."""

    node: NodeRef
    key: str | None = None  # the property, if the fault is in one
    value: Value = None  # None if it is missing
    end: NodeRef | None = None  # set if the fault is in the relationship between `node` and here
    # The rest follows from the rule, and a stored finding does not keep all of it.
    fault: Fault = field(default=Fault.OTHER, compare=False)
    labels: tuple[str, ...] = field(
        default=(), compare=False
    )  # one of which it lacks, or that it must not have
    neighbours: Connections | None = field(default=None, compare=False)
    expected_type: ValueType | None = field(default=None, compare=False)

    @property
    def holder(self) -> str:
        return f"the relationship from {self.node} to {self.end}" if self.end else str(self.node)

    @property
    def having(self) -> str:
        key = name_text(self.key or "")
        return f"no {key}" if self.value is None else f"{key} {value_text(self.value)}"

    def __str__(self) -> str:
        return self.holder if self.key is None else f"{self.holder} has {self.having}"

    def to_json(self, with_fault: bool = False) -> dict[str, Any]:
        end = {"relationship_to": self.end.to_json()} if self.end else {}
        fault = {"fault": self.fault.value} if with_fault else {}
        return {**self.node.to_json(), "property": self.key, "value": jsonable(self.value), **end, **fault}


@dataclass(frozen=True, slots=True)
class Finding:
    """The violations of one conclusion that have one cause."""

    key: str  # what fails and the group's values; holds no node id and no count
    cause_nodes: tuple[NodeRef, ...]  # the blamed node or a group's hub; none for a group of values alone
    cause_values: tuple[tuple[str, Value], ...]  # the properties that a group shares, with their values
    kind: FindingKind
    fails: str  # the conclusion as written, or "false"
    violations: int
    suspects: tuple[Accused, ...]  # sorted by id; empty only for a row of a query rule that has no node
    expected: Value = None  # None if the data does not say
    tied: bool = False  # as much speaks for the suspects as against them
    # One violating match, from node variable to node id. Which one depends on the order of the source.
    witness: Mapping[str, str] = field(default_factory=dict, compare=False)
    diagnosis: str | None = None  # its sentence, for a condition that is no literal
    cycle: tuple[NodeRef, ...] = ()  # in order, if it is about one

    @property
    def identity(self) -> FindingIdentity:
        """What makes it the same finding of its rule from one check to the next."""
        return self.key, tuple(sorted(node.id for node in self.cause_nodes))

    @property
    def suspect_ids(self) -> list[str]:
        return list(dict.fromkeys(suspect.node.id for suspect in self.suspects))

    @property
    def sentence(self) -> str:
        if self.diagnosis:
            return self.diagnosis
        named = [str(suspect) for suspect in self.suspects[:SUSPECTS_IN_A_SENTENCE]]
        if len(self.suspects) > len(named):
            named.append(f"{len(self.suspects) - len(named):,} more")
        text = named[0] if len(named) == 1 else f"{', '.join(named[:-1])} and {named[-1]}"
        if self.kind is FindingKind.FORBIDDEN:
            text += f" {'is' if len(self.suspects) == 1 else 'are'} in a match that the rule forbids"
        elif self.expected is not None:
            text += f"; expected {value_text(self.expected)}"
            text += ", unless the other side is wrong" if self.tied else ""
        elif self.kind is FindingKind.DIFFERENT:
            text += f", which breaks {self.fails}"
        text = f"{self._setting}{text}."
        return "T" + text[1:] if text.startswith("the relationship") else text

    @property
    def _setting(self) -> str:
        """What the members of a group share."""
        holders = {node for suspect in self.suspects for node in (suspect.node, suspect.end)}
        hubs = " and ".join(str(node) for node in self.cause_nodes if node not in holders)
        shared = " and ".join(f"{name_text(key)} is {value_text(value)}" for key, value in self.cause_values)
        if hubs:
            return f"Around {hubs}, where {shared}: " if shared else f"Around {hubs}: "
        return f"Where {shared}: " if shared else ""

    def to_json(self) -> dict[str, Any]:
        return {
            "suspects": self.suspect_ids,
            "sentence": self.sentence,
            "kind": self.kind.value,
            "fails": self.fails,
            "violations": self.violations,
            "expected": jsonable(self.expected),
            "tied": self.tied,
            "details": [suspect.to_json(with_fault=bool(self.diagnosis)) for suspect in self.suspects],
            "cause": {
                "key": self.key,
                "nodes": [node.to_json() for node in self.cause_nodes],
                "values": {key: jsonable(value) for key, value in self.cause_values},
            },
            "witness": dict(self.witness),
            **({"cycle": [node.id for node in self.cycle]} if self.cycle else {}),
        }


@dataclass(frozen=True)
class RuleResult:
    """If the rule is not `complete`, its counts are lower bounds and it has no findings."""

    rule: Rule
    matches: int = 0  # those that satisfy WHERE
    violations: int = 0
    missing: int = 0  # the violations in which a required property is missing
    support: int = 0
    finding_count: int = 0  # exact, even if `findings` is cut by a limit
    findings: tuple[Finding, ...] = ()  # most violations first
    stopped_by: str | None = None  # why it is unfinished, such as "its time budget ran out"
    warnings: tuple[str, ...] = ()
    unknown_names: tuple[str, ...] = field(default=(), compare=False, kw_only=True)  # such as "label Persn"
    plan: tuple[str, ...] = field(default=(), compare=False)
    largest_support: int = field(default=0, compare=False)  # as `support`, for the commonest variable

    @property
    def name(self) -> str:
        return self.rule.name

    @property
    def complete(self) -> bool:
        return self.stopped_by is None

    @property
    def holds(self) -> bool:
        return self.complete and not self.violations

    @property
    def outcome(self) -> str:
        return "holds" if self.holds else "violated" if self.complete else "unfinished"

    @property
    def confidence(self) -> float | None:
        """None if no match satisfies WHERE, or if the rule is unfinished."""
        return (self.matches - self.violations) / self.matches if self.matches and self.complete else None

    @property
    def headline(self) -> str:
        """The outcome with its figures, to follow the rule's name."""
        violations = counted(self.violations, "violation", "violations")
        matches = counted(self.matches, "match", "matches")
        if not self.complete:
            return f"unfinished, because {self.stopped_by}; {violations} so far"
        if self.holds and isinstance(self.rule, QueryRule):
            return "holds, since the query returns no rows"
        if self.holds:
            return f"holds on {matches}" if self.matches else "holds, since nothing matches"
        among = "" if self.rule.negative else f" in {matches}"
        missing = f" ({self.missing:,} with a missing value)" if self.missing else ""
        return f"{violations}{among}{missing}, {counted(self.finding_count, 'finding', 'findings')}"

    def without(self, refuted: Sequence[Finding]) -> "RuleResult":
        """Less some findings that the live graph no longer has, and less their share of the counts."""
        if not refuted:
            return self
        left_out = set(map(id, refuted))
        violations = self.violations - sum(finding.violations for finding in refuted)
        missing = self.missing - sum(each.violations for each in refuted if each.kind is FindingKind.MISSING)
        warning = f"The graph changed during the scan. Unconfirmed findings are left out: {len(refuted):,}."
        return replace(
            self,
            violations=violations,
            missing=min(violations, missing),
            finding_count=self.finding_count - len(refuted),
            findings=tuple(finding for finding in self.findings if id(finding) not in left_out),
            warnings=(*self.warnings, warning),
        )

    def to_json(self, explain: bool = False) -> dict[str, Any]:
        return {
            "name": self.name,
            "id": rule_id(self.rule),
            "text": rule_text(self.rule),
            "outcome": self.outcome,
            "complete": self.complete,
            "stopped_by": self.stopped_by,
            "matches": self.matches,
            "violations": self.violations,
            "missing": self.missing,
            "support": self.support,
            "confidence": self.confidence,
            "finding_count": self.finding_count,
            "findings": [finding.to_json() for finding in self.findings],
            "warnings": list(self.warnings),
            **({"plan": list(self.plan)} if explain else {}),
        }


@dataclass(frozen=True)
class RuleUpdate:
    """How one rule's result changed with the graph. The counts are the new totals."""

    rule: Rule
    violations: int
    finding_count: int
    changed: tuple[Finding, ...] = ()  # new, or not as they were
    gone: tuple[Finding, ...] = ()
    stopped_by: str | None = None  # if set, the rest is unknown, and the rule is followed no further


@dataclass(frozen=True)
class CheckResult:
    rules: tuple[RuleResult, ...]  # in the order they were given

    @property
    def complete(self) -> bool:
        return all(result.complete for result in self.rules)

    @property
    def violations(self) -> int:
        return sum(result.violations for result in self.rules)

    @property
    def warnings(self) -> list[str]:
        return [f"{result.name}: {warning}" for result in self.rules for warning in result.warnings]

    @property
    def exit_code(self) -> int:
        return 3 if not self.complete else 1 if self.violations else 0

    def limited(self, most_findings: int | None) -> "CheckResult":
        """With at most that many findings listed for each rule. No count changes."""
        rules = tuple(replace(result, findings=result.findings[:most_findings]) for result in self.rules)
        return replace(self, rules=rules)

    def to_json(self, explain: bool = False) -> dict[str, Any]:
        return {
            "rules": [result.to_json(explain) for result in self.rules],
            "violations": self.violations,
            "complete": self.complete,
        }


def finding_from_json(document: Mapping[str, Any]) -> Finding:
    """Undoes `Finding.to_json`, for stored findings. Values stay as JSON holds them: a date is text."""
    cause, kind = document["cause"], FindingKind(document["kind"])
    is_diagnosed = kind is FindingKind.RETURNED or any("fault" in each for each in document["details"])
    return Finding(
        cause["key"],
        tuple(map(_node_from_json, cause["nodes"])),
        tuple(cause["values"].items()),
        kind,
        document["fails"],
        document["violations"],
        tuple(map(_suspect_from_json, document["details"])),
        document["expected"],
        document["tied"],
        document["witness"],
        document.get("sentence") if is_diagnosed else None,
    )


def _suspect_from_json(document: Mapping[str, Any]) -> Accused:
    end = _node_from_json(document["relationship_to"]) if "relationship_to" in document else None
    return Accused(
        _node_from_json(document),
        document["property"],
        document["value"],
        end,
        Fault(document.get("fault", Fault.OTHER)),
    )


def _node_from_json(document: Mapping[str, Any]) -> NodeRef:
    return NodeRef(document["id"], tuple(document["labels"]), document["name"])
