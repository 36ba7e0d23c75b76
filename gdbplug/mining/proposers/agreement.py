"""Two properties of a pattern are equal: a city's `countryCode` is its country's `iso`."""

from collections.abc import Iterator

from gdbplug.mining.observations import Observations
from gdbplug.mining.proposals import Proposal
from gdbplug.mining.sampled_proposals import proposed
from gdbplug.mining.sampling.regularities import EXTRA_PREMISE


def propose(observed: Observations) -> Iterator[Proposal]:
    for each in observed.sampled.implications:
        if each.is_direct_agreement:
            # A value that is copied along a relationship is meant to be equal, even if it often is not.
            yield from proposed(observed, each, weight=1.0, precision=0.95, tolerance=0.05)
        elif each.is_plain_agreement:
            yield from proposed(observed, each, weight=1.0, precision=0.75, tolerance=0.02)
        elif not each.concludes_a_constant:
            yield from proposed(observed, each, weight=EXTRA_PREMISE / 2, precision=0.6, tolerance=0.005)
