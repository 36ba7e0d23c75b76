"""What Neo4j can store, checked before an import writes anything, and how to send it."""

import datetime
from collections.abc import Iterable, Mapping

import pyarrow as pa

from gdbplug.errors import InputError
from gdbplug.graph.batches import ColumnData, Locate
from gdbplug.graph.datetimes import LOCAL_TYPE, ZONED_TYPE, python_values
from gdbplug.graph.values import Kind, Value, kind_of, offset_seconds, zone_name

LONGEST_NAME = 16_383
_NUMBERS = {Kind.INTEGER, Kind.FLOAT}


def check_names(names: Iterable[str], what: str, place: str) -> None:
    for name in names:
        if not name or "\0" in name or len(name) > LONGEST_NAME:
            raise InputError(
                f"{place}: Neo4j cannot take {name[:40]!r} as a {what}.",
                hint=f"A name has 1 to {LONGEST_NAME:,} characters, and no null character.",
            )


def check_values(columns: Mapping[str, ColumnData], locate: Locate) -> None:
    for key, column in columns.items():
        if not isinstance(column, list) and not pa.types.is_nested(column.type):
            continue
        for row, value in enumerate(column if isinstance(column, list) else column.to_pylist()):
            if value is not None and (fault := _fault(value)):
                raise InputError(
                    f"{locate(row)}: Neo4j cannot store the property {key!r}, as it is {fault}.",
                    hint="Change the value, or analyse the file where it is, with --graph.",
                )


def sendable(columns: Mapping[str, ColumnData]) -> dict[str, ColumnData]:
    """The driver would send the offset `Z` as the zone `UTC`, and to Neo4j that is another value."""
    return {
        key: list(map(_with_plain_utc, python_values(column)))
        if isinstance(column, list) or column.type in (LOCAL_TYPE, ZONED_TYPE)
        else column
        for key, column in columns.items()
    }


def _with_plain_utc(value: Value) -> Value:
    if type(value) is list and value and hasattr(value[0], "tzinfo"):
        return list(map(_with_plain_utc, value))
    if getattr(value, "tzinfo", None) is not None and not zone_name(value) and not offset_seconds(value):
        return value.replace(tzinfo=datetime.UTC)
    return value


def _fault(value: Value) -> str | None:
    if type(value) is int:
        return None if -(2**63) <= value < 2**63 else "an integer of more than 64 bits"
    if not isinstance(value, list | tuple) or kind_of(value) is not Kind.LIST:
        return None
    if any(item is None for item in value):
        return "a list that holds a null"
    kinds = set(map(kind_of, value))
    if kinds & {Kind.LIST, Kind.BYTES}:
        return "a list of lists"
    if len(kinds) > 1 and kinds != _NUMBERS:
        return "a list of mixed types"
    return next(filter(None, map(_fault, value)), None) if Kind.INTEGER in kinds else None
