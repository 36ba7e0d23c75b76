"""What blame needs from the shards: the rows that are in a violation, and how often each element agrees."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gdbplug.checking.plan import CheckPlan
from gdbplug.graph.adjacency import stable_order
from gdbplug.matching.grouping import dense_ids, first_rows, group_ids, sum_by
from gdbplug.matching.tables import Table, Term, concatenate

_FEWEST_ROWS_TO_FOLD = 1 << 20
_LARGEST_LOOKUP_TABLE = 1 << 26
EXACT_IN_INT64 = 2**62


def failing(conclusion: int) -> Term:
    """The column of how many of a row's matches fail a conclusion. A negative rule has conclusion 0."""
    return Term(-1 - conclusion, "failing")


def lacking(conclusion: int) -> Term:
    """The column that says how many of those lack a value."""
    return Term(-1 - conclusion, "lacking")


def merge_evidence(
    plan: CheckPlan, pieces: Sequence[list[list[Table]] | None], most_rows: int, violations: int
) -> list[Table] | None:
    """One table for each part, in match order; None if there is too much to hold."""
    kept = [piece for piece in pieces if piece is not None]
    if len(kept) < len(pieces):
        return None
    merged = []
    for part in range(len(plan.split.parts)):
        tables = [table for piece in kept for table in piece[part]]
        if violations >= EXACT_IN_INT64:
            tables = list(map(_with_unbounded_counts, tables))
        merged.append(folded(tables, plan, part))
    return merged if max(map(len, merged)) <= most_rows else None


def _with_unbounded_counts(table: Table) -> Table:
    return Table({term: it.astype(object) if term.slot < 0 else it for term, it in table.columns.items()})


def folded(tables: Sequence[Table], plan: CheckPlan, part: int) -> Table:
    """The rows sorted by their nodes, so that nothing later depends on shards or engine, and without repeats.

    Whole matches that differ only where no conclusion looks count as repeats of the first of them.
    """
    table, slots = concatenate(tables, tables[0].columns), plan.split.parts[part].slots
    ids, bound = group_ids([table[Term(slot)] for slot in slots], len(table))
    if np.any(ids[1:] < ids[:-1]):
        order = stable_order(ids, bound)
        table, ids = table.take(order), ids.take(order)
    if len(plan.split.parts) == 1 and plan.conclusions:
        looked_at = sorted({slot for conclusion in plan.conclusions for slot in conclusion.condition.slots})
        ids, bound = group_ids([table[Term(slot)] for slot in looked_at], len(table))
    if np.all(ids[1:] > ids[:-1]):
        return table
    firsts = np.flatnonzero(first_rows(ids, bound).take(ids) == np.arange(len(ids)))
    counts = {term: column for term, column in table.columns.items() if term.slot < 0}
    sums = {term: sum_by(ids, bound, column).take(ids.take(firsts)) for term, column in counts.items()}
    return Table(table.take(firsts).columns | sums)


def is_worth_folding(sizes: Sequence[int]) -> bool:
    """True once as many rows have come as the last folding left, which keeps the total work linear."""
    return sum(sizes[1:]) > max(sizes[0], _FEWEST_ROWS_TO_FOLD)


@dataclass
class Agreement:
    """How many matches satisfy a conclusion, by element. Summed only on demand: most rules hold."""

    chunks: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)

    def add(self, elements: np.ndarray, weights: np.ndarray) -> None:
        self.chunks.append((elements, weights))
        if is_worth_folding([len(it) for it, _ in self.chunks]):
            elements, weights = (np.concatenate(column) for column in zip(*self.chunks, strict=True))
            ids, firsts = dense_ids([elements], len(elements))
            self.chunks = [(elements.take(firsts), np.bincount(ids, weights.astype(np.float64)))]

    def of(self, wanted: np.ndarray) -> np.ndarray:
        """The counts of some ascending elements."""
        counts = np.zeros(len(wanted) + 1)
        for elements, weights in self.chunks:
            counts += np.bincount(positions_among(wanted, elements), weights.astype(np.float64), len(counts))
        return counts[:-1]


def positions_among(ascending: np.ndarray, elements: np.ndarray) -> np.ndarray:
    """Where each element stands in `ascending`, or its length if it is not there."""
    if len(ascending) and ascending[-1] < min(_LARGEST_LOOKUP_TABLE, 64 * len(elements)):
        table = np.full(ascending[-1] + 2, len(ascending), np.int32)
        table[ascending] = np.arange(len(ascending))
        return table.take(elements, mode="clip")
    positions = np.searchsorted(ascending, elements)
    return np.where(np.append(ascending, -1).take(positions) == elements, positions, len(ascending))
