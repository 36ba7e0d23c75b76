"""Blames a comparison between two parts of a pattern, such as `a.tz = b.tz` for airports in one city.

Rows that are joined to each other, by a hub or by equal values, form a group. Under `=`, the members vote
with their values, and those outside the majority are the suspects. No pair of rows is ever listed.
"""

import numpy as np

from gdbplug.checking.blame.case import Blames, Case, Side, all_by, vote
from gdbplug.checking.blame.pairs import blame_pairs
from gdbplug.graph.dictionary import MISSING
from gdbplug.matching.conditions import Equal, Unequal
from gdbplug.matching.grouping import any_by, dense_ids, first_rows, joint_ids, max_by, sum_by


def _key_columns(case: Case) -> tuple[list[list[np.ndarray]], list[Side]]:
    """For each side, the columns that its groups share; and where a finding can read them."""
    parts = [side.part for side in case.sides]
    keys = case.plan.join.keys(parts)
    columns = [[case.tables[part][term] for term in terms] for part, terms in zip(parts, keys, strict=True)]
    return columns, [Side(parts[0], term) for term in keys[0]]


def sides_are_symmetric(case: Case) -> bool:
    """Whether an equality has the same rows on both sides, as in a functional dependency."""
    if not case.one_property or not isinstance(case.condition, Equal):
        return False
    left, right = _key_columns(case)[0]
    return all(map(np.array_equal, [case.elements(0), *left], [case.elements(1), *right]))


def blame_symmetric(case: Case) -> Blames:
    """What `blame_groups` gives, from just one of two equal sides. The groups may be most of the graph."""
    (columns, _), shared = _key_columns(case)
    elements = case.elements(0)
    row_groups, group_firsts = dense_ids(columns, len(elements))
    count = len(group_firsts)
    # A row of a single node is a member by itself.
    alone = len(set(case.plan.split.parts[case.sides[0].part].slots) - {case.plan.split.hub}) == 1
    rows = slice(None) if alone else dense_ids([row_groups, elements], len(elements))[1]
    groups = row_groups[rows]
    expected, tied, suspect = _outvoted(groups, count, case.values(0)[rows], np.ones(len(groups)))
    suspects = np.flatnonzero(suspect) if isinstance(rows, slice) else rows.compress(suspect)
    suspects = suspects.take(np.lexsort((elements.take(suspects), row_groups.take(suspects))))
    return Blames(
        case,
        sum_by(row_groups, count, case.failing(0)),
        any_by(row_groups, count, case.differing(0) > 0),
        expected,
        tied,
        row_groups.take(suspects),
        np.zeros(len(suspects), np.int8),
        suspects,
        shared,
    )


def _outvoted(
    groups: np.ndarray, count: int, values: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Each group's expected value and whether it is tied, and which members are suspects."""
    expected, leading = vote(groups, count, values, weights)
    tied = (expected == MISSING) & any_by(groups, count, leading)
    stalemate = tied & all_by(groups, count, leading | (values < 0))
    return expected, tied, ~leading | stalemate.take(groups)


def blame_groups(case: Case, directed: bool) -> list[Blames]:
    """A group with just one element on a side is that element and its neighbours, and is judged in pairs."""
    columns, shared = _key_columns(case)
    groups, bound = joint_ids(columns, [len(case.elements(side)) for side in (0, 1)])
    firsts = [first_rows(ids, bound) for ids in groups]
    single = [
        all_by(ids, bound, case.elements(side) == case.elements(side).take(firsts[side].take(ids)))
        for side, ids in enumerate(groups)
    ]
    left = np.flatnonzero(single[1].take(groups[0]))
    right = np.flatnonzero((single[0] & ~single[1]).take(groups[1]))
    rows = np.concatenate(
        [[left, firsts[1].take(groups[0].take(left))], [firsts[0].take(groups[1].take(right)), right]], axis=1
    )
    failing = np.concatenate([case.failing(0).take(left), case.failing(1).take(right)])
    differing = np.concatenate([case.differing(0).take(left), case.differing(1).take(right)])
    crowded = [np.flatnonzero((~single[0] & ~single[1]).take(ids)) for ids in groups]
    return [
        blame_pairs(case, rows, failing, differing > 0, directed),
        _minorities(case, groups, crowded, shared),
    ]


def _minorities(case: Case, ids: list[np.ndarray], rows: list[np.ndarray], shared: list[Side]) -> Blames:
    def both(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.concatenate([left.take(rows[0]), right.take(rows[1])])

    sides = np.repeat(np.array([0, 1], np.int8), list(map(len, rows)))
    row_groups, group_firsts = dense_ids([both(*ids)], len(sides))
    count = len(group_firsts)
    # A member is an element in a group, however many rows it has there.
    roles = [] if case.one_property else [sides]
    members, firsts = dense_ids([row_groups, *roles, both(case.elements(0), case.elements(1))], len(sides))
    groups, values = row_groups.take(firsts), both(case.values(0), case.values(1)).take(firsts)
    agreeing = both(*case.agreeing).take(firsts)
    differing = sum_by(members, len(firsts), both(case.differing(0), case.differing(1)).astype(np.float64))
    expected, tied = np.full(count, MISSING, np.int32), np.zeros(count, np.bool_)

    if isinstance(case.condition, Equal):
        # Where all stand on both sides, all are here and heads can be counted. Otherwise those that are in no
        # violation are absent, and speak through the members that they agree with.
        on_both = any_by(members, len(firsts), sides == 0) & any_by(members, len(firsts), sides == 1)
        weights = 1 + agreeing * ~all_by(groups, count, on_both).take(groups)
        expected, tied, suspect = _outvoted(groups, count, values, weights)
    elif isinstance(case.condition, Unequal):
        suspect = (values == MISSING) | (differing > 0)
    else:
        gains = np.where(differing > 0, differing - agreeing, -np.inf)
        worst = (gains > 0) | (gains == max_by(groups, count, gains).take(groups))
        suspect = (values == MISSING) | (worst & (differing > 0))

    suspects = firsts.compress(suspect)
    return Blames(
        case,
        sum_by(row_groups[: len(rows[0])], count, case.failing(0).take(rows[0])),
        any_by(groups, count, differing > 0),
        expected,
        tied,
        groups.compress(suspect),
        sides.take(suspects),
        np.concatenate(rows).take(suspects),
        shared,
    )
