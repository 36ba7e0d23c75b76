"""The parts of the report that speak of the whole graph: the verdict, the trend, patterns and shards."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from gdbplug.gspan.match_clause import match_clause, sketch
from gdbplug.report.findings import Document
from gdbplug.report.layout import Edge, Layout, Vertex, lay_out
from gdbplug.report.rules import RuleView
from gdbplug.wording import counted

MOST_RUNS = 60
MOST_PATTERNS = 60
_CARD_WIDTH = 340
_DOUBTS = {
    "unfinished": "could not be finished",
    "unmatched": "matched nothing",
    "unchecked": "not checked yet",
}


class Verdict(NamedTuple):
    headline: str
    tone: str  # one of the rules' outcomes


class PatternView(NamedTuple):
    drawing: Layout
    text: str
    cypher: str
    support: int


@dataclass(frozen=True)
class Trend:
    runs: list[Document]  # oldest first
    highest: int


def verdict(rules: list[RuleView]) -> Verdict:
    """Never says that all is well while a rule is unfinished or unchecked."""
    outcomes, total = Counter(rule.outcome for rule in rules), counted(len(rules), "rule")
    if not rules:
        return Verdict("No rules yet", "unchecked")
    if broken := outcomes["broken"]:
        if all(
            rule.status == "proposed" or rule.finding_count is None
            for rule in rules
            if rule.outcome == "broken"
        ):
            return Verdict(f"{broken:,} of {total} {'has' if broken == 1 else 'have'} exceptions", "broken")
        return Verdict(f"{broken:,} of {total} {'is' if broken == 1 else 'are'} broken", "broken")
    for outcome, words in _DOUBTS.items():
        if outcomes[outcome]:
            return Verdict(f"{outcomes[outcome]:,} of {total} {words}", outcome)
    if outcomes["dismissed"]:
        return Verdict("No open findings", "holds")
    return Verdict("The rule holds" if len(rules) == 1 else f"All {total} hold", "holds")


def alerts(document: Document) -> list[str]:
    """Why the page may not be the whole truth."""
    found = []
    ended = [run for run in document.get("runs", ()) if run["status"] != "running"]
    if ended and ended[0]["status"] == "failed":
        found.append(f"The last run failed, so these results may be out of date. {ended[0]['error'] or ''}")
    if document.get("complete") is False:
        cause = document.get("stopped_by") or "budget"
        found.append(f"A {cause} cut this run short, so its results are incomplete.")
    return found


def trend(runs: list[Document]) -> Trend:
    """The runs that counted violations or failed. `runs` has the newest first."""
    shown = [run for run in runs if run["violations"] is not None or run["status"] == "failed"][:MOST_RUNS]
    return Trend(shown[::-1], max((run["violations"] or 0 for run in shown), default=0))


def pattern_views(document: Document) -> list[PatternView]:
    """The most frequent patterns that have an edge."""
    patterns = sorted(
        (each for each in document.get("patterns") or () if each["edges"]), key=lambda each: -each["support"]
    )
    return [
        _pattern(each, each.get("directed", document.get("directed", True)))
        for each in patterns[:MOST_PATTERNS]
    ]


def _pattern(pattern: Document, directed: bool) -> PatternView:
    nodes, edges = tuple(pattern["nodes"]), tuple(map(tuple, pattern["edges"]))
    names = ["" if label is None else str(label) for label in nodes]
    drawing = lay_out(
        tuple(Vertex(name, group=name.partition(":")[0]) for name in names),
        tuple(
            Edge(source, target, "" if label is None else str(label), directed)
            for source, target, label in edges
        ),
        _CARD_WIDTH,
    )
    return PatternView(
        drawing, sketch(nodes, edges, directed), match_clause(nodes, edges, directed), pattern["support"]
    )
