"""One sample with its common literals, and which rows satisfy each."""

from functools import cache
from typing import NamedTuple

import numpy as np

from gdbplug.graph.arrays import Mask
from gdbplug.graph.dictionary import MISSING
from gdbplug.mining.groups import RowGroups
from gdbplug.mining.sampling.literals import common_literals
from gdbplug.mining.sampling.regularities import Field
from gdbplug.mining.sampling.samples import MatchSample
from gdbplug.mining.sampling.significance import Thresholds
from gdbplug.mining.shapes import Equality, PatternTerm
from gdbplug.mining.tables import packed

# A term with more values than this gives a table of facts rather than a few rules.
FEW_VALUES = 12

Premises = tuple[int, ...]  # ascending places among the literals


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
        # For each literal as a conclusion, the rows that its guards would let through.
        self.judged = np.array([self._with_values(each) for each in self.literals])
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

    def _with_values(self, literal: Equality) -> Mask:
        rows = np.ones(self.sample.size, np.bool_)
        for term in self.optional.intersection(literal.terms):
            rows &= self.sample.codes[term] != MISSING
        return rows

    def rows(self, premises: Premises) -> Mask:
        return np.logical_and.reduce(self.truths[list(premises)])

    def holders(self, element: int, rows: Mask) -> dict[int | str, int]:
        """The label sets, or the type, that the element has in these rows, with their sizes."""
        catalog, owner = self.thresholds.catalog, self.sample.shape.owner(element)
        if isinstance(owner, str):
            return {owner: catalog.type_counts[catalog.types.index(owner)]}
        codes = self.sample.main_label_sets(element, rows)
        return {code: catalog.label_set_counts[code] for code in codes}

    def parents_with(self, literals: tuple[int, ...]) -> list[int]:
        """The parents that have every element which these literals speak of."""
        return [parent for parent, fitting in enumerate(self.fits) if all(fitting[each] for each in literals)]

    def _determines(self, cause: PatternTerm, effect: PatternTerm) -> bool:
        ones, others = RowGroups.whole(self.sample.size).split_by(self.sample.codes[cause]).neighbours()
        column = self.sample.codes[effect]
        comparable = (column[ones] >= 0) & (column[others] >= 0)
        agreeing = np.count_nonzero(comparable & (column[ones] == column[others]))
        return bool(agreeing >= self.thresholds.settled_rate * np.count_nonzero(comparable))
