"""Reads a graph's structure from batches: numbers the nodes, resolves endpoints, applies filters."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.errors import InputError
from gdbplug.graph.arrays import Codes, Ids, Mask, ids_where, joined
from gdbplug.graph.batches import (
    ColumnData,
    GraphSource,
    Locate,
    NodeBatch,
    RelationshipBatch,
    Selection,
    Vocabulary,
)
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.datetimes import python_values
from gdbplug.graph.node_keys import NodeKeys, chunked

MAX_ROWS = 1_000_000_000


@dataclass(frozen=True)
class Structure:
    """The selected nodes and relationships, and the rows of the source that they came from."""

    catalog: Catalog  # without properties
    node_rows: Ids | None  # None if every row was kept
    relationship_rows: Ids | None
    node_ids: pa.Array
    label_codes: Codes
    sources: Ids
    targets: Ids
    type_codes: Codes
    relationship_ids: pa.Array | None


class NameCodes:
    """Numbers names as they are first seen."""

    def __init__(self) -> None:
        self.numbers: dict[Any, int] = {}

    def codes(self, names: Iterable[Any]) -> Codes:
        return np.array([self.numbers.setdefault(name, len(self.numbers)) for name in names], np.int32)

    def used(self, codes: Codes, key: Callable[[Any], Any]) -> tuple[tuple[Any, ...], tuple[int, ...], Codes]:
        """The names that occur in `codes`, sorted; how often each does; and the codes renumbered."""
        counts = np.bincount(codes, minlength=len(self.numbers))
        names = sorted((name for name, number in self.numbers.items() if counts[number]), key=key)
        old = [self.numbers[name] for name in names]
        renumbered = np.zeros(len(self.numbers), np.int32)
        renumbered[old] = np.arange(len(names))
        return tuple(names), tuple(counts[old].tolist()), renumbered[codes]


class StructureReader:
    """Give it every node batch, then every relationship batch, then call `finish`."""

    def __init__(self, source: GraphSource, selection: Selection) -> None:
        self._source, self._selection = source, selection
        self._label_sets, self._types = NameCodes(), NameCodes()
        self._keys_seen: set[str] = set()
        self._node_ids: list[pa.Array] = []
        self._node_keys: list[pa.Array] = []
        self._node_places: list[Locate | None] = []
        self._label_codes: list[Codes] = []
        self._pending: list[tuple[pa.Array, pa.Array, Locate | None]] = []
        self._pending_rows = 0
        self._sources: list[Ids] = []
        self._targets: list[Ids] = []
        self._type_codes: list[Codes] = []
        self._relationship_ids: list[pa.Array] = []
        self._node_count = self._relationship_count = 0

    def add_nodes(self, batch: NodeBatch) -> None:
        self._node_count = self._counted(self._node_count + len(batch), "nodes")
        self._add_keys(batch, self._selection.wants_node_property)
        for code, labels in enumerate(batch.label_sets):
            if labels not in self._label_sets.numbers:
                self._check_names(labels, "label", batch.locate, partial(np.equal, batch.label_codes, code))
        self._node_ids.append(batch.ids)
        self._node_keys.append(batch.join_keys)
        self._node_places.append(batch.locate)
        self._label_codes.append(self._label_sets.codes(batch.label_sets)[batch.label_codes])

    def add_relationships(self, batch: RelationshipBatch) -> None:
        self._relationship_count = self._counted(self._relationship_count + len(batch), "relationships")
        self._add_keys(batch, self._selection.wants_relationship_property)
        types = pc.dictionary_encode(batch.types)
        names, codes = types.dictionary.to_pylist(), types.indices.to_numpy()
        for code, name in enumerate(names):
            if name not in self._types.numbers:
                self._check_names([name], "relationship type", batch.locate, partial(np.equal, codes, code))
        self._type_codes.append(self._types.codes(names)[codes])
        if batch.ids is not None:
            self._relationship_ids.append(batch.ids)
        self._pending.append((batch.sources, batch.targets, batch.locate))
        self._pending_rows += len(batch)
        if self._pending_rows >= self._index.worthwhile_rows:
            self._resolve_pending()

    def _add_keys(self, batch: NodeBatch | RelationshipBatch, wanted: Callable[[str], bool]) -> None:
        for key in filter(wanted, batch.properties):
            self._check_names(
                [key], "property key", batch.locate, partial(_is_present, batch.properties[key])
            )
        self._keys_seen.update(batch.properties)

    def _check_names(
        self, names: Iterable[str], what: str, locate: Locate | None, rows: Callable[[], Mask]
    ) -> None:
        """Neither Neo4j nor a rule can spell an empty name, or one with a null character."""
        for name in names:
            if not name or "\0" in name:
                place = self._place(locate, int(np.argmax(rows())))
                raise InputError(
                    f"{place}: the {what} {name[:40]!r} is not allowed.",
                    "A name is not empty and has no null character. Rename it.",
                )

    def _counted(self, count: int, what: str) -> int:
        if count > MAX_ROWS:
            message = f"{self._source.name} has more than {MAX_ROWS:,} {what}, which is the limit."
            raise InputError(message, "Select part of it with --label or --type.")
        return count

    @cached_property
    def _index(self) -> NodeKeys:
        return NodeKeys(self._node_keys)

    def _resolve_pending(self) -> None:
        if not self._pending:
            return
        ends = chunked([end for sources, targets, _ in self._pending for end in (sources, targets)])
        rows = self._index.rows_of(ends)
        start = 0
        for sources, targets, locate in self._pending:
            resolved = rows[start : start + 2 * len(sources)].reshape(2, -1)
            start += 2 * len(sources)
            if not self._source.live and resolved.min(initial=0) < 0:
                self._first_occurrences()  # a repeated id is often why another is missing
                row = int(np.flatnonzero((resolved < 0).any(axis=0))[0])
                verb, key = ("starts", sources[row]) if resolved[0, row] < 0 else ("ends", targets[row])
                raise InputError(
                    f"{self._place(locate, row)}: this relationship {verb} at {key.as_py()!r}, "
                    "but no node has that id.",
                    "Add the node, or correct or remove the relationship.",
                )
            self._sources.append(resolved[0].copy())
            self._targets.append(resolved[1].copy())
        self._pending, self._pending_rows = [], 0

    def _place(self, locate: Locate | None, row: int) -> str:
        return locate(row) if locate else self._source.name

    def _first_occurrences(self) -> Mask:
        keys = self._index.keys
        earliest = self._index.first_rows()
        first: Mask = earliest == np.arange(len(keys))
        if not self._source.live and not first.all():
            repeat = int(np.argmin(first))
            raise InputError(
                f"{self._node_place(repeat)}: the id {keys[repeat].as_py()!r} is already taken "
                f"({self._node_place(int(earliest[repeat]))}).",
                "Give each node an id of its own.",
            )
        return first

    def _node_place(self, row: int) -> str:
        starts = np.cumsum([0, *map(len, self._node_keys)])
        batch = int(np.searchsorted(starts, row, side="right")) - 1
        return self._place(self._node_places[batch], row - int(starts[batch]))

    def finish(self) -> Structure:
        kept_nodes = self._first_occurrences()
        self._resolve_pending()
        label_codes, type_codes = _drained(self._label_codes), _drained(self._type_codes)
        sources, targets = _drained(self._sources), _drained(self._targets)
        node_ids = chunked(self._node_ids).combine_chunks()
        relationship_ids = (
            chunked(self._relationship_ids).combine_chunks() if self._relationship_ids else None
        )

        kept_nodes &= np.array([*map(self._selection.wants_labels, self._label_sets.numbers)], np.bool_)[
            label_codes
        ]
        wanted = self._selection.types
        kept = np.array([wanted is None or name in wanted for name in self._types.numbers], np.bool_)[
            type_codes
        ]
        node_rows = relationship_rows = None
        if kept_nodes.all():
            kept &= (sources >= 0) & (targets >= 0)
        else:
            node_rows = ids_where(kept_nodes)
            node_ids, label_codes = node_ids.take(node_rows), label_codes[node_rows]
            renumbered = np.full(len(kept_nodes) + 1, -1, np.int32)
            renumbered[node_rows] = np.arange(len(node_rows))
            sources, targets = renumbered[sources], renumbered[targets]
            kept &= (sources >= 0) & (targets >= 0)
        if not kept.all():
            relationship_rows = ids_where(kept)
        if self._source.live and relationship_ids is not None:
            relationship_rows = _in_order_of(relationship_ids.to_numpy(), relationship_rows)
        if relationship_rows is not None:
            sources, targets, type_codes = (
                it.take(relationship_rows) for it in (sources, targets, type_codes)
            )
            relationship_ids = None if relationship_ids is None else relationship_ids.take(relationship_rows)

        label_sets, label_set_counts, label_codes = self._label_sets.used(label_codes, sorted)
        types, type_counts, type_codes = self._types.used(type_codes, str)
        catalog = Catalog(
            label_sets,
            label_set_counts,
            types,
            type_counts,
            {},
            {},
            self._vocabulary(),
            self._source.directed,
        )
        return Structure(
            catalog,
            node_rows,
            relationship_rows,
            node_ids,
            label_codes,
            sources,
            targets,
            type_codes,
            relationship_ids,
        )

    def _vocabulary(self) -> Vocabulary:
        declared = self._source.vocabulary()
        return Vocabulary(
            declared.labels.union(*self._label_sets.numbers),
            declared.types.union(self._types.numbers),
            declared.keys | self._keys_seen,
        )


def _in_order_of(ids: np.ndarray, rows: Ids | None) -> Ids | None:
    """So that numbers do not depend on how a database was read. An id that was reused counts once."""
    if (ids[:-1] < ids[1:]).all():
        return rows
    order = np.unique(ids if rows is None else ids[rows], return_index=True)[1].astype(np.int32)
    return order if rows is None else rows[order]


def _is_present(column: ColumnData) -> Mask:
    return np.array([value is not None for value in python_values(column)], np.bool_)


def _drained(parts: list[Ids]) -> Ids:
    whole = joined(parts)
    parts.clear()
    return whole
