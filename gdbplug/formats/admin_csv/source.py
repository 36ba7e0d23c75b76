"""neo4j-admin CSV files as a `GraphSource`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.formats.admin_csv.columns import typed_column
from gdbplug.formats.admin_csv.folder import find_tables, subject
from gdbplug.formats.admin_csv.header import Field, Role
from gdbplug.formats.admin_csv.rows import Table
from gdbplug.formats.file_source import FileSource
from gdbplug.formats.typed_text import ARRAY_DELIMITER
from gdbplug.graph.arrays import Codes
from gdbplug.graph.batches import ColumnData, Locate, NodeBatch, RelationshipBatch, Selection, Vocabulary

_TOTALS = ("total", "totals", "grand total", "sum")


@dataclass(frozen=True)
class _Block:
    """Some rows of a table, with the structural columns and the selected properties."""

    table: Table
    texts: dict[int, pa.Array]
    locate: Locate

    def __len__(self) -> int:
        return len(next(iter(self.texts.values())))

    def typed(self, field: Field) -> ColumnData:
        return typed_column(self.texts[field.position], field, self.table.header.delimiter, self.locate)

    def properties(self, wanted: Callable[[str], bool]) -> dict[str, ColumnData]:
        return {field.key: self.typed(field) for field in self.table.header.properties if wanted(field.key)}

    def required(self, field: Field) -> pa.Array:
        texts = self.texts[field.position]
        if field.role is Role.TYPE:
            texts = pc.ascii_trim_whitespace(texts)
        if texts.null_count or not pc.min(pc.binary_length(texts)).as_py():
            row = pc.index(texts.fill_null(""), "").as_py()
            raise InputError(f"{self.locate(row)}: the column {field.written!r} is empty, but needs a value.")
        return texts


class AdminCsv(FileSource):
    directed = True

    @cached_property
    def _tables(self) -> list[Table]:
        return find_tables(self.path)

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        for block in self._blocks(of_nodes=True, wanted=selection.wants_node_property):
            ids = self._ids(block, Role.ID)
            keys = self._keys(block, Role.ID, ids)
            label_sets, label_codes = _labels(block)
            if not label_sets[label_codes[-1]] and ids[-1].as_py().lower() in _TOTALS:
                progress.warn(
                    f"{block.locate(len(ids) - 1)}: this looks like a total, but is read as a node."
                )
            properties = block.properties(selection.wants_node_property)
            if keys is ids or self._ids_repeat_across_spaces:
                yield NodeBatch(keys, label_sets, label_codes, properties, locate=block.locate)
            else:
                yield NodeBatch(ids, label_sets, label_codes, properties, keys, block.locate)

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        for block in self._blocks(of_nodes=False, wanted=selection.wants_relationship_property):
            yield RelationshipBatch(
                self._keys(block, Role.START_ID, self._ids(block, Role.START_ID)),
                self._keys(block, Role.END_ID, self._ids(block, Role.END_ID)),
                _types(block),
                block.properties(selection.wants_relationship_property),
                locate=block.locate,
            )

    def vocabulary(self) -> Vocabulary:
        return Vocabulary(
            keys=frozenset(field.key for table in self._tables for field in table.header.properties)
        )

    def _blocks(self, of_nodes: bool, wanted: Callable[[str], bool]) -> Iterator[_Block]:
        with progress.task("Reading nodes" if of_nodes else "Reading relationships") as advance:
            for table in self._tables:
                if table.header.of_nodes != of_nodes:
                    continue
                positions = [
                    field.position
                    for field in table.header.fields
                    if field.role is not Role.IGNORE
                    and (field.role is not Role.PROPERTY or wanted(field.key))
                ]
                for first_row, texts in table.blocks(positions):
                    block = _Block(table, texts, partial(table.place, first_row))
                    yield block
                    advance(len(block))

    @cached_property
    def _id_fields(self) -> list[list[Field]]:
        roles = (Role.ID, Role.START_ID, Role.END_ID)
        return [fields for table in self._tables for role in roles if (fields := table.header.having(role))]

    @cached_property
    def _ids_repeat_across_spaces(self) -> bool:
        ids = [self._ids(block, Role.ID) for block in self._blocks(of_nodes=True, wanted=lambda key: False)]
        every_id = pa.chunked_array(ids, pa.string()).cast(pa.large_string())
        return bool(pc.count_distinct(every_id).as_py() < len(every_id))

    def _ids(self, block: _Block, role: Role) -> pa.Array:
        fields = block.table.header.having(role)
        parts = [block.required(field) for field in fields]
        same_space = [others for others in self._id_fields if others[0].id_space == fields[0].id_space]
        if len(parts) > 1:
            # A single :START_ID or :END_ID column holds a composite id with its parts run together.
            separator = "" if any(len(others) == 1 for others in same_space) else "|"
            return pc.binary_join_element_wise(*parts, separator)
        return parts[0]

    def _keys(self, block: _Block, role: Role, ids: pa.Array) -> pa.Array:
        if len({fields[0].id_space for fields in self._id_fields}) == 1:
            return ids
        return pc.binary_join_element_wise(block.table.header.having(role)[0].id_space, ids, ":")


def _labels(block: _Block) -> tuple[list[frozenset[str]], Codes]:
    header = block.table.header
    shared = frozenset(field.label for field in header.fields if field.label)
    columns = [block.texts[field.position].fill_null("") for field in header.having(Role.LABEL)]
    if not columns:
        return [shared], np.zeros(len(block), np.int32)
    written = columns[0] if len(columns) == 1 else pc.binary_join_element_wise(*columns, ARRAY_DELIMITER)
    distinct = pc.dictionary_encode(written)
    label_sets = [
        shared.union(filter(None, map(str.strip, text.split(ARRAY_DELIMITER))))
        for text in distinct.dictionary.to_pylist()
    ]
    return label_sets, distinct.indices.to_numpy()


def _types(block: _Block) -> pa.Array:
    for field in block.table.header.having(Role.TYPE):
        return block.required(field)
    return pa.repeat(subject(block.table.header.path), len(block))
