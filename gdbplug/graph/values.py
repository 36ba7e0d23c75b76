"""Single property values, and Cypher's equality on them.

A value is a bool, int, float, str, bytes, UUID, a list of values, or a temporal or spatial object of the
Neo4j driver or of `datetime`. Driver objects are recognised by their module, so files need no driver import.
"""

import datetime
import hashlib
import uuid
from collections.abc import Hashable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from gdbplug.errors import InputError

Value = Any

# Anything longer is kept as a digest, so that articles and embeddings cost the same as a short name.
LONGEST_TEXT = 256
LONGEST_LIST = 32
_PREVIEW_LENGTH = 60
_NAN_KEY = ("nan",)


class Kind(IntEnum):
    BOOLEAN = 0
    INTEGER = 1
    FLOAT = 2
    STRING = 3
    BYTES = 4
    DATE = 5
    LOCAL_TIME = 6
    TIME = 7
    LOCAL_DATETIME = 8
    DATETIME = 9
    DURATION = 10
    POINT = 11
    LIST = 12
    VECTOR = 13
    UUID = 14


@dataclass(frozen=True, slots=True)
class Digest:
    """Stands for a long text, list or byte array. `whole` is kept only where a rule orders by it."""

    kind: Kind
    fingerprint: bytes
    preview: str = field(compare=False)
    has_nan: bool = field(default=False, compare=False)
    whole: Value = field(default=None, compare=False)

    def __str__(self) -> str:
        return self.preview


_PLAIN_KINDS = {
    bool: Kind.BOOLEAN,
    int: Kind.INTEGER,
    float: Kind.FLOAT,
    str: Kind.STRING,
    bytes: Kind.BYTES,
    bytearray: Kind.BYTES,
    list: Kind.LIST,
    tuple: Kind.LIST,
    datetime.date: Kind.DATE,
    datetime.timedelta: Kind.DURATION,
    uuid.UUID: Kind.UUID,
}


def kind_of(value: Value) -> Kind:
    plain = _PLAIN_KINDS.get(type(value))
    if plain is not None:
        return plain
    if isinstance(value, Digest):
        return value.kind
    if hasattr(value, "srid"):
        return Kind.POINT
    if hasattr(value, "months"):
        return Kind.DURATION
    if hasattr(value, "tzinfo"):
        local = value.tzinfo is None
        if hasattr(value, "year"):
            return Kind.LOCAL_DATETIME if local else Kind.DATETIME
        return Kind.LOCAL_TIME if local else Kind.TIME
    if hasattr(value, "year"):
        return Kind.DATE
    if type(value).__name__ == "Vector":
        return Kind.VECTOR
    raise InputError(f"A value of type {type(value).__name__} cannot be a property in Neo4j.")


def nanosecond_of_day(value: Value) -> int:
    fraction = value.nanosecond if hasattr(value, "nanosecond") else value.microsecond * 1000
    return int(((value.hour * 60 + value.minute) * 60 + value.second) * 10**9 + fraction)


def offset_seconds(value: Value) -> int:
    return int(value.utcoffset().total_seconds())


def zone_name(value: Value) -> str | None:
    """The named time zone of a zoned datetime. The driver decodes `Z` and `[UTC]` alike: neither has one."""
    name = getattr(value.tzinfo, "zone", None) or getattr(value.tzinfo, "key", None)
    return None if name == "UTC" else name


def value_key(value: Value) -> Hashable:
    """Equal for two values exactly when Cypher groups them together: `=`, except that NaN meets NaN."""
    if value is None:
        return None
    kind = kind_of(value)
    if isinstance(value, Digest):
        return value
    if kind in (Kind.STRING, Kind.INTEGER):
        return value
    if kind is Kind.FLOAT:
        return _NAN_KEY if value != value else int(value) if value.is_integer() else value
    return (int(kind), *_parts(kind, value))


def _parts(kind: Kind, value: Value) -> tuple[Any, ...]:
    match kind:
        case Kind.BOOLEAN:
            return (value,)
        case Kind.BYTES:
            return (bytes(value),)
        case Kind.UUID:
            return (value.hex,)
        case Kind.LIST:
            return tuple(map(value_key, value))
        case Kind.DATE:
            return (value.year, value.month, value.day)
        case Kind.LOCAL_TIME:
            return (nanosecond_of_day(value),)
        case Kind.TIME:
            return (nanosecond_of_day(value), offset_seconds(value))
        case Kind.LOCAL_DATETIME:
            return (*_parts(Kind.DATE, value), nanosecond_of_day(value))
        case Kind.DATETIME:
            return (*_parts(Kind.LOCAL_DATETIME, value), offset_seconds(value), zone_name(value))
        case Kind.DURATION if isinstance(value, datetime.timedelta):
            return (0, value.days, value.seconds * 10**9 + value.microseconds * 1000)
        case Kind.DURATION:
            return (value.months, value.days, value.seconds * 10**9 + value.nanoseconds)
        case Kind.POINT:
            return (value.srid, *map(value_key, value))
        case _:
            return (str(value.dtype), value.raw())


def equals_nothing(value: Value) -> bool:
    """True for NaN and for lists that hold a NaN or a null: `value = value` is not true."""
    if isinstance(value, Digest):
        return value.has_nan
    if type(value) in (list, tuple):
        return any(map(equals_nothing, value))
    return value is None or (type(value) is float and value != value)


def equal(left: Value, right: Value) -> bool:
    """Whether Cypher's `left = right` is true.

    >>> equal(1, 1.0), equal(True, 1), equal("1", 1), equal(float("nan"), float("nan"))
    (True, False, False, False)
    """
    return not equals_nothing(left) and value_key(shortened(left)) == value_key(shortened(right))


def shortened(value: Value, keep_whole: bool = False) -> Value:
    """`value` itself, or its digest if it is long. Equal values have equal digests."""
    holder = type(value)
    if holder is str and len(value) > LONGEST_TEXT:
        content, preview, has_nan = value.encode("utf-8", "surrogatepass"), value[:_PREVIEW_LENGTH], False
    elif holder in (bytes, bytearray) and len(value) > LONGEST_TEXT:
        content, preview, has_nan = bytes(value), value[: _PREVIEW_LENGTH // 2].hex(), False
    elif holder in (list, tuple) and _is_long_list(value):
        content, has_nan = _list_content(value)
        preview = str(list(value[:4]))[:-1][:_PREVIEW_LENGTH]
    elif holder.__name__ == "Vector":
        content, preview, has_nan = repr(value_key(value)).encode(), f"vector of {len(value)}", False
    else:
        return value
    fingerprint = hashlib.blake2b(content, digest_size=16).digest()
    return Digest(kind_of(value), fingerprint, preview + "…", has_nan, value if keep_whole else None)


def _is_long_list(items: Value) -> bool:
    if len(items) > LONGEST_LIST:
        return True
    return sum(len(item) for item in items if type(item) is str) > 4 * LONGEST_TEXT


def _list_content(items: Value) -> tuple[bytes, bool]:
    holders = set(map(type, items))
    if holders == {float} or (holders <= {int, float} and all(float(item) == item for item in items)):
        # Adding zero turns -0.0 into 0.0, which it equals.
        numbers = np.array(items, np.float64) + 0.0
        return b"n" + numbers.tobytes(), bool(np.isnan(numbers).any())
    return b"k" + ascii(value_key(items)).encode(), equals_nothing(items)


def jsonable(value: Value) -> Any:
    """`value` as strict JSON holds it: what JSON has no type for becomes text."""
    if value is None:
        return None
    if isinstance(value, Digest):
        return value.preview
    kind = kind_of(value)
    if kind is Kind.FLOAT and not np.isfinite(value):
        return "NaN" if value != value else "Infinity" if value > 0 else "-Infinity"
    if kind <= Kind.STRING:
        return value
    if kind is Kind.LIST:
        return [jsonable(item) for item in value]
    if kind is Kind.BYTES:
        return value.hex()
    if kind is Kind.POINT:
        return {"srid": value.srid, **dict(zip("xyz", map(jsonable, value), strict=False))}
    iso = getattr(value, "iso_format", None) or getattr(value, "isoformat", None)
    zone = zone_name(value) if kind is Kind.DATETIME else None
    return (iso() if iso else str(value)) + (f"[{zone}]" if zone else "")
