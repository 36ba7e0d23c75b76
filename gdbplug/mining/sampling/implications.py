"""Finds implications between literals that nearly hold in the sample of one shape.

Sets of premises are tried smallest first. Each literal is a bitset over the sample's rows, so one set is
tested against all conclusions by counting bits. A conclusion that follows from a set is not tried on its
supersets.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations

import numpy as np

from gdbplug.graph.arrays import Mask
from gdbplug.graph.dictionary import MISSING
from gdbplug.mining.coded_rules import CodedRule
from gdbplug.mining.sampling.literal_table import FEW_VALUES, LiteralTable
from gdbplug.mining.sampling.literals import FEWEST_ROWS, tally
from gdbplug.mining.sampling.regularities import (
    Field,
    Regularity,
    beats,
    chance_of_equality,
    evidence_for,
)
from gdbplug.mining.shapes import Equality, PatternTerm
from gdbplug.mining.tables import Bits, packed

# Of each size, only the premise sets with the most rows are tried.
_MOST_PREMISE_SETS = 1000
_SMALLEST_SHARE_OF_A_SET = 0.01
# Penalties for singling out one of many values (an exponent), and for reading a dependency backwards.
_SINGLING_OUT, _BACKWARDS = 0.6, 0.4

Premises = tuple[int, ...]  # ascending places among the literals


def implications(table: LiteralTable) -> Iterator[Regularity]:
    return _PremiseLattice(table).implications()


class _PremiseLattice:
    """The lattice of premise sets, smallest first."""

    def __init__(self, table: LiteralTable) -> None:
        self.table, self.thresholds, self.sample = table, table.thresholds, table.sample
        self.literals, self.truths, self._truth_bits = table.literals, table.truths, table.truth_bits
        self.judged = np.array([self._judged(literal) for literal in self.literals])
        self._judged_bits, self._all_bits = packed(self.judged), packed(self._rows(()))
        self._rates = cache(self._conclusion_rates)

    def _judged(self, conclusion: Equality) -> Mask:
        """The rows that a guard would let through."""
        rows = np.ones(self.sample.size, np.bool_)
        for term in self.table.optional.intersection(conclusion.terms):
            rows &= self.sample.codes[term] != MISSING
        return rows

    def implications(self) -> Iterator[Regularity]:
        # For each premise set that may be extended, the literals that do not yet follow from it.
        level: dict[Premises, Mask] = {(): np.ones(len(self.literals), np.bool_)}
        for size in range(self.thresholds.max_premises + 1):
            if size:
                level = self._wider(level)
            if not level:
                return
            sets, wanted = list(level), np.array(list(level.values()))
            bits = self._bits(np.array(sets, np.intp))
            holding, applying = tally(
                bits, self._truth_bits, self._judged_bits, wanted, self.thresholds.min_confidence
            )
            passing = (holding >= FEWEST_ROWS) & (holding >= self.thresholds.min_confidence * applying - 1e-9)
            for line, conclusion in np.argwhere(passing).tolist():
                level[sets[line]][conclusion] = False
                rate = holding[line, conclusion] / applying[line, conclusion]
                if found := self._implication(sets[line], conclusion, float(rate)):
                    yield found

    def _bits(self, premises: Premises | np.ndarray) -> Bits:
        """The rows that satisfy one premise set, or each of several."""
        return (
            np.bitwise_and.reduce(self._truth_bits[np.asarray(premises, np.intp)], axis=-2) & self._all_bits
        )

    def _rows(self, premises: Premises) -> Mask:
        return np.logical_and.reduce(self.truths[list(premises)])

    def _wider(self, level: dict[Premises, Mask]) -> dict[Premises, Mask]:
        fewest, sized = FEWEST_ROWS, []
        for premises, is_open in level.items():
            if premises:
                fewest = max(2 * FEWEST_ROWS, int(_SMALLEST_SHARE_OF_A_SET * self.sample.size))
            first = premises[-1] + 1 if premises else 0
            counts = (
                np.bitwise_count(self._bits(premises) & self._truth_bits[first:]).sum(axis=1).astype(np.int64)
            )
            for added in np.flatnonzero(is_open[first:] & (counts >= fewest)).tolist():
                sized.append((-counts[added], (*premises, first + added)))
        wider = {}
        for _, premises in sorted(sized)[:_MOST_PREMISE_SETS]:
            subsets = [level.get(premises[:gone] + premises[gone + 1 :]) for gone in range(len(premises))]
            if all(
                is_open is not None and is_open[added]
                for is_open, added in zip(subsets, premises, strict=True)
            ):
                is_open = np.logical_and.reduce(subsets)  # type: ignore[arg-type]
                is_open[list(premises)] = False
                wider[premises] = is_open
        return wider

    def _conclusion_rates(self, premises: Premises) -> np.ndarray:
        bits = self._bits(premises)
        holding, applying = (
            np.bitwise_count(bits & each).sum(axis=1) for each in (self._truth_bits, self._judged_bits)
        )
        return holding / np.maximum(applying, 1)

    def _implication(self, places: Premises, place: int, rate: float) -> Regularity | None:
        """None if fewer premises, a smaller shape or chance explain the rule. Cheap tests come first."""
        premises, conclusion = tuple(self.literals[each] for each in places), self.literals[place]
        homes = self.table.parents_with((*places, place))
        is_constant = not isinstance(conclusion.right, PatternTerm)
        if (homes and len(places) > 1) or self._is_trivial(premises, conclusion):
            return None
        baselines = (
            [self._rates(fewer)[place] for fewer in combinations(places, len(places) - 1)] if places else []
        )
        if not beats(rate, max(baselines, default=0)):
            return None
        baselines += [self._rate_on(home, premises, conclusion) for home in homes]
        if not beats(rate, max(baselines, default=0)) or (is_constant and not baselines):
            return None

        sample, applying = self.sample, self._rows(places) & self.judged[place]
        rows = applying & self.truths[place]
        if not self._may_be_frequent(rows) or not self._needs_its_wildcards(applying, rows):
            return None
        if isinstance(conclusion.right, PatternTerm):
            baselines.append(chance_of_equality(*(sample.codes[term][applying] for term in conclusion.terms)))
        subject = max(conclusion.terms, key=lambda term: sample.distinct(term.element, rows))
        trials = sample.distinct(subject.element, rows)
        if premises:
            trials = min(
                trials, max(sample.distinct(term.element, rows) for each in premises for term in each.terms)
            )
        if not (evidence := evidence_for(rate, max(baselines), trials, len(premises))):
            return None
        coded = CodedRule(sample.shape, premises, (conclusion,), self._guards(places, conclusion))
        fields, whole = self._fields(subject, rows)
        population = min(sample.population(subject.element, rows), whole)
        return Regularity(
            coded,
            rate,
            evidence,
            population,
            population / whole,
            fields,
            generality=self._generality(premises, conclusion),
        )

    def _generality(self, premises: tuple[Equality, ...], conclusion: Equality) -> float:
        generality = 1.0
        for cause in (term for term, right in premises if not isinstance(right, PatternTerm)):
            generality *= min(1.0, FEW_VALUES / self.table.value_count(cause)) ** _SINGLING_OUT
            if not isinstance(conclusion.right, PatternTerm) and self.table.determines(
                conclusion.left, cause
            ):
                generality *= _BACKWARDS
        return generality

    def _is_trivial(self, premises: tuple[Equality, ...], conclusion: Equality) -> bool:
        """True of what equality alone gives, and of one row of a table that a general rule covers."""
        mentioned = {term for each in premises for term in each.terms}
        if mentioned.issuperset(conclusion.terms):
            return True
        if (
            len(premises) != 1
            or isinstance(conclusion.right, PatternTerm)
            or isinstance(premises[0].right, PatternTerm)
        ):
            return False
        cause, effect = premises[0].left, conclusion.left
        has_general_rule = cause.element == effect.element >= 0 and self.thresholds.max_nodes > 1
        return (has_general_rule or self.table.value_count(cause) > FEW_VALUES) and self.table.determines(
            cause, effect
        )

    def _rate_on(self, parent: int, premises: tuple[Equality, ...], conclusion: Equality) -> float:
        sample, places = self.table.parents[parent]
        rows = np.ones(sample.size, np.bool_)
        for premise in premises:
            rows &= sample.satisfies(premise.moved(places))
        for element, key in self.table.optional.intersection(conclusion.terms):
            rows &= sample.column(PatternTerm(places[element], key)) != MISSING
        holding = np.count_nonzero(rows & sample.satisfies(conclusion.moved(places)))
        return float(holding / np.count_nonzero(rows)) if rows.any() else 1.0

    def _may_be_frequent(self, rows: Mask) -> bool:
        slack = 1 if self.sample.scale == 1 else 2
        nodes = range(len(self.sample.shape.labels))
        return all(
            self.sample.population(node, rows) * slack >= self.thresholds.min_support for node in nodes
        )

    def _needs_its_wildcards(self, applying: Mask, holding: Mask) -> bool:
        """A wildcard must cover several labels, and the rule must hold for each."""
        label_sets = self.thresholds.catalog.label_sets
        for node in self.sample.shape.wildcards:
            codes = self.sample.label_sets[node]
            tried, held = (
                np.bincount(codes[rows], minlength=len(label_sets)) for rows in (applying, holding)
            )
            seen = np.flatnonzero(tried >= FEWEST_ROWS)
            if not len(seen) or frozenset.intersection(*(label_sets[code] for code in seen)):
                return False
            if (held[seen] < self.thresholds.min_confidence * tried[seen] - 1).any():
                return False
        return True

    def _guards(self, places: Premises, conclusion: Equality) -> tuple[PatternTerm, ...]:
        rows, guards = self._rows(places), []
        for term in conclusion.terms:
            present = self.sample.codes[term] != MISSING
            if term in self.table.optional and not present[rows].all():
                guards.append(term)
                rows &= present
        return tuple(guards)

    def _fields(self, term: PatternTerm, rows: Mask) -> tuple[tuple[Field, ...], int]:
        """The fields that the term stands for in these rows, and how many elements those have."""
        catalog, owner = self.thresholds.catalog, self.sample.shape.owner(term.element)
        if isinstance(owner, str):
            return ((owner, term.key),), catalog.type_counts[catalog.types.index(owner)]
        codes = np.flatnonzero(np.bincount(self.sample.label_sets[term.element][rows])).tolist()
        return tuple((code, term.key) for code in codes), sum(
            catalog.label_set_counts[code] for code in codes
        )
