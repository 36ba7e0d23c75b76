"""Finds functional dependencies that nearly hold in a sample of the nodes with one label.

The nodes are grouped by one property, then by two, and so on, as in TANE (Huhtala et al., 1999). A quick test
compares each node with the next of its group, so a large group counts by its nodes and not by its pairs. What
passes is compared with its rivals on the same nodes, and then each group votes on its value.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from gdbplug.graph.arrays import Mask, distinct, run_starts
from gdbplug.graph.dictionary import MISSING
from gdbplug.mining.coded_rules import CodedRule, pair_of, same
from gdbplug.mining.groups import RowGroups
from gdbplug.mining.sampling.counting import Distinct
from gdbplug.mining.sampling.exceptions import explaining_value, outvoted
from gdbplug.mining.sampling.literal_table import FEW_VALUES
from gdbplug.mining.sampling.literals import FEWEST_ROWS
from gdbplug.mining.sampling.regularities import Field, Regularity
from gdbplug.mining.sampling.samples import MatchSample
from gdbplug.mining.sampling.significance import (
    Thresholds,
    beats,
    chance_of_equality,
    evidence_for,
)
from gdbplug.mining.shapes import Equality

_MOST_KEY_SETS = 300
_SMALLEST_SHARE = 0.02
# A placeholder such as 'unknown' makes one group far larger than the next, and its nodes are unlike.
_PLACEHOLDER_SIZE_RATIO, _FEWEST_OTHER_GROUPS = 2, 10
# In dirty data, gaps are errors if this share of them is in groups where other nodes have the value.
_FILLABLE_GAPS = 0.8

Joined = tuple[int, ...]  # ascending places among the keys


def dependencies(thresholds: Thresholds, sample: MatchSample) -> list[Regularity]:
    if thresholds.options.max_nodes < 2 or not thresholds.options.max_premises or not sample.codes:
        return []
    return list(_KeyLattice(thresholds, sample).regularities())


class _KeyLattice:
    def __init__(self, thresholds: Thresholds, sample: MatchSample) -> None:
        self.thresholds, self.sample, self.shape = thresholds, sample, pair_of(sample.shape.labels[0])
        self.terms = list(sample.codes)
        self.codes = np.array(list(sample.codes.values()))
        self.present = self.codes != MISSING
        self.optional = np.array([thresholds.is_optional(gaps) for gaps in 1 - self.present.mean(axis=1)])
        self.label_sets = sample.main_label_sets(0, np.ones(sample.size, np.bool_))
        self.categories = [key for key, own in enumerate(self.codes) if len(distinct(own)) <= FEW_VALUES]
        # For each set of keys that was tried, how often its groups agree on every key.
        self.rates: dict[Joined, np.ndarray] = {}

    def regularities(self) -> Iterator[Regularity]:
        level: dict[Joined, RowGroups] = {(): RowGroups.whole(self.sample.size)}
        self.rates[()] = self._agreement(level[()])
        for _ in range(self.thresholds.options.max_premises):
            wider = [
                (joined, key)
                for joined in sorted(level, key=lambda joined: -len(level[joined].rows))
                for key in range(joined[-1] + 1 if joined else 0, len(self.terms))
                if self._is_free((*joined, key))
            ]
            narrower, level = level, {}
            for fewer, key in wider[: max(_MOST_KEY_SETS, len(self.terms))]:
                joined, groups = (*fewer, key), narrower[fewer].split_by(self.codes[key])
                if len(groups.rows) >= max(FEWEST_ROWS, _SMALLEST_SHARE * self.sample.size):
                    level[joined], self.rates[joined] = groups, self._agreement(groups)
                    yield from self._dependencies(joined, groups, self.rates[joined])
                    if not fewer:
                        yield from self._without_placeholder(key, groups)

    def _is_free(self, joined: Joined) -> bool:
        """Whether each key of the set splits the groups that the others make."""
        subsets = ((joined[:gone] + joined[gone + 1 :], key) for gone, key in enumerate(joined))
        return all(
            fewer in self.rates and self.rates[fewer][key] < (self.thresholds.settled_rate if fewer else 1)
            for fewer, key in subsets
        )

    def _agreement(self, groups: RowGroups) -> np.ndarray:
        """For each key, how often a node agrees with the next of its group."""
        ones, others = (self.codes.take(rows, axis=1) for rows in groups.neighbours())
        judged = ((ones != MISSING) & (others != MISSING)) | ~self.optional[:, None]
        agreeing = np.count_nonzero((ones == others) & (ones >= 0), axis=1)
        return np.asarray(agreeing / np.maximum(np.count_nonzero(judged, axis=1), 1))

    def _dependencies(
        self, joined: Joined, groups: RowGroups, rates: np.ndarray, unless: Equality | None = None
    ) -> Iterator[Regularity]:
        subsets = (fewer for size in range(len(joined)) for fewer in combinations(joined, size))
        simpler = np.max([self.rates[fewer] for fewer in subsets], axis=0)
        is_open = simpler < (self.thresholds.settled_rate if len(joined) > 1 else 1)
        for key in np.flatnonzero((rates >= self.thresholds.least_rate) & is_open).tolist():
            if key in joined or (unless and self.rates[joined][key] >= self.thresholds.settled_rate):
                continue
            if found := self._dependency(joined, groups, key, float(simpler[key]), unless):
                yield found

    def _without_placeholder(self, key: int, groups: RowGroups) -> Iterator[Regularity]:
        sizes = np.sort(np.bincount(groups.numbers))
        if len(sizes) > _FEWEST_OTHER_GROUPS and sizes[-1] >= _PLACEHOLDER_SIZE_RATIO * sizes[-2]:
            column = self.codes[key]
            placeholder = Equality(self.terms[key], Distinct.of(column[groups.rows]).commonest())
            rest = groups.among(column != placeholder.right)
            yield from self._dependencies((key,), rest, self._agreement(rest), placeholder)

    def _dependency(
        self, joined: Joined, groups: RowGroups, key: int, simpler: float, unless: Equality | None
    ) -> Regularity | None:
        column, everyone = self.codes[key], groups
        if self.optional[key]:
            groups = groups.among(self.present[key])
        if not (evidence := self._evidence(joined, groups, key, simpler)):
            return None
        needs_guard = self.optional[key] and not self.present[key, everyone.rows].all()
        if needs_guard and self._gaps_are_errors(everyone, key):
            groups, needs_guard = everyone, False
        wrong = outvoted(groups.numbers, column[groups.rows])
        if not unless and (guard := self._guard(groups, wrong, (*joined, key))):
            rest = everyone.among(~self.sample.satisfies(guard) & (self.sample.codes[guard.left] != MISSING))
            return self._dependency(joined, rest, key, simpler, guard)

        term, size, group_count = self.terms[key], len(groups.rows), int(run_starts(groups.numbers).sum())
        coded = CodedRule(
            self.shape,
            same(self.terms[each].key for each in joined),
            same([term.key]),
            (term, term._replace(element=1)) if needs_guard else (),
            (unless, unless.moved({0: 1})) if unless else (),
        )
        holders = np.count_nonzero(self.present[key]) if needs_guard else self.sample.size
        # A node that is alone in the sample may have a partner among those that were not drawn.
        share = 1 - (1 - size / holders) ** self.sample.scale
        noticed = 1 - self.rates[()][key]
        return Regularity(
            coded,
            evidence,
            share * holders * self.sample.scale,
            float(wrong.mean()),
            tested=self._fields((key,), share),
            determinants=self._fields(joined, share * holders / self.sample.size * noticed),
            compares_peers=True,
            group_size=size / group_count * self.sample.scale,
        )

    def _evidence(self, joined: Joined, groups: RowGroups, key: int, simpler: float) -> float:
        """0 unless the dependency predicts much better than a guess among the very nodes that it groups."""
        ones, others = (self.codes[key, rows] for rows in groups.neighbours())
        if not len(ones) or len(groups.rows) * self.sample.scale**2 < self.thresholds.min_support:
            return 0.0
        rate, values = float(np.mean((ones == others) & (ones >= 0))), self.codes[key, groups.rows]
        rival = max(simpler, chance_of_equality(values, values))
        is_better = rate > 0 and beats(
            rate, rival, self.thresholds.most_exceptions_left(is_simple=len(joined) == 1)
        )
        return evidence_for(rate, rival, len(ones), len(joined)) if is_better else 0.0

    def _gaps_are_errors(self, groups: RowGroups, key: int) -> bool:
        options, present = self.thresholds.options, self.present[key, groups.rows]
        if options.max_error_rate is None or 1 - present.mean() > options.extra_error_rate:
            return False
        has_value = np.bincount(groups.numbers, present) > 0
        if has_value[groups.numbers[~present]].mean() < _FILLABLE_GAPS:
            return False
        return bool(outvoted(groups.numbers, self.codes[key, groups.rows]).mean() <= options.max_error_rate)

    def _guard(self, groups: RowGroups, wrong: Mask, own: Joined) -> Equality | None:
        if np.count_nonzero(wrong) < FEWEST_ROWS:
            return None
        columns = {self.terms[key]: self.codes[key, groups.rows] for key in self.categories if key not in own}
        units = [groups.numbers, self.codes[own[-1], groups.rows]]
        return explaining_value(wrong, np.ones_like(wrong), columns, units)

    def _fields(self, keys: Joined, share: float) -> dict[Field, float]:
        return {(code, self.terms[key].key): float(share) for code in self.label_sets for key in keys}
