"""Rules as the report shows them, the most urgent first."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

from gdbplug.report.content import ReportedRule, RuleOutcome
from gdbplug.report.drawings import rule_drawing
from gdbplug.report.findings import ReportedFinding
from gdbplug.report.headings import Heading, heading, rule_body
from gdbplug.report.layout import Drawing
from gdbplug.report.schema import MOST_UNFOLDED, SchemaRow, schema_rows
from gdbplug.rules.cypher import violations_query
from gdbplug.rules.model import Rule
from gdbplug.rules.query_rule import QueryRule

# A page holds about this many findings, shared among its rules, so that it opens at once.
FINDINGS_PER_PAGE = 5000
FEWEST_FINDINGS_PER_RULE, MOST_FINDINGS_PER_RULE = 3, 200
OUTCOMES = get_args(RuleOutcome)


@dataclass(frozen=True)
class RuleView:
    anchor: str
    name: str
    rule: Rule
    heading: Heading
    text: str
    cypher: str
    drawing: Drawing | None  # a query rule has none
    outcome: RuleOutcome
    status: str | None  # "accepted" or "proposed", for a stored or mined rule
    support: int | None
    confidence: float | None
    matches: int | None
    violations: int | None
    finding_count: int | None  # None if its findings were not listed
    new_count: int
    warnings: Sequence[str]
    findings: list[ReportedFinding]
    dismissed: Sequence[ReportedFinding]


def rule_views(entries: Sequence[ReportedRule]) -> list[RuleView]:
    share = FINDINGS_PER_PAGE // max(1, sum(bool(entry.findings) for entry in entries))
    room = min(MOST_FINDINGS_PER_RULE, max(FEWEST_FINDINGS_PER_RULE, share))
    views = [_view(f"rule-{number}", entry, room) for number, entry in enumerate(entries, 1)]
    return sorted(
        views, key=lambda view: (OUTCOMES.index(view.outcome), view.status == "proposed", not view.new_count)
    )


def folded(rules: Sequence[RuleView]) -> tuple[list[RuleView], list[tuple[SchemaRow, list[RuleView]]]]:
    """The rules to show one by one, and the rows of the schema with theirs."""
    holding = {view.rule: view for view in rules if view.outcome == "holds" and not view.warnings}
    if len(holding) <= MOST_UNFOLDED:
        return list(rules), []
    rows = [(row, [holding[rule] for rule in row.rules]) for row in schema_rows(holding)]
    return [view for view in rules if view.rule not in holding], rows


def _view(anchor: str, entry: ReportedRule, room: int) -> RuleView:
    rule = entry.rule
    findings = sorted(entry.findings, key=lambda each: (not each.is_new, -each.finding.violations))
    return RuleView(
        anchor,
        rule.name,
        rule,
        heading(rule),
        rule_body(rule),
        violations_query(rule),
        None if isinstance(rule, QueryRule) else rule_drawing(rule),
        entry.outcome,
        entry.status,
        None if rule.negative else entry.support,  # no match can keep a negative rule
        None if rule.negative else entry.confidence,
        None if isinstance(rule, QueryRule) else entry.matches,
        entry.violations,
        entry.finding_count,
        sum(finding.is_new for finding in findings),
        entry.warnings,
        findings[:room],
        entry.dismissed[:room],
    )
