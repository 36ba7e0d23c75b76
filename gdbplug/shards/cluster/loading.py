"""Loads a graph onto a cluster. The source is read once, and no relationship passes the coordinator.

Each worker reads a part. The coordinator numbers the nodes, and its caller places them. Then the workers
agree on the codes of values, and hand the rows to their owners.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter, getitem
from typing import NoReturn

import numpy as np
import pyarrow as pa
from distributed import Future

from gdbplug import progress
from gdbplug.errors import InputError, UnfinishedError
from gdbplug.graph.arrays import Ids, Mask, run_starts
from gdbplug.graph.batches import Selection, Vocabulary
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.structure import MAX_ROWS
from gdbplug.graph.values import Kind, Value, value_key
from gdbplug.placement.arrivals import Window
from gdbplug.shards.cluster import handover
from gdbplug.shards.cluster.bus import ClusterBus, Roster
from gdbplug.shards.cluster.connection import Cluster
from gdbplug.shards.cluster.neighbour_stream import stream_neighbours
from gdbplug.shards.cluster.numbering import NodeIndex, number_nodes, resolve
from gdbplug.shards.cluster.parts import PartReport, Reopen, narrow, raise_first_fault, read_part
from gdbplug.shards.cluster.runs import numbered
from gdbplug.shards.cluster.shard import NodeMap, Shard
from gdbplug.shards.cluster.values import share_values
from gdbplug.shards.hubs import HUB_DEGREE, HubArcs


@dataclass(frozen=True, eq=False)
class UnplacedGraph:
    """A graph whose rows are still with the workers that read them."""

    cluster: Cluster
    catalog: Catalog
    node_ids: pa.Array
    label_codes: np.ndarray
    unequal: list[Value]
    parts: list[Future]

    def neighbours(self, is_new: Mask | None) -> tuple[int, Iterator[Window]]:
        return stream_neighbours(self.cluster, self.parts, len(self.node_ids), is_new)

    def hand_over(self, owners: Ids, shard_count: int, hub_degree: int = HUB_DEGREE) -> ClusterBus:
        """This uses up the parts, so that the workers can free each one as soon as it is sent."""
        cluster, node_map = self.cluster, NodeMap(self.catalog, narrow(owners), self.label_codes)
        with progress.task("Handing the nodes to their shards"):
            dictionaries = cluster.on_each(attrgetter("values"), self.parts)
            values, new_codes = share_values(cluster, dictionaries, self.unequal, shard_count)
            shards = self._settled(new_codes, cluster.share(node_map), shard_count)
            shards, hub_arcs = _with_hubs_copied(cluster, shards, hub_degree)
            cluster.wait(shards)
        roster = Roster(self.node_ids, self.label_codes, node_map.owners, hub_arcs, hub_degree)
        return ClusterBus(cluster, self.catalog, values, shards, roster)

    def _settled(self, new_codes: list[Future], node_map: Future, count: int) -> list[Future]:
        cluster, submit = self.cluster, self.cluster.submit
        runs = submit(0, numbered, cluster.on_each(attrgetter("runs"), self.parts))
        bundles = [
            submit(at, handover.parcels, part, new_codes[at], submit(0, getitem, runs, at), node_map, count)
            for at, part in enumerate(self.parts)
        ]
        self.parts.clear()
        new_codes.clear()
        received = enumerate(cluster.exchange(bundles, count))
        return [submit(number, handover.settle, parcels, node_map, number) for number, parcels in received]


def _with_hubs_copied(
    cluster: Cluster, shards: list[Future], hub_degree: int
) -> tuple[list[Future], HubArcs]:
    if len(shards) == 1:
        return shards, HubArcs.united([])
    submit, paired = (
        cluster.submit,
        list(enumerate(zip(shards, cluster.on_each(Shard.degrees, shards), strict=True))),
    )
    reports = cluster.gather([submit(at, handover.report_degrees, *both, hub_degree) for at, both in paired])
    least = handover.least_copied_degree(sum((it.nodes_by_degree for it in reports), Counter()), len(shards))
    hubs = [submit(at, handover.hub_rows, *both, least) for at, both in paired]
    return cluster.on_each(handover.with_copies, shards, hubs), HubArcs.united(
        [it.hub_arcs for it in reports]
    )


def read_graph(cluster: Cluster, reopen: Reopen, selection: Selection, readers: int = 1) -> UnplacedGraph:
    """With several `readers`, the source must have `part`."""

    def fail() -> NoReturn:
        """A part shows that the source is at fault. A whole read says where."""
        cluster.gather([cluster.submit(0, raise_first_fault, reopen, selection)])
        raise UnfinishedError(
            "The source changed while it was read, or two node ids have the same 64-bit hash.",
            "Run this again, or without --cluster.",
        )

    with progress.task("Reading the graph on the workers"):
        parts, reports = _read_parts(cluster, reopen, selection, readers)
        for is_warning, text in dict.fromkeys(message for report in reports for message in report.messages):
            (progress.warn if is_warning else progress.note)(text)
        vocabulary, live = _united_vocabulary([report.vocabulary for report in reports]), reports[0].live
        node_kinds = _united_kinds(report.node_kinds for report in reports)
        relationship_kinds = _united_kinds(report.relationship_kinds for report in reports)
        _require_within_limit(reports)
        nodes = number_nodes([report.nodes for report in reports], selection)
        names = (*vocabulary.labels, *vocabulary.types, *node_kinds, *relationship_kinds)
        if not live and (_has_repeats(nodes.by_key) or any(not name or "\0" in name for name in names)):
            fail()
        index, directed = cluster.share(nodes.by_key), reports[0].directed
        parts = [
            cluster.submit(at, resolve, part, reports[at].checksum, index, selection.types)
            for at, part in enumerate(parts)
        ]
        del index, reports
        resolved = cluster.gather(cluster.on_each(attrgetter("report"), parts))
        if not live and any(report.has_unknown_ends for report in resolved):
            fail()
    types = dict(sorted(sum((Counter(report.type_counts) for report in resolved), Counter[str]()).items()))
    catalog = Catalog(
        nodes.label_sets,
        nodes.label_set_counts,
        tuple(types),
        tuple(types.values()),
        node_kinds,
        relationship_kinds,
        vocabulary,
        directed,
    )
    unequal = {value_key(value): value for report in resolved for value in report.unequal}
    return UnplacedGraph(cluster, catalog, nodes.ids, nodes.label_codes, list(unequal.values()), parts)


def _read_parts(
    cluster: Cluster, reopen: Reopen, selection: Selection, count: int
) -> tuple[list[Future], list[PartReport]]:
    parts = [cluster.submit(number, read_part, reopen, selection, number, count) for number in range(count)]
    try:
        return parts, cluster.gather(cluster.on_each(attrgetter("report"), parts))
    except InputError:
        if count == 1:
            raise
    # One reader finds the first fault and its line, or manages what several could not.
    del parts
    return _read_parts(cluster, reopen, selection, 1)


def _require_within_limit(reports: Sequence[PartReport]) -> None:
    nodes = sum(len(report.nodes.ids) for report in reports)
    for what, count in (("nodes", nodes), ("relationships", sum(it.relationship_count for it in reports))):
        if count > MAX_ROWS:
            message = f"The graph has more than {MAX_ROWS:,} {what}, which is the limit."
            raise InputError(message, "Select part of it with --label or --type.")


def _has_repeats(index: NodeIndex) -> bool:
    return not run_starts(np.sort(index.key_hashes)).all()


def _united_vocabulary(by_part: Sequence[Vocabulary]) -> Vocabulary:
    return Vocabulary(
        *(frozenset().union(*map(attrgetter(names), by_part)) for names in ("labels", "types", "keys"))
    )


def _united_kinds(by_part: Iterable[Mapping[str, frozenset[Kind]]]) -> dict[str, frozenset[Kind]]:
    united: dict[str, frozenset[Kind]] = {}
    for kinds in by_part:
        for key, found in kinds.items():
            united[key] = united.get(key, frozenset()) | found
    return dict(sorted(united.items()))
