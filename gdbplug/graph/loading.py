"""Streams a source into a snapshot."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.graph.arrays import Codes, Ids, joined, mask_of
from gdbplug.graph.batches import ColumnData, GraphSource, Selection
from gdbplug.graph.columns import Column
from gdbplug.graph.encoding import Encoder
from gdbplug.graph.snapshot import Snapshot
from gdbplug.graph.structure import StructureReader
from gdbplug.graph.values import Kind


class ColumnCollector:
    """Encodes the wanted properties of nodes, or of relationships, batch by batch."""

    def __init__(self, encoder: Encoder, wanted: Callable[[str], bool], ordered: frozenset[str]) -> None:
        self._encoder, self._wanted, self._ordered = encoder, wanted, ordered
        self._size = 0
        self._parts: dict[str, tuple[list[Ids], list[Codes]]] = {}
        self._kinds: dict[str, set[Kind]] = {}
        self._float_rows: dict[str, list[Ids]] = {}

    def add(self, properties: Mapping[str, ColumnData], size: int) -> None:
        for key, column in properties.items():
            if not self._wanted(key):
                continue
            rows, present = _without_nulls(column)
            if len(rows):
                codes, kinds = self._encoder.encode(present, key in self._ordered)
                all_rows, all_codes = self._parts.setdefault(key, ([], []))
                all_rows.append(rows + np.int32(self._size))
                all_codes.append(codes)
                self._kinds.setdefault(key, set()).update(kinds)
                if kinds & {Kind.FLOAT, Kind.LIST}:
                    self._float_rows.setdefault(key, []).append(_with_floats(all_rows[-1], present, kinds))
        self._size += size

    @property
    def kinds(self) -> dict[str, frozenset[Kind]]:
        return {key: frozenset(self._kinds[key]) for key in sorted(self._kinds)}

    def finish(self, final_codes: Codes, kept: Ids | None = None) -> dict[str, Column]:
        columns = {}
        for key in sorted(self._parts):
            rows, codes = self._parts.pop(key)
            column = Column.from_present(self._size, joined(rows), final_codes[joined(codes)])
            if key in self._float_rows:
                column = column.with_floats(mask_of(joined(self._float_rows.pop(key)), self._size))
            columns[key] = column if kept is None else column.take(kept)
        return columns


def _with_floats(rows: Ids, column: ColumnData, kinds: set[Kind]) -> Ids:
    """Those of `rows` that hold a float, or a list with one."""
    if kinds == {Kind.FLOAT}:
        return rows
    if not isinstance(column, list) and (
        pa.types.is_list(column.type) or pa.types.is_large_list(column.type)
    ):
        return rows if pa.types.is_floating(column.type.value_type) else rows[:0]
    values = column if isinstance(column, list) else column.to_pylist()
    return rows[[float in map(type, it if type(it) in (list, tuple) else (it,)) for it in values]]


def _without_nulls(column: ColumnData) -> tuple[Ids, ColumnData]:
    if isinstance(column, list):
        rows = [row for row, value in enumerate(column) if value is not None]
        return np.array(rows, np.int32), column if len(rows) == len(column) else [column[row] for row in rows]
    if not column.null_count:
        return np.arange(len(column), dtype=np.int32), column
    return pc.indices_nonzero(column.is_valid()).to_numpy().astype(np.int32), column.drop_null()


def load_snapshot(source: GraphSource, selection: Selection | None = None) -> Snapshot:
    """Read the selected part of `source`. Only one batch of raw values is in memory at a time."""
    selection = selection or Selection()
    reader, encoder = StructureReader(source, selection), Encoder()
    of_nodes = ColumnCollector(encoder, selection.wants_node_property, selection.ordered_properties)
    of_relationships = ColumnCollector(
        encoder, selection.wants_relationship_property, selection.ordered_properties
    )
    for nodes in source.nodes(selection):
        reader.add_nodes(nodes)
        of_nodes.add(nodes.properties, len(nodes))
    if source.live:
        encoder.merge_meanwhile()
    for relationships in source.relationships(selection):
        reader.add_relationships(relationships)
        of_relationships.add(relationships.properties, len(relationships))
    structure = reader.finish()
    del reader
    pa.default_memory_pool().release_unused()
    values, final_codes = encoder.finish()
    pa.default_memory_pool().release_unused()
    return Snapshot(
        replace(
            structure.catalog, node_properties=of_nodes.kinds, relationship_properties=of_relationships.kinds
        ),
        values,
        structure.node_ids,
        structure.label_codes,
        structure.sources,
        structure.targets,
        structure.type_codes,
        of_nodes.finish(final_codes, structure.node_rows),
        of_relationships.finish(final_codes, structure.relationship_rows),
        structure.relationship_ids,
    )
