"""Loads a graph onto a cluster: the coordinator reads structure, and workers read their own shards."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from operator import getitem
from typing import NamedTuple

import numpy as np
from distributed import Future

from gdbplug import progress
from gdbplug.errors import UnfinishedError
from gdbplug.graph.arrays import Codes, Ids, ids_where
from gdbplug.graph.batches import STRUCTURE_ONLY, GraphSource, Selection
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.dictionary import MISSING, Dictionary
from gdbplug.graph.structure import Structure, StructureReader
from gdbplug.graph.values import Kind, Value, value_key
from gdbplug.shards.cluster.bus import ClusterBus, Roster
from gdbplug.shards.cluster.connection import Cluster
from gdbplug.shards.cluster.hashing import Hashes, stable_hashes
from gdbplug.shards.cluster.shard import FreshShard, NodeMap, Reopen, Shard, read_shard
from gdbplug.shards.cluster.values import ClusterValues, Excerpt, merge, shared_codes, split_by_hash
from gdbplug.shards.hubs import HUB_DEGREE


class _Report(NamedTuple):
    checksum: int
    node_kinds: dict[str, frozenset[Kind]]
    relationship_kinds: dict[str, frozenset[Kind]]
    unequal: list[Value]


def read_structure(source: GraphSource, selection: Selection) -> tuple[Structure, Hashes]:
    """The graph without properties, and the hash of each node's key, by which workers will know it."""
    bare = replace(STRUCTURE_ONLY, labels=selection.labels, types=selection.types)
    reader, parts = StructureReader(source, bare), [np.empty(0, np.uint64)]
    for nodes in source.nodes(bare):
        reader.add_nodes(nodes)
        parts.append(stable_hashes(nodes.join_keys))
    for relationships in source.relationships(bare):
        reader.add_relationships(relationships)
    structure, hashes = reader.finish(), np.concatenate(parts)
    # Nodes that are filtered out count too: a worker must not take one for a selected node.
    if not source.live and np.any(np.diff(np.sort(hashes)) == 0):
        raise UnfinishedError(
            f"Two node ids in {source.name} have the same 64-bit hash.", "Run without --cluster."
        )
    return structure, hashes if structure.node_rows is None else hashes[structure.node_rows]


def load_shards(
    cluster: Cluster,
    reopen: Reopen,
    selection: Selection,
    structure: Structure,
    key_hashes: Hashes,
    owners: Ids,
    shard_count: int,
    hub_degree: int = HUB_DEGREE,
) -> ClusterBus:
    submit, numbers = cluster.submit, range(shard_count)
    node_map = cluster.share(
        NodeMap(structure.catalog, key_hashes, _narrow(owners), _narrow(structure.label_codes))
    )
    with progress.task("Loading shards on the workers"):
        fresh = [submit(number, read_shard, reopen, selection, node_map, number) for number in numbers]
        reports = cluster.gather([submit(number, _report, fresh[number]) for number in numbers])
        fresh = [submit(number, _unchanged, fresh[number], reports[number].checksum) for number in numbers]
        catalog = replace(
            structure.catalog,
            node_properties=_united(report.node_kinds for report in reports),
            relationship_properties=_united(report.relationship_kinds for report in reports),
        )
        unequal = list({value_key(value): value for report in reports for value in report.unequal}.values())
        values, translations = _share_values(cluster, fresh, unequal)
        shards = [
            submit(number, _settle, fresh[number], catalog, unequal, translations[number])
            for number in numbers
        ]
        cluster.wait(shards)
    degrees = np.bincount(structure.sources, minlength=len(owners))
    degrees += np.bincount(structure.targets, minlength=len(owners))
    roster = Roster(structure.node_ids, structure.label_codes, owners, ids_where(degrees >= hub_degree))
    return ClusterBus(cluster, catalog, values, shards, roster)


def _share_values(
    cluster: Cluster, fresh: list[Future], unequal: list[Value]
) -> tuple[ClusterValues, list[list[Future]]]:
    """The shared dictionary, and for each shard the translations of its codes, one from each part."""
    submit, numbers = cluster.submit, range(len(fresh))
    bundles = [submit(number, _split_values, fresh[number], len(fresh)) for number in numbers]
    excerpts = [[submit(number, getitem, bundles[number], part) for part in numbers] for number in numbers]
    parts = [submit(part, merge, [sent[part] for sent in excerpts]) for part in numbers]
    sizes = cluster.gather([submit(part, Dictionary.__len__, parts[part]) for part in numbers])
    first_codes = np.cumsum([0, *sizes]).tolist()
    translations = [
        [submit(part, shared_codes, parts[part], sent[part], first_codes[part]) for part in numbers]
        for sent in excerpts
    ]
    return ClusterValues(cluster, parts, first_codes, unequal), translations


def _narrow(numbers: Ids) -> np.ndarray:
    return numbers.astype(np.min_scalar_type(numbers.max(initial=0)))


def _united(by_shard: Iterable[Mapping[str, frozenset[Kind]]]) -> dict[str, frozenset[Kind]]:
    united: dict[str, frozenset[Kind]] = {}
    for kinds in by_shard:
        for key, found in kinds.items():
            united[key] = united.get(key, frozenset()) | found
    return dict(sorted(united.items()))


def _report(fresh: FreshShard) -> _Report:
    return _Report(fresh.checksum(), fresh.node_kinds, fresh.relationship_kinds, fresh.values.unequal)


def _unchanged(fresh: FreshShard, checksum: int) -> FreshShard:
    """Dask reads a shard again after a worker is lost. Its codes fit the others' only if it is the same."""
    if fresh.checksum() != checksum:
        message = (
            "A cluster worker was lost, and the graph has changed since, so its shard cannot be rebuilt."
        )
        raise UnfinishedError(message, "Run this again.")
    return fresh


def _split_values(fresh: FreshShard, parts: int) -> list[Excerpt]:
    return split_by_hash(fresh.values, parts)


def _settle(
    fresh: FreshShard, catalog: Catalog, unequal: list[Value], translations: list[tuple[Codes, Codes]]
) -> Shard:
    # Negative codes index from the end.
    new_codes = np.full(len(fresh.values) + len(fresh.values.unequal) + 1, MISSING, np.int32)
    for own, shared in translations:
        new_codes[own] = shared
    positions = {value_key(value): position for position, value in enumerate(unequal)}
    for position, value in enumerate(fresh.values.unequal):
        new_codes[MISSING - 1 - position] = MISSING - 1 - positions[value_key(value)]
    return replace(fresh.shard.recoded(new_codes), catalog=catalog)
