"""The last snapshot with all later changes laid over it, in two versions: before and after the latest batch.

Rebuilding the snapshot's indexes for each change would cost as much as a full check. So rows are only ever
added. A node keeps its row even when it is deleted, and a relationship that changes gets a new row. The
indexes then stay true, and only the few rows past the snapshot's end have to be scanned.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from gdbplug.follow.changes import Changes, Difference
from gdbplug.follow.lookup import NOT_FOUND, SortedIndex
from gdbplug.follow.values import GrowingValues
from gdbplug.graph.arrays import Codes, Ids, Mask, distinct, joined
from gdbplug.graph.batches import Selection
from gdbplug.graph.captions import naming_keys
from gdbplug.graph.columns import Column
from gdbplug.graph.dictionary import MISSING, Dictionary
from gdbplug.graph.records import Node, Relationship
from gdbplug.graph.snapshot import Snapshot
from gdbplug.graph.values import Kind, kind_of

Name = TypeVar("Name")

NO_LABELS = -1  # the label code of a node that does not exist
# Past this many new rows or values, searching them costs more than a new snapshot would save.
ROOM = 100_000


@dataclass
class Version:
    """What can differ between `before` and `after`, by row."""

    label_codes: Codes
    node_columns: dict[str, Codes]
    floats: dict[str, Mask]  # as `Column.float_bits`; a key that never had a float is left out
    has_relationship: Mask


class ChangingGraph:
    """Call `apply`, look at `before` and `after`, then call `advance`."""

    def __init__(self, base: Snapshot, selection: Selection, room: int = ROOM) -> None:
        assert isinstance(base.values, Dictionary)
        self.base, self.values = base, GrowingValues(base.values)
        self._selection, self._room = selection, room
        self.node_count, self.relationship_count = base.node_count, base.relationship_count
        self.label_sets, self.types = list(base.catalog.label_sets), list(base.catalog.types)
        self.node_kinds = dict(base.catalog.node_properties)
        self.relationship_kinds = dict(base.catalog.relationship_properties)
        self.sources, self.targets, self.type_codes = map(
            self._with_room, (base.sources, base.targets, base.type_codes)
        )
        self.relationship_columns = {
            key: self._with_room(base.relationship_codes(key))
            for key in selection.relationship_properties or ()
        }
        self.relationship_floats = self._floats_of(base.relationship_columns)
        self.before, self.after = self._first_version(), self._first_version()
        # For each property, the nodes that may no longer have the snapshot's value.
        self.changed_values: dict[str, Ids] = {}
        self._extra_columns: dict[str, Codes] = {}
        self._node_lookup = SortedIndex(base.node_ids)
        self._relationship_lookup = (
            None if base.relationship_ids is None else SortedIndex(base.relationship_ids)
        )
        self._new_node_ids: list[str] = []
        self._new_node_rows: dict[str, int] = {}
        self._new_relationship_rows: dict[int, int] = {}

    def has_room_for(self, changes: Changes) -> bool:
        nodes = len(self._new_node_ids) + len(changes.nodes) + 2 * len(changes.relationships)
        relationships = self.relationship_count - self.base.relationship_count + len(changes.relationships)
        changed_values = max(map(len, self.changed_values.values()), default=0)
        return max(nodes, relationships, changed_values, self.values.remembered // 4) <= self._room

    def apply(self, changes: Changes) -> Difference:
        rows = self._node_rows(list(changes.nodes))
        changed_nodes, changed_values = self._write_nodes(rows, list(changes.nodes.values()))
        reused = np.array([node_id in changes.deleted for node_id in changes.nodes], np.bool_)
        changed_nodes = distinct(joined([changed_nodes, rows[reused]]))
        return Difference(changed_nodes, changed_values, self._write_relationships(changes.relationships))

    def advance(self, difference: Difference) -> None:
        """Makes `before` the same as `after`."""
        before, after = self.before, self.after
        before.label_codes[difference.changed_nodes] = after.label_codes[difference.changed_nodes]
        before.has_relationship[difference.relationships] = after.has_relationship[difference.relationships]
        for key, rows in difference.changed_values.items():
            before.node_columns[key][rows] = after.node_columns[key][rows]
            if key in after.floats:
                before.floats[key][rows] = after.floats[key][rows]

    def add_column(self, key: str, codes: Codes) -> None:
        """A column beside the properties, with its codes for the snapshot. The caller keeps it up to date."""
        self._extra_columns[key] = codes
        for version in (self.before, self.after):
            version.node_columns[key] = self._with_room(codes)

    def first_codes(self, key: str) -> Codes:
        """A column as it was in the snapshot."""
        return self._extra_columns[key] if key in self._extra_columns else self.base.node_codes(key)

    def write(self, key: str, rows: Ids, codes: Codes, floats: Mask | None = None) -> Ids:
        """Sets a column of `after`, and returns the rows that this changed."""
        column = self.after.node_columns[key]
        differs = column[rows] != codes
        if floats is not None and (floats.any() or key in self.after.floats):
            for version in (self.before, self.after) if key not in self.after.floats else ():
                version.floats[key] = np.zeros(len(column), np.bool_)
            differs |= self.after.floats[key][rows] != floats
            self.after.floats[key][rows] = floats
        if len(changed := rows[differs]):
            column[rows] = codes
            self.changed_values[key] = distinct(joined([self.changed_values.get(key, changed), changed]))
        return changed

    def node_ids(self, rows: Ids) -> list[str]:
        first_new = self.base.node_count
        older = iter(self.base.node_ids.take(rows[rows < first_new]).to_pylist())
        return [
            next(older) if row < first_new else self._new_node_ids[row - first_new] for row in rows.tolist()
        ]

    def _with_room(self, codes: Codes) -> Codes:
        return np.concatenate([codes, np.full(self._room, MISSING, np.int32)])

    def _floats_of(self, columns: Mapping[str, Column]) -> dict[str, Mask]:
        return {
            key: np.unpackbits(column.float_bits, count=column.size + self._room, bitorder="little").view(
                np.bool_
            )
            for key, column in columns.items()
            if column.float_bits is not None
        }

    def _first_version(self) -> Version:
        base = self.base
        keys = {*base.node_columns, *(self._selection.node_properties or ())}
        return Version(
            self._with_room(base.label_codes),
            {key: self._with_room(base.node_codes(key)) for key in keys},
            self._floats_of(base.node_columns),
            np.arange(base.relationship_count + self._room) < base.relationship_count,
        )

    def _node_rows(self, node_ids: Sequence[str]) -> Ids:
        """An unknown id gets a row too, since a relationship may arrive before the node that it leads to."""
        rows = self._node_lookup.positions(node_ids)
        for position in np.flatnonzero(rows == NOT_FOUND).tolist():
            node_id = node_ids[position]
            if node_id not in self._new_node_rows:
                self._new_node_rows[node_id] = self.node_count
                self._new_node_ids.append(node_id)
                self.node_count += 1
            rows[position] = self._new_node_rows[node_id]
        return rows

    def _write_nodes(self, rows: Ids, nodes: Sequence[Node | None]) -> tuple[Ids, dict[str, Ids]]:
        after = self.after
        codes = [NO_LABELS if node is None else _code(self.label_sets, node.labels) for node in nodes]
        changed_nodes = [rows[after.label_codes[rows] != codes]]
        after.label_codes[rows] = codes

        arrived = {key for node in nodes if node for key in node.properties}
        for key in filter(self._selection.wants_node_property, arrived - after.node_columns.keys()):
            for version in (self.before, after):
                version.node_columns[key] = np.full(len(after.label_codes), MISSING, np.int32)
        changed_values = {}
        for key in after.node_columns.keys() - self._extra_columns.keys():
            if key not in arrived and (after.node_columns[key][rows] == MISSING).all():
                continue
            if len(changed := self.write(key, rows, *self._encoded(key, nodes, self.node_kinds))):
                changed_values[key] = changed
        changed_nodes += [changed_values[key] for key in naming_keys(changed_values)]
        return joined(changed_nodes), changed_values

    def _write_relationships(self, changed: Mapping[int, Relationship | None]) -> Ids:
        ids = list(changed)
        lookup = self._relationship_lookup
        in_base = lookup.positions(ids).tolist() if lookup else [NOT_FOUND] * len(ids)
        old = np.array(list(map(self._new_relationship_rows.get, ids, in_base)), np.int32)
        old = old[(old != NOT_FOUND) & self.after.has_relationship[old]]
        self.after.has_relationship[old] = False

        present = {number: record for number, record in changed.items() if record is not None}
        records = list(present.values())
        new = np.arange(self.relationship_count, self.relationship_count + len(records), dtype=np.int32)
        self.relationship_count += len(records)
        self._new_relationship_rows.update(zip(present, new.tolist(), strict=True))
        self.after.has_relationship[new] = True
        ends = self._node_rows([end for record in records for end in (record.source, record.target)])
        self.sources[new], self.targets[new] = ends[::2], ends[1::2]
        self.type_codes[new] = [_code(self.types, record.type) for record in records]
        for key, column in self.relationship_columns.items():
            column[new], floats = self._encoded(key, records, self.relationship_kinds)
            if floats.any():
                self.relationship_floats.setdefault(key, np.zeros(len(column), np.bool_))[new] = floats
        return joined([old, new])

    def _encoded(
        self, key: str, records: Sequence[Node | Relationship | None], kinds: dict[str, frozenset[Kind]]
    ) -> tuple[Codes, Mask]:
        """Their codes, and which are floats."""
        values = [None if record is None else record.properties.get(key) for record in records]
        if found := {kind_of(value) for value in values if value is not None}:
            kinds[key] = kinds.get(key, frozenset()) | found
        floats = [float in map(type, it if isinstance(it, list) else [it]) for it in values]
        keep_whole = key in self._selection.ordered_properties
        return self.values.encode(values, keep_whole), np.array(floats, np.bool_)


def _code(names: list[Name], name: Name) -> int:
    if name not in names:
        names.append(name)
    return names.index(name)
