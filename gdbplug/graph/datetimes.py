"""Datetimes packed into a few bytes each, so that a column of them needs no Python objects.

Two records are the same exactly when Cypher calls their datetimes equal.
"""

import datetime
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from gdbplug.graph.constructors import in_named_zone
from gdbplug.graph.values import Kind, Value, kind_of, nanosecond_of_day, offset_seconds, zone_name

# The seconds are those on the wall clock since 1970. The offset is in minutes, and zone 0 has no name.
LOCAL = np.dtype([("second", "<i8"), ("nanosecond", "<i4")])
ZONED = np.dtype([*LOCAL.descr, ("offset", "<i2"), ("zone", "<i2")])
LOCAL_TYPE, ZONED_TYPE = pa.binary(LOCAL.itemsize), pa.binary(ZONED.itemsize)

_EPOCH = datetime.datetime(1970, 1, 1)


def packed(records: np.ndarray, is_present: np.ndarray) -> pa.Array:
    presence = None if is_present.all() else pa.py_buffer(np.packbits(is_present, bitorder="little"))
    buffers = [presence, pa.py_buffer(records.view(np.uint8))]
    return pa.Array.from_buffers(pa.binary(records.itemsize), len(records), buffers)


def record_of(value: Value) -> tuple[int, ...] | None:
    """None unless `value` is a datetime that a record can hold."""
    kind = kind_of(value)
    if kind not in (Kind.LOCAL_DATETIME, Kind.DATETIME):
        return None
    days = datetime.date(value.year, value.month, value.day).toordinal() - _EPOCH.toordinal()
    local = divmod(days * 86_400 * 10**9 + nanosecond_of_day(value), 10**9)
    if kind is Kind.LOCAL_DATETIME:
        return local
    minutes, seconds = divmod(offset_seconds(value), 60)
    zone = zone_number(zone_name(value))
    return None if seconds or zone is None else (*local, minutes, zone)


def packed_value(value: Value) -> bytes | None:
    record = record_of(value)
    return None if record is None else np.array(record, LOCAL if len(record) == 2 else ZONED).tobytes()


def unpacked_value(entry: bytes) -> Value:
    import pytz
    from neo4j.time import DateTime

    second, nanosecond, *zoned = np.frombuffer(entry, LOCAL if len(entry) == LOCAL.itemsize else ZONED).item()
    moment, zone = wall_time(second), None
    if zoned:
        offset, number = zoned
        zone = (
            in_named_zone(moment, zone_of(number).zone, offset).tzinfo if number else pytz.FixedOffset(offset)
        )
    return DateTime(*moment.timetuple()[:6], nanosecond, tzinfo=zone)


def python_values(column: "pa.Array | list[Value]") -> list[Value]:
    """The values of any column of a batch."""
    if isinstance(column, list):
        return column
    entries: list[Value] = column.to_pylist()
    if column.type not in (LOCAL_TYPE, ZONED_TYPE):
        return entries
    values = {entry: unpacked_value(entry) for entry in set(entries) - {None}}
    return list(map(values.get, entries))


def wall_time(second: int) -> datetime.datetime:
    return _EPOCH + datetime.timedelta(seconds=second)


def zone_number(name: str | None) -> int | None:
    """None for an unknown zone. UTC counts as no zone, as in `zone_name`."""
    return 0 if name in (None, "UTC") else _zone_numbers().get(name)


@cache
def zone_of(number: int) -> Any:
    import pytz

    return pytz.timezone(pytz.all_timezones[number - 1])


@cache
def _zone_numbers() -> dict[str | None, int]:
    import pytz

    return {name: number for number, name in enumerate(pytz.all_timezones, 1)}
