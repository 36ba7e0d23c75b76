"""Joins the two arms of a hub on a cluster, while their rows stay with the shards of their leaves.

In `(a)-->(hub)<--(b) REQUIRE a.zone = b.zone`, a row of one arm needs to know only how many rows of the other
have each zone. So each shard counts its own leaves by hub and value, and gets the other shards' counts. The
two variables must take different nodes, but a node's rows are all on one shard, which sees to that.
"""

from collections.abc import Sequence

import numpy as np

from gdbplug.checking.plan import CheckPlan
from gdbplug.matching.counting import is_countable
from gdbplug.matching.grouping import dense_ids, sum_by
from gdbplug.matching.tables import Derived, Table, Term, concatenate

# Every shard gets all the counts, so they must be much fewer than the rows.
FEWEST_ROWS_PER_COUNT = 8
COUNT = Term(-1, "count")


def joins_by_counts(plan: CheckPlan) -> bool:
    """Whether it has two arms of one relationship each, and tests only their values."""
    split, conclusions = plan.split, tuple(each.condition for each in plan.conclusions)
    return (
        split.hub is not None
        and [len(part.links) for part in split.parts] == [1, 1]
        and all(term.key for condition in (*plan.join.premises, *conclusions) for term in condition.terms)
        and is_countable(plan.join, conclusions)
    )


def count_rows(arm: Table, hub: int) -> Table:
    """How many of its rows have each hub and values."""
    kept = {
        term: column
        for term, column in arm.columns.items()
        if term == Term(hub) or isinstance(term.key, str | Derived)
    }
    return summed([Table(kept | {COUNT: np.ones(len(arm), np.int64)})])


def summed(counts: Sequence[Table]) -> Table:
    """Equal rows become one, and those that come to nothing are left out."""
    table = concatenate(counts, counts[0].columns)
    ids, firsts = dense_ids([column for term, column in table.columns.items() if term != COUNT], len(table))
    sums = sum_by(ids, len(firsts), table[COUNT])
    return Table(table.take(firsts).columns | {COUNT: sums}).where(sums != 0)


def elsewhere(everywhere: Table, own: Table) -> Table:
    """The counts of the other shards: those of all, less this shard's own."""
    return summed([everywhere, Table(own.columns | {COUNT: -own[COUNT]})])


def with_counts(arm: Table, counts: Table, part: int) -> tuple[Table, np.ndarray]:
    """The arm's rows and then one for each count, and how many rows each stands for."""
    nobody = np.full(len(counts), -1 - part, np.int32)  # an id that the other arm does not have
    stand_ins = Table({term: counts.columns.get(term, nobody) for term in arm.columns})
    return concatenate([arm, stand_ins], arm.columns), np.append(np.ones(len(arm), np.int64), counts[COUNT])
