"""In a pattern, or under a condition, a property has one value: whoever created a film is a producer."""

from collections.abc import Iterator

from gdbplug.mining.observations import Observations
from gdbplug.mining.proposals import Proposal

_WEIGHT = 0.8


def propose(observed: Observations) -> Iterator[Proposal]:
    for each in observed.writable(observed.sampled.implications):
        if each.concludes_a_constant:
            yield observed.proposal(each, _WEIGHT)
