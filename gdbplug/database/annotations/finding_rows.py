"""A finding as the properties of its node in Neo4j."""

import json
from dataclasses import replace
from typing import TYPE_CHECKING

from gdbplug.database.annotations.finding_keys import FindingKeys
from gdbplug.database.annotations.node_identity import digest
from gdbplug.database.annotations.state import storable_count
from gdbplug.database.connection import Row
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.printer import pattern_text

if TYPE_CHECKING:
    from gdbplug.checking.results import Finding

# One finding can blame half the graph, so only this many suspects are stored by id, and fewer in full.
MOST_NODES = 1_000
MOST_DESCRIBED = 100


def finding_row(rule: Rule, keys: FindingKeys, finding: "Finding") -> Row:
    described, suspects = replace(finding, suspects=finding.suspects[:MOST_DESCRIBED]), finding.suspect_ids
    detail = {**described.to_json(), "suspect_count": len(suspects)}
    if len(finding.suspects) > MOST_DESCRIBED:
        detail["sentence"] = finding.sentence  # it counts them all
    return {
        "cause": keys.cause(finding),
        "causeKey": keys.key(finding),
        "firstText": keys.first_text,
        "causeNodes": [node.id for node in finding.cause_nodes],
        "nodes": suspects[:MOST_NODES],
        "names": list({each.node.id: str(each.node) for each in described.suspects}.values()),
        "summary": detail["sentence"],
        "violations": storable_count(finding.violations),
        "witness": list(witness_of(rule, finding)),
        "detail": json.dumps(detail),
    }


def recounted_row(row: Row, earlier: "Finding", finding: "Finding") -> Row | None:
    """The row of `finding` from that of `earlier`, if following changed nothing but its violations."""
    if finding.suspects is not earlier.suspects or finding.witness is not earlier.witness:
        return None
    # Inside a JSON string, these quotes would be escaped.
    old, new = (f', "violations": {each.violations}, ' for each in (earlier, finding))
    return row | {
        "violations": storable_count(finding.violations),
        "detail": row["detail"].replace(old, new, 1),
    }


def witness_of(rule: Rule, finding: "Finding") -> tuple[str, ...]:
    """The element ids of one violating match, in the order of the pattern's nodes."""
    return tuple(finding.witness[node.name] for node in rule.pattern.nodes)


def witness_order(rule: Rule) -> str:
    """One rule can be written with its nodes in any order, and a stored witness fits only its own."""
    return digest(pattern_text(rule.pattern), [node.name for node in rule.pattern.nodes])
