"""In a pattern, or under a condition, a property has one value: whoever created a film is a producer."""

from collections.abc import Hashable, Iterator

from gdbplug.mining.observations import Observations
from gdbplug.mining.proposals import Proposal
from gdbplug.mining.sampled_proposals import proposed


def propose(observed: Observations) -> Iterator[Proposal]:
    for each in observed.sampled.implications:
        if each.concludes_a_constant:
            # Many things are only usually so, and there are many constants to try. So few exceptions pass.
            is_simple = len(each.coded.premises) + len(each.coded.shape.edges) == 1
            # `a = 1` gives `b = 0` is the mirror of `b = 1` gives `a = 0`.
            mirror: dict[Hashable, float] = {(each.coded.shape, each.forbidden): 0} if each.forbidden else {}
            yield from proposed(
                observed,
                each,
                weight=0.6,
                precision=0.5,
                tolerance=0.01 if is_simple else 0,
                discounts=mirror,
            )
