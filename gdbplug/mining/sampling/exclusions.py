"""Finds values that almost never occur together, or in some shape, though chance says that they often would.

What chance would give is the number of nodes times the share of each value. A rule rests on how far the count
falls short of that.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from gdbplug.mining.coded_rules import CodedRule
from gdbplug.mining.sampling.counting import Distinct
from gdbplug.mining.sampling.literal_table import FEW_VALUES, LiteralTable
from gdbplug.mining.sampling.regularities import Regularity
from gdbplug.mining.sampling.samples import MatchSample
from gdbplug.mining.sampling.significance import least_evidence
from gdbplug.mining.shapes import Equality, PatternTerm

# Exceptions may come to this share of what chance would give.
_MOST_OF_CHANCE = 0.01


def exclusions(table: LiteralTable) -> Iterator[Regularity]:
    sample, max_premises = table.sample, table.thresholds.options.max_premises
    if sample.shape.wildcards or len(sample.shape.edges) > 1:
        return
    everywhere = np.ones(sample.size, np.bool_)
    trials = {element: sample.distinct(element, everywhere) for element in sample.shape.elements}
    for parent, places in table.parents if max_premises >= 1 else ():
        yield from _missing_values(table, parent, {there: here for here, there in places.items()}, trials)
    if max_premises >= 2:
        yield from _missing_pairs(table, trials)


def _missing_values(
    table: LiteralTable, parent: MatchSample, elements: dict[int, int], trials: dict[int, int]
) -> Iterator[Regularity]:
    for (element, key), column in parent.codes.items():
        term = PatternTerm(elements[element], key)
        if term not in table.sample.codes or not 1 < table.value_count(term) <= FEW_VALUES:
            continue
        codes, counts, _ = Distinct.of(column)
        expected = float(trials[term.element]) * counts / parent.size
        for place in np.flatnonzero((codes >= 0) & (expected >= least_evidence(2))):
            premises = (Equality(term, int(codes[place])),)
            seen = table.sample.distinct(term.element, table.sample.satisfies(premises[0]))
            if seen <= _MOST_OF_CHANCE * expected[place]:
                yield _never(table.sample, premises, float(expected[place]), seen)


def _missing_pairs(table: LiteralTable, trials: dict[int, int]) -> Iterator[Regularity]:
    constants = [
        place
        for place, (term, right) in enumerate(table.literals)
        if not isinstance(right, PatternTerm) and table.value_count(term) <= FEW_VALUES
    ]
    shares = table.truths.mean(axis=1).tolist()
    for first, second in combinations(constants, 2):
        one, other = table.literals[first].left, table.literals[second].left
        expected = min(trials[one.element], trials[other.element]) * shares[first] * shares[second]
        if one == other or expected < least_evidence(2) or table.parents_with((first, second)):
            continue
        seen = int(np.bitwise_count(table.truth_bits[first] & table.truth_bits[second]).sum())
        if seen > _MOST_OF_CHANCE * expected:
            continue
        if not (table.determines(one, other) or table.determines(other, one)):
            yield _never(table.sample, (table.literals[first], table.literals[second]), expected, seen)


def _never(sample: MatchSample, premises: tuple[Equality, ...], expected: float, seen: int) -> Regularity:
    return Regularity(CodedRule(sample.shape, premises), expected, expected * sample.scale, seen / expected)
