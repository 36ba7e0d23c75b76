"""Some properties determine another: airports with the same `tz` have the same `utcOffset`."""

from collections.abc import Iterator

from gdbplug.mining.observations import Observations
from gdbplug.mining.proposals import Proposal

_WEIGHT = 0.9


def propose(observed: Observations) -> Iterator[Proposal]:
    return (observed.proposal(each, _WEIGHT) for each in observed.sampled.dependencies)
