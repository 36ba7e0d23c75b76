"""One sample with its common literals, and which rows satisfy each."""

from functools import cache
from typing import NamedTuple

import numpy as np

from gdbplug.mining.groups import RowGroups
from gdbplug.mining.sampling.literals import common_literals
from gdbplug.mining.sampling.regularities import Field
from gdbplug.mining.sampling.samples import MatchSample
from gdbplug.mining.sampling.significance import Thresholds
from gdbplug.mining.shapes import PatternTerm
from gdbplug.mining.tables import packed

# A term with more values than this gives a table of facts rather than a few rules.
FEW_VALUES = 12


class SampleWithParents(NamedTuple):
    """A parent is the shape with one relationship less."""

    sample: MatchSample
    parents: list[tuple[MatchSample, dict[int, int]]]  # each with the places there of this shape's elements
    optional: frozenset[PatternTerm]
    settled: frozenset[Field]  # simple rules already test these, so rules with conditions need not


class LiteralTable:
    def __init__(self, thresholds: Thresholds, drawn: SampleWithParents) -> None:
        self.thresholds = thresholds
        self.sample, self.parents, self.optional, self.settled = drawn
        self.literals, self.truths = common_literals(self.sample, thresholds.min_support)
        self.truth_bits = packed(self.truths)
        # By parent and literal: whether the parent has every element that the literal speaks of.
        self.fits = np.array(
            [
                [all(term.element in places for term in each.terms) for each in self.literals]
                for _, places in self.parents
            ],
            np.bool_,
        ).reshape(len(self.parents), len(self.literals))
        self.determines = cache(self._determines)
        self.value_count = cache(lambda term: len(np.unique(self.sample.codes[term])))

    def parents_with(self, literals: tuple[int, ...]) -> list[int]:
        """The parents that have every element which these literals speak of."""
        return [parent for parent, fitting in enumerate(self.fits) if all(fitting[each] for each in literals)]

    def _determines(self, cause: PatternTerm, effect: PatternTerm) -> bool:
        ones, others = RowGroups.whole(self.sample.size).split_by(self.sample.codes[cause]).neighbours()
        column = self.sample.codes[effect]
        comparable = (column[ones] >= 0) & (column[others] >= 0)
        agreeing = np.count_nonzero(comparable & (column[ones] == column[others]))
        return bool(agreeing >= self.thresholds.settled_rate * np.count_nonzero(comparable))
