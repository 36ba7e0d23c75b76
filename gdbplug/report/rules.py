"""Rules as the report shows them, the most urgent first."""

from dataclasses import dataclass
from itertools import chain, islice, zip_longest

from gdbplug.report.findings import Document, FindingView
from gdbplug.report.layout import Edge, Layout, Vertex, lay_out
from gdbplug.rules.cypher import violations_query
from gdbplug.rules.english.sentence import sentence
from gdbplug.rules.model import Operator, Rule
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.rules.syntax.printer import literal_text

# A page holds about this many findings, shared among its rules, so that it opens at once.
FINDINGS_PER_PAGE = 5000
FEWEST_FINDINGS_PER_RULE, MOST_FINDINGS_PER_RULE = 3, 200
OUTCOMES = ("broken", "unfinished", "unmatched", "holds", "dismissed", "unchecked")
_DRAWING_WIDTH = 520


@dataclass(frozen=True)
class RuleView:
    anchor: str
    name: str
    sentence: str
    text: str
    cypher: str
    drawing: Layout
    outcome: str
    status: str | None  # "accepted" or "proposed", for a stored or mined rule
    support: int | None
    confidence: float | None
    matches: int | None
    violations: int | None
    finding_count: int | None  # None if its findings were not listed
    new_count: int
    warnings: list[str]
    findings: list[FindingView]
    dismissed: list[FindingView]


def rule_views(entries: list[Document]) -> list[RuleView]:
    share = FINDINGS_PER_PAGE // max(1, sum(bool(entry.get("findings")) for entry in entries))
    room = min(MOST_FINDINGS_PER_RULE, max(FEWEST_FINDINGS_PER_RULE, share))
    views = [_view(f"rule-{number}", entry, room) for number, entry in enumerate(entries, 1)]
    return sorted(
        views, key=lambda view: (OUTCOMES.index(view.outcome), view.status == "proposed", not view.new_count)
    )


def first_findings(rules: list[RuleView], count: int) -> list[tuple[RuleView, FindingView]]:
    """New ones first. Rules take turns, so that one rule cannot hide the others."""
    turns = zip_longest(*([(rule, finding) for finding in rule.findings[:count]] for rule in rules))
    found = [pair for pair in chain.from_iterable(turns) if pair]
    found.sort(key=lambda pair: (not pair[1].is_new, pair[0].status == "proposed"))
    return list(islice(found, count))


def _view(anchor: str, entry: Document, room: int) -> RuleView:
    rule = parse_rule(entry["text"])
    findings = sorted(entry.get("findings", ()), key=lambda each: (not each.get("new"), -each["violations"]))
    dismissed = entry.get("dismissed", [])
    finding_count = None
    if "findings" in entry:
        finding_count = max(len(findings), (entry.get("finding_count") or 0) - len(dismissed))
    stopped = (
        [f"Unfinished: {entry['stopped_by']}. Its counts are lower bounds."]
        if entry.get("stopped_by")
        else []
    )
    return RuleView(
        anchor,
        entry["name"],
        sentence(rule),
        entry["text"].strip().partition("\n")[2],  # without its RULE line
        violations_query(rule),
        _drawing(rule),
        _outcome(entry, finding_count),
        entry.get("status"),
        None if rule.negative else entry.get("support"),  # no match can keep a negative rule
        None if rule.negative else entry.get("confidence"),
        entry.get("matches"),
        entry.get("violations"),
        finding_count,
        sum(bool(finding.get("new")) for finding in findings),
        [*stopped, *entry.get("warnings", ())],
        [FindingView.of(finding) for finding in findings[:room]],
        [FindingView.of(finding) for finding in dismissed[:room]],
    )


def _outcome(entry: Document, finding_count: int | None) -> str:
    if entry.get("complete") is False:
        return "unfinished"
    if finding_count:
        return "broken"
    if entry.get("dismissed"):
        return "dismissed"
    if entry.get("warnings") and entry.get("matches") == 0:
        return "unmatched"  # likely a typo, which must not look like success
    if entry.get("violations") is not None:
        return "broken" if entry["violations"] else "holds"
    if "findings" in entry:
        return "unchecked"
    return "holds" if entry.get("confidence") in (1, None) else "broken"


def _drawing(rule: Rule) -> Layout:
    def keys_of(variable: str | None) -> str:
        terms = (term for literal in rule.literals for term in literal.properties)
        return ", ".join(dict.fromkeys(term.key for term in terms if term.variable == variable))

    numbers = {node.name: number for number, node in enumerate(rule.pattern.nodes)}
    vertices = tuple(
        Vertex(":".join([node.name, *sorted(node.labels)]), keys_of(node.name), min(node.labels, default=""))
        for node in rule.pattern.nodes
    )
    edges = tuple(
        Edge(
            numbers[link.source],
            numbers[link.target],
            ":".join(filter(None, [link.name, link.type])),
            link.directed,
        )
        for link in rule.pattern.relationships
    )
    return lay_out(vertices, edges + _value_joins(rule, numbers, edges), _DRAWING_WIDTH)


def _value_joins(rule: Rule, numbers: dict[str, int], edges: tuple[Edge, ...]) -> tuple[Edge, ...]:
    """A dashed line for nodes that a premise ties together and no relationship does."""
    joins: dict[frozenset[int], list[str]] = {}
    for premise in rule.premises:
        pair = frozenset(numbers[term.variable] for term in premise.properties if term.variable in numbers)
        if len(pair) == 2 and not any(pair == {*edge[:2]} for edge in edges):
            left, right = (term.key for term in premise.properties)
            same = left == right and premise.operator is Operator.EQ
            joins.setdefault(pair, []).append(f"same {left}" if same else literal_text(premise))
    return tuple(
        Edge(min(pair), max(pair), ", ".join(labels), directed=False, dashed=True)
        for pair, labels in joins.items()
    )
