"""The shard bus over Dask: it says which shard answers which question, and Dask does the rest."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from distributed import Future

from gdbplug.graph.arrays import Codes, Ids, ids_where, joined
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.snapshot import Snapshot
from gdbplug.shards.cluster import halos
from gdbplug.shards.cluster.connection import Cluster
from gdbplug.shards.cluster.spread import ClusterSpread
from gdbplug.shards.cluster.values import ClusterValues
from gdbplug.shards.hubs import Portion
from gdbplug.shards.interface import Piece, Reach

_NO_IDS: Ids = np.empty(0, np.int32)


class Roster(NamedTuple):
    """What the coordinator keeps for each node."""

    ids: pa.Array
    label_codes: Codes
    owners: Ids
    hubs: Ids


@dataclass(frozen=True, eq=False)
class ClusterBus:
    """`Shards` on a cluster. Shard i lives at place i."""

    workers: Cluster
    catalog: Catalog
    values: ClusterValues
    shards: list[Future]
    roster: Roster

    def pieces(self, reach: Reach) -> ClusterSpread[Piece]:
        hubs = self._hubs_to_split(reach)
        parts = min(self.workers.size, len(self.shards)) if len(hubs) else 0
        portions = [(home, None) for home in range(len(self.shards))]
        shared_out = [(part, Portion(hubs, part, parts)) for part in range(parts)]
        pulled = [
            (home, self._pull(home, reach, hubs, portion)) for home, portion in (*portions, *shared_out)
        ]
        return ClusterSpread(self.workers, len(self.shards), pulled)

    def gather(self, reach: Reach) -> Piece:
        pivots = ids_where(
            self.catalog.label_sets_with(reach.labels[reach.pivot]).take(self.roster.label_codes)
        )
        piece: Piece = self.workers.gather(
            [self._pull(0, reach, pivots, Portion(pivots) if len(pivots) else None)]
        )[0]
        return piece

    def _hubs_to_split(self, reach: Reach) -> Ids:
        if reach.split_variable is None or not reach.hops or min(self.workers.size, len(self.shards)) == 1:
            return _NO_IDS
        hubs = self.roster.hubs
        return hubs[self.catalog.label_sets_with(reach.labels[reach.pivot])[self.roster.label_codes[hubs]]]

    def _pull(self, home: int, reach: Reach, hubs: Ids, portion: Portion | None) -> Future:
        submit, everyone = self.workers.submit, range(len(self.shards))
        # A shard has all relationships of its own pivots.
        pivot_owners = [home] if portion is None else np.unique(self.roster.owners[hubs]).tolist()
        frontier = submit(home, halos.start, self.shards[home], reach, hubs, portion)
        links: list[Future] = []
        for hops in halos.waves(reach):
            asked = pivot_owners if all(hop.start == reach.pivot for hop in hops) else everyone
            answers = [
                submit(at, halos.follow, self.shards[at], frontier, reach, hops, portion) for at in asked
            ]
            links += answers
            frontier = submit(home, halos.advance, frontier, answers)
        asked = (everyone if reach.hops else pivot_owners) if reach.node_properties else []
        rows = [submit(at, halos.node_rows, self.shards[at], frontier, reach.node_properties) for at in asked]
        unknown = self.values.none_known
        piece = submit(
            home, halos.assemble, self.shards[home], frontier, reach, portion, unknown, links, rows
        )
        if not reach.decoded_properties:
            return piece
        codes = submit(home, halos.codes_to_decode, piece, reach.decoded_properties)
        return submit(home, halos.with_values, piece, unknown, self.values.request(codes))

    def fetch(self, nodes: Ids, keys: Collection[str]) -> Snapshot:
        owners = np.unique(self.roster.owners[nodes]).tolist() if keys else []
        asked = [
            self.workers.submit(at, halos.node_rows, self.shards[at], nodes, frozenset(keys)) for at in owners
        ]
        columns = halos.node_columns(nodes, self.workers.gather(asked))
        values = self.values.known_here(joined([column.codes for column in columns.values()]))
        ids, label_codes = self.roster.ids.take(nodes), self.roster.label_codes[nodes]
        return Snapshot(self.catalog, values, ids, label_codes, _NO_IDS, _NO_IDS, _NO_IDS, columns, {})
