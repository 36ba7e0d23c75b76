"""Some rows of a table, as ids, labels, types and properties."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.errors import InputError
from gdbplug.formats.tables.arrow_tables import as_ids, stored_column
from gdbplug.formats.tables.columns import split_escaped, typed_column
from gdbplug.formats.tables.layout import Field, Layout, Role
from gdbplug.formats.tables.lists import ArrayDelimiter
from gdbplug.formats.tables.turns import Turns
from gdbplug.graph.arrays import Codes
from gdbplug.graph.batches import ColumnData, Locate


@dataclass(frozen=True)
class Block:
    layout: Layout
    columns: dict[int, pa.Array]  # the structural ones and the selected properties
    locate: Locate
    lists: ArrayDelimiter

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def properties(self, wanted: Callable[[str], bool]) -> dict[str, ColumnData]:
        return {field.key: self._typed(field) for field in self.layout.properties if wanted(field.key)}

    def texts(self, field: Field) -> pa.Array:
        return as_ids(self.columns[field.position], field, self.locate)

    def required(self, field: Field) -> pa.Array:
        texts = self.texts(field)
        if field.role is Role.TYPE:
            texts = pc.ascii_trim_whitespace(texts)
        if texts.null_count or not pc.min(pc.binary_length(texts)).as_py():
            row = pc.index(texts.fill_null(""), "").as_py()
            raise InputError(f"{self.locate(row)}: the column {field.written!r} is empty, but needs a value.")
        return texts

    def labels(self) -> tuple[list[frozenset[str]], Codes]:
        label_sets = [frozenset(field.label for field in self.layout.fields if field.label)]
        codes = np.zeros(len(self), np.int32)
        for field in self.layout.having(Role.LABEL):
            own_sets, own_codes = self._labels_in(field)
            if len(label_sets) == 1:
                label_sets, codes = [label_sets[0] | labels for labels in own_sets], own_codes
                continue
            pairs = pc.dictionary_encode(pa.array(codes.astype(np.int64) * len(own_sets) + own_codes))
            numbers = (divmod(pair, len(own_sets)) for pair in pairs.dictionary.to_pylist())
            label_sets, codes = [label_sets[a] | own_sets[b] for a, b in numbers], pairs.indices.to_numpy()
        default = frozenset(filter(None, [self.layout.default]))
        return [labels or default for labels in label_sets], codes

    def types(self) -> pa.Array:
        default = self.layout.default
        for field in self.layout.having(Role.TYPE):
            if not default:
                return self.required(field)
            types = pc.ascii_trim_whitespace(self.texts(field))
            return pc.if_else(pc.equal(types, ""), None, types).fill_null(default)
        return pa.repeat(default, len(self))

    def _typed(self, field: Field) -> ColumnData:
        column = self.columns[field.position]
        if pa.types.is_string(column.type):
            return typed_column(column, field, self.layout.table, self.lists, self.locate)
        return stored_column(column, field, self.locate)

    def _labels_in(self, field: Field) -> tuple[list[frozenset[str]], Codes]:
        column, is_list = self.columns[field.position], False
        if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):
            column, is_list = pc.binary_join(column.cast(pa.list_(pa.string())), "\0"), True
        distinct = pc.dictionary_encode(as_ids(column, field, self.locate).fill_null(""))
        between = "\0" if is_list else self.lists.of(distinct.dictionary, field, self.layout.table)
        split = split_escaped if field.escapes_delimiter else str.split
        texts = distinct.dictionary.to_pylist()
        # APOC writes labels as in Cypher, :Person:Actor, and people copy that into their own tables.
        is_cypher = field.written.lower() == "labels" and not is_list
        names = (split(text, ":" if is_cypher and text.startswith(":") else between) for text in texts)
        return [frozenset(filter(None, map(str.strip, each))) for each in names], distinct.indices.to_numpy()


def read_blocks(
    layout: Layout, wanted: Callable[[str], bool], lists: ArrayDelimiter, turns: Turns | None = None
) -> Iterator[Block]:
    table = layout.table
    positions = {
        field.position
        for field in layout.fields
        if field.role is not Role.IGNORE and (field.role is not Role.PROPERTY or wanted(field.key))
    }
    starts = table.columns.index("_start") if layout.is_mixed else None
    if starts is not None or not positions:
        positions.add(starts or 0)
    for first_row, columns in table.blocks(sorted(positions), turns):
        rows: range | np.ndarray = range(len(columns[min(positions)]))
        if starts is not None:
            has_start = columns[starts].is_valid().to_numpy(zero_copy_only=False)
            rows = np.flatnonzero(has_start != layout.of_nodes)
            columns = {position: column.take(rows) for position, column in columns.items()}
        if len(rows):
            yield Block(layout, columns, _locator(layout, first_row, rows), lists)


def _locator(layout: Layout, first_row: int, rows: range | np.ndarray) -> Locate:
    return lambda row: layout.table.place(first_row + int(rows[row]))
