"""A node has at most one neighbour of some kind: no order is shipped by two shippers."""

from collections.abc import Iterator
from math import exp

from gdbplug.mining.coded_rules import CodedRule
from gdbplug.mining.observations import Observations
from gdbplug.mining.proposals import Proposal
from gdbplug.mining.sampling.regularities import Regularity
from gdbplug.mining.sampling.significance import least_evidence

_WEIGHT, _AFTER_ANOTHER = 0.5, 0.92


def propose(observed: Observations) -> Iterator[Proposal]:
    for fork in observed.sampled.absent_forks:
        # Dealt out at random, the relationships would leave this many nodes with two or more.
        mean = fork.with_left / fork.centres
        expected = fork.centres * (1 - exp(-mean) * (1 + mean))
        if fork.is_symmetric and expected >= least_evidence(0):
            regularity = Regularity(CodedRule(fork.shape), expected, fork.with_left)
            yield from observed.proposal(regularity, _WEIGHT, discounts={"at most one": _AFTER_ANOTHER})
