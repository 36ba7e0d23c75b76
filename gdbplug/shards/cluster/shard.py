"""What one worker holds of the graph. All ids are global."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gdbplug.graph.adjacency import stable_order
from gdbplug.graph.arrays import Ids, Mask, distinct, joined, mask_of, run_starts
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.columns import Column
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.snapshot import positions_in, take_columns


class NodeRows(NamedTuple):
    nodes: Ids  # ascending
    columns: Mapping[str, Column]

    def of(self, nodes: Ids, keys: Collection[str] | None = None) -> "NodeRows":
        """The rows of some of its nodes, ascending."""
        if len(nodes) == len(self.nodes):
            return NodeRows(
                nodes, {key: it for key, it in self.columns.items() if keys is None or key in keys}
            )
        return NodeRows(nodes, take_columns(self.columns, keys, positions_in(self.nodes, nodes)))


class Links(NamedTuple):
    """Some relationships."""

    numbers: Ids
    sources: Ids
    targets: Ids
    type_codes: np.ndarray
    columns: Mapping[str, Column]

    def take(self, rows: np.ndarray, keys: Collection[str] | None = None) -> "Links":
        numbers, sources, targets, type_codes = (column.take(rows) for column in self[:4])
        return Links(numbers, sources, targets, type_codes, take_columns(self.columns, keys, rows))


class NodeMap(NamedTuple):
    """What every worker knows of every node: usually two bytes."""

    catalog: Catalog
    owners: np.ndarray
    label_codes: np.ndarray


@dataclass(frozen=True, eq=False)
class Shard:
    number: int
    node_map: NodeMap
    own: NodeRows
    links: Links  # every relationship at an own node, by type and then by number
    type_offsets: np.ndarray
    copies: NodeRows  # of the hubs of other shards

    def span_of(self, type_name: str | None) -> slice:
        if type_name is None:
            return slice(0, len(self.links.numbers))
        code = self.node_map.catalog.type_code(type_name)
        return slice(0, 0) if code is None else slice(*self.type_offsets[code : code + 2].tolist())

    def owned_by(self, number: int, nodes: Ids) -> Mask:
        owned: Mask = self.node_map.owners.take(nodes) == number
        return owned

    def degrees(self) -> np.ndarray:
        """Of its own nodes."""
        node_count, ends = len(self.node_map.owners), (self.links.sources, self.links.targets)
        first, second = (np.bincount(each, minlength=node_count).take(self.own.nodes) for each in ends)
        return np.add(first, second)

    def cut_ends_and_degree_load(self) -> tuple[int, int]:
        """In the simple undirected graph: its edges to other shards, and the sum of its nodes' degrees."""
        sources, targets = self.links.sources, self.links.targets
        pairs = np.minimum(sources, targets).astype(np.int64) << 32 | np.maximum(sources, targets)
        ends = distinct(pairs[sources != targets]).view(np.int32)
        load = int(np.count_nonzero(self.owned_by(self.number, ends)))
        return len(ends) - load, load


def merged_links(parts: Sequence[Links], relationship_count: int, type_count: int | None = None) -> Links:
    """Each relationship once, by number. Given `type_count`, by type first."""
    whole = parts[0]
    if len(parts) > 1:
        numbers, sources, targets, types = (np.concatenate([part[at] for part in parts]) for at in range(4))
        starts = np.cumsum([0, *(len(part.numbers) for part in parts)]).tolist()
        placed = [
            (np.arange(start, start + len(part.numbers), dtype=np.int32), part.columns)
            for start, part in zip(starts, parts, strict=False)
            if part.columns
        ]
        whole = Links(numbers, sources, targets, types, merged_columns(starts[-1], placed))
    keys: np.ndarray = whole.numbers
    if type_count:
        keys = whole.type_codes.astype(np.int64) * relationship_count + keys
    if np.all(keys[1:] > keys[:-1]):
        return whole
    order = stable_order(keys, relationship_count * (type_count or 1))
    del keys
    merged = whole.take(order)
    is_first = run_starts(merged.numbers)
    return merged if is_first.all() else merged.take(np.flatnonzero(is_first))


def node_columns(nodes: Ids, parts: Sequence[NodeRows]) -> dict[str, Column]:
    """The columns of the ascending `nodes`, which the parts hold between them."""
    parts = [part for part in parts if len(part.nodes) and part.columns]
    if len(parts) == 1 and len(parts[0].nodes) == len(nodes):
        return dict(parts[0].columns)
    positions = positions_in(nodes, joined([part.nodes for part in parts]))
    by_part = np.split(positions, np.cumsum([len(part.nodes) for part in parts], dtype=np.intp)[:-1])
    return merged_columns(len(nodes), [(at, part.columns) for at, part in zip(by_part, parts, strict=False)])


def merged_columns(size: int, parts: Sequence[tuple[Ids, Mapping[str, Column]]]) -> dict[str, Column]:
    """Each part comes with the positions of its rows."""
    keys = sorted({key for _, columns in parts for key in columns})
    return {key: _merged(size, [(at, held[key]) for at, held in parts if key in held]) for key in keys}


def _merged(size: int, parts: list[tuple[Ids, Column]]) -> Column:
    if all(column.rows is not None for _, column in parts):
        rows = joined([positions[column.rows] for positions, column in parts])
        order = stable_order(rows, size)
        merged = Column.from_present(size, rows[order], joined([column.codes for _, column in parts])[order])
    else:
        merged = Column(size, np.full(size, MISSING, np.int32))
        for positions, column in parts:
            merged.codes[positions if column.rows is None else positions[column.rows]] = column.codes
    floats = [
        positions[column.floats_at(np.arange(column.size, dtype=np.int32))]
        for positions, column in parts
        if column.float_bits is not None
    ]
    return merged.with_floats(mask_of(joined(floats), size)) if floats else merged
