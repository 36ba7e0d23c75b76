"""A relationship never leads from a node to itself, or never runs both ways: no country borders itself."""

from collections.abc import Iterator

from gdbplug.mining.coded_rules import CodedRule
from gdbplug.mining.observations import Observations
from gdbplug.mining.proposals import Proposal
from gdbplug.mining.sampling.regularities import Regularity

_WEIGHT, _AFTER_ANY_ABSENCE = 0.3, 0.7
# Chance seldom makes loops or mutual pairs, so their absence counts by the relationships that avoid it.
_FEWEST_RELATIONSHIPS = 30


def propose(observed: Observations) -> Iterator[Proposal]:
    for shape, relationships in observed.sampled.absent_loops:
        if relationships >= _FEWEST_RELATIONSHIPS:
            regularity = Regularity(CodedRule(shape), relationships, relationships)
            yield from observed.proposal(regularity, _WEIGHT, discounts={"absence": _AFTER_ANY_ABSENCE})
