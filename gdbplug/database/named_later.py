"""A graph that is read without its nodes' names, which are fetched for the few that need them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from gdbplug.database.connection import Database
from gdbplug.database.stream import Neo4jSource
from gdbplug.graph.arrays import Ids, Mask, ids_where
from gdbplug.graph.batches import NodeBatch, Selection
from gdbplug.graph.captions import naming_keys
from gdbplug.graph.datetimes import python_values
from gdbplug.graph.encoding import Encoder
from gdbplug.graph.loading import ColumnCollector, load_snapshot
from gdbplug.graph.node_keys import chunked
from gdbplug.graph.snapshot import Snapshot
from gdbplug.graph.values import Value, shortened, value_key

_NONE = np.empty(0, np.int32)


@dataclass(frozen=True)
class _NotingIds(Neo4jSource):
    noted: list[pa.Array] = field(default_factory=list)

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        for batch in super().nodes(selection):
            self.noted.append(batch.join_keys)
            yield batch


class NamedLater:
    def __init__(self, database: Database, selection: Selection) -> None:
        self._source, self.selection = _NotingIds(database), selection
        self.graph = load_snapshot(self._source, selection)

    @cached_property
    def _ids(self) -> np.ndarray:
        """Neo4j's id of each node. A scan gives each selected node once, in this order."""
        ids: np.ndarray = chunked(self._source.noted).to_numpy()
        self._source.noted.clear()
        return ids

    @cached_property
    def _naming_keys(self) -> frozenset[str]:
        return frozenset(naming_keys(self.graph.catalog.vocabulary.keys))

    def with_names(self, nodes: Ids, verified: bool) -> Snapshot:
        """Some ascending nodes, with the properties that may name them.

        Neo4j gives a deleted node's id to another. So if `verified`, a node gets no name unless it still is
        as it was read.
        """
        graph, keys, encoder = self.graph, self._naming_keys, Encoder()
        names = ColumnCollector(encoder, keys.__contains__, frozenset())
        names.add({}, 1)  # the row of every node that gets none
        rows, size = np.zeros(len(nodes), np.int32), 1
        wanted, read = self._ids[nodes], keys.union(graph.node_columns) if verified else keys
        for batch in self._source.nodes_at(wanted.tolist(), read) if keys else ():
            places = np.searchsorted(wanted, batch.join_keys.to_numpy())
            same = ids_where(self._is_as_read(batch, nodes[places])) if verified else np.arange(len(batch))
            rows[places[same]] = size + same
            names.add(batch.properties, len(batch))
            size += len(batch)
        values, codes = encoder.finish()
        return replace(
            graph.take(nodes, _NONE, (), ()),
            catalog=replace(graph.catalog, node_properties=names.kinds),
            values=values,
            node_columns=names.finish(codes, rows),
        )

    def _is_as_read(self, batch: NodeBatch, nodes: Ids) -> Mask:
        graph = self.graph
        numbers = {labels: code for code, labels in enumerate(graph.catalog.label_sets)}
        label_codes = np.array([numbers.get(labels, -1) for labels in batch.label_sets])[batch.label_codes]
        same: Mask = label_codes == graph.label_codes[nodes]
        same &= np.array(batch.ids.to_pylist()) == graph.node_ids.take(nodes).to_pylist()
        for key, column in graph.node_columns.items():
            then = graph.values.decode(column.at(nodes))
            now = python_values(batch.properties.get(key, [None] * len(batch)))
            if now != then:
                same &= list(map(_is_same, now, then))
        return same


def _is_same(now: Value, then: Value) -> bool:
    return value_key(shortened(now)) == value_key(then)
