"""Suspects as the terminal and the page show them."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from gdbplug.report.content import Report
from gdbplug.report.rules import RuleView
from gdbplug.suspects.model import AddLabel, DeleteParallel, Reverse, Suspect, SuspectKind, SwapValues

SUSPECTS_PER_PAGE = 10_000


class SuspectView(NamedTuple):
    suspect: Suspect
    rule: RuleView  # the one that accuses it most
    is_new: bool
    finding_id: str | None  # of that rule's stored finding

    @property
    def remedy(self) -> str:
        """What is expected, where that is no value."""
        match self.suspect.correction:
            case SwapValues():
                return "the two swapped"
            case AddLabel(label):
                return f":{label}"
            case Reverse():
                return "the other direction"
            case DeleteParallel():
                return "only one"
        return self.suspect.wanted


def suspect_views(report: Report, rules: Sequence[RuleView]) -> list[SuspectView]:
    views = {rule.name: rule for rule in rules}
    stored = report.reported_findings
    shown = []
    for suspect in report.suspects[:SUSPECTS_PER_PAGE]:
        rule, finding = suspect.findings[0]
        reported = stored.get((rule.name, finding.identity))
        if rule.name not in views:  # someone has rejected it meanwhile
            continue
        finding_id = reported.stored.id if reported and reported.stored else None
        shown.append(SuspectView(suspect, views[rule.name], bool(reported and reported.is_new), finding_id))
    return shown


def kind_counts(suspects: Iterable[Suspect]) -> list[tuple[SuspectKind, int]]:
    return Counter(suspect.kind for suspect in suspects).most_common()


def like_suspects(suspects: Iterable[Suspect]) -> list[list[Suspect]]:
    """Those of one kind that one rule accuses most. The groups keep the order of their first members."""
    groups: dict[Hashable, list[Suspect]] = {}
    for suspect in suspects:
        groups.setdefault((suspect.kind, suspect.findings[0].rule.name), []).append(suspect)
    return list(groups.values())
