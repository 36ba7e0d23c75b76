"""Of two elements that disagree, blames the one whose repair would mend more matches than it breaks.

That is the hub if most of its neighbours agree against it, and the leaf if most agree with the hub.
"""

import numpy as np

from gdbplug.checking.blame.case import Blames, Case, all_by, vote
from gdbplug.graph.adjacency import stable_order
from gdbplug.graph.dictionary import MISSING
from gdbplug.matching.conditions import Equal
from gdbplug.matching.grouping import any_by, dense_ids, group_ids, sum_by
from gdbplug.matching.parts import arrows_into


def blame_pairs(
    case: Case, rows: np.ndarray, failing: np.ndarray, differs: np.ndarray, directed: bool
) -> Blames:
    """`rows[0, i]` of the left side and `rows[1, i]` of the right fail together in `failing[i]` matches."""
    count = rows.shape[1]

    def both(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.concatenate([left.take(rows[0]), right.take(rows[1])])

    roles = np.repeat([0, not case.one_property], count)
    values = both(case.values(0), case.values(1))
    opposed = np.roll(values, count)
    equality = isinstance(case.condition, Equal)
    elements, bound = group_ids([roles, both(case.elements(0), case.elements(1))], 2 * count)
    weights = np.tile(failing.astype(np.float64), 2)
    burdens = np.bincount(elements, weights, bound).take(elements)
    mended = burdens
    if equality:
        repairs, bound = group_ids([elements, opposed], 2 * count)
        mended = np.bincount(repairs, weights, bound).take(repairs)
    usable = values >= 0 if equality else values != MISSING

    # Positive blames the left side. Each later measure decides only what the earlier ones left open.
    verdicts = _compared(~usable)
    verdicts = np.where(verdicts, verdicts, _compared(mended - both(*case.agreeing)))
    tied = (verdicts == 0) & usable[:count]
    verdicts = np.where(verdicts, verdicts, _compared(burdens))
    verdicts = np.where(verdicts, verdicts, _pointed_at(case) if directed else 0)

    holders = [both(*columns) for columns in zip(case.holders(0), case.holders(1), strict=True)]
    places, _ = group_ids([roles, *holders, values], 2 * count)
    pairs = np.arange(count)
    blamed = np.where(verdicts >= 0, pairs, pairs + count)
    also_blamed = np.where(verdicts > 0, pairs, pairs + count)
    ends = places.take(blamed), places.take(also_blamed)
    findings, firsts = dense_ids([np.minimum(*ends), np.maximum(*ends)], count)
    undecided = np.flatnonzero(verdicts.take(firsts) == 0)
    expected = np.full(len(firsts), MISSING, np.int32)
    if equality:
        expected = vote(findings, len(firsts), opposed.take(blamed), failing).winners
        expected[undecided] = MISSING
    owners = np.concatenate([np.arange(len(firsts)), undecided])
    order = stable_order(owners, len(firsts))
    suspects = np.concatenate([blamed.take(firsts), also_blamed.take(firsts.take(undecided))]).take(order)
    return Blames(
        case,
        sum_by(findings, len(firsts), failing),
        any_by(findings, len(firsts), differs),
        expected,
        all_by(findings, len(firsts), tied),
        owners.take(order),
        suspects // max(count, 1),
        rows.ravel().take(suspects),
    )


def _compared(measures: np.ndarray) -> np.ndarray:
    left, right = measures.reshape(2, -1)
    signs: np.ndarray = (left > right).astype(np.int8) - (left < right)
    return signs


def _pointed_at(case: Case) -> int:
    """Where the data cannot decide, the end that the pattern's arrows lead to, as they lead to a hub."""
    left, right = (arrows_into(term.slot, case.plan.split.links) for _, term in case.sides)
    return (left > right) - (left < right)
