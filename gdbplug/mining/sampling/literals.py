"""The literals that are common in a sample, as bitsets."""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from gdbplug.compiled import kernel
from gdbplug.graph.arrays import Ids, Mask
from gdbplug.graph.dictionary import ABSENT
from gdbplug.mining.sampling.counting import Distinct
from gdbplug.mining.sampling.samples import MatchSample
from gdbplug.mining.shapes import Equality, PatternTerm
from gdbplug.mining.tables import Bits, packed

FEWEST_ROWS = 4
_SMALLEST_SHARE = 0.005
_CONSTANTS_PER_TERM = 16
_MOST_EQUALITIES, _MOST_CONSTANTS = 150, 400


def common_literals(
    sample: MatchSample, values: Mapping[PatternTerm, Distinct], min_support: int
) -> tuple[list[Equality], Mask]:
    """The literals, and for each the rows that satisfy it."""
    fewest = max(FEWEST_ROWS, _SMALLEST_SHARE * sample.size)
    literals = _most_common(_equalities(sample, fewest), _MOST_EQUALITIES)
    truths = list(map(sample.satisfies, literals))
    for constant in _most_common(_constants(values, fewest), _MOST_CONSTANTS):
        rows, element = sample.satisfies(constant), constant.left.element
        # A value that a few nodes have, however many matches they are in, is a fact and not a rule.
        nodes = sample.distinct(element, rows)
        if nodes >= FEWEST_ROWS and (
            nodes * 2 >= min_support or sample.population(element, rows) * 2 >= min_support
        ):
            literals.append(constant)
            truths.append(rows)
    return literals, np.array(truths, np.bool_).reshape(-1, sample.size)


def _most_common(counted: Iterable[tuple[Equality, int]], most: int) -> list[Equality]:
    return [literal for literal, _ in heapq.nlargest(most, counted, key=itemgetter(1))]


def _equalities(sample: MatchSample, fewest: float) -> Iterator[tuple[Equality, int]]:
    terms, columns = list(sample.codes), np.array(list(sample.codes.values()))
    for first, term in enumerate(terms):
        comparable = np.where(columns[first] < 0, ABSENT, columns[first])
        counts = np.bitwise_count(packed(columns[first + 1 :] == comparable)).sum(axis=1)
        for later in np.flatnonzero(counts >= fewest).tolist():
            yield Equality(term, terms[first + 1 + later]), int(counts[later])


def _constants(values: Mapping[PatternTerm, Distinct], fewest: float) -> Iterator[tuple[Equality, int]]:
    for term, (codes, counts, _) in values.items():
        common = np.flatnonzero((codes >= 0) & (counts >= fewest))
        common = common[np.argsort(-counts[common], kind="stable")[:_CONSTANTS_PER_TERM]]
        for code, count in zip(codes[common].tolist(), counts[common].tolist(), strict=True):
            yield Equality(term, code), count


class Tallies(NamedTuple):
    """By premise set and conclusion. Both are 0 where the conclusion was not wanted or fails too often."""

    holding: Ids
    applying: Ids


def tally(premises: Bits, truths: Bits, judged: Bits, wanted: Mask, min_confidence: float) -> Tallies:
    """`judged` has, for each conclusion, the rows in which its optional properties are there."""
    tallies = Tallies(np.zeros(wanted.shape, np.int32), np.zeros(wanted.shape, np.int32))
    allowed = (np.bitwise_count(premises).sum(axis=1) * (1 - min_confidence) + 1e-9).astype(np.int64)
    _tally(premises, truths, judged, wanted, allowed, *tallies)
    return tallies


@kernel(inline="always")
def _ones(word: np.uint64) -> int:
    count = 0
    while word:
        word &= word - np.uint64(1)
        count += 1
    return count


@kernel
def _tally(
    premises: Bits, truths: Bits, judged: Bits, wanted: Mask, allowed: np.ndarray, holding: Ids, applying: Ids
) -> None:
    for line in range(len(premises)):
        for conclusion in range(len(truths)):
            if not wanted[line, conclusion]:
                continue
            hits = misses = 0
            for word in range(premises.shape[1]):
                rows = premises[line, word] & judged[conclusion, word]
                hits += _ones(rows & truths[conclusion, word])
                misses += _ones(rows & ~truths[conclusion, word])
                if misses > allowed[line]:
                    break
            else:
                holding[line, conclusion], applying[line, conclusion] = hits, hits + misses
