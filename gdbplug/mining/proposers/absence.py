"""Something never occurs that chance would often bring about: no child drives a car."""

from collections.abc import Iterator

from gdbplug.mining.coded_rules import CodedRule
from gdbplug.mining.observations import Observations
from gdbplug.mining.proposals import Proposal
from gdbplug.mining.sampled_proposals import proposed
from gdbplug.mining.sampling.regularities import Regularity
from gdbplug.mining.sampling.significance import least_evidence

_WEIGHT, _AFTER_ANOTHER = 0.3, 0.7


def propose(observed: Observations) -> Iterator[Proposal]:
    for each in (*_exclusive_relationships(observed), *observed.sampled.exclusions):
        # A constant may forbid the same: "nobody is both" is "whoever is the one is not the other".
        same_as = (each.coded.shape, frozenset(each.coded.premises))
        yield from proposed(
            observed,
            each,
            weight=_WEIGHT,
            precision=0.5,
            tolerance=0.01,
            discounts={"absence": _AFTER_ANOTHER, same_as: 0},
        )


def _exclusive_relationships(observed: Observations) -> Iterator[Regularity]:
    for fork in observed.sampled.absent_forks:
        expected = fork.with_left * fork.with_right / fork.centres
        if expected >= least_evidence(0):
            yield Regularity(CodedRule(fork.shape), expected, min(fork.with_left, fork.with_right))
