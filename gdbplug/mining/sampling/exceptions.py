"""Finds a rule's exceptions in a sample, and a guard that explains them.

Errors are scattered. Fair exceptions often share a value that the other rows lack, as own goals do. A guard
that shuts that value out mends the rule.
"""

from collections.abc import Mapping

import numpy as np

from gdbplug.graph.arrays import Codes, Mask, run_starts
from gdbplug.mining.sampling.counting import Distinct
from gdbplug.mining.sampling.literals import FEWEST_ROWS
from gdbplug.mining.shapes import Equality, PatternTerm

_FEWEST_ALIKE = 3
# A guard must explain this share of the exceptions, and this share of what it shuts out must fail.
_EXPLAINED, _FAILING = 0.5, 0.6


def outvoted(groups: np.ndarray, values: Codes) -> Mask:
    """The rows that lack their group's most common value. A tie goes to the value that comes first."""
    rows = np.flatnonzero(values >= 0)
    # A cell is the rows of one group that have one value.
    cells, firsts, cell_of, counts = np.unique(
        (groups[rows].astype(np.int64) << 31) | values[rows], True, True, True
    )
    cell_groups, has_lost = cells >> 31, np.ones(len(cells), np.bool_)
    has_lost[np.lexsort((firsts, -counts, cell_groups))[run_starts(cell_groups)]] = False
    lost = np.ones(len(values), np.bool_)
    lost[rows] = has_lost[cell_of]
    return lost


def explaining_value(
    failing: Mask, applying: Mask, columns: Mapping[PatternTerm, Codes], units: list[np.ndarray]
) -> Equality | None:
    """A value that most exceptions have, and few other rows.

    Those exceptions must span several of each of `units`: nodes, groups or values. Otherwise the guard would
    only name one wrong node in another way, and hide it.
    """
    rows = np.flatnonzero(failing)
    best, most = None, max(FEWEST_ROWS, _EXPLAINED * len(rows))
    for term, column in columns.items() if len(rows) >= most else ():
        own = column[rows]
        code = Distinct.of(own).commonest()
        explained = rows[own == code]
        if code < 0 or len(explained) < most:
            continue
        shut_out = np.count_nonzero((column == code) & applying)
        if len(explained) < _FAILING * shut_out:
            continue
        gain = 2 * len(explained) - shut_out
        if (best is None or gain > best[0]) and all(
            len(np.unique(unit[explained])) >= _FEWEST_ALIKE for unit in units
        ):
            best = gain, Equality(term, code)
    return best and best[1]
