"""Turns whole columns of datetimes, as text or as Arrow's timestamps, into packed ones.

The usual ISO 8601 form has its date and time at fixed places, so array operations read it. What follows
them, the offset and the zone, takes few distinct values. Any other form is parsed one value at a time.
"""

import datetime
import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.formats.typed_text import DeclaredType
from gdbplug.graph import datetimes
from gdbplug.graph.constructors import in_named_zone, offset_minutes
from gdbplug.graph.values import Value

_USUAL = r"^[1-9]\d{3}-\d\d-\d\d[T ]\d\d:\d\d(?::[0-5]\d(?:\.\d{1,9})?)?(?:[Z+\[-].*)?$"
_ZONE = re.compile(r"(Z|[+-]\d\d(?::?[0-5]\d)?)?(?:\[(.+)\])?", re.ASCII)
_TO_MINUTES = len("2020-01-31T12:30")
_SECONDS_PER_DAY = 86_400
_CHANGING = 9999  # for the offset of an hour that is skipped or repeated
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_YEARS_1_TO_9999 = range(-62_135_596_800 + _SECONDS_PER_DAY, 253_402_300_800 - _SECONDS_PER_DAY)


def packed_texts(
    texts: pa.Array, value_type: DeclaredType, parse: Callable[[list[str]], list[Value]]
) -> pa.Array:
    """`parse` is given the distinct texts that are not in the usual form."""
    records = np.zeros(len(texts), datetimes.ZONED if value_type.name == "datetime" else datetimes.LOCAL)
    is_read = pc.match_substring_regex(texts, _USUAL).fill_null(False).to_numpy(zero_copy_only=False)
    if is_read.all():
        is_read = _read_usual(texts, value_type, records)
    elif is_read.any():
        rows = np.flatnonzero(is_read)
        usual = records[rows]
        is_read[rows] = _read_usual(texts.take(rows), value_type, usual)
        records[rows] = usual
    rest = np.flatnonzero(~is_read & texts.is_valid().to_numpy(zero_copy_only=False))
    if len(rest):
        distinct = pc.dictionary_encode(texts.take(rest))
        values, entries = parse(distinct.dictionary.to_pylist()), distinct.indices.to_numpy()
        blank = np.zeros(1, records.dtype)[0].item()
        known = [blank if value is None else datetimes.record_of(value) for value in values]
        records[rest] = np.array(known, records.dtype)[entries]
        is_read[rest] = np.array([value is not None for value in values])[entries]
    return datetimes.packed(records, is_read)


def packed_timestamps(column: pa.Array) -> pa.Array:
    """A timestamp with a zone is an instant in that zone, and one without is local. Raises ValueError."""
    per_second, zone = _PER_SECOND[column.type.unit], column.type.tz
    seconds, fractions = np.divmod(column.cast(pa.int64()).fill_null(0).to_numpy(), per_second)
    if len(seconds) and not (
        int(seconds.min()) in _YEARS_1_TO_9999 and int(seconds.max()) in _YEARS_1_TO_9999
    ):
        raise ValueError("a timestamp is outside the years 1 to 9999")
    records = np.zeros(len(column), datetimes.ZONED if zone else datetimes.LOCAL)
    records["nanosecond"] = fractions * (10**9 // per_second)
    if zone:
        offset, number = _offset_and_zone(_as_suffix(zone))
        records["offset"], records["zone"] = offset or 0, number
        if number and len(records):
            offsets, is_steady = _daily_offsets(seconds, number, _offset_at_instant)
            offsets[~is_steady] = [_offset_at_instant(number, int(second)) for second in seconds[~is_steady]]
            records["offset"] = offsets
        seconds = seconds + 60 * records["offset"].astype(np.int64)
    records["second"] = seconds
    return datetimes.packed(records, column.is_valid().to_numpy(zero_copy_only=False))


def _read_usual(texts: pa.Array, value_type: DeclaredType, records: np.ndarray) -> np.ndarray:
    """Fills `records`, and marks those that it could."""
    texts = texts.cast(pa.string())
    raw = texts.view(pa.binary())
    try:
        minutes = pc.binary_slice(raw, 0, _TO_MINUTES).view(pa.string()).cast(pa.timestamp("s"))
    except pa.ArrowInvalid:
        return np.zeros(len(texts), np.bool_)
    tails = pc.binary_replace_slice(raw, 0, _TO_MINUTES, b"").view(pa.string())
    zones = pc.ascii_ltrim(tails, ":.0123456789")
    lengths = pc.binary_length(tails).to_numpy() - pc.binary_length(zones).to_numpy()
    _, offsets, letters = texts.buffers()
    starts = np.frombuffer(offsets, np.int32)[texts.offset :][: len(texts)] + _TO_MINUTES
    letters = np.frombuffer(letters, np.uint8)

    def number(first: int, digits: int) -> np.ndarray:
        """From these places in `:ss.fffffffff`, with zeros for those that are left out."""
        total = np.zeros(len(texts), np.int32)
        for place in range(first, min(first + digits, int(lengths.max()))):
            digit = (letters.take(starts + place, mode="clip") - np.uint8(48)) * (lengths > place)
            total += digit * np.int32(10 ** (first + digits - 1 - place))
        return total

    seconds = minutes.cast(pa.int64()).to_numpy() + number(1, 2)
    records["second"], records["nanosecond"] = seconds, number(4, 9)
    if value_type.name == "localdatetime":
        return np.asarray(pc.binary_length(zones).to_numpy() == 0)
    return _read_zones(pc.dictionary_encode(zones), value_type, seconds, records)


def _read_zones(
    zones: pa.DictionaryArray, value_type: DeclaredType, seconds: np.ndarray, records: np.ndarray
) -> np.ndarray:
    is_read, codes = np.zeros(len(records), np.bool_), zones.indices.to_numpy()
    default = _as_suffix(dict(value_type.options).get("timezone", ""))
    order = np.argsort(codes.astype(np.min_scalar_type(len(zones.dictionary))), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(codes)))
    for written, rows in zip(zones.dictionary.to_pylist(), groups, strict=False):
        try:
            offset, zone = _offset_and_zone(written or default)
        except ValueError:
            continue
        if not zone:
            records["offset"][rows], is_read[rows] = offset or 0, True
            continue
        offsets, is_steady = _daily_offsets(seconds[rows], zone, _offset_at_wall_time)
        records["offset"][rows], records["zone"][rows] = offsets, zone
        is_read[rows] = is_steady if offset is None else is_steady & (offsets == offset)
        for row in rows[~is_steady].tolist():
            with suppress(ValueError, OverflowError):
                written_time = datetimes.wall_time(int(seconds[row]))
                moment = in_named_zone(written_time, datetimes.zone_of(zone).zone, offset)
                records["second"][row] += int((moment.replace(tzinfo=None) - written_time).total_seconds())
                records["offset"][row], is_read[row] = _minutes(moment.utcoffset()), True
    return is_read


def _as_suffix(zone: str) -> str:
    return zone if zone[:1] in ("", "+", "-") or zone == "Z" else f"[{zone}]"


def _offset_and_zone(suffix: str) -> tuple[int | None, int]:
    """The minutes and the zone's number in +01:00[Europe/Oslo]. The driver is not asked: it loads slowly."""
    found = _ZONE.fullmatch(suffix)
    offset = offset_minutes(found[1]) if found else None
    zone = datetimes.zone_number(found[2]) if found else None
    if found is None or zone is None or (found[2] and not zone and offset):
        raise ValueError(f"there is no time zone {suffix}")
    return offset, zone


def _daily_offsets(
    seconds: np.ndarray, zone: int, offset_at: Callable[[int, int], int]
) -> tuple[np.ndarray, np.ndarray]:
    """The zone's offset when each one's day starts, and whether it is the same when that day ends."""
    days = pc.dictionary_encode(pa.array(seconds // _SECONDS_PER_DAY))
    first, last = (
        np.array([offset_at(zone, (day + later) * _SECONDS_PER_DAY) for day in days.dictionary.to_pylist()])
        for later in (0, 1)
    )
    codes = days.indices.to_numpy()
    return first[codes], ((first == last) & (first != _CHANGING))[codes]


@lru_cache(maxsize=1 << 16)
def _offset_at_wall_time(zone: int, second: int) -> int:
    import pytz

    try:
        return _minutes(datetimes.zone_of(zone).utcoffset(datetimes.wall_time(second)))
    except (pytz.InvalidTimeError, OverflowError):
        return _CHANGING


@lru_cache(maxsize=1 << 16)
def _offset_at_instant(zone: int, second: int) -> int:
    instant = datetimes.wall_time(second).replace(tzinfo=datetime.UTC)
    return _minutes(instant.astimezone(datetimes.zone_of(zone)).utcoffset())


def _minutes(offset: datetime.timedelta | None) -> int:
    return int(offset.total_seconds()) // 60 if offset else 0
