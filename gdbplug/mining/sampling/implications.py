"""Finds implications between literals that nearly hold in the sample of one shape.

Sets of premises are tried smallest first. Each literal is a bitset over the sample's rows, so one set is
tested against all conclusions by counting bits. A conclusion that follows from a set is not tried on its
supersets.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from gdbplug.graph.arrays import Mask
from gdbplug.mining.sampling.counting import Distinct
from gdbplug.mining.sampling.implication_judge import ImplicationJudge
from gdbplug.mining.sampling.literal_table import LiteralTable, Premises
from gdbplug.mining.sampling.literals import FEWEST_ROWS, tally
from gdbplug.mining.sampling.regularities import Regularity
from gdbplug.mining.sampling.significance import beats, chance_of_equality, least_evidence
from gdbplug.mining.shapes import Equality, PatternTerm
from gdbplug.mining.tables import Bits, packed

# Of each size, only the premise sets with the most rows are tried.
_MOST_PREMISE_SETS = 1000
_SMALLEST_SHARE_OF_A_SET = 0.01
# An equality is a premise only if no single value makes it true, and it holds far more often than by chance.
_MOST_OF_ONE_VALUE, _LEAST_LIFT = 0.5, 4


def implications(table: LiteralTable) -> Iterator[Regularity]:
    return _PremiseLattice(table).implications()


class _PremiseLattice:
    """The lattice of premise sets, smallest first."""

    def __init__(self, table: LiteralTable) -> None:
        self.table, self.thresholds, self.sample = table, table.thresholds, table.sample
        self.literals, self.truths, self._truth_bits = table.literals, table.truths, table.truth_bits
        self._judge = ImplicationJudge(table)
        self._judged_bits, self._all_bits = packed(table.judged), packed(table.rows(()))
        self._rates = cache(self._conclusion_rates)
        # For each literal, the most nodes or relationships that one of its terms takes where it is true.
        self._nodes = np.array(
            [
                max(self.sample.distinct(term.element, rows) for term in literal.terms)
                for literal, rows in zip(self.literals, self.truths, strict=True)
            ]
        )
        self._settled = set(table.settled)
        # Of literals that are true in the same rows, one is enough. Constants come last, and read best.
        by_rows = {bits.tobytes(): place for place, bits in enumerate(self._truth_bits)}
        self._can_be_premise = np.zeros(len(self.literals), np.bool_)
        for place in by_rows.values():
            self._can_be_premise[place] = self._is_meaningful(self.literals[place], self.truths[place])

    def _is_meaningful(self, literal: Equality, rows: Mask) -> bool:
        """Unrelated columns are equal by chance, mostly where both hold 0, 1 or a placeholder."""
        left, right = literal
        if not isinstance(right, PatternTerm):
            return True
        one, other = self.sample.codes[left], self.sample.codes[right]
        if Distinct.of(one[rows]).counts.max() > _MOST_OF_ONE_VALUE * np.count_nonzero(rows):
            return False
        return left.key == right.key or bool(
            np.count_nonzero(rows) / len(rows) >= _LEAST_LIFT * chance_of_equality(one, other)
        )

    def implications(self) -> Iterator[Regularity]:
        # For each premise set that may be extended, the literals that do not yet follow from it.
        level: dict[Premises, Mask] = {(): np.ones(len(self.literals), np.bool_)}
        options = self.thresholds.options
        # A third node is as much to take in as a further premise, and multiplies the coincidences alike.
        is_large = len(self.sample.shape.labels) > 2 and options.top != 0 and options.max_premises > 1
        for size in range(options.max_premises + 1 - is_large):
            if size:
                level = self._wider(level)
            if not level:
                return
            sets, wanted = list(level), np.array(list(level.values()))
            if size:
                wanted &= self._unsettled()
            bits = self._bits(np.array(sets, np.intp))
            least = (
                self.thresholds.least_rate if size else self.thresholds.least_plain_rate(self.sample.shape)
            )
            holding, applying = tally(bits, self._truth_bits, self._judged_bits, wanted, least)
            passing = (holding >= FEWEST_ROWS) & (holding >= least * applying - 1e-9)
            lines, places = np.nonzero(passing)
            if not len(lines):
                continue
            hits = holding[lines, places]
            rates = hits / applying[lines, places]
            follows = np.zeros_like(passing)
            follows[lines, places] = rates >= self.thresholds.settled_rate - 1e-9
            for line in np.flatnonzero(follows.any(axis=1)).tolist():
                level[sets[line]] &= ~follows[line]
            rivals, hopeful = self._against_fewer_premises(sets, lines, places, rates, hits)
            hopes = (each[hopeful].tolist() for each in (lines, places, rates, rivals))
            for line, place, rate, rival in zip(*hopes, strict=True):
                if found := self._judge.implication(sets[line], place, rate, rival):
                    if found.is_plain_agreement and options.top != 0:
                        self._settled.update(found.settled_fields)
                    yield found

    def _against_fewer_premises(
        self, sets: list[Premises], lines: np.ndarray, places: np.ndarray, rates: np.ndarray, hits: np.ndarray
    ) -> tuple[np.ndarray, Mask]:
        """Each implication's best rate with a premise less, and whether it is worth judging.

        Most lose to that rival, or cannot have enough evidence. `lines` are places among `sets`.
        """
        size, rivals = len(sets[0]), np.zeros(len(lines))
        if not size:
            return rivals, np.ones(len(lines), np.bool_)
        used, among_used = np.unique(lines, return_inverse=True)
        for gone in range(size):
            fewer = [self._rates(sets[line][:gone] + sets[line][gone + 1 :]) for line in used.tolist()]
            rivals = np.maximum(rivals, np.array(fewer)[among_used, places])
        premises = np.array(sets)[lines]
        most_trials = np.minimum(hits, np.minimum(self._nodes[places], self._nodes[premises].max(axis=1)))
        most_evidence = most_trials * -np.log(np.maximum(rivals, 1 / (most_trials + 1)))
        hopeful = beats(rates, rivals) & (most_evidence >= least_evidence(size))
        if size > 1:
            fits = self.table.fits
            hopeful &= ~(fits[:, premises].all(axis=2) & fits[:, places]).any(axis=0)
        return rivals, hopeful

    def _unsettled(self) -> Mask:
        """The literals that speak of a property which no simple rule tests."""
        everywhere = np.ones(self.sample.size, np.bool_)
        holders = {element: self.table.holders(element, everywhere) for element in self.sample.shape.elements}
        terms = {
            term
            for term in self.sample.codes
            if any((holder, term.key) not in self._settled for holder in holders[term.element])
        }
        return np.array([not terms.isdisjoint(literal.terms) for literal in self.literals])

    def _bits(self, premises: Premises | np.ndarray) -> Bits:
        """The rows that satisfy one premise set, or each of several."""
        return (
            np.bitwise_and.reduce(self._truth_bits[np.asarray(premises, np.intp)], axis=-2) & self._all_bits
        )

    def _wider(self, level: dict[Premises, Mask]) -> dict[Premises, Mask]:
        sets, is_open = list(level), np.array(list(level.values()))
        fewest = (
            max(2 * FEWEST_ROWS, int(_SMALLEST_SHARE_OF_A_SET * self.sample.size)) if sets[0] else FEWEST_ROWS
        )
        counts = np.zeros(is_open.shape, np.int64)
        for line, premises in enumerate(sets):
            first = premises[-1] + 1 if premises else 0
            added = first + np.flatnonzero((is_open[line] & self._can_be_premise)[first:])
            counts[line, added] = np.bitwise_count(self._bits(premises) & self._truth_bits[added]).sum(axis=1)
        lines, added = np.nonzero(counts >= fewest)
        largest = np.argsort(-counts[lines, added], kind="stable")[:_MOST_PREMISE_SETS]
        wider = {}
        for line, last in zip(lines[largest].tolist(), added[largest].tolist(), strict=True):
            premises = (*sets[line], last)
            subsets = [level.get(premises[:gone] + premises[gone + 1 :]) for gone in range(len(premises))]
            if all(each is not None and each[gone] for each, gone in zip(subsets, premises, strict=True)):
                wider[premises] = np.logical_and.reduce(subsets)  # type: ignore[arg-type]
                wider[premises][list(premises)] = False
        return wider

    def _conclusion_rates(self, premises: Premises) -> np.ndarray:
        bits = self._bits(premises)
        holding, applying = (
            np.bitwise_count(bits & each).sum(axis=1) for each in (self._truth_bits, self._judged_bits)
        )
        return holding / np.maximum(applying, 1)
