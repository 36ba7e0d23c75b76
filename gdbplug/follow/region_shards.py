"""A region as it was before the change or is after it, as the shards that the ordinary checker takes."""

from collections.abc import Collection, Mapping
from typing import Protocol

import numpy as np
import pyarrow as pa

from gdbplug.follow.graph import NO_LABELS, ChangingGraph, Version
from gdbplug.follow.rule_structure import RuleStructure
from gdbplug.graph.arrays import Codes, Ids
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.columns import Column
from gdbplug.graph.snapshot import Snapshot, positions_in
from gdbplug.shards.bus import ShardBus

# On fewer nodes, starting threads costs more than they save.
_FEWEST_NODES_TO_SHARD = 50_000
_NONE = np.empty(0, np.int32)


class RegionRows(Protocol):
    nodes: Ids  # ascending rows
    relationships: Ids


class RegionShards(ShardBus):
    """`rows` has the changing graph's row for each node. Ids and names are read only when asked for."""

    def __init__(
        self,
        graph: ChangingGraph,
        version: Version,
        region: RegionRows,
        structure: RuleStructure,
        shard_of: Ids,
        threads: int | None,
    ) -> None:
        self._changing, self._version = graph, version
        self.rows = region.nodes.compress(version.label_codes.take(region.nodes) != NO_LABELS)
        kept = version.has_relationship.take(region.relationships)
        for ends in (graph.sources, graph.targets):
            kept &= version.label_codes.take(ends.take(region.relationships)) != NO_LABELS
        relationships = region.relationships.compress(kept)
        label_codes, type_codes = version.label_codes.take(self.rows), graph.type_codes.take(relationships)
        catalog = Catalog(
            tuple(graph.label_sets),
            tuple(np.bincount(label_codes, minlength=len(graph.label_sets)).tolist()),
            tuple(graph.types),
            tuple(np.bincount(type_codes, minlength=len(graph.types)).tolist()),
            graph.node_kinds,
            graph.relationship_kinds,
            graph.base.catalog.vocabulary,
        )
        piece = Snapshot(
            catalog,
            graph.values,
            pa.nulls(len(self.rows)),
            label_codes,
            positions_in(self.rows, graph.sources.take(relationships)),
            positions_in(self.rows, graph.targets.take(relationships)),
            type_codes,
            _columns(version.node_columns, structure.node_keys, self.rows),
            _columns(graph.relationship_columns, structure.relationship_keys, relationships),
        )
        if len(self.rows) < _FEWEST_NODES_TO_SHARD or threads == 1:
            super().__init__(piece, np.zeros(len(self.rows), np.int32), 1, threads=1)
        else:
            owners = shard_of.take(self.rows)
            super().__init__(piece, owners, int(owners.max()) + 1, threads)

    @property
    def whole(self) -> ShardBus:
        """The graph as it was first read, whose nodes decide which properties name a node."""
        base = self._changing.base
        return base.index(
            "one shard", lambda: ShardBus(base, np.zeros(base.node_count, np.int32), 1, threads=1)
        )

    def fetch(self, nodes: Ids, keys: Collection[str]) -> Snapshot:
        rows = self.rows.take(nodes)
        return Snapshot(
            self.catalog,
            self.values,
            pa.array(self._changing.node_ids(rows), pa.large_string()),
            self.graph.label_codes.take(nodes),
            _NONE,
            _NONE,
            _NONE,
            _columns(self._version.node_columns, keys, rows),
            {},
        )


def _columns(columns: Mapping[str, Codes], keys: Collection[str], rows: Ids) -> dict[str, Column]:
    return {key: Column(len(rows), columns[key].take(rows)) for key in keys}
