"""Judges from a rule's findings whether its exceptions are errors.

A value that looks like a misspelling of the expected one is an error, however many there are. Other errors
are rare and scattered. So the more nodes a rule blames, the likelier it is that the rule is at fault. And
if many nodes of one group agree with each other against the rest, as Arizona's airports do on daylight
saving, the rule is too coarse.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from math import log
from typing import NamedTuple

from rapidfuzz.distance import OSA

from gdbplug.checking.results import Finding, RuleResult
from gdbplug.graph.values import Value, value_key
from gdbplug.mining.options import MiningOptions
from gdbplug.mining.proposals import SampledProposal
from gdbplug.mining.sampling.significance import least_evidence

# What is left of the doubt about an accusation if the value looks misspelt.
_DOUBT_OF_A_MISSPELLING = 0.25
_LETTERS_PER_EDIT = 4
_NO_DIGITS = str.maketrans("", "", "0123456789")
# In a small graph a few errors are a large share.
_ALWAYS_TOLERATED = 2
# A hub that most of its neighbours contradict is also what a fair exception looks like.
_TOLERATED_SHARE_OF_HUBS = 0.02
# How much of its precision a rule has lost when it has as many exceptions as are tolerated.
_DOUBT_AT_THE_LIMIT = 0.6
# Consistent groups refute a rule if they make up this share of its exceptions, and have this many nodes.
_MOST_SYSTEMATIC, _FEWEST_SYSTEMATIC = 0.25, 8
_FEWEST_ALIKE = 3
_DOUBT_OF_SYSTEMATIC = 0.7


class _Exceptions(NamedTuple):
    """Of one conclusion."""

    misspelt: int
    others: int
    hubs: int  # those of the others that several of their neighbours contradict


def precision_of(proposal: SampledProposal, result: RuleResult, options: MiningOptions) -> float | None:
    """How likely a blamed node is to be really wrong. None if the exceptions are too many to be errors."""
    by_conclusion: dict[str, list[Finding]] = defaultdict(list)
    for finding in result.findings:
        by_conclusion[finding.fails].append(finding)
    scope = proposal.scope_in(result)
    most_others = (proposal.tolerance + options.extra_error_rate) * scope + _ALWAYS_TOLERATED
    hub_share = _TOLERATED_SHARE_OF_HUBS + options.extra_error_rate
    most_hubs = max(_ALWAYS_TOLERATED, 1 + hub_share * result.support)
    has_hubs = proposal.regularity.is_plain_agreement and result.largest_support > result.support
    errors = blamed = 0.0
    for findings in by_conclusion.values():
        misspelt, others, hubs = _classified(findings)
        all_hubs = sum(map(_is_hub, findings)) if has_hubs else 0
        if all_hubs > max(_ALWAYS_TOLERATED, options.error_rate_limit * (result.support + all_hubs)):
            return None
        load = max(others / most_others, hubs / most_hubs if has_hubs else 0)
        error_rate = (misspelt + others) / scope
        systematic = sum(
            _systematic(each, error_rate) for each in findings if proposal.regularity.compares_peers
        )
        is_coarse = systematic >= max(_FEWEST_SYSTEMATIC, _MOST_SYSTEMATIC * (misspelt + others))
        if load > 1 or (is_coarse and options.top != 0):
            return None
        errors += misspelt * (1 - _DOUBT_OF_A_MISSPELLING * (1 - proposal.precision))
        believed = others - _DOUBT_OF_SYSTEMATIC * systematic
        errors += believed * proposal.precision * (1 - _DOUBT_AT_THE_LIMIT * load**2)
        blamed += misspelt + others
    return errors / blamed if blamed else proposal.precision


def _classified(findings: Sequence[Finding]) -> _Exceptions:
    usual = {finding.expected for finding in findings if isinstance(finding.expected, str)}
    misspelt = others = hubs = 0
    for finding in findings:
        values, expected = [each.value for each in finding.suspects], finding.expected
        if expected is None and len(values) > 1:
            expected, *values = values  # all but one of a tie are wrong
        if finding.tied and len(finding.suspects) == 1 and _folded(values[0]) != _folded(expected):
            others += 2  # neither value is known to be the right one, so both are in doubt
            continue
        count = sum(is_misspelling(value, expected) and value not in usual for value in values)
        misspelt += count
        others += len(values) - count
        hubs += not count and _is_hub(finding)
    return _Exceptions(misspelt, others, hubs)


def _systematic(finding: Finding, error_rate: float) -> int:
    """How many suspects of one group share their value with far more others than scattered errors would."""
    blamed = len(finding.suspects)
    if blamed < _FEWEST_ALIKE or finding.expected is None:
        return 0
    alike = Counter(
        value_key(each.value)
        for each in finding.suspects
        if each.value is not None and _folded(each.value) != _folded(finding.expected)
    )
    # Each suspect fails with nearly every other member of its group, both ways round.
    group_size = finding.violations / (2 * blamed) + blamed
    expected = group_size * error_rate
    return sum(
        count
        for count in alike.values()
        if count >= max(_FEWEST_ALIKE, expected)
        and count * log(count / expected) - (count - expected) >= least_evidence(0)  # Poisson, in nats
    )


def _is_hub(finding: Finding) -> bool:
    """A member of a group has many violations too, but there the group is the cause."""
    return finding.violations > 1 and finding.cause_nodes == (finding.suspects[0].node,)


def is_misspelling(value: Value, expected: Value) -> bool:
    """Short codes, and texts that differ only in their digits, are just different.

    >>> [is_misspelling(text, "Monaco 98") for text in ("Manaco 98", "MONACO 98 ", "Monaco 97", "Macao")]
    [True, True, False, False]
    >>> is_misspelling("SWZ", "SWE"), is_misspelling("swe", "SWE")
    (False, True)
    """
    if not (isinstance(value, str) and isinstance(expected, str)) or value == expected:
        return False
    if value.translate(_NO_DIGITS) == expected.translate(_NO_DIGITS):
        return False
    one, other = _folded(value), _folded(expected)
    is_code = expected.isupper() and len(expected) <= _LETTERS_PER_EDIT
    most_edits = 0 if is_code else (len(other) + 1) // _LETTERS_PER_EDIT
    return OSA.distance(one, other, score_cutoff=most_edits) <= most_edits


def _folded(value: Value) -> Value:
    return " ".join(value.casefold().split()) if isinstance(value, str) else value
