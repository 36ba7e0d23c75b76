"""For each row of each part: in how many matches it is, and how many of those meet some conditions."""

from collections.abc import Sequence

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.matching.counting import Counter, Uncountable, is_countable
from gdbplug.matching.join import Join, Query, Weights
from gdbplug.matching.listing import weigh_by_listing
from gdbplug.matching.tables import Table

# Up to this many combinations for each row, listing them is quicker than the passes that counting makes.
LISTED_PER_ROW = 1.0
_FITS_INT64 = 2.0**62


def weigh(
    join: Join, tables: Sequence[Table], queries: Sequence[Query], deadline: Deadline
) -> dict[Query, Weights]:
    queries = list(dict.fromkeys(queries))
    if len(tables) == 1:
        return {query: [passing(tables[0], query)] for query in queries}
    combinations, per_row = join.bounds(tables)
    if combinations > LISTED_PER_ROW * sum(map(len, tables)) and all(
        is_countable(join, it) for it in queries
    ):
        counter = Counter(join, tables, np.int64 if per_row < _FITS_INT64 else object, deadline)
        try:
            return {query: counter.weigh(query) for query in queries}
        except Uncountable:
            pass
    return dict(zip(queries, weigh_by_listing(join, tables, queries, deadline), strict=True))


def passing(table: Table, query: Query) -> np.ndarray:
    passed = np.ones(len(table), np.bool_)
    for condition in query:
        passed &= condition.test(table.__getitem__)
    return passed
