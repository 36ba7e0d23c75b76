"""For each row of each part: in how many matches it is, and how many of those meet some conditions."""

from collections.abc import Sequence

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.matching.counting import Counter, Uncountable, is_countable, summand_count
from gdbplug.matching.join import Join, Query, Weights
from gdbplug.matching.listing import weigh_by_listing
from gdbplug.matching.tables import Table

# Listing this many combinations takes about as long as one row takes in one pass of counting.
LISTED_PER_ROW = 0.5
_PASS_OVERHEAD_IN_ROWS = 2000
_FITS_INT64 = 2.0**62


def weigh(
    join: Join,
    tables: Sequence[Table],
    queries: Sequence[Query],
    deadline: Deadline,
    row_weights: Sequence[np.ndarray] = (),
) -> dict[Query, Weights]:
    """With `row_weights`, a row stands for so many, and there must be two parts that can be counted."""
    queries = list(dict.fromkeys(queries))
    if row_weights:
        counter = Counter(join, tables, np.int64, deadline, dict(enumerate(row_weights)))
        return {query: counter.weigh(query) for query in queries}
    if len(tables) == 1:
        return {query: [passing(tables[0], query)] for query in queries}
    combinations, per_row = join.bounds(tables)
    passes = summand_count(join) + 1
    worth_counting = combinations > LISTED_PER_ROW * passes * (sum(map(len, tables)) + _PASS_OVERHEAD_IN_ROWS)
    if worth_counting and all(is_countable(join, query) for query in queries):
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
