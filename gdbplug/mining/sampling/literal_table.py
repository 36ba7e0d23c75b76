"""One sample with its common literals, and which rows satisfy each."""

from typing import NamedTuple

import numpy as np

from gdbplug.graph.arrays import Mask
from gdbplug.graph.dictionary import MISSING
from gdbplug.mining.sampling.counting import Distinct, agreement_in_groups
from gdbplug.mining.sampling.literals import common_literals
from gdbplug.mining.sampling.regularities import Field
from gdbplug.mining.sampling.samples import MatchSample
from gdbplug.mining.sampling.significance import Thresholds
from gdbplug.mining.shapes import PatternTerm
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
        self.values = {term: Distinct.of(column) for term, column in self.sample.codes.items()}
        self.literals, self.truths = common_literals(self.sample, self.values, thresholds.min_support)
        self.truth_bits = packed(self.truths)
        # For each literal as a conclusion, the rows that its guards would let through.
        self.judged = np.ones_like(self.truths)
        present = {term: self.sample.column(term) != MISSING for term in self.optional}
        for rows, literal in zip(self.judged, self.literals, strict=True):
            for term in self.optional.intersection(literal.terms):
                rows &= present[term]
        elements = [{term.element for term in each.terms} for each in self.literals]
        # By parent and literal: whether the parent has every element that the literal speaks of.
        self.fits = np.array(
            [[own <= places.keys() for own in elements] for _, places in self.parents],
            np.bool_,
        ).reshape(len(self.parents), len(self.literals))
        self._fitting_parents = [frozenset(np.flatnonzero(own).tolist()) for own in self.fits.T]
        self._determines: dict[tuple[PatternTerm, PatternTerm], bool] = {}

    def value_count(self, term: PatternTerm) -> int:
        return len(self.values[term].values)

    def rows(self, premises: Premises) -> Mask:
        return np.logical_and.reduce(self.truths[list(premises)])

    def holders(self, element: int, rows: Mask) -> dict[int | str, int]:
        """The label sets, or the type, that the element has in these rows, with their sizes."""
        catalog, owner = self.thresholds.catalog, self.sample.shape.owner(element)
        if isinstance(owner, str):
            return {owner: catalog.type_counts[catalog.types.index(owner)]}
        codes = self.sample.main_label_sets(element, rows)
        return {code: catalog.label_set_counts[code] for code in codes}

    def parents_with(self, literals: tuple[int, ...]) -> frozenset[int]:
        """The parents that have every element which these literals speak of."""
        return frozenset.intersection(*(self._fitting_parents[each] for each in literals))

    def determines(self, cause: PatternTerm, effect: PatternTerm) -> bool:
        if (cause, effect) not in self._determines:
            causes, _, places = self.values[cause]
            agreeing, compared = agreement_in_groups(causes, places, self.sample.codes[effect])
            self._determines[cause, effect] = agreeing >= self.thresholds.settled_rate * compared
        return self._determines[cause, effect]
