"""What a report says, made from the result of a job or from the stored annotations."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from gdbplug.report.findings import ReportedFinding
from gdbplug.rules.model import Rule

if TYPE_CHECKING:
    from gdbplug.checking.results import CheckResult, FindingIdentity, RuleResult
    from gdbplug.database.annotations.records import StoredPattern, StoredRule, StoredRun
    from gdbplug.database.connection import Database
    from gdbplug.gspan.results import Pattern
    from gdbplug.jobs.run import RunResult
    from gdbplug.mining.results import MinedRule, MiningResult
    from gdbplug.suspects.model import Suspect

# The most urgent first.
RuleOutcome = Literal["broken", "unfinished", "unknown", "unmatched", "holds", "dismissed", "unchecked"]
Timings = Mapping[str, float]


@dataclass(frozen=True)
class ReportedRule:
    """A figure is None where it is not known."""

    rule: Rule
    outcome: RuleOutcome
    status: str | None  # "accepted" or "proposed"
    support: int | None
    confidence: float | None
    violations: int | None
    matches: int | None = None
    finding_count: int | None = None  # dismissed ones aside; None if findings were not looked for
    warnings: Sequence[str] = ()
    findings: Sequence[ReportedFinding] = ()
    dismissed: Sequence[ReportedFinding] = ()


@dataclass(frozen=True)
class Report:
    rules: Sequence[ReportedRule] = ()
    patterns: "Sequence[Pattern | StoredPattern]" = ()
    placement: Mapping[str, Any] | None = None
    runs: "Sequence[StoredRun]" = ()  # newest first
    timings: Timings | None = None
    stopped_by: str | None = None  # the budget that cut the job short
    suspects: "Sequence[Suspect]" = ()  # likeliest first
    patterns_abridged: bool = False

    @cached_property
    def reported_findings(self) -> "dict[tuple[str, FindingIdentity], ReportedFinding]":
        """The open ones, by the name of their rule and their identity."""
        return {
            (entry.rule.name, each.finding.identity): each for entry in self.rules for each in entry.findings
        }


def check_report(result: "CheckResult", timings: Timings, suspects: "Sequence[Suspect]") -> Report:
    rules = [checked_rule(each) for each in result.rules]
    return Report(rules, timings=timings, stopped_by=None if result.complete else "budget", suspects=suspects)


def mining_report(result: "MiningResult", timings: Timings | None = None) -> Report:
    return Report([_mined_rule(each) for each in result.rules], timings=timings, stopped_by=result.stopped_by)


def run_report(run: "RunResult") -> Report:
    return Report(
        [checked_rule(result, status) for result, status in run.with_statuses],
        run.patterns.patterns,
        run.placement,
        timings=run.timings,
        stopped_by=None if run.complete else run.mining.stopped_by or "budget",
        suspects=run.suspects,
        patterns_abridged=run.patterns.abridged,
    )


def stored_report(database: "Database", run: "RunResult | None" = None) -> Report:
    """Rejected rules are left out. The `run` that has just been stored knows more suspects than were kept."""
    from gdbplug.database.annotations.reading import read_annotations
    from gdbplug.jobs.suspects import stored_suspects

    annotations = read_annotations(database)
    findings = defaultdict(list)
    for stored in annotations.findings:
        reported = ReportedFinding(stored.finding(), stored, annotations.is_new(stored))
        findings[stored.rule_id, stored.status].append(reported)
    rules = [
        stored_rule(rule, findings[rule.id, "open"], findings[rule.id, "dismissed"])
        for rule in annotations.rules
        if rule.status != "rejected"
    ]
    return Report(
        rules,
        annotations.patterns,
        annotations.placement,
        annotations.runs,
        run.timings if run else None,
        suspects=run.suspects if run else stored_suspects(annotations, database),
        patterns_abridged=run is not None and run.patterns.abridged,
    )


def checked_rule(result: "RuleResult", status: str | None = None) -> ReportedRule:
    outcome: RuleOutcome = "broken" if result.violations else "holds"
    warnings = result.warnings
    if not result.complete:
        outcome = "unfinished"
        warnings = (f"Unfinished: {result.stopped_by}. Its counts are lower bounds.", *warnings)
    elif result.unknown_names and not result.violations:
        outcome = "unknown"
    elif warnings and not result.matches:
        outcome = "unmatched"  # likely a typo, which must not look like success
    return ReportedRule(
        result.rule,
        outcome,
        status,
        result.support,
        result.confidence,
        result.violations,
        result.matches,
        result.finding_count,
        warnings,
        [ReportedFinding(finding) for finding in result.findings],
    )


def stored_rule(
    stored: "StoredRule", findings: Sequence[ReportedFinding], dismissed: Sequence[ReportedFinding]
) -> ReportedRule:
    # The stored count is exact, and includes dismissed findings and those past the bound on storing.
    finding_count = max(len(findings), (stored.finding_count or 0) - len(dismissed))
    outcome: RuleOutcome
    if finding_count:
        outcome = "broken"
    elif stored.unknown_names and not stored.violations:
        outcome = "unknown"
    elif dismissed:
        outcome = "dismissed"
    elif stored.violations is None:
        outcome = "unchecked"
    else:
        outcome = "broken" if stored.violations else "holds"
    return ReportedRule(
        stored.rule(),
        outcome,
        stored.status,
        stored.support,
        stored.confidence,
        stored.violations,
        finding_count=finding_count,
        warnings=[f"At its last check, the graph had no {name}." for name in stored.unknown_names],
        findings=findings,
        dismissed=dismissed,
    )


def _mined_rule(mined: "MinedRule") -> ReportedRule:
    outcome: RuleOutcome = "broken" if mined.violations else "holds"
    return ReportedRule(mined.rule, outcome, None, mined.support, mined.confidence, mined.violations)
