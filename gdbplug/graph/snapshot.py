"""The columnar snapshot: dense ids, one coded column per property, and indexes built on first use."""

import threading
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from gdbplug.graph.adjacency import Adjacency, Direction, build_adjacency
from gdbplug.graph.arrays import Codes, Ids, Mask, ids_where
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.columns import Column
from gdbplug.graph.dictionary import MISSING, Values
from gdbplug.graph.values import Value

Index = TypeVar("Index")


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    """A graph, or a piece of one. Nodes and relationships are numbered in the order they arrived.

    It never changes, and nobody may write to its arrays, so threads share it freely.
    """

    catalog: Catalog  # of the whole graph
    values: Values
    node_ids: pa.Array  # strings; all null in a shard's piece, which needs none
    label_codes: Codes  # per node, an index into catalog.label_sets
    sources: Ids
    targets: Ids
    type_codes: Codes  # per relationship, an index into catalog.types
    node_columns: Mapping[str, Column]
    relationship_columns: Mapping[str, Column]
    relationship_ids: pa.Array | None = None
    _indexes: dict[Hashable, Any] = field(default_factory=dict, init=False)
    _locks: dict[Hashable, Any] = field(default_factory=dict, init=False)

    def __repr__(self) -> str:
        return f"<graph of {self.node_count:,} nodes and {self.relationship_count:,} relationships>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Snapshot, tuple(getattr(self, part.name) for part in fields(self) if part.init)

    @property
    def node_count(self) -> int:
        return len(self.label_codes)

    @property
    def relationship_count(self) -> int:
        return len(self.sources)

    def index(self, key: Hashable, build: Callable[[], Index]) -> Index:
        """Something derived from the graph, built once however many threads ask for it."""
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._indexes:
                self._indexes[key] = build()
            return self._indexes[key]

    def nodes_with(self, labels: frozenset[str]) -> Mask:
        """Which nodes have all of `labels`. Shared: copy it before narrowing it."""
        return self.index(
            ("labels", labels), lambda: self.catalog.label_sets_with(labels).take(self.label_codes)
        )

    def relationships_of(self, type_name: str | None) -> Ids:
        """The relationships of one type, or all for None."""
        if type_name is None:
            return np.arange(self.relationship_count, dtype=np.int32)
        code = self.catalog.type_code(type_name)
        if code is None:
            return np.empty(0, np.int32)
        return self.index(("type", code), lambda: ids_where(self.type_codes == code))

    def adjacency(self, type_name: str | None, direction: Direction) -> Adjacency:
        """Neighbours over one type, or over all for None. An undirected graph has only BOTH."""
        way = direction if self.catalog.directed else Direction.BOTH
        return self.index(
            ("adjacency", type_name, way),
            lambda: build_adjacency(
                self.node_count, self.sources, self.targets, self.relationships_of(type_name), way
            ),
        )

    def label_sets_by_key(self) -> dict[str, frozenset[int]]:
        """For each node property, the codes of the label sets that have it here."""
        return self.index("label sets by key", lambda: _holders(self.node_columns, self.label_codes))

    def types_by_key(self) -> dict[str, frozenset[int]]:
        return self.index("types by key", lambda: _holders(self.relationship_columns, self.type_codes))

    def node_codes(self, key: str) -> Codes:
        """The code of property `key` for every node."""
        return _dense(self.node_columns.get(key), self.node_count)

    def relationship_codes(self, key: str) -> Codes:
        return _dense(self.relationship_columns.get(key), self.relationship_count)

    def node_values(self, key: str, nodes: Ids) -> list[Value]:
        """Property `key` of a few nodes, None where it is missing."""
        return self._decoded(self.node_columns.get(key), key, nodes)

    def relationship_values(self, key: str, relationships: Ids) -> list[Value]:
        return self._decoded(self.relationship_columns.get(key), key, relationships)

    def _decoded(self, column: Column | None, key: str, rows: Ids) -> list[Value]:
        if column is None:
            return [None] * len(rows)
        return [self.catalog.as_stored(key, value) for value in self.values.decode(column.at(rows))]

    def take(
        self,
        nodes: Ids,
        relationships: Ids,
        node_keys: Collection[str] | None = None,
        relationship_keys: Collection[str] | None = None,
    ) -> "Snapshot":
        """The piece with these ascending nodes, these relationships among them, and these properties."""
        return Snapshot(
            self.catalog,
            self.values,
            self.node_ids.take(nodes),
            self.label_codes[nodes],
            positions_in(nodes, self.sources[relationships]),
            positions_in(nodes, self.targets[relationships]),
            self.type_codes[relationships],
            take_columns(self.node_columns, node_keys, nodes),
            take_columns(self.relationship_columns, relationship_keys, relationships),
            None if self.relationship_ids is None else self.relationship_ids.take(relationships),
        )


def positions_in(ascending: Ids, members: Ids) -> Ids:
    """Where each of `members` stands in `ascending`."""
    if not len(members) or len(members) * 64 < ascending[-1]:
        return np.searchsorted(ascending, members).astype(np.int32)
    positions = np.empty(ascending[-1] + 1, np.int32)
    positions[ascending] = np.arange(len(ascending), dtype=np.int32)
    return positions.take(members)


def take_columns(columns: Mapping[str, Column], keys: Collection[str] | None, rows: Ids) -> dict[str, Column]:
    return {key: column.take(rows) for key, column in columns.items() if keys is None or key in keys}


def _holders(columns: Mapping[str, Column], owners: Codes) -> dict[str, frozenset[int]]:
    return {
        key: frozenset(np.flatnonzero(np.bincount(owners[column.present()[0]])).tolist())
        for key, column in columns.items()
    }


def _dense(column: Column | None, size: int) -> Codes:
    return np.full(size, MISSING, np.int32) if column is None else column.dense()
