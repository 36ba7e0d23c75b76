"""Tables of nodes and relationships as a `GraphSource`."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.formats.edge_files.numbered_graph import EDGE_TYPE, named_nodes
from gdbplug.formats.file_source import FileSource
from gdbplug.formats.options import ReadOptions
from gdbplug.formats.tables.admin_header import check_columns
from gdbplug.formats.tables.arrow_tables import memory_tables
from gdbplug.formats.tables.blocks import Block, read_blocks
from gdbplug.formats.tables.conventions import convention_of, lay_out
from gdbplug.formats.tables.csv_dialect import settle_dialects
from gdbplug.formats.tables.description import describe
from gdbplug.formats.tables.folder import find_tables
from gdbplug.formats.tables.layout import InputTable, Layout, Role
from gdbplug.formats.tables.lists import ArrayDelimiter
from gdbplug.formats.tables.turns import Turns
from gdbplug.graph.batches import NodeBatch, RelationshipBatch, Selection, Vocabulary

_TOTALS = ("total", "totals", "grand total", "sum")
_ID_ROLES = (Role.ID, Role.START_ID, Role.END_ID)


def _no_property(key: str) -> bool:
    return False


class _Graph:
    """The tables of one graph, once their columns are understood."""

    def __init__(self, name: str, tables: Sequence[InputTable], options: ReadOptions) -> None:
        convention = convention_of(tables, options.format)
        layouts = lay_out(tables, convention)
        for layout in layouts:
            check_columns(layout)
        self.nodes_are_implied = not any(layout.of_nodes for layout in layouts)
        if self.nodes_are_implied and not (layouts and convention.implies_nodes):
            raise InputError(f"{name} holds no table of nodes.", "Name the folder that also holds the nodes.")
        if self.nodes_are_implied and len(layouts) == 1 and layouts[0].default:
            layouts = [replace(layouts[0], default=EDGE_TYPE)]  # as in any other edge list
        settle_dialects(layouts, convention, options)
        self.layouts, self._lists = layouts, ArrayDelimiter(layouts, options.array_delimiter)
        self._id_widths: dict[str, set[int]] = defaultdict(set)  # how many columns hold an id of each space
        self._standing_alone: dict[str, list[Layout]] = defaultdict(list)
        for layout in layouts:
            if layout.stands_alone:
                self._standing_alone[layout.table.subject].append(layout)
                continue
            for fields in filter(None, map(layout.having, _ID_ROLES)):
                self._id_widths[fields[0].id_space].add(len(fields))
        self._numbered = {it for it, parts in self._standing_alone.items() if not self._has_unique_ids(parts)}
        directions = (
            value
            for it in layouts
            for at in it.having(Role.DIRECTION)
            for value in it.table.first_values(at.position)
        )
        self.directed = next(directions, "directed").lower() != "undirected"
        describe(name, convention, layouts, self._numbered)

    def nodes(self, selection: Selection, number: int = 0, count: int = 1) -> Iterator[NodeBatch]:
        """Those of one of `count` readers. Only the first can name nodes that have no ids of their own."""
        if self.nodes_are_implied and not number:
            yield from self._implied_nodes()
        turns = Turns(number, 1 if self._numbered else count)
        rows_before: Counter[str] = Counter()
        for block in self._blocks(of_nodes=True, wanted=selection.wants_node_property, turns=turns):
            if block.layout.stands_alone:
                ids = keys = self._own_ids(block, rows_before[block.layout.table.subject])
                rows_before[block.layout.table.subject] += len(block)
            else:
                ids = self._ids(block, Role.ID)
                keys = self._keys(block, Role.ID, ids)
            label_sets, label_codes = block.labels()
            first_column = block.columns.get(0, ids) if block.layout.stands_alone else ids
            last_row_name = str(first_column[-1]) if pa.types.is_string(first_column.type) else ""
            has_label = label_sets[label_codes[-1]] - {block.layout.default}
            if not has_label and last_row_name.lower() in _TOTALS:
                _require_one_reader(count)
                progress.warn(
                    f"{block.locate(len(ids) - 1)}: this looks like a total, but is read as a node."
                )
            properties = block.properties(selection.wants_node_property)
            if self._lists.was_changed:
                _require_one_reader(count)
            if keys is ids or self._ids_repeat_across_spaces:
                yield NodeBatch(keys, label_sets, label_codes, properties, None, block.locate, turns.position)
            else:
                yield NodeBatch(ids, label_sets, label_codes, properties, keys, block.locate, turns.position)

    def relationships(
        self, selection: Selection, number: int = 0, count: int = 1
    ) -> Iterator[RelationshipBatch]:
        turns = Turns(number, count)
        for block in self._blocks(of_nodes=False, wanted=selection.wants_relationship_property, turns=turns):
            self._check_direction(block)
            yield RelationshipBatch(
                self._keys(block, Role.START_ID, self._ids(block, Role.START_ID)),
                self._keys(block, Role.END_ID, self._ids(block, Role.END_ID)),
                block.types(),
                block.properties(selection.wants_relationship_property),
                locate=block.locate,
                position=turns.position,
            )
            if self._lists.was_changed:
                _require_one_reader(count)

    def _blocks(
        self, of_nodes: bool, wanted: Callable[[str], bool], turns: Turns | None = None
    ) -> Iterator[Block]:
        with progress.task("Reading nodes" if of_nodes else "Reading relationships") as advance:
            for layout in (each for each in self.layouts if each.of_nodes == of_nodes):
                for block in read_blocks(layout, wanted, self._lists, turns):
                    yield block
                    advance(len(block))

    def _implied_nodes(self) -> Iterator[NodeBatch]:
        """In the order in which the relationships first name them."""
        named = []
        for block in self._blocks(of_nodes=False, wanted=_no_property):
            ends = pa.concat_arrays([self._ids(block, Role.START_ID), self._ids(block, Role.END_ID)])
            named.append(pc.unique(ends.take(np.arange(len(ends)).reshape(2, -1).T.ravel())))
        yield named_nodes(pa.chunked_array(named, pa.string()))

    def _has_unique_ids(self, parts: list[Layout]) -> bool:
        """A plain table's id column may be the very thing that is wrong with it."""
        if not all(layout.having(Role.ID) for layout in parts):
            return False
        blocks = (block for layout in parts for block in read_blocks(layout, _no_property, self._lists))
        try:
            return _are_distinct([block.required(block.layout.having(Role.ID)[0]) for block in blocks])
        except InputError:
            return False

    def _own_ids(self, block: Block, rows_before: int) -> pa.Array:
        subject = block.layout.table.subject
        if subject in self._numbered:
            ids = pa.array(np.arange(len(block)) + rows_before + 1).cast(pa.string())
        else:
            ids = block.texts(block.layout.having(Role.ID)[0])
        is_only_table = len(self._standing_alone) == 1 and not self._id_widths
        return ids if is_only_table else pc.binary_join_element_wise(subject, ids, ":")

    @cached_property
    def _ids_repeat_across_spaces(self) -> bool:
        blocks = self._blocks(of_nodes=True, wanted=_no_property)
        return not _are_distinct([self._ids(it, Role.ID) for it in blocks if not it.layout.stands_alone])

    def _ids(self, block: Block, role: Role) -> pa.Array:
        fields = block.layout.having(role)
        parts = [block.required(each) for each in fields]
        if len(parts) > 1:
            # A single :START_ID or :END_ID column holds a composite id with its parts run together.
            return pc.binary_join_element_wise(
                *parts, "" if 1 in self._id_widths[fields[0].id_space] else "|"
            )
        return parts[0]

    def _keys(self, block: Block, role: Role, ids: pa.Array) -> pa.Array:
        if len(self._id_widths) == 1:
            return ids
        return pc.binary_join_element_wise(block.layout.having(role)[0].id_space, ids, ":")

    def _check_direction(self, block: Block) -> None:
        for column in block.layout.having(Role.DIRECTION):
            expected = "directed" if self.directed else "undirected"
            written = pc.ascii_lower(pc.ascii_trim_whitespace(block.texts(column)))
            if (row := pc.index(pc.not_equal(written, expected), True).as_py()) >= 0:
                raise InputError(
                    f"{block.locate(row)}: this edge is {written[row].as_py()!r}, but a graph's edges are "
                    "all directed or all undirected.",
                    f"Give them all the same {column.written!r}.",
                )


def _require_one_reader(readers: int) -> None:
    """For a warning that names a line, and for a guess that the other readers may not share."""
    if readers > 1:
        raise InputError("These tables cannot be read in parts.")


def _are_distinct(parts: list[pa.Array]) -> bool:
    texts = pa.chunked_array(parts, pa.string()).cast(pa.large_string())
    return bool(pc.count_distinct(texts).as_py() == len(texts))


class _TableSource:
    share = (0, 1)  # which part of how many

    @property
    def _graph(self) -> _Graph:
        raise NotImplementedError

    @property
    def directed(self) -> bool:
        return self._graph.directed

    @property
    def nodes_are_implied(self) -> bool:
        return self._graph.nodes_are_implied

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        return self._graph.nodes(selection, *self.share)

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        return self._graph.relationships(selection, *self.share)

    def vocabulary(self) -> Vocabulary:
        return Vocabulary(keys=frozenset(each.key for it in self._graph.layouts for each in it.properties))


@dataclass(frozen=True)
class TableFiles(_TableSource, FileSource):
    """A CSV or Parquet file, or a folder or a zip archive of them."""

    share: tuple[int, int] = (0, 1)

    def part(self, number: int, count: int) -> "TableFiles":
        """One of `count` disjoint shares of the rows. After an `InputError`, read the whole instead."""
        return replace(self, share=(number, count))

    @cached_property
    def _graph(self) -> _Graph:
        return _Graph(str(self.path), find_tables(self.path, self.options), self.options)


@dataclass(frozen=True, eq=False)
class MemoryTables(_TableSource):
    """Arrow tables or data frames."""

    tables: Any
    options: ReadOptions = field(default_factory=ReadOptions)
    name = "the tables"
    live = False

    @cached_property
    def _graph(self) -> _Graph:
        tables = memory_tables(self.tables)
        return _Graph(tables[0].name if len(tables) == 1 else self.name, tables, self.options)
