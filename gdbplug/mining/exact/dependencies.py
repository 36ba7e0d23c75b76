"""Exact functional dependencies and keys within a label. Nodes meet by a hash of their first joined value."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gdbplug.graph.arrays import Codes
from gdbplug.mining.context import Search
from gdbplug.mining.drafts import Draft, pair_of, same
from gdbplug.mining.exact.census import Census
from gdbplug.mining.exact.lattice import Found
from gdbplug.mining.groups import Groups
from gdbplug.mining.limits import TIME_BUDGET, Allowance, OverBudget
from gdbplug.mining.shapes import Labels, Term
from gdbplug.mining.tables import codes_at
from gdbplug.mining.workspace import Workspace

_ROUND_BYTES = 1 << 27

Joined = tuple[int, ...]  # ascending places in a list of keys


class _Task(NamedTuple):
    """All sets of keys whose first is `first`."""

    labels: Labels
    keys: list[str]
    first: int


class _Outcome(NamedTuple):
    support: int
    determined: frozenset[int]


def pair_rules(search: Search, census: Census) -> Iterator[Found]:
    if search.options.max_nodes < 2 or not search.options.max_premises:
        return
    for labels in search.schema.classes:
        if not labels and search.schema.catalog.labels:
            continue
        repeats = {key: census.repeats[labels, key] for key in census.keys[labels]}
        if search.schema.classes[labels] > 1:
            yield from (Found(Draft(pair_of(labels), same([key])), 0) for key in repeats if not repeats[key])
        keys = [key for key in repeats if repeats[key] >= search.min_support]
        try:
            if len(keys) > 1:
                yield from _minimal_rules(search, labels, keys, _outcomes(search, labels, keys))
        except OverBudget as stop:
            search.budget.note(str(stop))


def _outcomes(search: Search, labels: Labels, keys: list[str]) -> dict[Joined, _Outcome]:
    """For each set of keys on which some nodes agree."""
    allowance, task_bytes = search.budget.allowance(1), 4 * len(keys) * search.schema.classes[labels]
    allowance.reserve(2 * task_bytes)
    tasks = [_Task(labels, keys, first) for first in range(len(keys))]
    step = max(1, min(_ROUND_BYTES, allowance.memory // 2) // task_bytes)
    supports: Counter[Joined] = Counter()
    determined: dict[Joined, frozenset[int]] = {}
    for start in range(0, len(tasks), step):
        allowance.check_time()
        batch = tasks[start : start + step]
        met = search.workspaces.regroup(partial(_by_first_value, batch))
        for outcomes in met.collect(partial(_join, batch, search.options.max_premises, allowance)):
            if outcomes is None:
                raise OverBudget(TIME_BUDGET)
            for joined, outcome in outcomes.items():
                supports[joined] += outcome.support
                determined[joined] = determined.get(joined, outcome.determined) & outcome.determined
    return {joined: _Outcome(supports[joined], determined[joined]) for joined in supports}


def _minimal_rules(
    search: Search, labels: Labels, keys: list[str], outcomes: dict[Joined, _Outcome]
) -> Iterator[Found]:
    level: list[Joined] = [(key,) for key in range(len(keys))]
    for size in range(1, search.options.max_premises + 1):
        alive = set()
        for joined in level:
            premises = same(keys[key] for key in joined)
            if joined not in outcomes:
                yield Found(Draft(pair_of(labels), premises), 0)
                continue
            support, determined = outcomes[joined]
            if support < search.min_support:
                continue
            alive.add(joined)
            known = set(joined).union(
                *(outcomes[fewer].determined for fewer in combinations(joined, size - 1) if fewer)
            )
            for key in sorted(determined - known):
                yield Found(Draft(pair_of(labels), premises, same([keys[key]])), support)
        level = [
            wider
            for wider in (
                (*joined, key) for joined in sorted(alive) for key in range(joined[-1] + 1, len(keys))
            )
            if all(
                fewer in alive and not outcomes[fewer].determined.issuperset(wider)
                for fewer in combinations(wider, size)
            )
        ]


def _by_first_value(tasks: list[_Task], workspace: Workspace, places: int) -> list[list[Codes]]:
    graph, pivots = workspace.graph, workspace.piece.pivots
    nodes = pivots[graph.nodes_with(frozenset(tasks[0].labels))[pivots]]
    codes = np.array([codes_at(graph, Term(0, key), nodes) for key in tasks[0].keys])
    homes = [np.where(codes[task.first] >= 0, codes[task.first] % places, -1) for task in tasks]
    return [[codes.compress(home == place, axis=1) for home in homes] for place in range(places)]


def _join(
    tasks: list[_Task], most: int, allowance: Allowance, parcels: list[list[Codes]]
) -> dict[Joined, _Outcome] | None:
    """None if time ran out."""
    outcomes: dict[Joined, _Outcome] = {}
    for task, parts in zip(tasks, zip(*parcels, strict=True), strict=True):
        codes = np.concatenate(parts, axis=1)
        pending: list[tuple[Joined, Groups]] = [((task.first,), Groups.whole(codes.shape[1]))]
        while pending:
            if allowance.deadline.passed:
                return None
            joined, wider = pending.pop()
            groups = wider.split_by(codes[joined[-1]])
            if not len(groups.rows):
                continue
            ones, others = groups.neighbours()
            determined = (key for key, column in enumerate(codes) if _agree(column, ones, others))
            outcomes[joined] = _Outcome(len(groups.rows), frozenset(determined))
            if len(joined) < most:
                pending += [((*joined, key), groups) for key in range(joined[-1] + 1, len(codes))]
    return outcomes


def _agree(column: Codes, ones: np.ndarray, others: np.ndarray) -> bool:
    """Most columns fail at once, so a few pairs go first."""
    return all(
        ((column[ones[part]] == column[others[part]]) & (column[ones[part]] >= 0)).all()
        for part in (slice(64), slice(64, None))
    )
