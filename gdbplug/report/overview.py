"""The parts of the report that speak of the whole graph: the headline, the trend, patterns and shards."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from gdbplug.report.content import Report, RuleOutcome
from gdbplug.report.layout import Drawing, Edge, Vertex, lay_out
from gdbplug.report.rules import RuleView
from gdbplug.wording import counted

if TYPE_CHECKING:
    from gdbplug.database.annotations.records import StoredPattern, StoredRun
    from gdbplug.gspan.results import Pattern

MOST_RUNS = 60
MOST_PATTERNS = 60
_CARD_WIDTH = 340
_DOUBTS: dict[RuleOutcome, str] = {
    "unfinished": "could not be finished",
    "unknown": "named something that the graph lacks",
    "unmatched": "matched nothing",
    "unchecked": "not checked yet",
}


class Headline(NamedTuple):
    text: str
    tone: RuleOutcome


class PatternView(NamedTuple):
    drawing: Drawing
    text: str
    cypher: str
    support: int


@dataclass(frozen=True)
class Trend:
    runs: "list[StoredRun]"  # oldest first
    highest: int


def headline(rules: list[RuleView]) -> Headline:
    """Never says that all is well while a rule is unfinished or unchecked."""
    outcomes, total = Counter(rule.outcome for rule in rules), counted(len(rules), "rule")
    if not rules:
        return Headline("No rules yet", "unchecked")
    if broken := outcomes["broken"]:
        if all(
            rule.status == "proposed" or rule.finding_count is None
            for rule in rules
            if rule.outcome == "broken"
        ):
            return Headline(f"{broken:,} of {total} {'has' if broken == 1 else 'have'} exceptions", "broken")
        return Headline(f"{broken:,} of {total} {'is' if broken == 1 else 'are'} broken", "broken")
    for outcome, words in _DOUBTS.items():
        if outcomes[outcome]:
            return Headline(f"{outcomes[outcome]:,} of {total} {words}", outcome)
    if outcomes["dismissed"]:
        return Headline("No open findings", "holds")
    return Headline("The rule holds" if len(rules) == 1 else f"All {total} hold", "holds")


def alerts(report: Report) -> list[str]:
    """Why the page may not be the whole truth."""
    found = []
    ended = [run for run in report.runs if run.status != "running"]
    if ended and ended[0].status == "failed":
        found.append(f"The last run failed, so these results may be out of date. {ended[0].error or ''}")
    if report.stopped_by:
        found.append(f"A {report.stopped_by} cut this run short, so its results are incomplete.")
    return found


def trend(runs: "Sequence[StoredRun]") -> Trend:
    """The runs that counted violations or failed. `runs` has the newest first."""
    shown = [run for run in runs if run.violations is not None or run.status == "failed"][:MOST_RUNS]
    return Trend(shown[::-1], max((run.violations or 0 for run in shown), default=0))


def pattern_views(report: Report) -> list[PatternView]:
    """The most frequent patterns that have an edge."""
    patterns = sorted((each for each in report.patterns if each.edges), key=lambda each: -each.support)
    return [_pattern(each) for each in patterns[:MOST_PATTERNS]]


def _pattern(pattern: "Pattern | StoredPattern") -> PatternView:
    names = ["" if label is None else str(label) for label in pattern.nodes]
    drawing = lay_out(
        tuple(Vertex(name, group=name.partition(":")[0]) for name in names),
        tuple(
            Edge(source, target, "" if label is None else str(label), pattern.directed)
            for source, target, label in pattern.edges
        ),
        _CARD_WIDTH,
    )
    return PatternView(drawing, pattern.text, pattern.cypher, pattern.support)
