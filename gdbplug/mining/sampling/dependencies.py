"""Finds functional dependencies that nearly hold, and keys, in a sample of the nodes with one label.

The nodes are grouped by one property, then by two, and so on, as in TANE (Huhtala et al., 1999). The grouping
properties determine another if neighbours within a group nearly always agree on it. If no group is left, they
are a key.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from gdbplug.graph.dictionary import MISSING
from gdbplug.mining.coded_rules import CodedRule, pair_of, same
from gdbplug.mining.groups import RowGroups
from gdbplug.mining.sampling.literals import FEWEST_ROWS
from gdbplug.mining.sampling.regularities import Regularity, Thresholds, evidence_for, least_evidence
from gdbplug.mining.sampling.samples import MatchSample
from gdbplug.mining.shapes import PatternTerm

_EXAMPLES = 8
_MOST_KEY_SETS = 300
_SMALLEST_SHARE = 0.02

Joined = tuple[int, ...]  # ascending places among the keys


def dependencies_and_keys(thresholds: Thresholds, sample: MatchSample) -> list[Regularity]:
    if thresholds.max_nodes < 2 or not thresholds.max_premises or not sample.codes:
        return []
    return list(_KeyLattice(thresholds, sample).regularities())


class _KeyLattice:
    def __init__(self, thresholds: Thresholds, sample: MatchSample) -> None:
        self.thresholds, self.sample, self.shape = thresholds, sample, pair_of(sample.shape.labels[0])
        self.keys = [term.key for term in sample.codes]
        self.codes = np.array(list(sample.codes.values()))
        self.present = self.codes != MISSING
        self.optional = np.array([thresholds.is_optional(gaps) for gaps in 1 - self.present.mean(axis=1)])
        self.label_sets = np.flatnonzero(np.bincount(sample.label_sets[0])).tolist()

    def regularities(self) -> Iterator[Regularity]:
        everyone = RowGroups.whole(self.sample.size)
        rates: dict[Joined, np.ndarray] = {(): self._agreement(everyone)[0]}
        level: dict[Joined, RowGroups] = {(): everyone}
        for _ in range(self.thresholds.max_premises):
            wider = [
                (joined, key)
                for joined in sorted(level, key=lambda joined: -len(level[joined].rows))
                for key in range(joined[-1] + 1 if joined else 0, len(self.keys))
                if self._is_free((*joined, key), rates)
            ]
            narrower, level = level, {}
            for fewer, key in wider[:_MOST_KEY_SETS]:
                joined, groups = (*fewer, key), narrower[fewer].split_by(self.codes[key])
                if not len(groups.rows):
                    yield from self._key(joined, rates[()])
                if len(groups.rows) >= max(FEWEST_ROWS, _SMALLEST_SHARE * self.sample.size):
                    level[joined] = groups
                    rates[joined], trials = self._agreement(groups)
                    yield from self._dependencies(joined, groups, rates, trials)

    def _is_free(self, joined: Joined, rates: dict[Joined, np.ndarray]) -> bool:
        """Whether each key of the set splits the groups that the others make."""
        subsets = ((joined[:gone] + joined[gone + 1 :], key) for gone, key in enumerate(joined))
        return all(
            fewer in rates and rates[fewer][key] < self.thresholds.min_confidence for fewer, key in subsets
        )

    def _agreement(self, groups: RowGroups) -> tuple[np.ndarray, np.ndarray]:
        """For each key: how often a node agrees with the next of its group, and in how many trials."""
        ones, others = (self.codes.take(rows, axis=1) for rows in groups.neighbours())
        judged = ((ones != MISSING) & (others != MISSING)) | ~self.optional[:, None]
        trials = np.count_nonzero(judged, axis=1)
        return np.count_nonzero((ones == others) & (ones >= 0), axis=1) / np.maximum(trials, 1), trials

    def _dependencies(
        self, joined: Joined, groups: RowGroups, rates: dict[Joined, np.ndarray], trials: np.ndarray
    ) -> Iterator[Regularity]:
        simpler = np.max(
            [rates[fewer] for size in range(len(joined)) for fewer in combinations(joined, size)], axis=0
        )
        least = self.thresholds.min_confidence
        for key in np.flatnonzero((rates[joined] >= least) & (simpler < least)).tolist():
            rate = float(rates[joined][key])
            evidence = evidence_for(rate, float(simpler[key]), int(trials[key]), len(joined))
            judged = int(np.count_nonzero(self.present[key, groups.rows]))
            if key in joined or not evidence or judged * self.sample.scale**2 < self.thresholds.min_support:
                continue
            name, has_gaps = self.keys[key], self.optional[key] and judged < len(groups.rows)
            guards = (PatternTerm(0, name), PatternTerm(1, name)) if has_gaps else ()
            coded = CodedRule(self.shape, same(self.keys[each] for each in joined), same([name]), guards)
            fields = tuple((code, name) for code in self.label_sets)
            share = judged / np.count_nonzero(self.present[key])
            yield Regularity(coded, rate, evidence, judged * self.sample.scale, float(share), fields)

    def _key(self, joined: Joined, chances: np.ndarray) -> Iterator[Regularity]:
        codes = self.codes[list(joined)]
        codes = codes[:, (codes >= 0).all(axis=0)]
        keyed, names = codes.shape[1], [self.keys[key] for key in joined]
        # Several keys together count only if chance would have made some nodes agree on them all.
        evidence = keyed if len(joined) == 1 else keyed**2 / 2 * float(chances[list(joined)].prod())
        population = keyed * self.sample.scale
        if evidence >= least_evidence(2 * len(joined) - 2) and population >= self.thresholds.min_support:
            coded, share = CodedRule(self.shape, same(names)), keyed / self.sample.size
            examples = tuple(map(tuple, codes[:, :_EXAMPLES].tolist()))
            yield Regularity(coded, 1.0, evidence, population, share, examples=examples)
