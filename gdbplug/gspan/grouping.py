"""Splits one graph into a database of graphs, by a node property or by connected component."""

from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
import pyarrow as pa

from gdbplug.errors import InputError
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.snapshot import Snapshot
from gdbplug.gspan.database import GraphDatabase
from gdbplug.gspan.labels import label_sets
from gdbplug.gspan.pattern_arrays import inner_kernel


def split_by_property(graph: Snapshot, key: str) -> GraphDatabase:
    """A graph for each value. Nodes without one, and relationships between graphs, are left out."""
    codes = graph.node_codes(key)
    members = np.flatnonzero(codes != MISSING)
    if not len(members):
        similar = get_close_matches(key, graph.catalog.vocabulary.keys - {key}, 1)
        raise InputError(
            f"No node has the property {key!r}.", f"Did you mean {similar[0]!r}?" if similar else None
        )
    _, first, group = np.unique(codes[members], return_index=True, return_inverse=True)
    leaders = np.full(graph.node_count, -1, np.int32)
    leaders[members] = members[first][group]
    return _database(graph, leaders, graph.node_values(key, np.sort(members[first]).astype(np.int32)))


def split_by_component(graph: Snapshot) -> GraphDatabase:
    """A graph for each weakly connected component, known by the id of its first node."""
    leaders = np.arange(graph.node_count, dtype=np.int32)
    _unite(graph.sources, graph.targets, leaders)
    return _database(graph, leaders, _Ids(graph.node_ids, np.flatnonzero(leaders == np.arange(len(leaders)))))


@inner_kernel
def _unite(sources: np.ndarray, targets: np.ndarray, leaders: np.ndarray) -> None:
    """Rem's union-find with splicing, in which the lowest node leads."""
    for edge in range(len(sources)):
        one, other = sources[edge], targets[edge]
        while one != other:
            if leaders[one] < leaders[other]:
                one, other = other, one
            above = leaders[one]
            leaders[one] = leaders[other]
            one = other if above == one or above == leaders[other] else above
    for node in range(len(leaders)):
        leaders[node] = leaders[leaders[node]]


def _database(graph: Snapshot, leaders: np.ndarray, graph_ids: Sequence[Any]) -> GraphDatabase:
    """`leaders` has, for each node, the first node of its graph, or -1."""
    order = np.argsort(leaders, kind="stable")[np.count_nonzero(leaders < 0) :]
    position = np.empty(graph.node_count, np.int32)
    position[order] = np.arange(len(order))
    inside = (leaders[graph.sources] == leaders[graph.targets]) & (leaders[graph.sources] >= 0)
    return GraphDatabase(
        graph_ids,
        np.append(np.flatnonzero(leaders[order] == order), len(order)),
        _Ids(graph.node_ids, order),
        graph.label_codes[order],
        position[graph.sources[inside]],
        position[graph.targets[inside]],
        graph.type_codes[inside],
        label_sets(graph.catalog.label_sets),
        graph.catalog.types,
        graph.catalog.directed,
    )


class _Ids(Sequence[str]):
    """Some nodes' ids, which become Python strings only when they are read."""

    def __init__(self, ids: pa.Array, nodes: np.ndarray) -> None:
        self._ids, self._nodes = ids, nodes

    def __len__(self) -> int:
        return len(self._nodes)

    def __getitem__(self, index: Any) -> Any:
        return self._ids[int(self._nodes[index])].as_py()
