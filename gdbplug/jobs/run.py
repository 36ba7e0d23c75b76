"""The main job: read and place the graph once, then find its patterns, mine its rules and check them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from gdbplug import progress
from gdbplug.budget import Deadline
from gdbplug.checking.results import CheckResult, RuleResult
from gdbplug.checking.selection import selection_for
from gdbplug.graph.batches import Selection
from gdbplug.graph.catalog import Catalog
from gdbplug.gspan.results import PatternResult
from gdbplug.gspan.search import find_gallery
from gdbplug.jobs.check import check_shards
from gdbplug.jobs.mine import mine_shards
from gdbplug.jobs.options import RunOptions
from gdbplug.mining.results import MiningResult
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.english.sentence import sentence
from gdbplug.rules.model import Rule
from gdbplug.rules.query_rule import ONLY_FROM_FILES, QueryRule
from gdbplug.sources.execution import Execution, Stopwatch, Timed
from gdbplug.sources.origin import Origin
from gdbplug.suspects.model import Suspect

if TYPE_CHECKING:
    from gdbplug.database.annotations.recording import Recorder


@dataclass(frozen=True)
class RunResult(Timed):
    catalog: Catalog
    placement: dict[str, Any]
    patterns: PatternResult
    mining: MiningResult
    checked: CheckResult  # of the accepted rules, then of the proposed ones, best first
    accepted_count: int
    stopwatch: Stopwatch
    suspects: tuple[Suspect, ...]

    @property
    def accepted(self) -> tuple[RuleResult, ...]:
        return self.checked.rules[: self.accepted_count]

    @property
    def proposed(self) -> tuple[RuleResult, ...]:
        return self.checked.rules[self.accepted_count :]

    @property
    def with_statuses(self) -> list[tuple[RuleResult, str]]:
        return [(each, "accepted") for each in self.accepted] + [(each, "proposed") for each in self.proposed]

    @property
    def complete(self) -> bool:
        return self.patterns.complete and self.mining.complete and self.checked.complete

    @property
    def exit_code(self) -> int:
        """A proposed rule is only a guess, so its exceptions fail nobody's build."""
        return CheckResult(self.accepted).exit_code if self.complete else 3

    def to_json(self, limit: int | None = None) -> dict[str, Any]:
        shown = replace(self, checked=self.checked.limited(limit))
        return {
            "suspects": [suspect.to_json() for suspect in self.suspects],
            "nodes": self.catalog.node_count,
            "relationships": self.catalog.relationship_count,
            "directed": self.catalog.directed,
            "placement": self.placement,
            "patterns": self.patterns.to_json()["patterns"],
            "patterns_abridged": self.patterns.abridged,
            "rules": [
                result.to_json() | {"status": status, "sentence": sentence(result.rule)}
                for result, status in shown.with_statuses
            ],
            "complete": self.complete,
            "stopped_by": self.mining.stopped_by,
            "timings": self.timings,
        }


def run_job(
    origin: Origin, options: RunOptions, execution: Execution, recorder: "Recorder | None" = None
) -> RunResult:
    accepted = _accepted_rules(origin)
    selection = Selection(ordered_properties=selection_for(accepted).ordered_properties)
    with origin.sharded(selection, execution) as sharded:
        placement = sharded.placement.summary()
        patterns = find_gallery(sharded.shards, Deadline.after(options.mining.time_budget))
        mining = mine_shards(origin, sharded, options.mining, recorder, options.checking).result
        decided = set(map(rule_id, accepted))
        proposed = {mined.rule: mined.precision for mined in mining.rules if mined.id not in decided}
        known = {mined.rule: mined.checked for mined in mining.rules if mined.checked}
        checked = check_shards(
            origin, sharded, [*accepted, *proposed], options.checking, recorder, proposed, known
        )
    if recorder:
        recorder.add_patterns(patterns)
    if options.write_shards and origin.database:
        from gdbplug.database.annotations.shard_property import write_shards

        write_shards(origin.database, sharded.assignments())
    if recorder:
        recorder.add_timings(checked.timings)
    catalog = sharded.shards.catalog
    return RunResult(
        catalog,
        placement,
        patterns,
        mining,
        checked.result,
        len(accepted),
        checked.stopwatch,
        checked.suspects,
    )


def _accepted_rules(origin: Origin) -> list[Rule]:
    if origin.database is None:
        return []
    from gdbplug.database.annotations.rule_store import accepted_rules

    accepted = accepted_rules(origin.database)
    if queries := [rule.name for rule in accepted if isinstance(rule, QueryRule)]:
        progress.warn(f"Not checked: {', '.join(queries)}. {ONLY_FROM_FILES}")
    return [rule for rule in accepted if not isinstance(rule, QueryRule)]
