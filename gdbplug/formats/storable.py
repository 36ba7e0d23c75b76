"""Turns values from JSON and from Python libraries into those that a Neo4j property can hold."""

from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any

import numpy as np

from gdbplug.errors import InputError
from gdbplug.graph.constructors import point
from gdbplug.graph.values import Value, kind_of

_HINT = "Remove or convert it. A property is a number, text, boolean, date, time, point or a flat list."


def storable_properties(
    properties: Mapping[Any, Any], wanted: Callable[[str], bool], place: str
) -> dict[str, Value]:
    """Every key. The value of one that is not wanted is None, and is never looked at."""
    stored = {}
    for name, value in properties.items():
        key = str(name)
        try:
            stored[key] = _storable(value, in_list=False) if wanted(key) else None
        except ValueError as error:
            raise InputError(f"{place}: the property {key!r} cannot be read: {error}.", _HINT) from None
    return stored


def storable_value(value: Any) -> Value:
    """Raises ValueError, which says what it is."""
    return _storable(value, in_list=False)


def _storable(value: Any, in_list: bool) -> Value:
    holder = type(value)
    if value is None or holder in (float, bool) or (holder is str and value.isascii()):
        return value
    if holder is int:
        if not -(2**63) <= value < 2**63:
            raise ValueError("a whole number needs more than 64 bits")
        return value
    if holder is str:
        return value.encode().decode()  # a lone surrogate is a ValueError
    if holder in (list, tuple, np.ndarray) and getattr(value, "shape", None) != ():
        if in_list:
            raise ValueError("it is a list of lists")
        items = value.tolist() if holder is np.ndarray and value.dtype.kind in "fiub" else value
        return list(items) if set(map(type, items)) == {float} else [_storable(item, True) for item in items]
    return _from_library(value, in_list)


def _from_library(value: Any, in_list: bool) -> Value:
    holder = type(value)
    if isinstance(value, Mapping):
        if "crs" not in value and "srid" not in value:
            raise ValueError("it is a map")
        return point({name: part for name, part in value.items() if part is not None})
    if isinstance(value, np.datetime64 | np.timedelta64) and np.datetime_data(value.dtype)[0] == "ns":
        return value.astype(f"{value.dtype.char}8[us]").item()  # as nanoseconds it would become an int
    if isinstance(value, np.generic | np.ndarray) and holder is not np.longdouble:
        return _storable(value.item(), in_list)
    if isinstance(value, Enum):
        return _storable(value.value, in_list)
    if holder.__name__ in ("NAType", "NaTType"):  # pandas' missing values
        return None
    for plain in (str, int, float):
        if isinstance(value, plain):
            return _storable(plain(value), in_list)
    if holder.__module__.startswith("interchange."):
        return _from_py2neo(value)
    try:
        kind_of(value)
    except InputError:
        raise ValueError(f"it is a {holder.__name__}") from None
    return value


def _from_py2neo(value: Any) -> Value:
    """py2neo has temporal and spatial classes of its own."""
    from neo4j import time

    name = type(value).__name__
    if hasattr(value, "srid"):
        return point({"srid": value.srid, **dict(zip("xyz", value, strict=False))})
    if name == "Duration":
        fraction = round(value.subseconds * 10**9)
        return time.Duration(
            months=value.months, days=value.days, seconds=value.seconds, nanoseconds=fraction
        )
    if name == "Date":
        return time.Date(value.year, value.month, value.day)
    clock = (value.hour, value.minute, *divmod(round(value.second * 10**9), 10**9))
    if name == "Time":
        return time.Time(*clock, tzinfo=value.tzinfo)  # type: ignore[misc]
    return time.DateTime(value.year, value.month, value.day, *clock, tzinfo=value.tzinfo)  # type: ignore[misc]
