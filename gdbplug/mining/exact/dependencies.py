"""Finds the exact functional dependencies and keys within a label.

Nodes are sent to a shard by the hash of one property, so that equal values meet. There they are grouped by
that property and then by further ones. The grouping properties determine each property on which all groups
agree.
"""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gdbplug.graph.arrays import Codes
from gdbplug.mining.arm_lister import ArmLister
from gdbplug.mining.coded_rules import CodedRule, pair_of, same
from gdbplug.mining.context import MiningContext
from gdbplug.mining.exact.census import Census
from gdbplug.mining.exact.lattice import ExactRule
from gdbplug.mining.groups import RowGroups
from gdbplug.mining.limits import TIME_BUDGET, Allowance, OverBudget
from gdbplug.mining.shapes import Labels, PatternTerm
from gdbplug.mining.tables import codes_at

_ROUND_BYTES = 1 << 27

Joined = tuple[int, ...]  # ascending places in a list of keys


class _KeySets(NamedTuple):
    """All sets of keys whose first is `first`."""

    labels: Labels
    keys: list[str]
    first: int


class _Agreement(NamedTuple):
    support: int
    determined: frozenset[int]


def pair_rules(context: MiningContext, census: Census) -> Iterator[ExactRule]:
    if context.options.max_nodes < 2 or not context.options.max_premises:
        return
    for labels in context.schema.classes:
        if not labels and context.schema.catalog.labels:
            continue
        repeats = {key: census.repeats[labels, key] for key in census.keys[labels]}
        if context.schema.classes[labels] > 1:
            yield from (
                ExactRule(CodedRule(pair_of(labels), same([key])), 0) for key in repeats if not repeats[key]
            )
        keys = [key for key in repeats if repeats[key] >= context.min_support]
        try:
            if len(keys) > 1:
                yield from _minimal_rules(context, labels, keys, _outcomes(context, labels, keys))
        except OverBudget as stop:
            context.budget.note(str(stop))


def _outcomes(context: MiningContext, labels: Labels, keys: list[str]) -> dict[Joined, _Agreement]:
    """For each set of keys on which some nodes agree."""
    allowance, task_bytes = context.budget.allowance(1), 4 * len(keys) * context.schema.classes[labels]
    allowance.reserve(2 * task_bytes)
    tasks = [_KeySets(labels, keys, first) for first in range(len(keys))]
    step = max(1, min(_ROUND_BYTES, allowance.memory // 2) // task_bytes)
    supports: Counter[Joined] = Counter()
    determined: dict[Joined, frozenset[int]] = {}
    for start in range(0, len(tasks), step):
        allowance.check_time()
        batch = tasks[start : start + step]
        met = context.listers.regroup(partial(_by_first_value, batch))
        for outcomes in met.collect(partial(_join, batch, context.options.max_premises, allowance)):
            if outcomes is None:
                raise OverBudget(TIME_BUDGET)
            for joined, outcome in outcomes.items():
                supports[joined] += outcome.support
                determined[joined] = determined.get(joined, outcome.determined) & outcome.determined
    return {joined: _Agreement(supports[joined], determined[joined]) for joined in supports}


def _minimal_rules(
    context: MiningContext, labels: Labels, keys: list[str], outcomes: dict[Joined, _Agreement]
) -> Iterator[ExactRule]:
    level: list[Joined] = [(key,) for key in range(len(keys))]
    for size in range(1, context.options.max_premises + 1):
        alive = set()
        for joined in level:
            premises = same(keys[key] for key in joined)
            if joined not in outcomes:
                yield ExactRule(CodedRule(pair_of(labels), premises), 0)
                continue
            support, determined = outcomes[joined]
            if support < context.min_support:
                continue
            alive.add(joined)
            known = set(joined).union(
                *(outcomes[fewer].determined for fewer in combinations(joined, size - 1) if fewer)
            )
            for key in sorted(determined - known):
                yield ExactRule(CodedRule(pair_of(labels), premises, same([keys[key]])), support)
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


def _by_first_value(tasks: list[_KeySets], lister: ArmLister, places: int) -> list[list[Codes]]:
    graph, pivots = lister.graph, lister.piece.pivots
    nodes = pivots[graph.nodes_with(frozenset(tasks[0].labels))[pivots]]
    codes = np.array([codes_at(graph, PatternTerm(0, key), nodes) for key in tasks[0].keys])
    homes = [np.where(codes[task.first] >= 0, codes[task.first] % places, -1) for task in tasks]
    return [[codes.compress(home == place, axis=1) for home in homes] for place in range(places)]


def _join(
    tasks: list[_KeySets], most: int, allowance: Allowance, parcels: list[list[Codes]]
) -> dict[Joined, _Agreement] | None:
    """None if time ran out."""
    outcomes: dict[Joined, _Agreement] = {}
    for task, parts in zip(tasks, zip(*parcels, strict=True), strict=True):
        codes = np.concatenate(parts, axis=1)
        pending: list[tuple[Joined, RowGroups]] = [((task.first,), RowGroups.whole(codes.shape[1]))]
        while pending:
            if allowance.deadline.passed:
                return None
            joined, wider = pending.pop()
            groups = wider.split_by(codes[joined[-1]])
            if not len(groups.rows):
                continue
            ones, others = groups.neighbours()
            determined = (key for key, column in enumerate(codes) if _agree(column, ones, others))
            outcomes[joined] = _Agreement(len(groups.rows), frozenset(determined))
            if len(joined) < most:
                pending += [((*joined, key), groups) for key in range(joined[-1] + 1, len(codes))]
    return outcomes


def _agree(column: Codes, ones: np.ndarray, others: np.ndarray) -> bool:
    """Most columns fail at once, so a few pairs go first."""
    return all(
        ((column[ones[part]] == column[others[part]]) & (column[ones[part]] >= 0)).all()
        for part in (slice(64), slice(64, None))
    )
