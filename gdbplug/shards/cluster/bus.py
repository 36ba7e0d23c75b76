"""The shard bus over Dask: it says which shard answers which question, and Dask does the rest."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from distributed import Future

from gdbplug.graph.arrays import Ids, ids_where, joined
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.snapshot import Snapshot
from gdbplug.shards.cluster import halos
from gdbplug.shards.cluster.connection import Cluster
from gdbplug.shards.cluster.halos import Pivots
from gdbplug.shards.cluster.pull import pull
from gdbplug.shards.cluster.shard import Shard, node_columns
from gdbplug.shards.cluster.spread import ClusterSpread, SpreadInTurns
from gdbplug.shards.cluster.values import ClusterValues
from gdbplug.shards.hubs import HubArcs
from gdbplug.shards.interface import Piece, Reach, Spread

_NO_IDS: Ids = np.empty(0, np.int32)


class Roster(NamedTuple):
    """What the coordinator keeps of the nodes."""

    ids: pa.Array
    label_codes: np.ndarray
    owners: np.ndarray
    hub_arcs: HubArcs
    hub_degree: int


@dataclass(frozen=True, eq=False)
class ClusterBus:
    """`Shards` on a cluster. Shard i lives at place i."""

    workers: Cluster
    catalog: Catalog
    values: ClusterValues
    shards: list[Future]
    roster: Roster

    def pieces(self, reach: Reach) -> Spread[Piece]:
        hubs, count = self._hubs_to_split(reach), len(self.shards)
        choices = [Pivots(hubs), Pivots(hubs, are_given=True, are_shared=True)][: 2 if len(hubs) else 1]
        makers = [
            (home, partial(pull, self.shards, self.values, home, reach, pivots))
            for pivots in choices
            for home in range(count)
        ]
        if count > self.workers.size:
            return SpreadInTurns(self.workers, count, makers)
        return ClusterSpread(self.workers, count, [(home, make()) for home, make in makers])

    def gather(self, reach: Reach, pivots: Ids | None = None) -> Piece:
        if pivots is None:
            pivots = ids_where(self._fit(reach, self.roster.label_codes))
        if not reach.hops and not reach.decoded_properties:
            graph = self._rows(pivots, reach.node_properties, pa.nulls(len(pivots)))
            return Piece(graph, np.arange(len(pivots), dtype=np.int32), None, pivots, _NO_IDS)
        pulled = pull(self.shards, self.values, 0, reach, Pivots(pivots, are_given=True))
        piece: Piece = self.workers.gather([pulled])[0]
        return piece

    def fetch(self, nodes: Ids, keys: Collection[str]) -> Snapshot:
        return self._rows(nodes, keys, self.roster.ids.take(nodes), decoded=True)

    def cut_and_degree_loads(self) -> tuple[int, np.ndarray]:
        """Of the simple undirected graph."""
        figures = self.workers.gather(self.workers.on_each(Shard.cut_ends_and_degree_load, self.shards))
        cut_ends, loads = np.array(figures).T
        return int(cut_ends.sum()) // 2, loads

    def _fit(self, reach: Reach, label_codes: np.ndarray) -> np.ndarray:
        return self.catalog.label_sets_with(reach.labels[reach.pivot]).take(label_codes)

    def _hubs_to_split(self, reach: Reach) -> Ids:
        if reach.split_variable is None or not reach.hops or self.workers.size == 1:
            return _NO_IDS
        hubs = self.roster.hub_arcs.hubs_over(reach.hops[0], self.catalog, self.roster.hub_degree)
        return hubs[self._fit(reach, self.roster.label_codes[hubs])]

    def _rows(self, nodes: Ids, keys: Collection[str], ids: pa.Array, decoded: bool = False) -> Snapshot:
        owners, answer = self.roster.owners[nodes], partial(halos.node_rows, frozenset(keys))
        asked = {at: nodes[owners == at] for at in np.unique(owners).tolist()} if keys else {}
        answers = self.workers.gather(
            [self.workers.submit(at, answer, self.shards[at], own) for at, own in asked.items()]
        )
        rows = [answer._replace(nodes=own) for answer, own in zip(answers, asked.values(), strict=True)]
        columns = node_columns(nodes, rows)
        values = self.values.known_here(joined([column.codes for column in columns.values() if decoded]))
        label_codes = self.roster.label_codes[nodes].astype(np.int32)
        return Snapshot(self.catalog, values, ids, label_codes, _NO_IDS, _NO_IDS, _NO_IDS, columns, {})
