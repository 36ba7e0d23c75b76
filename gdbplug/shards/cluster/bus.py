"""The shard bus over Dask: it says which shard answers which question, and Dask does the rest."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from distributed import Future

from gdbplug.graph.arrays import Ids, distinct, ids_where, joined, united
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.snapshot import Snapshot, positions_in
from gdbplug.shards.cluster import halos
from gdbplug.shards.cluster.connection import Cluster
from gdbplug.shards.cluster.halos import Pivots
from gdbplug.shards.cluster.pull import pull
from gdbplug.shards.cluster.shard import Links, Shard, merged_links, node_columns
from gdbplug.shards.cluster.spread import ClusterSpread, SpreadInTurns
from gdbplug.shards.cluster.values import ClusterValues, codes_in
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
    share_one_graph = False

    def pieces(self, reach: Reach) -> Spread[Piece]:
        hubs, count = self._hubs_to_split(reach), len(self.shards)
        choices = [Pivots(hubs), Pivots(hubs, are_shared=True)][: 2 if len(hubs) else 1]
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
        nodes, links = self._reached(reach, pivots)
        graph = self._rows(nodes, reach.node_properties, pa.nulls(len(nodes)))
        graph = replace(
            graph,
            sources=positions_in(nodes, links.sources),
            targets=positions_in(nodes, links.targets),
            type_codes=links.type_codes.astype(np.int32),
            relationship_columns=links.columns,
        )
        graph = self._decoding(graph, reach.decoded_properties)
        return Piece(graph, positions_in(nodes, pivots), None, nodes, links.numbers)

    def fetch(self, nodes: Ids, keys: Collection[str]) -> Snapshot:
        return self._decoding(self._rows(nodes, keys, self.roster.ids.take(nodes)), keys)

    def cut_and_degree_loads(self) -> tuple[int, np.ndarray]:
        """Of the simple undirected graph."""
        figures = self.workers.gather(self.workers.on_each(Shard.cut_ends_and_degree_load, self.shards))
        cut_ends, loads = np.array(figures).T
        return int(cut_ends.sum()) // 2, loads

    def _fit(self, reach: Reach, label_codes: np.ndarray) -> np.ndarray:
        return self.catalog.label_sets_with(reach.labels[reach.pivot]).take(label_codes)

    def _hubs_to_split(self, reach: Reach) -> Ids:
        if not reach.split_variables or self.workers.size == 1:
            return _NO_IDS
        arcs, degree = self.roster.hub_arcs, self.roster.hub_degree
        hubs = distinct(joined([arcs.hubs_over(hop, self.catalog, degree) for hop in reach.split_hops]))
        return hubs[self._fit(reach, self.roster.label_codes[hubs])]

    def _reached(self, reach: Reach, pivots: Ids) -> tuple[Ids, Links]:
        """The coordinator walks the reach itself, so that no worker has to hold all of it."""
        reached, owners, answers = {reach.pivot: pivots}, self.roster.owners, list[halos.Answer]()
        for hops in halos.waves(reach):
            ends, asked = {hop.end: reached[hop.end] for hop in hops if hop.end in reached}, []
            starts = {hop.start: reached[hop.start] for hop in hops}
            for at, shard in enumerate(self.shards):
                own = {variable: nodes[owners[nodes] == at] for variable, nodes in starts.items()}
                question = halos.Question(None, reach, False, hops, own, ends)
                asked.append(self.workers.submit(at, halos.follow, shard, question))
            answers += (wave := self.workers.gather(asked))
            reached |= {end: united([it.reached[end] for it in wave], len(owners)) for end in wave[0].reached}
        if not answers:
            return pivots, Links(_NO_IDS, _NO_IDS, _NO_IDS, _NO_IDS, {})
        links = merged_links([answer.links for answer in answers], self.catalog.relationship_count)
        return united(list(reached.values()), len(owners)), links

    def _rows(self, nodes: Ids, keys: Collection[str], ids: pa.Array) -> Snapshot:
        """These nodes without relationships, and with codes alone."""
        owners, answer = self.roster.owners[nodes], partial(halos.node_rows, frozenset(keys))
        asked = {at: nodes[owners == at] for at in distinct(owners).tolist()} if keys else {}
        are_all = len(nodes) == self.catalog.node_count
        answers = self.workers.gather(
            [
                self.workers.submit(at, answer, self.shards[at], None if are_all else own)
                for at, own in asked.items()
            ]
        )
        rows = [answer._replace(nodes=own) for answer, own in zip(answers, asked.values(), strict=True)]
        label_codes, columns = self.roster.label_codes[nodes].astype(np.int32), node_columns(nodes, rows)
        values = self.values.none_known
        return Snapshot(self.catalog, values, ids, label_codes, _NO_IDS, _NO_IDS, _NO_IDS, columns, {})

    def _decoding(self, graph: Snapshot, keys: Collection[str]) -> Snapshot:
        return replace(graph, values=self.values.known_here(codes_in(graph, keys)))
