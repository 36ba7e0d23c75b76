"""Prepares a database for the search: ranks the labels and drops the edges that no frequent pattern has."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gdbplug.gspan.arcs import ArcLists, KindKeys, build_arc_lists, distinct, positions_in
from gdbplug.gspan.database import GraphDatabase
from gdbplug.gspan.labels import Label


class DatabaseIndex(NamedTuple):
    """All that the kernels read. Labels are ranks here."""

    graph: ArcLists
    kinds: np.ndarray
    kind_bits: np.ndarray  # per node, a bit for each of its arcs' kinds modulo 64
    kind_starts: np.ndarray  # the kinds that leave label l are kind_starts[l]:kind_starts[l + 1]
    graph_starts: np.ndarray
    label_starts: np.ndarray  # likewise, into `nodes_by_label`
    nodes_by_label: np.ndarray


@dataclass(frozen=True, eq=False)
class IndexedDatabase:
    database: GraphDatabase
    directed: bool
    index: DatabaseIndex
    label_supports: np.ndarray
    vertex_label_names: Sequence[Label]
    edge_label_names: Sequence[Label]


def index_database(database: GraphDatabase, min_support: int, directed: bool) -> IndexedDatabase:
    graph_of = database.graph_of_vertices()
    supports = _supports(database.vertex_labels, graph_of, len(database.vertex_label_names), len(database))
    vertex_order = _rarest_first(database.vertex_labels, database.vertex_label_names)
    vertex_order = vertex_order[supports[vertex_order] >= min_support]
    edge_order = _rarest_first(database.edge_labels, database.edge_label_names)
    labels = _ranks(vertex_order, len(supports))[database.vertex_labels]

    kept = (labels[database.sources] >= 0) & (labels[database.targets] >= 0)
    sources, targets = database.sources[kept], database.targets[kept]
    edge_labels = _ranks(edge_order, len(edge_order))[database.edge_labels[kept]]
    packing = KindKeys(len(vertex_order), len(edge_order), directed)
    keys = packing.pack(labels[sources], sources == targets, edge_labels, False, labels[targets])
    frequent_keys = _frequent_keys(keys, graph_of[sources], packing, len(database), min_support)
    kinds = packing.table(frequent_keys)
    edge_kinds = positions_in(frequent_keys, keys)
    del keys, edge_labels
    kept = edge_kinds >= 0

    graph = build_arc_lists(len(labels), sources[kept], edge_kinds[kept], targets[kept], kinds)
    by_label = np.argsort(labels, kind="stable").astype(np.int32)
    label_bounds = np.arange(len(vertex_order) + 1)
    index = DatabaseIndex(
        graph,
        kinds,
        _kind_bits(graph),
        np.searchsorted(kinds["source_label"], label_bounds),
        database.graph_starts,
        np.searchsorted(labels[by_label], label_bounds),
        by_label,
    )
    return IndexedDatabase(
        database,
        directed,
        index,
        supports[vertex_order],
        [database.vertex_label_names[label] for label in vertex_order],
        [database.edge_label_names[label] for label in edge_order],
    )


def _kind_bits(graph: ArcLists) -> np.ndarray:
    bits = np.zeros(len(graph.starts) - 1, np.int64)
    has_arcs = np.flatnonzero(np.diff(graph.starts))
    bits[has_arcs] = np.bitwise_or.reduceat(np.int64(1) << (graph.kinds & 63), graph.starts[has_arcs])
    return bits


def _rarest_first(labels: np.ndarray, names: Sequence[Label]) -> np.ndarray:
    """A code starts at its lowest label. A rare start has few embeddings and few rivals for minimality."""
    counts = np.bincount(labels, minlength=len(names)).tolist()
    return np.array(sorted(range(len(names)), key=lambda label: (counts[label], str(names[label]))), np.int64)


def _ranks(order: np.ndarray, size: int) -> np.ndarray:
    ranks = np.full(size, -1, np.int32)
    ranks[order] = np.arange(len(order))
    return ranks


def _supports(items: np.ndarray, graphs: np.ndarray, item_count: int, graph_count: int) -> np.ndarray:
    pairs = distinct(items.astype(np.int64) * graph_count + graphs)
    return np.bincount(pairs // max(graph_count, 1), minlength=item_count)


def _frequent_keys(
    keys: np.ndarray, graphs: np.ndarray, packing: KindKeys, graph_count: int, min_support: int
) -> np.ndarray:
    present = packing.with_reverses(keys)
    either_way = np.minimum(np.arange(len(present)), packing.table(present)["reverse"])
    supports = _supports(either_way[positions_in(present, keys)], graphs, len(present), graph_count)
    return present[supports[either_way] >= min_support]
