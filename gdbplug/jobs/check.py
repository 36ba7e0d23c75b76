"""The check job: read what the rules need, count their violations, and store the findings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.results import CheckResult, Finding, RuleResult
from gdbplug.checking.selection import selection_for
from gdbplug.jobs.query_rules import check_query_rules
from gdbplug.jobs.suspects import fresh_suspects
from gdbplug.rules.model import Rule
from gdbplug.shards.interface import Shards
from gdbplug.sources.execution import Execution, Stopwatch, Timed
from gdbplug.sources.origin import Origin, Sharded
from gdbplug.suspects.model import Suspect

if TYPE_CHECKING:
    from gdbplug.database.annotations.options import AnnotationOptions
    from gdbplug.database.annotations.recording import Recorder

TRUSTED: Mapping[Rule, float] = MappingProxyType({})


@dataclass(frozen=True)
class CheckJobResult(Timed):
    result: CheckResult  # for users: without the findings that Neo4j refuted
    stopwatch: Stopwatch
    # The graph as it was read, and all that it gave. Following goes on from these.
    shards: Shards | None  # None if there were only query rules
    as_read: tuple[RuleResult, ...]
    suspects: tuple[Suspect, ...] = ()

    def to_json(self, limit: int | None = None, explain: bool = False) -> dict[str, Any]:
        return {
            "suspects": [suspect.to_json() for suspect in self.suspects],
            **self.result.limited(limit).to_json(explain),
            "timings": self.timings,
        }


def check_job(
    origin: Origin,
    rules: Sequence[Rule],
    options: CheckOptions,
    execution: Execution,
    recorder: "Recorder | None" = None,
    precisions: Mapping[Rule, float] | None = TRUSTED,
    *,
    whole: bool = False,
) -> CheckJobResult:
    """`precisions` has those of the rules that were mined. With None, no suspects are listed.

    Unless the `whole` structure is wanted, the shards may hold only what the rules can match.
    """
    stopwatch = Stopwatch()
    queried = check_query_rules(origin, rules, options, recorder)
    stopwatch.computed()
    if queried and all(rule in queried for rule in rules):
        results = tuple(queried[rule] for rule in rules)
        return _conclude(origin, None, stopwatch, results, recorder, precisions)
    with origin.sharded(
        selection_for(rules), execution, brief=True, only_for=() if whole else rules
    ) as sharded:
        sharded.stopwatch.computed_earlier(stopwatch.timings()["compute"])
        return check_shards(origin, sharded, rules, options, recorder, precisions, queried)


def check_shards(
    origin: Origin,
    sharded: Sharded,
    rules: Sequence[Rule],
    options: CheckOptions,
    recorder: "Recorder | None",
    precisions: Mapping[Rule, float] | None,
    known: Mapping[Rule, RuleResult] | None = None,
) -> CheckJobResult:
    """The part of the job that needs the shards open. `run` shares it.

    The rules that have a result in `known` are not matched again.
    """
    as_read = _evaluate(sharded, rules, options, known or {})
    sharded.stopwatch.computed()
    return _conclude(origin, sharded, sharded.stopwatch, as_read, recorder, precisions)


def _conclude(
    origin: Origin,
    sharded: Sharded | None,
    stopwatch: Stopwatch,
    as_read: tuple[RuleResult, ...],
    recorder: "Recorder | None",
    precisions: Mapping[Rule, float] | None,
) -> CheckJobResult:
    """Stores the findings, and lists the suspects."""
    confirmed = as_read
    if recorder:
        refuted = recorder.add_check(as_read, whole=not origin.filtered)
        confirmed = tuple(map(RuleResult.without, as_read, refuted))
    suspects: tuple[Suspect, ...] = ()
    if precisions is not None and any(result.findings for result in confirmed):
        dismissed = recorder.dismissed if recorder else dismissed_findings(origin, confirmed)
        stopwatch.wrote()
        graph = sharded or origin.database
        assert graph is not None
        suspects = fresh_suspects(graph, confirmed, precisions, dismissed)
        stopwatch.computed()
    if recorder:
        recorder.add_timings(stopwatch.timings())
    shards = sharded.shards if sharded else None
    return CheckJobResult(CheckResult(confirmed), stopwatch, shards, as_read, suspects)


def dismissed_findings(
    origin: Origin, results: Sequence[RuleResult], stored_as: "AnnotationOptions | None" = None
) -> list[Finding]:
    if origin.database is None:
        return []
    from gdbplug.database.annotations.finding_recording import FindingRecorder
    from gdbplug.database.annotations.options import AnnotationOptions

    return FindingRecorder(origin.database, stored_as or AnnotationOptions()).dismissed_among(results)


def _evaluate(
    sharded: Sharded, rules: Sequence[Rule], options: CheckOptions, known: Mapping[Rule, RuleResult]
) -> tuple[RuleResult, ...]:
    """Each rule's result, in the order given."""
    matched = iter(check(sharded.shards, [rule for rule in rules if rule not in known], options).rules)
    return tuple(known[rule] if rule in known else next(matched) for rule in rules)
