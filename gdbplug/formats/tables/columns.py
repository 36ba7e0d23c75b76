"""Turns a column of text into typed values: by Arrow where it is exact, else one distinct value at a time."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.errors import InputError
from gdbplug.formats.tables.datetime_columns import packed_texts
from gdbplug.formats.tables.layout import Field, InputTable
from gdbplug.formats.tables.lists import ArrayDelimiter
from gdbplug.formats.typed_text import ARRAY_DELIMITER, DeclaredType, has_decimal_commas, parse_value, shown
from gdbplug.graph.batches import ColumnData, Locate
from gdbplug.graph.values import Value

_ARROW_TYPES = {
    "byte": pa.int8(),
    "short": pa.int16(),
    "int": pa.int32(),
    "long": pa.int64(),
    "float": pa.float64(),
    "double": pa.float64(),
    "date": pa.date32(),
}
# Arrow takes more than neo4j-admin does, such as 0xFF for a long and the year 0.
_ARROW_ONLY = {"date": "^0000"} | dict.fromkeys(("byte", "short", "int", "long"), "^0[xX]")
_TEXTS = DeclaredType("string", is_array=True)


def typed_column(
    texts: pa.Array, field: Field, table: InputTable, lists: ArrayDelimiter, locate: Locate
) -> ColumnData:
    value_type = field.value_type
    if value_type.name == "string" and not value_type.is_array:
        return texts
    if not value_type.is_array and (converted := _by_arrow(texts, value_type.name)) is not None:
        return converted

    def parsed(entries: list[str], between: str = ARRAY_DELIMITER) -> list[Value]:
        is_real = value_type.name in ("float", "double") and "," not in (table.delimiter, between)
        decimal_commas = is_real and has_decimal_commas(entries)
        values = []
        for text in entries:
            try:
                if field.escapes_delimiter and value_type == _TEXTS:
                    values.append(split_escaped(text, between))
                else:
                    values.append(
                        parse_value(text.replace(",", ".") if decimal_commas else text, value_type, between)
                    )
            except ValueError as error:
                raise _misfit(locate(pc.index(texts, text).as_py()), text, field, error) from None
        return values

    if value_type.name in ("datetime", "localdatetime") and not value_type.is_array:
        return packed_texts(texts, value_type, parsed)
    distinct = pc.dictionary_encode(texts)
    has_items = value_type.is_array or value_type.name == "vector"
    between = lists.of(distinct.dictionary, field, table) if has_items else ARRAY_DELIMITER
    split = _lists_by_arrow(distinct.dictionary, field, between) if value_type.is_array else None
    values = parsed(distinct.dictionary.to_pylist(), between) if split is None else split.to_pylist()
    return [None if entry is None else values[entry] for entry in distinct.indices.to_pylist()]


def split_escaped(text: str, delimiter: str) -> list[str]:
    r"""
    >>> split_escaped(r"a\;b;c", ";")
    ['a;b', 'c']
    """
    items = re.split(rf"(?<!\\){re.escape(delimiter)}", text) if text else []
    return [item.replace("\\" + delimiter, delimiter) for item in items]


def _misfit(place: str, text: str, field: Field, error: ValueError) -> InputError:
    hint = "Correct the value or the column's type. An empty field is a missing value."
    if field.value_type.is_array:
        hint += " --array-delimiter names the character between items."
    return InputError(f"{place}: {shown(text)} does not fit the column {field.written!r}: {error}.", hint)


def _lists_by_arrow(texts: pa.Array, field: Field, delimiter: str) -> pa.Array | None:
    name = field.value_type.name
    if name in ("byte", "date") or pc.any(pc.equal(texts, "")).as_py():
        return None
    if field.escapes_delimiter and pc.match_substring(texts, "\\").true_count:
        return None
    lists = pc.split_pattern(texts, delimiter)
    items = lists.values if name == "string" else _by_arrow(lists.values, name)
    return None if items is None else pa.ListArray.from_arrays(lists.offsets, items)


def _by_arrow(texts: pa.Array, name: str) -> pa.Array | None:
    if name == "boolean":
        lowered = pc.ascii_lower(texts)
        spelled_out = pc.is_in(lowered.drop_null(), pa.array(["true", "false"]))
        return pc.equal(lowered, "true") if not spelled_out.false_count else None
    if name not in _ARROW_TYPES:
        return None
    try:
        converted = texts.cast(_ARROW_TYPES[name])
    except pa.ArrowInvalid:
        return None
    if name in _ARROW_ONLY and pc.match_substring_regex(texts, _ARROW_ONLY[name]).true_count:
        return None
    return converted
