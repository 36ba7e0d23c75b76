"""Keeps columns of computed values, such as `toLower(a.email)`, so that their value groups can be looked up.

A column holds a hash of each node's value. A collision only makes a group larger.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.follow.changes import Difference
from gdbplug.follow.graph import NO_LABELS, ChangingGraph
from gdbplug.follow.region_shards import RegionRows, region_snapshot
from gdbplug.graph.arrays import Codes, distinct, joined
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.snapshot import Snapshot
from gdbplug.graph.values import LONGEST_TEXT, Value, shortened, value_key
from gdbplug.matching.evaluation import Frame, Memo
from gdbplug.rules.expressions.base import Expression

_HASH_MASK = 2**31 - 1


class ComputedColumns:
    def __init__(self, graph: ChangingGraph, values: Mapping[str, Expression]) -> None:
        self._graph, self._values = graph, values
        for key, value in values.items():
            graph.add_column(key, _hashes(graph.base, value))

    def update(self, difference: Difference) -> Difference:
        """Recomputes what the changes outdated, and adds that to them."""
        graph, changed = self._graph, dict(difference.changed_values)
        for key, value in self._values.items():
            read = {term.key for term in value.properties}
            rows = distinct(
                joined([difference.changed_nodes, *(changed[it] for it in read if it in changed)])
            )
            if not len(rows):
                continue
            present = graph.after.label_codes.take(rows) != NO_LABELS
            codes = np.full(len(rows), MISSING, np.int32)
            codes[present] = _hashes(
                region_snapshot(graph, graph.after, RegionRows(rows[present]), read, ()), value
            )
            changed[key] = graph.write(key, rows, codes)
        return replace(difference, changed_values=changed)


def _hashes(graph: Snapshot, value: Expression) -> Codes:
    everyone = {value.variables[0]: np.arange(graph.node_count, dtype=np.int32)}
    values = Frame(graph, Memo(), Deadline(), frozenset(), everyone, graph.node_count).values(value)
    return np.fromiter(map(_hash, values.to_list()), np.int32, graph.node_count)


def _hash(value: Value) -> int:
    if type(value) is str and len(value) <= LONGEST_TEXT:
        return hash(value) & _HASH_MASK
    return MISSING if value is None else hash(value_key(shortened(value))) & _HASH_MASK
