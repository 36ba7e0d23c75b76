"""The list of suspects: findings become accusations, and those that stand become entries."""

import gc
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from gdbplug.checking.results import Finding
from gdbplug.rules.model import Rule
from gdbplug.suspects.accusation import Breach
from gdbplug.suspects.accusers import accuse
from gdbplug.suspects.entries import claim_of, entries_of
from gdbplug.suspects.lookup import Lookup
from gdbplug.suspects.model import Suspect
from gdbplug.suspects.selection import Charge, select


class RuleFindings(NamedTuple):
    rule: Rule
    findings: Sequence[Finding]  # without dismissed ones
    precision: float = 1.0  # how likely it is that what the rule blames is really wrong


def list_suspects(checked: Sequence[RuleFindings], lookup: Lookup) -> list[Suspect]:
    """The likeliest first. Give the rules that hold too, since they say what a correction must keep."""
    with _no_garbage_collection():
        return sorted(entries_of(select(_charges(checked, lookup), claim_of), lookup), key=_order)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Weighing makes many objects and frees few, so collecting would only walk them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def ids_in(checked: Iterable[RuleFindings]) -> Iterator[str]:
    """The ids that `list_suspects` may look up."""
    for each in checked:
        for finding in each.findings:
            yield from finding.witness.values()
            yield from (accused.node.id for accused in finding.suspects)


def _charges(checked: Sequence[RuleFindings], lookup: Lookup) -> Iterator[Charge]:
    all_rules = [each.rule for each in checked]
    for rule, findings, precision in checked:
        by_conclusion = defaultdict(list)
        for finding in findings:
            by_conclusion[finding.fails].append(finding)
        for failures in by_conclusion.values():
            for accusation in accuse(Breach(rule, failures, all_rules, lookup)):
                yield Charge(accusation, rule, precision * accusation.certainty)


def _order(entry: Suspect) -> tuple[object, ...]:
    """Among equals, more violations come first. The members of a set of duplicates stand together."""
    node = entry.duplicates[0] if entry.duplicates else entry.node
    place = node.labels, entry.key or "", node.name or "", node.id, entry.node.id
    return (
        -entry.score,
        -entry.findings[0].finding.violations,
        entry.kind,
        *place,
        entry.end.id if entry.end else "",
    )
