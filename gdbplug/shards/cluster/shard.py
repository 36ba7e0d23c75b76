"""What one worker holds of the graph, and how it reads that from the source."""

import zlib
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.graph.arrays import Codes, Ids, Mask, ids_where, joined
from gdbplug.graph.batches import ColumnData, GraphSource, Selection
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.columns import Column
from gdbplug.graph.dictionary import Dictionary
from gdbplug.graph.encoding import Encoder
from gdbplug.graph.loading import ColumnCollector
from gdbplug.graph.snapshot import take_columns
from gdbplug.graph.values import Kind
from gdbplug.shards.cluster.hashing import Hashes, KeyTable
from gdbplug.shards.cluster.values import content_hashes

Reopen = Callable[[], AbstractContextManager[GraphSource]]


class NodeMap(NamedTuple):
    """All that the coordinator tells the workers: about ten bytes for each node."""

    catalog: Catalog
    key_hashes: Hashes
    owners: np.ndarray
    label_codes: np.ndarray


@dataclass(frozen=True, eq=False)
class Shard:
    """Its own nodes, and every relationship at one of them, grouped by type. All ids are global."""

    catalog: Catalog
    label_codes: np.ndarray  # of all nodes, so that a hop can leave the wrong neighbours behind
    nodes: Ids  # ascending
    node_columns: Mapping[str, Column]
    type_offsets: np.ndarray
    sources: Ids
    targets: Ids
    relationships: np.ndarray
    relationship_columns: Mapping[str, Column]

    def recoded(self, new_codes: Codes) -> "Shard":
        return replace(
            self,
            node_columns={key: column.recoded(new_codes) for key, column in self.node_columns.items()},
            relationship_columns={
                key: column.recoded(new_codes) for key, column in self.relationship_columns.items()
            },
        )


@dataclass(frozen=True, eq=False)
class FreshShard:
    """A shard as read, with value codes of its own."""

    shard: Shard
    values: Dictionary
    node_kinds: dict[str, frozenset[Kind]]
    relationship_kinds: dict[str, frozenset[Kind]]

    def checksum(self) -> int:
        columns = [*self.shard.node_columns.values(), *self.shard.relationship_columns.values()]
        arrays = [
            self.shard.type_offsets,
            self.shard.sources,
            self.shard.targets,
            content_hashes(self.values),
        ]
        checksum = zlib.crc32(
            ascii((list(self.node_kinds), list(self.relationship_kinds), self.values.unequal)).encode()
        )
        for array in (*arrays, *(part for column in columns for part in column.present())):
            checksum = zlib.crc32(np.ascontiguousarray(array).data, checksum)
        return checksum


def read_shard(reopen: Reopen, selection: Selection, node_map: NodeMap, number: int) -> FreshShard:
    """Scan the source, and keep what belongs to shard `number`. Nodes that the map lacks are left out."""
    # Dask's profiler holds on to the frames of a task's thread. Those of the Neo4j driver pin its buffer,
    # which then cannot grow. Another thread's frames are held only for an instant, and rarely twice.
    with ThreadPoolExecutor(1) as unprofiled:
        with suppress(BufferError):
            return unprofiled.submit(_read_shard, reopen, selection, node_map, number).result()
        return unprofiled.submit(_read_shard, reopen, selection, node_map, number).result()


def _read_shard(reopen: Reopen, selection: Selection, node_map: NodeMap, number: int) -> FreshShard:
    table, encoder = KeyTable(node_map.key_hashes), Encoder()
    # The extra entry answers for -1, the unknown node.
    owned = np.append(node_map.owners == number, False)
    of_nodes = ColumnCollector(encoder, selection.wants_node_property, selection.ordered_properties)
    of_relationships = ColumnCollector(
        encoder, selection.wants_relationship_property, selection.ordered_properties
    )
    with reopen() as source:
        rows = _read_nodes(source, selection, table, owned, of_nodes)
        type_codes, *ends = _read_relationships(
            source, selection, node_map.catalog, table, owned, of_relationships
        )
    values, final_codes = encoder.finish()
    by_type = np.argsort(type_codes, kind="stable").astype(np.int32)
    sources, targets, relationships = (part[by_type] for part in ends)
    shard = Shard(
        node_map.catalog,
        node_map.label_codes,
        ids_where(owned),
        take_columns(of_nodes.finish(final_codes), None, rows),
        np.searchsorted(type_codes[by_type], np.arange(len(node_map.catalog.types) + 1)),
        sources,
        targets,
        relationships,
        take_columns(of_relationships.finish(final_codes), None, by_type),
    )
    return FreshShard(shard, values, of_nodes.kinds, of_relationships.kinds)


def _read_nodes(
    source: GraphSource, selection: Selection, table: KeyTable, owned: Mask, columns: ColumnCollector
) -> Ids:
    """Returns, for each own node, its row in `columns`."""
    arrived = []
    for batch in source.nodes(selection):
        nodes = table.find(batch.join_keys)
        kept = ids_where(owned[nodes])
        columns.add(_rows(batch.properties, kept), len(kept))
        arrived.append(nodes[kept])
    # A node that vanished since the coordinator saw it gets this empty row.
    columns.add({}, 1)
    order = joined(arrived)
    rows = np.full(len(owned), len(order), np.int32)
    rows[order] = np.arange(len(order))
    return rows[owned]


def _read_relationships(
    source: GraphSource,
    selection: Selection,
    catalog: Catalog,
    table: KeyTable,
    owned: Mask,
    columns: ColumnCollector,
) -> list[np.ndarray]:
    """Returns type codes, sources, targets and global ids."""
    known_types = pa.array(catalog.types, pa.large_string())
    found: list[list[np.ndarray]] = [[np.empty(0, np.int32)] for _ in range(4)]
    seen = 0
    for batch in source.relationships(selection):
        sources, targets = table.find(batch.sources), table.find(batch.targets)
        types = (
            pc.index_in(batch.types.cast(pa.large_string()), value_set=known_types).fill_null(-1).to_numpy()
        )
        kept = ids_where((owned[sources] | owned[targets]) & (sources >= 0) & (targets >= 0) & (types >= 0))
        # Each worker scans a live source at its own moment, so row numbers would not agree.
        ids = batch.ids.to_numpy()[kept] if source.live and batch.ids is not None else kept + np.int32(seen)
        seen += len(batch)
        columns.add(_rows(batch.properties, kept), len(kept))
        for parts, part in zip(found, (types[kept], sources[kept], targets[kept], ids), strict=True):
            parts.append(part)
    return [np.concatenate(parts) for parts in found]


def _rows(properties: Mapping[str, ColumnData], rows: Ids) -> dict[str, ColumnData]:
    return {
        key: [column[row] for row in rows.tolist()] if isinstance(column, list) else column.take(rows)
        for key, column in properties.items()
    }
