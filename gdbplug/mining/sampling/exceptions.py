"""Looks at a rule's exceptions in a sample, to tell errors from cases that the rule does not fit.

Errors are scattered. Fair exceptions have something in common. Either they share a value that the other rows
lack, as own goals do, and a guard on that value mends the rule. Or many rows of one group agree with each
other, as Arizona's airports do on daylight saving, and the rule is too coarse.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gdbplug.graph.arrays import Codes, Mask, run_starts
from gdbplug.mining.sampling.literals import FEWEST_ROWS
from gdbplug.mining.sampling.significance import least_evidence
from gdbplug.mining.shapes import Equality, PatternTerm

_FEWEST_ALIKE = 3
# A guard must explain this share of the exceptions, and this share of what it shuts out must fail.
_EXPLAINED, _FAILING = 0.5, 0.6


class Minorities(NamedTuple):
    outvoted: Mask  # the rows that lack their group's most common value
    systematic: int  # how many of those form large, consistent groups


def minorities(groups: np.ndarray, values: Codes, is_dirty: bool = False) -> Minorities:
    """`groups` numbers each row's group. A tie goes to the value that comes first.

    In dirty data errors are copied too, so there a group is systematic only if its value is usual elsewhere.
    """
    outvoted, rows = np.ones(len(values), np.bool_), np.flatnonzero(values >= 0)
    if not len(rows):
        return Minorities(outvoted, 0)
    # A cell is the rows of one group that have one value.
    cells, firsts, cell_of, counts = np.unique(
        (groups[rows].astype(np.int64) << 31) | values[rows], True, True, True
    )
    cell_groups, cell_values = cells >> 31, values[rows[firsts]]
    starts = run_starts(cell_groups)
    group_of = np.cumsum(starts) - 1
    winners = np.lexsort((firsts, -counts, cell_groups))[starts]
    lost = np.ones(len(cells), np.bool_)
    lost[winners] = False
    outvoted[rows] = lost[cell_of]

    is_credible = np.isin(cell_values, cell_values[winners]) if is_dirty else True
    large = np.flatnonzero(lost & (counts >= _FEWEST_ALIKE) & is_credible)
    if not len(large):
        return Minorities(outvoted, 0)
    # Scattered errors also pile up in a cell if its group is large and the column has few values.
    value_of = np.unique(cell_values, return_inverse=True)[1]
    totals = np.bincount(value_of, counts)
    others = len(rows) - totals[value_of[winners[group_of[large]]]]
    picked = np.maximum(totals[value_of[large]] / others, 1 / (len(totals) - 1))
    expected = np.bincount(group_of, counts)[group_of[large]] * counts[lost].sum() / len(rows) * picked
    seen = counts[large]
    surprise = seen * np.log(seen / expected) - (seen - expected)  # Poisson, in nats
    return Minorities(outvoted, int(seen[(seen > expected) & (surprise >= least_evidence(0))].sum()))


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
        code = commonest(column[rows])
        explained = rows[column[rows] == code]
        gain = 2 * len(explained) - np.count_nonzero(column[applying] == code)
        if code < 0 or len(explained) < most or len(explained) < _FAILING * (2 * len(explained) - gain):
            continue
        if (best is None or gain > best[0]) and all(
            len(np.unique(unit[explained])) >= _FEWEST_ALIKE for unit in units
        ):
            best = gain, Equality(term, code)
    return best and best[1]


def commonest(codes: np.ndarray) -> int:
    """A tie goes to the one that comes first, since codes differ on a cluster."""
    _, firsts, counts = np.unique(codes, return_index=True, return_counts=True)
    return int(codes[firsts[counts == counts.max()].min()])
