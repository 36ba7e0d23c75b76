"""Near-rules in the sample of one connected shape."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gdbplug.graph.arrays import Mask
from gdbplug.graph.dictionary import MISSING
from gdbplug.mining.drafts import Draft
from gdbplug.mining.groups import Groups
from gdbplug.mining.near.candidates import (
    Candidate,
    Field,
    Form,
    Standards,
    beats,
    chance_of_equality,
    evidence_for,
    least_evidence,
)
from gdbplug.mining.near.literals import FEWEST_ROWS, common_literals, tally
from gdbplug.mining.near.samples import Sample
from gdbplug.mining.shapes import Equality, Term
from gdbplug.mining.tables import Bits, packed

# Of each size, only the premise sets with the most rows are tried.
_MOST_PREMISE_SETS = 1000
_SMALLEST_SHARE_OF_A_SET = 0.01
_MOST_CANDIDATES = 200
# A term with more values than this gives a table of facts rather than a few rules.
_FEW_VALUES = 12
_SINGLING_OUT, _BACKWARDS = 0.6, 0.4

Premises = tuple[int, ...]  # ascending places among the literals


class Setting(NamedTuple):
    sample: Sample
    parents: list[tuple[Sample, dict[int, int]]]  # each with the places there of this shape's elements
    optional: frozenset[Term]


def connected_candidates(standards: Standards, setting: Setting) -> list[Candidate]:
    walk = _Walk(standards, setting)
    found = [*walk.implications(), *walk.absences()] if walk.literals else []
    families = Counter(map(_family, found))
    found = [replace(each, family=families[_family(each)]) for each in found]
    return sorted(found, key=lambda each: (len(each.draft.premises), -each.evidence))[:_MOST_CANDIDATES]


def _family(candidate: Candidate) -> tuple[frozenset[tuple[Term, ...]], ...]:
    draft = candidate.draft
    return tuple(frozenset(literal.terms for literal in side) for side in (draft.premises, draft.conclusions))


class _Walk:
    def __init__(self, standards: Standards, setting: Setting) -> None:
        self.standards, (self.sample, self.parents, self.optional) = standards, setting
        self.literals, self.truths = common_literals(self.sample, standards.min_support)
        self.judged = np.array([self._judged(literal) for literal in self.literals], np.bool_).reshape(
            self.truths.shape
        )
        self._truth_bits, self._judged_bits = packed(self.truths), packed(self.judged)
        self._all_bits = packed(self._rows(()))
        # For each parent, the literals that would fit on it.
        self._fits = np.array(
            [
                [all(term.element in places for term in each.terms) for each in self.literals]
                for _, places in self.parents
            ],
            np.bool_,
        ).reshape(len(self.parents), len(self.literals))
        self._determines = cache(self._term_determines)
        self._value_count = cache(lambda term: len(np.unique(self.sample.codes[term])))
        self._rates = cache(self._conclusion_rates)

    def _judged(self, conclusion: Equality) -> Mask:
        rows = np.ones(self.sample.size, np.bool_)
        for term in self.optional.intersection(conclusion.terms):
            rows &= self.sample.codes[term] != MISSING
        return rows

    def implications(self) -> Iterator[Candidate]:
        # For each premise set that may be extended, the literals that do not yet follow from it.
        level: dict[Premises, Mask] = {(): np.ones(len(self.literals), np.bool_)}
        for size in range(self.standards.max_premises + 1):
            if size:
                level = self._wider(level)
            if not level:
                return
            sets, wanted = list(level), np.array(list(level.values()))
            bits = self._bits(np.array(sets, np.intp))
            holding, applying = tally(
                bits, self._truth_bits, self._judged_bits, wanted, self.standards.min_confidence
            )
            passing = (holding >= FEWEST_ROWS) & (holding >= self.standards.min_confidence * applying - 1e-9)
            for line, conclusion in np.argwhere(passing).tolist():
                level[sets[line]][conclusion] = False
                rate = holding[line, conclusion] / applying[line, conclusion]
                if candidate := self._implication(sets[line], conclusion, float(rate)):
                    yield candidate

    def _bits(self, premises: Premises | np.ndarray) -> Bits:
        """The rows that satisfy one premise set, or each of several."""
        return (
            np.bitwise_and.reduce(self._truth_bits[np.asarray(premises, np.intp)], axis=-2) & self._all_bits
        )  # type: ignore[no-any-return]

    def _rows(self, premises: Premises) -> Mask:
        return self.truths[list(premises)].all(axis=0)  # type: ignore[no-any-return]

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
        return holding / np.maximum(applying, 1)  # type: ignore[no-any-return]

    def _implication(self, places: Premises, place: int, rate: float) -> Candidate | None:
        premises, conclusion = tuple(self.literals[each] for each in places), self.literals[place]
        homes = np.flatnonzero(self._fits[:, [*places, place]].all(axis=1))
        is_constant = not isinstance(conclusion.right, Term)
        if (len(homes) and len(places) > 1) or self._is_trivial(premises, conclusion):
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
        if not self._may_be_frequent(rows) or not self._earns_its_wildcards(applying, rows):
            return None
        if isinstance(conclusion.right, Term):
            baselines.append(chance_of_equality(*(sample.codes[term][applying] for term in conclusion.terms)))
        subject = max(conclusion.terms, key=lambda term: sample.distinct(term.element, rows))
        trials = sample.distinct(subject.element, rows)
        if premises:
            trials = min(
                trials, max(sample.distinct(term.element, rows) for each in premises for term in each.terms)
            )
        if not (evidence := evidence_for(rate, max(baselines), trials, len(premises))):
            return None
        draft = Draft(sample.shape, premises, (conclusion,), self._guards(places, conclusion))
        fields, whole = self._fields(subject, rows)
        population = min(sample.population(subject.element, rows), whole)
        form = Form.CONSTANT if is_constant else Form.AGREEMENT
        return Candidate(
            draft,
            form,
            rate,
            evidence,
            population,
            population / whole,
            fields,
            generality=self._generality(premises, conclusion),
        )

    def _generality(self, premises: tuple[Equality, ...], conclusion: Equality) -> float:
        generality = 1.0
        for cause in (term for term, right in premises if not isinstance(right, Term)):
            generality *= min(1.0, _FEW_VALUES / self._value_count(cause)) ** _SINGLING_OUT
            if not isinstance(conclusion.right, Term) and self._determines(conclusion.left, cause):
                generality *= _BACKWARDS
        return generality

    def _is_trivial(self, premises: tuple[Equality, ...], conclusion: Equality) -> bool:
        """True of what equality alone gives, and of one row of a table that a general rule covers."""
        mentioned = {term for each in premises for term in each.terms}
        if mentioned.issuperset(conclusion.terms):
            return True
        if len(premises) != 1 or isinstance(conclusion.right, Term) or isinstance(premises[0].right, Term):
            return False
        cause, effect = premises[0].left, conclusion.left
        has_general_rule = cause.element == effect.element >= 0 and self.standards.max_nodes > 1
        return (has_general_rule or self._value_count(cause) > _FEW_VALUES) and self._determines(
            cause, effect
        )

    def _term_determines(self, cause: Term, effect: Term) -> bool:
        ones, others = Groups.whole(self.sample.size).split_by(self.sample.codes[cause]).neighbours()
        column = self.sample.codes[effect]
        comparable = (column[ones] >= 0) & (column[others] >= 0)
        agreeing = np.count_nonzero(comparable & (column[ones] == column[others]))
        return bool(agreeing >= self.standards.min_confidence * np.count_nonzero(comparable))

    def _rate_on(self, parent: int, premises: tuple[Equality, ...], conclusion: Equality) -> float:
        sample, places = self.parents[parent]
        rows = np.ones(sample.size, np.bool_)
        for premise in premises:
            rows &= sample.satisfies(premise.moved(places))
        for element, key in self.optional.intersection(conclusion.terms):
            rows &= sample.column(Term(places[element], key)) != MISSING
        holding = np.count_nonzero(rows & sample.satisfies(conclusion.moved(places)))
        return float(holding / np.count_nonzero(rows)) if rows.any() else 1.0

    def _may_be_frequent(self, rows: Mask) -> bool:
        slack = 1 if self.sample.scale == 1 else 2
        nodes = range(len(self.sample.shape.labels))
        return all(self.sample.population(node, rows) * slack >= self.standards.min_support for node in nodes)

    def _earns_its_wildcards(self, applying: Mask, holding: Mask) -> bool:
        """A wildcard must cover several labels, and the rule must hold for each."""
        label_sets = self.standards.catalog.label_sets
        for node in self.sample.shape.wildcards:
            codes = self.sample.label_sets[node]
            tried, held = (
                np.bincount(codes[rows], minlength=len(label_sets)) for rows in (applying, holding)
            )
            seen = np.flatnonzero(tried >= FEWEST_ROWS)
            if not len(seen) or frozenset.intersection(*(label_sets[code] for code in seen)):
                return False
            if (held[seen] < self.standards.min_confidence * tried[seen] - 1).any():
                return False
        return True

    def _guards(self, places: Premises, conclusion: Equality) -> tuple[Term, ...]:
        rows, guards = self._rows(places), []
        for term in conclusion.terms:
            present = self.sample.codes[term] != MISSING
            if term in self.optional and not present[rows].all():
                guards.append(term)
                rows &= present
        return tuple(guards)

    def _fields(self, term: Term, rows: Mask) -> tuple[tuple[Field, ...], int]:
        """The fields that the term stands for in these rows, and how many elements those have."""
        catalog, owner = self.standards.catalog, self.sample.shape.owner(term.element)
        if isinstance(owner, str):
            return ((owner, term.key),), catalog.type_counts[catalog.types.index(owner)]
        codes = np.flatnonzero(np.bincount(self.sample.label_sets[term.element][rows])).tolist()
        return tuple((code, term.key) for code in codes), sum(
            catalog.label_set_counts[code] for code in codes
        )

    def absences(self) -> Iterator[Candidate]:
        """Values that chance would often bring together, or onto this shape, and that never are."""
        if self.sample.shape.wildcards or len(self.sample.shape.edges) > 1:
            return
        sample, everywhere = self.sample, self._rows(())
        if self.standards.max_premises >= 1:
            for parent, places in self.parents:
                yield from self._unseen_values(parent, {there: here for here, there in places.items()})
        constants = [
            place
            for place, (term, right) in enumerate(self.literals)
            if not isinstance(right, Term) and self._value_count(term) <= _FEW_VALUES
        ]
        shares = self.truths.mean(axis=1)
        for places in combinations(constants if self.standards.max_premises >= 2 else [], 2):
            one, other = (self.literals[place] for place in places)
            if one.left == other.left or self._fits[:, places].all(axis=1).any():
                continue
            if (self._truth_bits[places[0]] & self._truth_bits[places[1]]).any():
                continue
            trials = min(sample.distinct(each.left.element, everywhere) for each in (one, other))
            expected = trials * shares[places[0]] * shares[places[1]]
            explained = self._determines(one.left, other.left) or self._determines(other.left, one.left)
            if expected >= least_evidence(2) and not explained:
                draft = Draft(sample.shape, (one, other))
                yield Candidate(draft, Form.ABSENCE, 1.0, expected, expected * sample.scale)

    def _unseen_values(self, parent: Sample, elements: dict[int, int]) -> Iterator[Candidate]:
        for (element, key), column in parent.codes.items():
            term = Term(elements[element], key)
            if term not in self.sample.codes or not 1 < self._value_count(term) <= _FEW_VALUES:
                continue
            codes, firsts, counts = np.unique(column, return_index=True, return_counts=True)
            trials = self.sample.distinct(term.element, self._rows(()))
            expected = trials * counts / parent.size
            unseen = (codes >= 0) & (expected >= least_evidence(2)) & ~np.isin(codes, self.sample.codes[term])
            for place in sorted(np.flatnonzero(unseen), key=firsts.__getitem__):
                draft = Draft(self.sample.shape, (Equality(term, int(codes[place])),))
                yield Candidate(
                    draft, Form.ABSENCE, 1.0, expected[place], expected[place] * self.sample.scale
                )
