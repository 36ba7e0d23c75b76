"""Orders proposals so that each adds the most to those before it.

This is the greedy method for set cover. A proposal's worth is its weight times its novelty, and novelty
falls as other rules that check the same properties are taken. Worth never rises, so only the proposal at
the head of the queue needs to be weighed again.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from math import prod

from gdbplug.mining.proposals import SampledProposal
from gdbplug.mining.sampling.regularities import Field
from gdbplug.mining.shapes import PatternShape

# Below this a rule is not worth a place in a short list.
WORTH_SHOWING = 0.08

_ALREADY_CHECKED, _SAME_ERRORS_AGAIN = 0.2, 0.3
_NEW_RELATIONSHIP = 0.6


class GreedyRanking:
    """Iterate it, and `take` each proposal that is kept: the later ones are then weighed against it."""

    def __init__(self, proposals: Iterable[SampledProposal]) -> None:
        self._proposals = list(proposals)
        self._checked: dict[Field, float] = defaultdict(float)
        self._shapes: set[PatternShape] = set()
        self._taken: Counter[Hashable] = Counter()

    def __iter__(self) -> Iterator[tuple[SampledProposal, float]]:
        queue = [(-each.weight, number) for number, each in enumerate(self._proposals)]
        heapq.heapify(queue)
        while queue:
            _, number = heapq.heappop(queue)
            proposal = self._proposals[number]
            worth = proposal.weight * self._novelty(proposal)
            if queue and (-worth, number) > queue[0]:
                heapq.heappush(queue, (-worth, number))
            else:
                yield proposal, worth

    def take(self, proposal: SampledProposal) -> None:
        regularity = proposal.regularity
        self._taken.update(proposal.discounts.keys())
        if regularity.is_direct_agreement:
            self._shapes.add(regularity.coded.shape)
        for field in regularity.fields:
            self._checked[field] += regularity.share

    def _novelty(self, proposal: SampledProposal) -> float:
        regularity = proposal.regularity
        if proposal.discounts:
            return prod(factor ** self._taken[key] for key, factor in proposal.discounts.items())
        checked = min(self._checked[field] for field in regularity.fields)
        # A second rule on a property mostly reports the same errors again, unless it has none to report.
        again = _ALREADY_CHECKED**checked * (1 if regularity.rate == 1 else _SAME_ERRORS_AGAIN)
        novelty = min(1.0, max((1 - checked) / regularity.share, again))
        # A property that is already checked can still show that a relationship leads to the wrong node.
        if regularity.is_direct_agreement and regularity.coded.shape not in self._shapes:
            return max(novelty, _NEW_RELATIONSHIP)
        return novelty
