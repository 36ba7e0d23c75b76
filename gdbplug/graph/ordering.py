"""Cypher's `<`, `<=`, `>` and `>=` on single values.

Values are ordered only within a family: numbers, strings, booleans, or one temporal type. Lists go by their
first differing items. Durations and points have no order, but two equal ones satisfy `<=`.
"""

import datetime
from typing import Any

from gdbplug.errors import InputError
from gdbplug.graph.values import (
    Digest,
    Kind,
    Value,
    equal,
    kind_of,
    nanosecond_of_day,
    offset_seconds,
    zone_name,
)

_NANOSECONDS = 10**9
_SECONDS_PER_DAY = 86_400
_SEQUENCES = (Kind.LIST, Kind.BYTES)


def compare(left: Value, right: Value) -> int | None:
    """-1, 0 or 1; None where none of the four comparisons is true.

    >>> compare(1, 1.5), compare("b", "a"), compare(1, "1"), compare([1, 2], [1])
    (-1, 1, None, 1)
    """
    if left is None or right is None:
        return None
    if kind_of(left) in _SEQUENCES and kind_of(right) in _SEQUENCES:
        return _compare_lists(_items(left), _items(right))
    left_place, right_place = place_in_order(left), place_in_order(right)
    if left_place is None or right_place is None:
        return 0 if equal(left, right) else None
    if left_place[0] is not right_place[0]:
        return None
    return int(left_place > right_place) - int(left_place < right_place)


def _items(sequence: Value) -> Value:
    """Neo4j orders a byte array as the list of its signed bytes."""
    whole = _whole(sequence)
    return memoryview(whole).cast("b") if kind_of(whole) is Kind.BYTES else whole


def _compare_lists(left: Value, right: Value) -> int | None:
    for left_item, right_item in zip(left, right, strict=False):
        order = compare(left_item, right_item)
        if order != 0:
            return order
    return (len(left) > len(right)) - (len(left) < len(right))


def place_in_order(value: Value) -> tuple[Kind, Any] | None:
    """The family of a value and its sort key there, or None if it is in no totally ordered family."""
    kind = kind_of(value)
    match kind:
        case Kind.INTEGER | Kind.FLOAT:
            return (Kind.INTEGER, value) if value == value else None
        case Kind.STRING | Kind.BOOLEAN:
            return kind, _whole(value)
        case Kind.DATE:
            return kind, _day(value)
        case Kind.LOCAL_TIME:
            return kind, nanosecond_of_day(value)
        case Kind.LOCAL_DATETIME:
            return kind, (_day(value), nanosecond_of_day(value))
        case Kind.TIME:
            return kind, (_in_utc(value), offset_seconds(value))
        case Kind.DATETIME:
            instant = _day(value) * _SECONDS_PER_DAY * _NANOSECONDS + _in_utc(value)
            return kind, (instant, offset_seconds(value), zone_name(value) or "")
        case _:
            return None


def _day(value: Value) -> int:
    return datetime.date(value.year, value.month, value.day).toordinal()


def _in_utc(value: Value) -> int:
    return nanosecond_of_day(value) - offset_seconds(value) * _NANOSECONDS


def _whole(value: Value) -> Value:
    if not isinstance(value, Digest):
        return value
    if value.whole is None:
        raise InputError(
            f"The long value {value.preview!r} was loaded as a digest, which has no order.",
            "Load the graph with the selection that the rules need.",
        )
    return value.whole
