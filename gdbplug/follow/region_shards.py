"""A region as it was before the change or is after it, as the shards that the ordinary checker takes."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gdbplug.follow.graph import NO_LABELS, ChangingGraph, Version
from gdbplug.follow.rule_structure import RuleStructure
from gdbplug.graph.arrays import Codes, Ids, Mask
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.columns import Column
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.snapshot import Snapshot, positions_in
from gdbplug.shards.bus import ShardBus

IN_SCOPE = "\0in scope"  # a key that no property has
# On fewer nodes, starting threads costs more than they save.
_FEWEST_NODES_TO_SHARD = 50_000
_NONE = np.empty(0, np.int32)


class RegionRows(NamedTuple):
    """Ascending rows of the changing graph."""

    nodes: Ids
    relationships: Ids = _NONE
    scope: Ids | None = None  # if set, only these nodes have the property IN_SCOPE

    def present_in(self, graph: ChangingGraph, version: Version) -> "RegionRows":
        kept = version.has_relationship.take(self.relationships)
        for ends in (graph.sources, graph.targets):
            kept &= version.label_codes.take(ends.take(self.relationships)) != NO_LABELS
        nodes = self.nodes.compress(version.label_codes.take(self.nodes) != NO_LABELS)
        return RegionRows(nodes, self.relationships.compress(kept), self.scope)


def region_snapshot(
    graph: ChangingGraph,
    version: Version,
    rows: RegionRows,
    node_keys: Collection[str],
    relationship_keys: Collection[str],
) -> Snapshot:
    """Without ids. All the rows must be present in that version."""
    nodes, relationships, scope = rows
    label_codes, type_codes = version.label_codes.take(nodes), graph.type_codes.take(relationships)
    catalog = Catalog(
        tuple(graph.label_sets),
        tuple(np.bincount(label_codes, minlength=len(graph.label_sets)).tolist()),
        tuple(graph.types),
        tuple(np.bincount(type_codes, minlength=len(graph.types)).tolist()),
        graph.node_kinds,
        graph.relationship_kinds,
        graph.base.catalog.vocabulary,
    )
    columns = _columns(version.node_columns, version.floats, node_keys, nodes)
    if scope is not None:
        columns[IN_SCOPE] = Column(
            len(nodes), np.where(np.isin(nodes, scope), np.int32(0), np.int32(MISSING))
        )
    return Snapshot(
        catalog,
        graph.values,
        pa.nulls(len(nodes)),
        label_codes,
        positions_in(nodes, graph.sources.take(relationships)),
        positions_in(nodes, graph.targets.take(relationships)),
        type_codes,
        columns,
        _columns(graph.relationship_columns, graph.relationship_floats, relationship_keys, relationships),
    )


class RegionShards(ShardBus):
    """`rows` has the changing graph's row for each node, and all must be present in `version`.

    Ids and names are read only when asked for.
    """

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
        self.rows = region.nodes
        piece = region_snapshot(graph, version, region, structure.node_keys, structure.relationship_keys)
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
            _columns(self._version.node_columns, self._version.floats, keys, rows),
            {},
        )


def _columns(
    columns: Mapping[str, Codes], floats: Mapping[str, Mask], keys: Collection[str], rows: Ids
) -> dict[str, Column]:
    taken = {key: Column(len(rows), columns[key].take(rows)) for key in keys}
    return taken | {
        key: taken[key].with_floats(floats[key].take(rows)) for key in taken.keys() & floats.keys()
    }
