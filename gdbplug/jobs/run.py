"""The main job: stream, place, find patterns, mine rules, check them, and annotate."""

from dataclasses import dataclass, replace
from typing import Any

from gdbplug.budget import Deadline
from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.results import CheckResult, RuleResult
from gdbplug.checking.selection import selection_for
from gdbplug.database.annotations.options import AnnotationOptions
from gdbplug.database.annotations.recording import recording
from gdbplug.database.annotations.rule_store import accepted_rules, rejected_rule_ids
from gdbplug.database.annotations.shard_property import write_shards
from gdbplug.graph.batches import Selection
from gdbplug.graph.catalog import Catalog
from gdbplug.gspan.results import PatternResult
from gdbplug.gspan.search import find_patterns
from gdbplug.mining.mine import mine
from gdbplug.mining.options import MiningOptions
from gdbplug.mining.results import MiningResult
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.english.sentence import sentence
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import Origin


@dataclass(frozen=True)
class Outcome:
    catalog: Catalog
    placement: dict[str, Any]
    patterns: PatternResult
    mining: MiningResult
    accepted: tuple[RuleResult, ...]
    proposed: tuple[RuleResult, ...]  # best first
    timings: dict[str, float]

    @property
    def complete(self) -> bool:
        return (
            self.patterns.complete
            and self.mining.complete
            and CheckResult(self.accepted + self.proposed).complete
        )

    @property
    def exit_code(self) -> int:
        """A proposed rule is only a guess, so its exceptions fail nobody's build."""
        return CheckResult(self.accepted).exit_code if self.complete else 3

    def to_json(self, most_findings: int | None = None) -> dict[str, Any]:
        rules = [
            replace(result, findings=result.findings[:most_findings]).to_json()
            | {"status": status, "sentence": sentence(result.rule)}
            for status, results in (("accepted", self.accepted), ("proposed", self.proposed))
            for result in results
        ]
        return {
            "nodes": self.catalog.node_count,
            "relationships": self.catalog.relationship_count,
            "directed": self.catalog.directed,
            "placement": self.placement,
            "patterns": self.patterns.to_json()["patterns"],
            "rules": rules,
            "complete": self.complete,
            "stopped_by": self.mining.stopped_by,
            "timings": self.timings,
        }


def run_pipeline(
    origin: Origin,
    execution: Execution,
    mining: MiningOptions,
    checking: CheckOptions,
    annotations: AnnotationOptions | None,
    store_shards: bool = False,
) -> Outcome:
    """Without `annotations`, nothing is written."""
    database = origin.database
    with recording(database if annotations else None, "run", annotations) as run:
        accepted = accepted_rules(database) if database else []
        mining = replace(mining, rejected=rejected_rule_ids(database) if database else frozenset())
        selection = Selection(ordered_properties=selection_for(accepted).ordered_properties)
        with origin.sharded(selection, execution) as sharded:
            shards, placement = sharded.shards, sharded.placement.summary()
            patterns = find_patterns(shards, deadline=Deadline.after(mining.time_budget))
            mined = run.add_mining(mine(shards, mining))
            decided = set(map(rule_id, accepted))
            proposed = [each.rule for each in mined.rules if each.id not in decided]
            checked = check(shards, [*accepted, *proposed], checking)
            timings = sharded.stopwatch.timings()
        results = run.add_check(checked, whole=not origin.filtered).rules
        run.add_patterns(patterns)
        run.add_placement(placement)
        run.add_timings(timings)
        if database and store_shards:
            write_shards(database, sharded.assignments())
    return Outcome(
        shards.catalog,
        placement,
        patterns,
        mined,
        results[: len(accepted)],
        results[len(accepted) :],
        timings,
    )
