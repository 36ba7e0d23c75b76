"""Decides whether one implication that holds in a sample is worth a proposal, and measures it.

It must not follow from equality alone, and must beat what a smaller shape or chance would predict. It gets a
guard if one explains its exceptions.
"""

import numpy as np

from gdbplug.graph.arrays import Mask
from gdbplug.graph.dictionary import MISSING
from gdbplug.mining.coded_rules import CodedRule
from gdbplug.mining.layout import layout_of
from gdbplug.mining.profile.subjects import is_mostly_labelled
from gdbplug.mining.sampling.exceptions import explaining_value
from gdbplug.mining.sampling.literal_table import FEW_VALUES, LiteralTable, Premises
from gdbplug.mining.sampling.literals import FEWEST_ROWS
from gdbplug.mining.sampling.regularities import Field, Regularity
from gdbplug.mining.sampling.significance import beats, chance_of_equality, evidence_for
from gdbplug.mining.shapes import Equality, PatternTerm

# Penalties for singling out one of many values (an exponent), and for reading a dependency backwards.
_SINGLING_OUT, _BACKWARDS = 0.6, 0.4


class ImplicationJudge:
    def __init__(self, table: LiteralTable) -> None:
        self.table, self.thresholds, self.sample = table, table.thresholds, table.sample
        self._rows_on_parents: dict[tuple[int, int], tuple[int, int]] = {}

    def implication(self, places: Premises, place: int, rate: float, rival: float) -> Regularity | None:
        """None if a smaller shape or chance explains the rule. `rival` is its rate with fewer premises."""
        premises, conclusion = tuple(self.table.literals[each] for each in places), self.table.literals[place]
        homes = self.table.parents_with((*places, place))
        is_constant = not isinstance(conclusion.right, PatternTerm)
        if is_constant and not places and not homes:
            return None
        rival = max([rival, *(self._rate_on(home, places, place) for home in homes)])
        if not beats(rate, rival) or self._is_trivial(premises, conclusion):
            return None

        applying = self.table.rows(places) & self.table.judged[place]
        guard = None if is_constant or places else self._guard(conclusion, applying, self.table.truths[place])
        if guard:
            applying &= ~self.sample.satisfies(guard) & (self.sample.codes[guard.left] != MISSING)
        rows = applying & self.table.truths[place]
        evidence = self._evidence(premises, conclusion, applying, rows, rival) if rows.any() else 0
        if not (evidence and self._may_be_frequent(rows) and self._needs_its_wildcards(applying, rows)):
            return None
        guards = self._guards(places, conclusion)
        coded = CodedRule(self.sample.shape, premises, (conclusion,), guards, (guard,) if guard else ())
        return self._measured(coded, applying, rows, evidence)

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

    def _evidence(
        self, premises: tuple[Equality, ...], conclusion: Equality, applying: Mask, rows: Mask, rival: float
    ) -> float:
        """`rows` are those of `applying` that satisfy the conclusion. A node is one trial at most."""
        sample, is_agreement = self.sample, isinstance(conclusion.right, PatternTerm)
        rate = np.count_nonzero(rows) / np.count_nonzero(applying)
        if is_agreement:
            one, other = (sample.codes[term][applying] for term in conclusion.terms)
            rival = max(rival, chance_of_equality(one, other))
        if not beats(rate, rival, self.thresholds.most_exceptions_left(is_agreement and not premises)):
            return 0.0
        sides = [conclusion.terms, [term for each in premises for term in each.terms]]
        trials = min(max(sample.distinct(term.element, rows) for term in terms) for terms in sides if terms)
        return evidence_for(float(rate), rival, trials, len(premises))

    def _measured(self, coded: CodedRule, applying: Mask, rows: Mask, evidence: float) -> Regularity | None:
        sample, (conclusion,), premises = self.sample, coded.conclusions, coded.premises
        rate, failing = np.count_nonzero(rows) / np.count_nonzero(applying), applying & ~rows
        sizes = {term: sample.distinct(term.element, applying) for term in conclusion.terms}
        subject = max(sizes, key=sizes.__getitem__)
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

    def _rate_on(self, parent: int, premises: Premises, conclusion: int) -> float:
        holding, rows = self._rows_on(parent, conclusion)
        for premise in premises:
            rows &= self._rows_on(parent, premise)[0]
        return (rows & holding).bit_count() / rows.bit_count() if rows else 1.0

    def _rows_on(self, parent: int, place: int) -> tuple[int, int]:
        """As bits: the parent's rows that satisfy a literal, and those that have its optional properties."""
        if (parent, place) not in self._rows_on_parents:
            (sample, elements), literal = self.table.parents[parent], self.table.literals[place]
            judged = np.ones(sample.size, np.bool_)
            for element, key in self.table.optional.intersection(literal.terms):
                judged &= sample.column(PatternTerm(elements[element], key)) != MISSING
            holding = sample.satisfies(literal.moved(elements))
            self._rows_on_parents[parent, place] = _as_bits(holding), _as_bits(judged)
        return self._rows_on_parents[parent, place]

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
            seen = [
                code
                for code in self.sample.main_label_sets(node, applying)
                if tried[code] >= FEWEST_ROWS
                and (label_sets[code] or not is_mostly_labelled(self.thresholds.catalog))
            ]
            if not seen or frozenset.intersection(*(label_sets[code] for code in seen)):
                return False
            if (held[seen] < self.thresholds.least_plain_rate(self.sample.shape) * tried[seen] - 1).any():
                return False
        return True

    def _guards(self, places: Premises, conclusion: Equality) -> tuple[PatternTerm, ...]:
        rows, guards = self.table.rows(places), []
        for term in conclusion.terms:
            present = self.sample.codes[term] != MISSING
            if term in self.table.optional and not present[rows].all():
                guards.append(term)
                rows &= present
        return tuple(guards)

    def _add_fields(self, tested: dict[Field, float], term: PatternTerm, rows: Mask) -> float:
        """Note what share of the term's fields these rows test. Returns about how many elements that is."""
        holders = self.table.holders(term.element, rows)
        whole = sum(holders.values())
        population = min(self.sample.population(term.element, rows), whole)
        for holder in holders:
            tested[holder, term.key] = max(tested.get((holder, term.key), 0), population / whole)
        return population


def _as_bits(rows: Mask) -> int:
    return int.from_bytes(np.packbits(rows).tobytes(), "little")
