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
from gdbplug.mining.layout import layout_of
from gdbplug.mining.sampling.exceptions import explaining_value
from gdbplug.mining.sampling.literal_table import FEW_VALUES, LiteralTable
from gdbplug.mining.sampling.literals import FEWEST_ROWS, tally
from gdbplug.mining.sampling.regularities import Field, Regularity
from gdbplug.mining.sampling.significance import beats, chance_of_equality, evidence_for, least_evidence
from gdbplug.mining.shapes import Equality, PatternTerm
from gdbplug.mining.tables import Bits, packed

# Of each size, only the premise sets with the most rows are tried.
_MOST_PREMISE_SETS = 1000
_SMALLEST_SHARE_OF_A_SET = 0.01
# Penalties for singling out one of many values (an exponent), and for reading a dependency backwards.
_SINGLING_OUT, _BACKWARDS = 0.6, 0.4
# An equality is a premise only if no single value makes it true, and it holds far more often than by chance.
_MOST_OF_ONE_VALUE, _LEAST_LIFT = 0.5, 4
_LEAST_DIRECT_RATE = 0.7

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
        if np.unique(one[rows], return_counts=True)[1].max() > _MOST_OF_ONE_VALUE * np.count_nonzero(rows):
            return False
        return left.key == right.key or bool(rows.mean() >= _LEAST_LIFT * chance_of_equality(one, other))

    def _judged(self, conclusion: Equality) -> Mask:
        """The rows that a guard would let through."""
        rows = np.ones(self.sample.size, np.bool_)
        for term in self.table.optional.intersection(conclusion.terms):
            rows &= self.sample.codes[term] != MISSING
        return rows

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
            least = self.thresholds.least_rate if size else self._least_without_premises()
            holding, applying = tally(bits, self._truth_bits, self._judged_bits, wanted, least)
            passing = (holding >= FEWEST_ROWS) & (holding >= least * applying - 1e-9)
            for line in np.flatnonzero(passing.any(axis=1)).tolist():
                rates = holding[line] / np.maximum(applying[line], 1)
                level[sets[line]] &= ~(passing[line] & (rates >= self.thresholds.settled_rate - 1e-9))
                yield from self._beyond_rivals(
                    sets[line], np.flatnonzero(passing[line]), rates, holding[line]
                )

    def _beyond_rivals(
        self, premises: Premises, conclusions: np.ndarray, rates: np.ndarray, holding: np.ndarray
    ) -> Iterator[Regularity]:
        """Most conclusions lose to fewer premises, or cannot have enough evidence. Test that first."""
        rivals = np.zeros(len(rates))
        if premises:
            rivals = np.max(
                [self._rates(fewer) for fewer in combinations(premises, len(premises) - 1)], axis=0
            )
            most_trials = np.minimum(holding, np.minimum(self._nodes, self._nodes[list(premises)].max()))
            most_evidence = most_trials * -np.log(np.maximum(rivals, 1 / (most_trials + 1)))
            hopeful = beats(rates, rivals) & (most_evidence >= least_evidence(len(premises)))
            if len(premises) > 1:
                fits = self.table.fits
                hopeful &= ~fits[fits[:, list(premises)].all(axis=1)].any(axis=0)
            conclusions = conclusions[hopeful[conclusions]]
        for place in conclusions.tolist():
            if found := self._implication(premises, place, float(rates[place]), float(rivals[place])):
                if found.is_plain_agreement and self.thresholds.options.top != 0:
                    self._settled.update(found.settled_fields)
                yield found

    def _unsettled(self) -> Mask:
        """The literals that speak of a property which no simple rule tests."""
        everywhere = np.ones(self.sample.size, np.bool_)
        holders = {element: self._holders(element, everywhere) for element in self.sample.shape.elements}
        terms = {
            term
            for term in self.sample.codes
            if any((holder, term.key) not in self._settled for holder in holders[term.element])
        }
        return np.array([not terms.isdisjoint(literal.terms) for literal in self.literals])

    def _least_without_premises(self) -> float:
        """One wrong hub can spoil many rows, and so can one kind of case that a guard would shut out."""
        is_direct = len(self.sample.shape.edges) <= 1 and self.thresholds.options.min_confidence is None
        return min(self.thresholds.least_rate, _LEAST_DIRECT_RATE if is_direct else 1)

    def _bits(self, premises: Premises | np.ndarray) -> Bits:
        """The rows that satisfy one premise set, or each of several."""
        return (
            np.bitwise_and.reduce(self._truth_bits[np.asarray(premises, np.intp)], axis=-2) & self._all_bits
        )

    def _rows(self, premises: Premises) -> Mask:
        return np.logical_and.reduce(self.truths[list(premises)])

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

    def _implication(self, places: Premises, place: int, rate: float, rival: float) -> Regularity | None:
        """None if a smaller shape or chance explains the rule. `rival` is its rate with fewer premises."""
        premises, conclusion = tuple(self.literals[each] for each in places), self.literals[place]
        homes = self.table.parents_with((*places, place))
        is_constant = not isinstance(conclusion.right, PatternTerm)
        if self._is_trivial(premises, conclusion) or (is_constant and not places and not homes):
            return None
        rival = max([rival, *(self._rate_on(home, premises, conclusion) for home in homes)])
        if not beats(rate, rival):
            return None

        applying = self._rows(places) & self.judged[place]
        guard = None if is_constant or places else self._guard(conclusion, applying, self.truths[place])
        if guard:
            applying &= ~self.sample.satisfies(guard) & (self.sample.codes[guard.left] != MISSING)
        guards = self._guards(places, conclusion)
        coded = CodedRule(self.sample.shape, premises, (conclusion,), guards, (guard,) if guard else ())
        return self._regularity(coded, applying, applying & self.truths[place], rival)

    def _guard(self, conclusion: Equality, applying: Mask, holding: Mask) -> Equality | None:
        failing, sample = applying & ~holding, self.sample
        if np.count_nonzero(failing) < FEWEST_ROWS:
            return None
        columns = {
            term: column
            for term, column in sample.codes.items()
            if term not in conclusion.terms and self.table.value_count(term) <= FEW_VALUES
        }
        return explaining_value(failing, applying, columns, list(sample.ids.values()))

    def _regularity(self, coded: CodedRule, applying: Mask, rows: Mask, rival: float) -> Regularity | None:
        """`rows` are those of `applying` that satisfy the conclusion."""
        sample, (conclusion,), premises = self.sample, coded.conclusions, coded.premises
        if not rows.any():
            return None
        rate, failing = np.count_nonzero(rows) / np.count_nonzero(applying), applying & ~rows
        if isinstance(conclusion.right, PatternTerm):
            rival = max(
                rival, chance_of_equality(*(sample.codes[term][applying] for term in conclusion.terms))
            )
        sizes = {term: sample.distinct(term.element, applying) for term in conclusion.terms}
        subject = max(sizes, key=sizes.__getitem__)
        trials = sample.distinct(subject.element, rows)
        if premises:
            trials = min(
                trials, max(sample.distinct(term.element, rows) for each in premises for term in each.terms)
            )
        most_left = self.thresholds.most_exceptions_left(
            is_simple=not premises and len(conclusion.terms) == 2
        )
        if not beats(rate, rival, most_left) or not (
            evidence := evidence_for(rate, rival, trials, len(premises))
        ):
            return None

        if not self._may_be_frequent(rows) or not self._needs_its_wildcards(applying, rows):
            return None

        # Mending the nodes on one side would mend every row, so the side with fewer is blamed.
        blamed = min(sample.distinct(term.element, failing) for term in conclusion.terms)
        few_hubs = max(1, self.thresholds.options.error_rate_limit * min(sizes.values()))
        if rate < self.thresholds.least_rate - 1e-9 and blamed > few_hubs:
            return None
        compares_peers = self._compares_siblings(conclusion)
        # Among siblings a wrong node is in a failing row of its own, and in about one more as a partner.
        error_rate = blamed / sizes[subject] / (2 if compares_peers else 1)
        tested: dict[Field, float] = {}
        # Along a longer path, one wrong relationship gets many nodes blamed. Only they are worth that risk.
        terms = conclusion.terms if len(sample.shape.edges) < 2 else (subject,)
        populations = {term: self._add_fields(tested, term, applying) for term in terms}
        generality = self._generality(premises, conclusion)
        return Regularity(
            coded,
            evidence,
            populations[subject],
            error_rate,
            tested,
            compares_peers=compares_peers,
            generality=generality,
            forbidden=self._forbidden(coded),
        )

    def _forbidden(self, coded: CodedRule) -> frozenset[Equality]:
        ((term, value),) = coded.conclusions
        if isinstance(value, PatternTerm) or self.table.value_count(term) != 2:
            return frozenset()
        column = self.sample.codes[term]
        return frozenset([*coded.premises, Equality(term, int(column[column != value][0]))])

    def _compares_siblings(self, conclusion: Equality) -> bool:
        """Whether it says that the like neighbours of one node agree with each other."""
        layout, (left, right) = layout_of(self.sample.shape), conclusion
        if not isinstance(right, PatternTerm) or layout.left.shape != layout.right.shape:
            return False
        return len(self.sample.shape.edges) == 2 and left.key == right.key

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
        joined = {term for each in premises if isinstance(each.right, PatternTerm) for term in each.terms}
        if mentioned.issuperset(conclusion.terms) or not joined.isdisjoint(conclusion.terms):
            return True
        if (
            len(premises) != 1
            or isinstance(conclusion.right, PatternTerm)
            or isinstance(premises[0].right, PatternTerm)
        ):
            return False
        cause, effect = premises[0].left, conclusion.left
        has_general_rule = cause.element == effect.element >= 0 and self.thresholds.options.max_nodes > 1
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
            if (held[seen] < self._least_without_premises() * tried[seen] - 1).any():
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

    def _add_fields(self, tested: dict[Field, float], term: PatternTerm, rows: Mask) -> float:
        """Note what share of the term's fields these rows test. Returns about how many elements that is."""
        holders = self._holders(term.element, rows)
        whole = sum(holders.values())
        population = min(self.sample.population(term.element, rows), whole)
        for holder in holders:
            tested[holder, term.key] = max(tested.get((holder, term.key), 0), population / whole)
        return population

    def _holders(self, element: int, rows: Mask) -> dict[int | str, int]:
        """The label sets, or the type, that the element has in these rows, with their sizes."""
        catalog, owner = self.thresholds.catalog, self.sample.shape.owner(element)
        if isinstance(owner, str):
            return {owner: catalog.type_counts[catalog.types.index(owner)]}
        codes = np.flatnonzero(np.bincount(self.sample.label_sets[element][rows])).tolist()
        return {code: catalog.label_set_counts[code] for code in codes}
