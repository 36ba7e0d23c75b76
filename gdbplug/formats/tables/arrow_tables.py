"""Tables whose columns have types of their own: Parquet files, Arrow tables and data frames."""

import datetime
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.errors import InputError
from gdbplug.formats.archives import unpacked
from gdbplug.formats.storable import storable_value
from gdbplug.formats.tables import listing
from gdbplug.formats.tables.datetime_columns import packed_timestamps
from gdbplug.formats.tables.layout import MOST_COLUMNS, Field
from gdbplug.formats.tables.turns import Turns
from gdbplug.graph.batches import ColumnData, Locate
from gdbplug.graph.datetimes import python_values
from gdbplug.graph.values import Value

_BLOCK_ROWS = 1 << 16
_BLOCK_BYTES = 32 << 20
_FIRST_ROWS = 40
_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


class _TypedTable:
    name: str
    delimiter = None

    @property
    def heading(self) -> str:
        return self.name

    @cached_property
    def columns(self) -> Sequence[str]:
        names = [*self._schema.names, *(index["name"] for index in self._range_index)]
        if len(names) > MOST_COLUMNS:
            raise InputError(f"{self.name}: more than {MOST_COLUMNS:,} columns, which is the limit.")
        return ["" if name.startswith("__index_level_") else name for name in names]  # pandas' row labels

    def first_values(self, position: int) -> list[str]:
        column = next((columns[position] for _, columns in self.blocks([position])), pa.nulls(0))
        is_text = pa.types.is_string(column.type) or column.type == pa.list_(pa.string())
        return [str(value) for value in column[:_FIRST_ROWS].to_pylist() if value] if is_text else []

    def blocks(
        self, positions: Collection[int], turns: Turns | None = None
    ) -> Iterator[tuple[int, dict[int, pa.Array]]]:
        if turns and not turns.take():
            return
        first_row = 0
        stored = [position for position in positions if position < len(self._schema)]
        for batch in self._batches(stored):
            columns = dict(zip(stored, map(_plain, batch.columns), strict=True))
            for index in self._range_index if len(stored) < len(positions) else ():
                rows = np.arange(first_row, first_row + len(batch))
                columns[len(self._schema)] = pa.array(index["start"] + index["step"] * rows)
            if len(batch):
                yield first_row, columns
            first_row += len(batch)

    def place(self, row: int) -> str:
        return f"{self.name}, row {row + 1}"

    @cached_property
    def _range_index(self) -> list[dict[str, Any]]:
        """pandas keeps a named index of evenly spaced numbers, such as ids, in the metadata alone."""
        indexes = (self._schema.pandas_metadata or {}).get("index_columns", [])
        ranges = [
            index for index in indexes if isinstance(index, dict) and isinstance(index.get("name"), str)
        ]
        # A table that was filtered since keeps the metadata, which then no longer holds.
        return [it for it in ranges if len(range(it["start"], it["stop"], it["step"])) == self._row_count][:1]

    @property
    def _row_count(self) -> int:
        raise NotImplementedError

    @property
    def _schema(self) -> pa.Schema:
        raise NotImplementedError

    def _batches(self, positions: list[int]) -> Iterator[pa.RecordBatch]:
        raise NotImplementedError


class ParquetTable(_TypedTable):
    def __init__(self, path: Path) -> None:
        self.path, self.name, self.subject = path, str(path), listing.subject(path)

    @property
    def _row_count(self) -> int:
        with self._opened() as file:
            return int(file.metadata.num_rows)

    @cached_property
    def _schema(self) -> pa.Schema:
        with self._opened() as file:
            return file.schema_arrow

    def _batches(self, positions: list[int]) -> Iterator[pa.RecordBatch]:
        with self._opened() as file:
            names = [file.schema_arrow.names[position] for position in positions]
            size = sum(file.metadata.row_group(at).total_byte_size for at in range(file.num_row_groups))
            rows = _block_rows(file.metadata.num_rows, size)
            for batch in file.iter_batches(rows, columns=names, use_threads=False):
                yield batch.select(names)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        import pyarrow.parquet

        with unpacked(self.path) as stream:
            try:
                yield pyarrow.parquet.ParquetFile(stream, pre_buffer=False)
            except (pa.ArrowException, OSError) as error:
                reason = str(error).partition("\n")[0].rstrip(".")
                raise InputError(f"Cannot read the Parquet file {self.path}: {reason}.") from None


@dataclass(eq=False)
class MemoryTable(_TypedTable):
    table: pa.Table
    name: str
    subject: str

    @property
    def _row_count(self) -> int:
        return len(self.table)

    @property
    def _schema(self) -> pa.Schema:
        return self.table.schema

    def _batches(self, positions: list[int]) -> Iterator[pa.RecordBatch]:
        rows = _block_rows(len(self.table), self.table.nbytes)
        return iter(self.table.select(positions).to_batches(rows))


def memory_tables(tables: Any) -> list[MemoryTable]:
    """From one table or data frame, a list of them, or a dict whose keys stand in for file names."""
    if isinstance(tables, Mapping):
        named = [(table, f"the table {name!r}", str(name)) for name, table in tables.items()]
    elif isinstance(tables, list | tuple):
        named = [(table, f"table {number}", "") for number, table in enumerate(tables, 1)]
    else:
        named = [(tables, "the table", "")]
    return [MemoryTable(_as_arrow(table, name), name, subject) for table, name, subject in named]


def _as_arrow(table: Any, name: str) -> pa.Table:
    try:
        return pa.table(table)
    except (pa.ArrowException, ValueError, TypeError, OverflowError) as error:
        reason = "; ".join(map(str, error.args))
        raise InputError(
            f"Cannot read {name}: {reason}.", "Give each column one name and one type."
        ) from None


def _block_rows(rows: int, size: int) -> int:
    return max(1, min(_BLOCK_ROWS, _BLOCK_BYTES * rows // max(size, 1)))


def _plain(column: pa.Array) -> pa.Array:
    """One Arrow type for all text, and none that merely wraps another."""
    if pa.types.is_dictionary(column.type):
        column = _plain(column.dictionary).take(column.indices)
    if isinstance(column, pa.ExtensionArray):
        is_uuid = column.type.extension_name == "arrow.uuid"
        column = (
            pa.array([it and str(it) for it in column.to_pylist()], pa.string())
            if is_uuid
            else column.storage
        )
    if column.type in (pa.large_string(), pa.string_view(), pa.null()):
        return column.cast(pa.string())
    return column


def as_ids(column: pa.Array, field: Field, locate: Locate) -> pa.Array:
    """Text. pandas holds whole numbers as floats where one is missing, and 7.0 must still be the node 7."""
    try:
        if pa.types.is_floating(column.type):
            column = column.cast(pa.int64())
        return column.cast(pa.string())
    except pa.ArrowException:
        raise InputError(
            f"{locate(0)}: the column {field.written!r} holds {column.type}, not text or whole numbers."
        ) from None


def stored_column(column: pa.Array, field: Field, locate: Locate) -> ColumnData:
    """The values as Neo4j would hold them."""
    try:
        return _stored(column)
    except (ValueError, OverflowError, pa.ArrowException) as error:
        row = next((row for row in range(len(column)) if not _is_storable(column[row : row + 1])), 0)
        raise InputError(
            f"{locate(row)}: the column {field.written!r} cannot be read: {error}.",
            "Remove or convert it. A property is a number, text, boolean, date, time, point or a flat list.",
        ) from None


def _is_storable(column: pa.Array) -> bool:
    try:
        _stored(column)
    except (ValueError, OverflowError, pa.ArrowException):
        return False
    return True


def _stored(column: pa.Array) -> ColumnData:
    kind, types = column.type, pa.types
    if types.is_integer(kind) or (types.is_decimal(kind) and not kind.scale):
        return column.cast(pa.int64())
    if types.is_decimal(kind):
        return column.cast(pa.string()).cast(pa.float64())  # the direct cast is off in the last digit
    if types.is_floating(kind):
        return column.cast(pa.float64())
    if types.is_string(kind) or types.is_boolean(kind):
        return column
    if types.is_date(kind):
        column = column.cast(pa.date32())
        _ = [end.as_py() for end in pc.min_max(column).values()]  # raises beyond the year 9999
        return column
    if types.is_timestamp(kind):
        return packed_timestamps(column)
    if types.is_time(kind) or types.is_duration(kind):
        return _times(column)
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        if len(column.flatten()) and (types.is_list(kind.value_type) or types.is_large_list(kind.value_type)):
            raise ValueError("it is a list of lists")
        items, lists, start = python_values(_stored(_plain(column.flatten()))), [], 0
        for length in pc.list_value_length(column).to_pylist():
            lists.append(None if length is None else items[start : start + length])
            start += length or 0
        return lists
    return list(map(storable_value, column.to_pylist()))


def _times(column: pa.Array) -> list[Value]:
    """Python's own times and durations stop at microseconds."""
    from neo4j.time import Duration, Time

    def value(nanoseconds: int) -> Value:
        if pa.types.is_duration(column.type):
            return Duration(nanoseconds=nanoseconds)
        clock = datetime.datetime.min + datetime.timedelta(seconds=nanoseconds // 10**9)
        return Time(clock.hour, clock.minute, clock.second, nanoseconds % 10**9)

    counts = column.view(pa.int32() if column.type.bit_width == 32 else pa.int64()).to_pylist()
    values = {count: value(count * _NANOSECONDS[column.type.unit]) for count in set(counts) - {None}}
    return list(map(values.get, counts))
