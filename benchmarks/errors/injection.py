"""Picks the nodes or relationships that are damaged."""

import random
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from benchmarks.errors.edits import InjectedError, with_errors
from benchmarks.errors.kinds import KINDS, Eligible, Injector
from gdbplug.graph.snapshot import Snapshot

DAMAGED_SHARE = 0.005


class Damaged(NamedTuple):
    graph: Snapshot
    errors: list[InjectedError]  # none if nothing is eligible


def inject(graph: Snapshot, kind: str, seed: int = 0, *, each_group: bool = False) -> Damaged:
    """Damage 0.5% of the eligible nodes and relationships, at least one, and none twice.

    With `each_group`, that holds for every label, type and property by itself, so small ones are hit too.
    """
    rng = random.Random(f"{kind} {seed}")
    groups = [group for group in KINDS[kind](Injector(graph, rng)) if len(group.rows)]
    ways: dict[int, list[Eligible]] = defaultdict(list)
    for pool in [[group] for group in groups] if each_group or not groups else [groups]:
        rows = np.unique(np.concatenate([group.rows for group in pool]))
        chosen = rows[rng.sample(range(len(rows)), max(1, round(len(rows) * DAMAGED_SHARE)))]
        for group in pool:
            for row in chosen[np.isin(chosen, group.rows)].tolist():
                ways[row].append(group)
    errors = [rng.choice(ways[row]).damage(row) for row in sorted(ways)]
    return Damaged(with_errors(graph, errors), errors)
