"""Orders proposals so that each adds the most to those before it.

This is the greedy method for set cover. The things to cover are the values of each property, and the kinds
of relationship. A proposal's worth is its weight times its novelty: the part of what it tests that no
earlier rule does. So a rule that mirrors or restates an earlier one is worth nothing. Worth never rises, so
only the proposal at the head of the queue needs to be weighed again.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from math import prod

from gdbplug.mining.proposals import SampledProposal
from gdbplug.mining.sampling.regularities import Field, Regularity
from gdbplug.mining.shapes import PatternShape

# Below this a rule is not worth a place in a short list.
WORTH_SHOWING = 0.08

# The novelty of a rule whose properties are all tested already, if it is the first to show that a
# relationship leads to the wrong node, or the first to notice a wrong value in a property that it groups by.
_NEW_RELATIONSHIP, _NEW_DETERMINANT = 0.6, 0.2
# It keeps the rules that add nothing in the order of their weights.
_LEAST_NOVELTY = 0.01


class GreedyRanking:
    """Iterate it, and `take` each proposal that is kept: the later ones are then weighed against it."""

    def __init__(self, proposals: Iterable[SampledProposal]) -> None:
        self._proposals = list(proposals)
        self._tested: dict[Field, float] = defaultdict(float)
        self._noticed: dict[Field, float] = defaultdict(float)  # tested, or grouped by
        self._relationships: set[PatternShape] = set()
        self._taken: Counter[Hashable] = Counter()

    def __iter__(self) -> Iterator[tuple[SampledProposal, float]]:
        queue = [(-each.weight, number) for number, each in enumerate(self._proposals)]
        heapq.heapify(queue)
        while queue:
            _, number = heapq.heappop(queue)
            proposal = self._proposals[number]
            discount = prod(factor ** self._taken[key] for key, factor in proposal.discounts.items())
            worth = proposal.weight * discount * self._novelty(proposal.regularity)
            if queue and (-worth, number) > queue[0]:
                heapq.heappush(queue, (-worth, number))
            else:
                yield proposal, worth

    def take(self, proposal: SampledProposal) -> None:
        regularity = proposal.regularity
        self._taken.update(proposal.discounts.keys())
        if regularity.is_direct_agreement:
            self._relationships.add(regularity.coded.shape)
        for field, share in regularity.tested.items():
            # Rules about different constants test different nodes. Other rules mostly test the same ones.
            before = self._tested[field]
            self._tested[field] = before + share if regularity.concludes_a_constant else max(before, share)
        for field, share in (*regularity.tested.items(), *regularity.determinants.items()):
            self._noticed[field] = max(self._noticed[field], share)

    def _novelty(self, regularity: Regularity) -> float:
        if not regularity.tested:
            return 1.0
        if regularity.concludes_a_constant:
            return max(_LEAST_NOVELTY, *(1 - self._tested[field] for field in regularity.tested))
        novelty = max(
            _LEAST_NOVELTY,
            _new_part(regularity.tested, self._tested) / max(regularity.tested.values()),
            _new_part(regularity.determinants, self._noticed) * _NEW_DETERMINANT,
        )
        if regularity.is_direct_agreement and regularity.coded.shape not in self._relationships:
            return max(novelty, _NEW_RELATIONSHIP)
        return novelty


def _new_part(shares: Mapping[Field, float], covered: Mapping[Field, float]) -> float:
    return max((share - covered[field] for field, share in shares.items()), default=0.0)
