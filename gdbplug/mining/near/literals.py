"""The literals that are common in a sample, as bitsets."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from gdbplug.compiled import kernel
from gdbplug.graph.arrays import Ids, Mask
from gdbplug.mining.near.samples import Sample
from gdbplug.mining.shapes import Equality, Term
from gdbplug.mining.tables import Bits

FEWEST_ROWS = 4
_SMALLEST_SHARE = 0.005
_CONSTANTS_PER_TERM = 16
_MOST_LITERALS = 400


def common_literals(sample: Sample, min_support: int) -> tuple[list[Equality], Mask]:
    """The literals, and for each the rows that satisfy it."""
    fewest = max(FEWEST_ROWS, _SMALLEST_SHARE * sample.size)
    literals = _equalities(sample, fewest)
    for term, column in sample.codes.items():
        codes, firsts, counts = np.unique(column, return_index=True, return_counts=True)
        common = np.flatnonzero((codes >= 0) & (counts >= fewest))
        # Ties go to the value that comes first in the sample: codes differ from run to run.
        best = common[np.lexsort((firsts[common], -counts[common]))[:_CONSTANTS_PER_TERM]]
        literals += [Equality(term, code) for code in codes[best].tolist()]

    kept = {}
    for literal in literals:
        rows = sample.satisfies(literal)
        element = literal.left.element
        # A constant that a few nodes have, however many matches they are in, is a fact and not a rule.
        if isinstance(literal.right, Term) or (
            sample.distinct(element, rows) >= FEWEST_ROWS
            and sample.population(element, rows) * 2 >= min_support
        ):
            kept[literal] = rows
    chosen = sorted(kept, key=lambda literal: -np.count_nonzero(kept[literal]))[:_MOST_LITERALS]
    return chosen, np.array([kept[literal] for literal in chosen], np.bool_).reshape(-1, sample.size)


def _equalities(sample: Sample, fewest: float) -> list[Equality]:
    comparable = {
        term: np.where(column < 0, -1 - number, column)
        for number, (term, column) in enumerate(sample.codes.items())
    }
    return [
        Equality(left, right)
        for (left, one), (right, other) in combinations(comparable.items(), 2)
        if np.count_nonzero(one == other) >= fewest
    ]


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
