"""A finding as a check just saw it, in the form in which it is compared and stored."""

import json
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from gdbplug.database.annotations.identity import digest
from gdbplug.database.annotations.state import storable_count
from gdbplug.database.connection import Row
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.printer import pattern_text

if TYPE_CHECKING:
    from gdbplug.checking.results import Finding

# A group's minority can be half the graph.
MOST_NODES = 1_000
MOST_DESCRIBED = 100


@dataclass(frozen=True)
class Sighting:
    finding: "Finding"
    cause: str
    cause_nodes: list[str]
    nodes: list[str]  # the suspects
    witness: tuple[str, ...]

    @classmethod
    def of(cls, rule: Rule, rule_id: str, finding: "Finding") -> "Sighting":
        return cls(
            finding,
            cause_of(rule_id, finding),
            [node.id for node in finding.cause_nodes],
            finding.suspect_ids[:MOST_NODES],
            tuple(finding.witness[node.name] for node in rule.pattern.nodes),
        )

    def properties(self) -> Row:
        finding = self.finding
        described = replace(finding, suspects=finding.suspects[:MOST_DESCRIBED])
        detail = {**described.to_json(), "suspect_count": len(finding.suspect_ids)}
        if len(finding.suspects) > MOST_DESCRIBED:
            detail["sentence"] = finding.sentence  # it counts them all
        return {
            "cause": self.cause,
            "causeKey": finding.key,
            "causeNodes": self.cause_nodes,
            "nodes": self.nodes,
            "names": list({each.node.id: str(each.node) for each in described.suspects}.values()),
            "summary": detail["sentence"],
            "violations": storable_count(finding.violations),
            "witness": list(self.witness),
            "detail": json.dumps(detail),
        }


def cause_of(rule_id: str, finding: "Finding") -> str:
    """Finds the stored finding again without a look at its nodes, which may be gone."""
    return digest(rule_id, finding.key, sorted(node.id for node in finding.cause_nodes))


def witness_order(rule: Rule) -> str:
    """One rule can be written with its nodes in any order, and a stored witness fits only its own."""
    return digest(pattern_text(rule.pattern), [node.name for node in rule.pattern.nodes])
