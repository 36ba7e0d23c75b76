"""Turns a column of text into typed values: by Arrow where it is exact, else one distinct value at a time."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.errors import InputError
from gdbplug.formats.admin_csv.header import Field
from gdbplug.formats.typed_text import ARRAY_DELIMITER, ValueType, parse_value, shown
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
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def typed_column(texts: pa.Array, field: Field, delimiter: str, locate: Locate) -> ColumnData:
    value_type = field.value_type
    if value_type.name == "string" and not value_type.is_array:
        return texts
    if not value_type.is_array and (converted := _by_arrow(texts, value_type)) is not None:
        return converted
    distinct = pc.dictionary_encode(texts)
    if value_type.is_array and (lists := _by_arrow(distinct.dictionary, value_type)) is not None:
        values = lists.to_pylist()
    else:
        values = _one_by_one(distinct.dictionary.to_pylist(), texts, field, delimiter, locate)
    return [None if entry is None else values[entry] for entry in distinct.indices.to_pylist()]


def _one_by_one(
    entries: list[str], texts: pa.Array, field: Field, delimiter: str, locate: Locate
) -> list[Value]:
    value_type = field.value_type
    decimal_commas = (
        delimiter != "," and value_type.name in ("float", "double") and _has_decimal_commas(entries)
    )
    values = []
    for text in entries:
        try:
            values.append(parse_value(text.replace(",", ".") if decimal_commas else text, value_type))
        except ValueError as error:
            place = locate(pc.index(texts, text).as_py())
            raise InputError(
                f"{place}: {shown(text)} does not fit the column {field.written!r}: {error}.",
                "Correct the value or the column's type. An empty field is a missing value.",
            ) from None
    return values


def _by_arrow(texts: pa.Array, value_type: ValueType) -> pa.Array | None:
    name = value_type.name
    if value_type.is_array:
        if name in ("byte", "date") or pc.any(pc.equal(texts, "")).as_py():
            return None
        lists = pc.split_pattern(texts, ARRAY_DELIMITER)
        items = lists.values if name == "string" else _by_arrow(lists.values, ValueType(name))
        return None if items is None else pa.ListArray.from_arrays(lists.offsets, items)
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


def _has_decimal_commas(texts: list[str]) -> bool:
    """True if some number, such as 2,5, shows that the commas do not group thousands."""
    if any("." in text for text in texts):
        return False
    return any(text.count(",") == 1 and not _COULD_BE_THOUSANDS.fullmatch(text.strip()) for text in texts)
