"""The workers hand what they have read to its owners, and copy the hubs to every shard."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gdbplug.graph.adjacency import offsets_of
from gdbplug.graph.arrays import Codes, Ids, ids_where, joined, mask_of
from gdbplug.graph.columns import Column
from gdbplug.graph.snapshot import take_columns
from gdbplug.shards.cluster.numbering import ResolvedPart
from gdbplug.shards.cluster.runs import Runs
from gdbplug.shards.cluster.shard import Links, NodeMap, NodeRows, Shard, merged_links, node_columns
from gdbplug.shards.hubs import HubArcs

# The copies on a shard are at most this share of its own nodes.
_COPIED_SHARE = 1 / 8
# A node with this many relationships for each shard is wanted by nearly all of them, wherever it lives.
_LINKS_PER_SHARD = 2

Parcel = tuple[NodeRows, Links]


class DegreeReport(NamedTuple):
    nodes_by_degree: Counter[int]
    hub_arcs: HubArcs


def parcels(part: ResolvedPart, new_codes: Codes, runs: Runs, node_map: NodeMap, count: int) -> list[Parcel]:
    """For each shard, its nodes and the relationships at them."""

    def recoded(columns: Mapping[str, Column]) -> dict[str, Column]:
        return {key: column.recoded(new_codes) for key, column in columns.items()}

    types = node_map.catalog.types
    type_codes = {name: code for code, name in enumerate(types)}
    new_types = np.array([type_codes.get(name, 0) for name in part.types], np.min_scalar_type(len(types)))
    links = Links(
        runs.numbers(),
        part.sources,
        part.targets,
        new_types[part.type_codes],
        recoded(part.relationship_columns),
    )
    nodes, columns = part.nodes.nodes, recoded(part.nodes.columns)
    of_nodes, of_sources, of_targets = map(node_map.owners.take, (nodes, part.sources, part.targets))
    made = []
    for number in range(count):
        rows = ids_where(of_nodes == number)
        own = NodeRows(nodes.take(rows), take_columns(columns, None, rows))
        made.append((own, links.take(np.flatnonzero((of_sources == number) | (of_targets == number)))))
    return made


def settle(received: list[Parcel], node_map: NodeMap, number: int) -> Shard:
    nodes, catalog = ids_where(node_map.owners == number), node_map.catalog
    own = NodeRows(nodes, node_columns(nodes, [rows for rows, _ in received]))
    links = merged_links([links for _, links in received], catalog.relationship_count, len(catalog.types))
    offsets = offsets_of(links.type_codes, len(catalog.types))
    return Shard(number, node_map, own, links, offsets, NodeRows(nodes[:0], {}))


def report_degrees(shard: Shard, degrees: np.ndarray, hub_degree: int) -> DegreeReport:
    is_hub, links = mask_of(shard.own.nodes[degrees >= hub_degree], len(shard.node_map.owners)), shard.links
    arcs = []
    for ends in (links.sources, links.targets):
        rows = np.flatnonzero(is_hub.take(ends))
        arcs.append(np.unique(ends[rows].astype(np.int64) << 32 | links.type_codes[rows], return_counts=True))
    counts = np.bincount(degrees)
    seen = np.flatnonzero(counts)
    return DegreeReport(
        Counter(dict(zip(seen.tolist(), counts[seen].tolist(), strict=True))), HubArcs.of(*arcs)
    )


def least_copied_degree(nodes_by_degree: Counter[int], shard_count: int) -> int:
    """The nodes with the most relationships are copied, as many as there is room for.

    >>> least_copied_degree(Counter({2: 150, 9: 20, 40: 6, 700: 1}), 2)
    10
    """
    room = _COPIED_SHARE * nodes_by_degree.total() / shard_count
    for degree in sorted(nodes_by_degree, reverse=True):
        room -= nodes_by_degree[degree]
        if room < 0:
            break
    return max(degree + 1 if nodes_by_degree else 0, _LINKS_PER_SHARD * shard_count)


def hub_rows(shard: Shard, degrees: np.ndarray, least_degree: int) -> NodeRows:
    return shard.own.of(shard.own.nodes[degrees >= least_degree])


def with_copies(shard: Shard, hubs: Sequence[NodeRows]) -> Shard:
    others = [rows for number, rows in enumerate(hubs) if number != shard.number]
    nodes: Ids = np.sort(joined([rows.nodes for rows in others]))
    return replace(shard, copies=NodeRows(nodes, node_columns(nodes, others)))
