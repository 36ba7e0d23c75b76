"""Groups: how a scan's answers hold the nodes of one label set, or the relationships of one type.

A group has a list of `ids`, and `columns`, a list of values for each property key.
The queries are in cypher/stream.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.database.property_columns import UnknownValues, as_column, as_integers, rough_column_bytes
from gdbplug.database.queries import Fragment, load_query
from gdbplug.graph.batches import ColumnData, NodeBatch, RelationshipBatch
from gdbplug.graph.names import SHARD_PROPERTY, quote_name
from gdbplug.graph.values import Value

BATCH_ROWS = 50_000
BATCH_BYTES = 16 << 20

Group = dict[str, Any]

# Most rows have the keys of the first, and comparing is cheaper than DISTINCT.
_KEYS_OF_ROWS = (
    "COLLECT { WITH keys(rows[0]) AS usual"
    " UNWIND rows[..1] + [other IN rows WHERE keys(other) <> usual] AS row"
    " WITH DISTINCT keys(row) AS shape UNWIND shape AS key RETURN DISTINCT key }"
)
# Consecutive ids need not travel.
_IDS_OR_THEIR_ENDS = (
    "CASE WHEN ids[-1] - ids[0] + 1 = size(ids) AND ids = range(ids[0], ids[-1])"
    " THEN {first: ids[0], last: ids[-1]} ELSE ids END"
)


def column_clauses(keys: Sequence[str] | None, many_rows: bool) -> dict[str, Fragment]:
    """What fills a scan's query, to read these properties of `it`, or all.

    For few rows the keys are a parameter, so one text serves every selection and Neo4j seldom has to plan.
    For many, planning pays: a map projection reads all its keys in one pass, and repeated values are coded.
    """
    by_key = "[key IN {} | [key, [row IN rows | row[key]]]]"
    if keys is None:
        row, plain = "properties(it)", by_key.format(_KEYS_OF_ROWS)
    elif many_rows and not keys:
        row, plain = "null", "[]"
    elif many_rows:
        row, plain = "it {" + ", ".join(f".{quote_name(key)}" for key in keys) + "}", by_key.format("$keys")
    else:
        row = "[key IN $keys | it[key]]"
        plain = "[place IN range(0, size($keys) - 1) | [$keys[place], [row IN rows | row[place]]]]"
    coding, columns = (load_query("stream/coding"), "columns") if many_rows and keys != [] else ("", "plain")
    texts = {"gathered": f"collect({row}) AS rows", "plain": plain, "coding": coding, "columns": columns}
    texts["ids"] = _IDS_OR_THEIR_ENDS if many_rows else "ids"
    return {name: Fragment(text) for name, text in texts.items()}


def with_ids(groups: list[Group]) -> list[Group]:
    """Consecutive ids arrive as their first and last. This makes a range of those, in place."""
    for group in groups:
        if isinstance(ends := group["ids"], dict):
            group["ids"] = range(ends["first"], ends["last"] + 1)
    return groups


def batched(answers: Iterable[list[Group]]) -> Iterator[list[Group]]:
    """Joins the groups of several chunks, as long as they fit a batch."""
    groups: list[Group] = []
    rows = size = 0
    for answer in answers:
        for group in answer:
            count = len(group["ids"])
            group["columns"] = {key: _decoded(column, count) for key, column in group["columns"]}
            groups.append(group)
            rows, size = rows + count, size + sum(map(rough_column_bytes, group["columns"].values()))
        if rows >= BATCH_ROWS or size >= BATCH_BYTES:
            yield groups
            groups, rows, size = [], 0, 0
    if groups:
        yield groups


def node_batch(groups: Sequence[Group], unknown: UnknownValues) -> NodeBatch:
    rows = _Rows(groups)
    label_sets, codes = rows.coded(frozenset(group["labels"]) for group in groups)
    keys, columns = rows.numbers("ids"), rows.columns(unknown)
    columns.pop(SHARD_PROPERTY, None)
    return NodeBatch(rows.element_ids(keys), label_sets, codes, columns, keys=keys)


def relationship_batch(groups: Sequence[Group], unknown: UnknownValues) -> RelationshipBatch:
    rows = _Rows(groups)
    types, codes = rows.coded(group["type"] for group in groups)
    return RelationshipBatch(
        rows.numbers("sources"),
        rows.numbers("targets"),
        pa.DictionaryArray.from_arrays(codes, pa.array(types, pa.large_string())),
        rows.columns(unknown),
        ids=rows.numbers("ids"),
    )


def _decoded(column: list[Value] | dict[str, Any], count: int) -> list[Value]:
    """Rows with one value share one object, which is then encoded once."""
    if isinstance(column, list):
        return column
    values: list[Value] = [None] * count
    for value, rows in column["coded"]:
        for row in rows:
            values[row] = value
    return values


class _Rows:
    """The rows of some groups, in the order of their ids."""

    def __init__(self, groups: Sequence[Group]) -> None:
        self._groups = groups
        self._sizes = [len(group["ids"]) for group in groups]
        self._ids = self._joined("ids")
        ids = self._ids.to_numpy()
        self._order = None if (ids[:-1] < ids[1:]).all() else np.argsort(ids, kind="stable")

    def numbers(self, field: str) -> pa.Array:
        return self._ordered(self._ids if field == "ids" else self._joined(field))

    def coded(self, names: Iterable[Any]) -> tuple[list[Any], np.ndarray]:
        """Given a name for each group: the distinct ones, and each row's place among them."""
        numbers: dict[Any, int] = {}
        codes = np.repeat(
            np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int32), self._sizes
        )
        return list(numbers), codes if self._order is None else codes[self._order]

    def element_ids(self, ids: pa.Array) -> pa.Array:
        """A group gives them all, or the prefix that they have before the id."""
        given, text = [group["elementIds"] for group in self._groups], pa.large_string()
        if isinstance(given[0], str) and given.count(given[0]) == len(given):
            return pc.binary_replace_slice(ids.cast(text), 0, 0, given[0])
        listed = (
            each if isinstance(each, list) else (f"{each}{number}" for number in group["ids"])
            for each, group in zip(given, self._groups, strict=True)
        )
        return self._ordered(pa.array(chain.from_iterable(listed), text))

    def columns(self, unknown: UnknownValues) -> dict[str, ColumnData]:
        by_key: dict[str, list[Value]] = {}
        start = 0
        for group, size in zip(self._groups, self._sizes, strict=True):
            for key, column in group["columns"].items():
                values = by_key.setdefault(key, [])
                values += [None] * (start - len(values))
                values += column
            start += size
        columns = {}
        for key, values in by_key.items():
            values += [None] * (start - len(values))
            if (column := as_column(key, values, unknown)) is not None:
                columns[key] = self._ordered(column)
        return columns

    def _joined(self, field: str) -> pa.Array:
        parts = [
            np.arange(each.start, each.stop, dtype=np.int64) if isinstance(each, range) else as_integers(each)
            for each in (group[field] for group in self._groups)
        ]
        return pa.array(np.concatenate(parts))

    def _ordered(self, column: ColumnData) -> Any:
        if self._order is None:
            return column
        return (
            [column[row] for row in self._order.tolist()]
            if isinstance(column, list)
            else column.take(self._order)
        )
