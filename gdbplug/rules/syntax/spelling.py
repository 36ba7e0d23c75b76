"""Writes names and constants so that they read back the same. Constants come out as Cypher writes them."""

import math
import re
from typing import cast

from gdbplug.graph.constructors import SRIDS
from gdbplug.graph.values import (
    Digest,
    Kind,
    Value,
    kind_of,
    nanosecond_of_day,
    offset_seconds,
    value_key,
    zone_name,
)

CONSTANT_WORDS = {"true": True, "false": False, "nan": math.nan, "inf": math.inf, "infinity": math.inf}
_PLAIN_NAME = re.compile(r"[^\W\d]\w*")
_ESCAPES = {"\\": "\\\\", "'": "\\'", "\n": "\\n", "\r": "\\r", "\t": "\\t"}


def name_text(name: str) -> str:
    """A variable, label, type or key, in backticks if it needs them."""
    if _PLAIN_NAME.fullmatch(name):
        return name
    return "`" + "".join(map(_visible, re.sub(r"\\(?=u)", r"\\u005C", name).replace("`", "``"))) + "`"


def _visible(character: str) -> str:
    if character.isprintable():
        return character
    units = character.encode("utf-16-be", "surrogatepass").hex().upper()
    return "".join(f"\\u{units[start : start + 4]}" for start in range(0, len(units), 4))


def can_be_written(value: Value) -> bool:
    """Whether `value_text` reads back as `value`. Bytes, vectors and digests of long values do not."""
    if value is None or isinstance(value, Digest):
        return False
    kind = kind_of(value)
    if kind is Kind.LIST:
        return all(map(can_be_written, value))
    if kind is Kind.POINT:
        return all(map(math.isfinite, value))
    return kind not in (Kind.BYTES, Kind.VECTOR, Kind.UUID)


def value_text(value: Value) -> str:
    """`value` as a constant of Cypher and of rules.

    >>> print(value_text(["it's", 1.0, float("nan"), True]))
    ['it\\'s', 1.0, NaN, true]
    """
    if value is None:
        return "null"
    if isinstance(value, Digest):
        return (
            value_text(value.preview) if value.kind is Kind.STRING else "".join(map(_visible, value.preview))
        )
    match kind := kind_of(value):
        case Kind.STRING if value.isprintable():
            return "'" + value.replace("\\", "\\\\").replace("'", "\\'") + "'"
        case Kind.STRING:
            return "'" + "".join(_ESCAPES.get(each) or _visible(each) for each in value) + "'"
        case Kind.BOOLEAN | Kind.INTEGER:
            return str(value).lower()
        case Kind.FLOAT if math.isfinite(value):
            return repr(value).replace("e+", "e")
        case Kind.FLOAT:
            return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
        case Kind.LIST:
            return "[" + ", ".join(map(value_text, value)) + "]"
        case Kind.POINT:
            return _point_text(value)
        case Kind.DURATION:
            return f"duration('{_duration_text(value)}')"
        case Kind.BYTES:
            return f"<bytes {value.hex()}>"
        case Kind.UUID:
            return f"uuid('{value}')"
        case Kind.VECTOR:
            return f"<vector of {len(value)}>"
        case _:
            return f"{kind.name.replace('_', '').lower()}('{_moment_text(kind, value)}')"


def _point_text(value: Value) -> str:
    geographic = value.srid in (SRIDS["wgs-84"], SRIDS["wgs-84-3d"])
    axes = ("longitude", "latitude", "height") if geographic else ("x", "y", "z")
    fields = (f"{axis}: {value_text(number)}" for axis, number in zip(axes, value, strict=False))
    return "point({" + ", ".join(fields) + "})"


def _moment_text(kind: Kind, value: Value) -> str:
    parts = []
    if kind not in (Kind.LOCAL_TIME, Kind.TIME):
        parts.append(f"{value.year:04}-{value.month:02}-{value.day:02}")
    if kind is not Kind.DATE:
        fraction = _fraction_text(nanosecond_of_day(value) % 10**9)
        parts.append(f"{value.hour:02}:{value.minute:02}:{value.second:02}{fraction}")
    text = "T".join(parts)
    if kind in (Kind.TIME, Kind.DATETIME):
        offset = offset_seconds(value)
        hours, minutes = divmod(abs(offset) // 60, 60)
        text += f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if offset else "Z"
    zone = zone_name(value) if kind is Kind.DATETIME else None
    return f"{text}[{zone}]" if zone else text


def _fraction_text(nanoseconds: int) -> str:
    return f".{nanoseconds:09}".rstrip("0") if nanoseconds else ""


def _duration_text(value: Value) -> str:
    _, months, days, nanoseconds = cast("tuple[int, ...]", value_key(value))
    years, months_left = divmod(abs(months), 12)
    minutes, rest = divmod(abs(nanoseconds), 60 * 10**9)
    seconds = f"{rest // 10**9}{_fraction_text(rest % 10**9)}"

    def amounts(whole: int, **units: object) -> str:
        sign = "-" if whole < 0 else ""
        return "".join(f"{sign}{amount}{unit}" for unit, amount in units.items() if str(amount) != "0")

    calendar = amounts(months, Y=years, M=months_left) + amounts(days, D=abs(days))
    clock = amounts(nanoseconds, H=minutes // 60, M=minutes % 60, S=seconds)
    return f"P{calendar}T{clock}" if clock else f"P{calendar or 'T0S'}"
