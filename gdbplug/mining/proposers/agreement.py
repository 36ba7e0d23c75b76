"""Two properties of a pattern are equal: a city's `countryCode` is its country's `iso`."""

from collections.abc import Iterator

from gdbplug.mining.observations import Observations
from gdbplug.mining.proposals import Proposal
from gdbplug.mining.sampling.regularities import EXTRA_PREMISE

_WEIGHT = 1.0


def propose(observed: Observations) -> Iterator[Proposal]:
    for each in observed.writable(observed.sampled.implications):
        if not each.concludes_a_constant:
            # The other kinds need a premise to say anything. Here even the first one is a complication.
            yield observed.proposal(each, _WEIGHT * (EXTRA_PREMISE if each.coded.premises else 1))
