"""The list of suspects of a check that has just run, or of the findings that are stored."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

from gdbplug.checking.results import Finding, RuleResult
from gdbplug.rules.model import Rule
from gdbplug.sources.origin import Sharded
from gdbplug.suspects.listing import RuleFindings, ids_in, list_suspects
from gdbplug.suspects.lookup import ShardLookup
from gdbplug.suspects.model import Suspect

if TYPE_CHECKING:
    from gdbplug.database.annotations.reading import Annotations
    from gdbplug.database.connection import Database


def fresh_suspects(
    graph: "Sharded | Database",
    results: Sequence[RuleResult],
    precisions: Mapping[Rule, float],
    dismissed: Collection[Finding] = (),
) -> tuple[Suspect, ...]:
    """A rule without a precision is one that a user wrote or accepted, and is trusted."""
    left_out = set(map(id, dismissed))
    checked = [
        RuleFindings(
            result.rule,
            [finding for finding in result.findings if id(finding) not in left_out],
            precisions.get(result.rule, 1.0),
        )
        for result in results
    ]
    if isinstance(graph, Sharded):
        return tuple(list_suspects(checked, ShardLookup(graph.shards, graph.node_ids, ids_in(checked))))
    from gdbplug.database.lookup import Neo4jLookup

    return tuple(list_suspects(checked, Neo4jLookup(graph)))


def stored_suspects(annotations: "Annotations", database: "Database") -> tuple[Suspect, ...]:
    """Neo4j is asked only about the nodes that the open findings name."""
    from gdbplug.database.lookup import Neo4jLookup

    findings = defaultdict(list)
    for stored in annotations.findings:
        if stored.status == "open":
            findings[stored.rule_id].append(stored.finding())
    checked = [
        RuleFindings(
            rule.rule(), findings[rule.id], 1.0 if rule.status == "accepted" else rule.precision or 1.0
        )
        for rule in annotations.rules
        if rule.status != "rejected"
    ]
    return tuple(list_suspects(checked, Neo4jLookup(database)))
