"""Gives the nodes of all parts their numbers, and finds the ends of each part's relationships by them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gdbplug.errors import UnfinishedError
from gdbplug.graph.arrays import Ids, ids_where, joined
from gdbplug.graph.batches import Selection
from gdbplug.graph.columns import Column
from gdbplug.graph.dictionary import Dictionary
from gdbplug.graph.node_keys import chunked
from gdbplug.graph.snapshot import take_columns
from gdbplug.graph.structure import NameCodes
from gdbplug.graph.values import Value
from gdbplug.shards.cluster.hashing import Hashes, KeyTable
from gdbplug.shards.cluster.parts import Part, PartNodes, narrow
from gdbplug.shards.cluster.runs import Runs, numbered
from gdbplug.shards.cluster.shard import NodeRows


class NodeIndex(NamedTuple):
    """The hashes of the selected nodes by number, and then those of the nodes that were left out."""

    key_hashes: Hashes
    node_count: int


class NumberedNodes(NamedTuple):
    by_key: NodeIndex
    ids: pa.Array
    label_sets: tuple[frozenset[str], ...]
    label_set_counts: tuple[int, ...]
    label_codes: np.ndarray


def number_nodes(parts: Sequence[PartNodes], selection: Selection) -> NumberedNodes:
    numbers = joined([runs.numbers() for runs in numbered([part.runs for part in parts])])
    rows = np.empty_like(numbers)
    rows[numbers] = np.arange(len(numbers), dtype=np.int32)
    names = NameCodes()
    codes = joined([names.codes(part.label_sets)[part.label_codes] for part in parts])
    wanted = np.array([*map(selection.wants_labels, names.numbers)], np.bool_)[codes[rows]]
    kept = rows[wanted]
    hashes = np.concatenate([part.key_hashes for part in parts])[np.append(kept, rows[~wanted])]
    label_sets, counts, codes = names.used(codes[kept], sorted)
    ids = chunked([part.ids for part in parts]).combine_chunks().take(kept)
    return NumberedNodes(NodeIndex(hashes, len(kept)), ids, label_sets, counts, narrow(codes))


class ResolvedReport(NamedTuple):
    type_counts: dict[str, int]
    has_unknown_ends: bool
    unequal: list[Value]


@dataclass(frozen=True, eq=False)
class ResolvedPart:
    """The selected rows of a part, with the numbers of nodes for their keys."""

    report: ResolvedReport
    nodes: NodeRows
    runs: Runs
    sources: Ids
    targets: Ids
    types: tuple[str, ...]
    type_codes: np.ndarray
    relationship_columns: Mapping[str, Column]
    values: Dictionary


def resolve(part: Part, checksum: int, index: NodeIndex, types: frozenset[str] | None) -> ResolvedPart:
    """Dask reads a part again after a worker is lost. It fits the other shards only if it is the same."""
    if part.report.checksum != checksum:
        message = (
            "A cluster worker was lost, and the graph has changed since, so its shard cannot be rebuilt."
        )
        raise UnfinishedError(message, "Run this again.")
    table, links = KeyTable(index.key_hashes), part.relationships
    nodes, sources, targets = map(table.find, (part.report.nodes.key_hashes, *links[:2]))
    has_unknown_ends = min(sources.min(initial=0), targets.min(initial=0)) < 0

    def is_selected(numbers: Ids) -> np.ndarray:
        return numbers.view(np.uint32) < index.node_count

    node_columns, columns, runs = part.node_columns, part.relationship_columns, links.runs
    if len(rows := ids_where(is_selected(nodes))) < len(nodes):
        nodes, node_columns = nodes[rows], take_columns(node_columns, None, rows)
    kept, type_codes = is_selected(sources) & is_selected(targets), links.type_codes
    if types is not None:
        kept &= np.array([name in types for name in links.types], np.bool_).take(type_codes)
    if not kept.all():
        rows, runs = ids_where(kept), runs.among(kept)
        sources, targets, type_codes = sources[rows], targets[rows], type_codes[rows]
        columns = take_columns(columns, None, rows)
    counts = dict(zip(links.types, np.bincount(type_codes).tolist(), strict=False))
    report = ResolvedReport(counts, has_unknown_ends, part.values.unequal)
    own = NodeRows(nodes, node_columns)
    return ResolvedPart(report, own, runs, sources, targets, links.types, type_codes, columns, part.values)
