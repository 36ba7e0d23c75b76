"""Rules as the report shows them, the most urgent first."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, islice, zip_longest
from typing import get_args

from gdbplug.report.content import ReportedRule, RuleOutcome
from gdbplug.report.findings import ReportedFinding
from gdbplug.report.layout import Drawing, Edge, Vertex, lay_out
from gdbplug.rules.cypher import violations_query
from gdbplug.rules.english.sentence import sentence
from gdbplug.rules.expressions.comparison import equated
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.printer import expression_text, rule_text

# A page holds about this many findings, shared among its rules, so that it opens at once.
FINDINGS_PER_PAGE = 5000
FEWEST_FINDINGS_PER_RULE, MOST_FINDINGS_PER_RULE = 3, 200
OUTCOMES = get_args(RuleOutcome)
_DRAWING_WIDTH = 520


@dataclass(frozen=True)
class RuleView:
    anchor: str
    name: str
    sentence: str
    text: str
    cypher: str
    drawing: Drawing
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


def first_findings(rules: list[RuleView], count: int) -> list[tuple[RuleView, ReportedFinding]]:
    """New ones first. Rules take turns, so that one rule cannot hide the others."""
    turns = zip_longest(*([(rule, finding) for finding in rule.findings[:count]] for rule in rules))
    found = [pair for pair in chain.from_iterable(turns) if pair]
    found.sort(key=lambda pair: (not pair[1].is_new, pair[0].status == "proposed"))
    return list(islice(found, count))


def _view(anchor: str, entry: ReportedRule, room: int) -> RuleView:
    rule = entry.rule
    findings = sorted(entry.findings, key=lambda each: (not each.is_new, -each.finding.violations))
    return RuleView(
        anchor,
        rule.name,
        sentence(rule),
        rule_text(rule).strip().partition("\n")[2],  # without its RULE line
        violations_query(rule),
        _drawing(rule),
        entry.outcome,
        entry.status,
        None if rule.negative else entry.support,  # no match can keep a negative rule
        None if rule.negative else entry.confidence,
        entry.matches,
        entry.violations,
        entry.finding_count,
        sum(finding.is_new for finding in findings),
        entry.warnings,
        findings[:room],
        entry.dismissed[:room],
    )


def _drawing(rule: Rule) -> Drawing:
    def keys_of(variable: str | None) -> str:
        return ", ".join(term.key for term in rule.properties if term.variable == variable)

    numbers = {node.name: number for number, node in enumerate(rule.pattern.nodes)}
    vertices = tuple(
        Vertex(":".join([node.name, *sorted(node.labels)]), keys_of(node.name), min(node.labels, default=""))
        for node in rule.pattern.nodes
    )
    edges = tuple(
        Edge(
            numbers[link.source],
            numbers[link.target],
            ":".join(filter(None, [link.name, "|".join(sorted(link.types))])),
            link.directed,
        )
        for link in rule.pattern.relationships
    )
    return lay_out(vertices, edges + _value_joins(rule, numbers, edges), _DRAWING_WIDTH)


def _value_joins(rule: Rule, numbers: dict[str, int], edges: tuple[Edge, ...]) -> tuple[Edge, ...]:
    """A dashed line for nodes that a premise ties together and no relationship does."""
    joins: dict[frozenset[int], list[str]] = {}
    for premise in rule.premises:
        pair = frozenset(numbers[name] for name in premise.variables if name in numbers)
        if len(pair) == 2 and not any(pair == {*edge[:2]} for edge in edges):
            keys = {term.key for term in equated(premise) or ()}
            joins.setdefault(pair, []).append(
                f"same {min(keys)}" if len(keys) == 1 else expression_text(premise)
            )
    return tuple(
        Edge(min(pair), max(pair), ", ".join(labels), directed=False, dashed=True)
        for pair, labels in joins.items()
    )
