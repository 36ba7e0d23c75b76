"""Adds a duration to a temporal value as Neo4j does: first its months, then its days, then its seconds."""

import calendar
import datetime
from typing import cast

from gdbplug.graph.constructors import temporal
from gdbplug.graph.values import Kind, Value, kind_of, nanosecond_of_day, offset_seconds, value_key, zone_name

MOMENT = (Kind.DATE, Kind.LOCAL_TIME, Kind.TIME, Kind.LOCAL_DATETIME, Kind.DATETIME)

_SECOND = 10**9
_DAY = 86_400 * _SECOND


def moved_by(value: Value, duration: Value, sign: int) -> Value:
    """`value + sign * duration`, or None if that is outside the years 1 to 9999.

    >>> moved_by(temporal("date", "2020-01-31"), temporal("duration", "P1M"), 1)
    neo4j.time.Date(2020, 2, 29)
    """
    from neo4j.time import Duration

    kind, (months, days, nanoseconds) = kind_of(value), (sign * part for part in _parts(duration))
    try:
        if kind is Kind.DURATION:
            own = _parts(value)
            return Duration(months=own[0] + months, days=own[1] + days, nanoseconds=own[2] + nanoseconds)
        if kind is Kind.DATE:
            # A date takes only whole days from the seconds, which Neo4j keeps rounded down.
            whole_days = sign * int(_parts(duration)[2] // _SECOND / 86_400)
            return temporal("date", _day(value, months, days + whole_days).isoformat())
        if kind in (Kind.LOCAL_TIME, Kind.TIME):
            clock = _clock((nanosecond_of_day(value) + nanoseconds) % _DAY)
            return (
                temporal("time", clock + _offset(value))
                if kind is Kind.TIME
                else temporal("localtime", clock)
            )
        return _moved_datetime(value, months, days, nanoseconds)
    except (ValueError, OverflowError):
        return None


def _moved_datetime(value: Value, months: int, days: int, nanoseconds: int) -> Value:
    def local(moment: Value, months: int, days: int, nanoseconds: int) -> str:
        carried, rest = divmod(nanosecond_of_day(moment) + nanoseconds, _DAY)
        return f"{_day(moment, months, days + carried).isoformat()}T{_clock(rest)}"

    if kind_of(value) is Kind.LOCAL_DATETIME:
        return temporal("localdatetime", local(value, months, days, nanoseconds))
    zone = zone_name(value)
    if zone is None:
        return temporal("datetime", local(value, months, days, nanoseconds) + _offset(value))
    # In a named zone, days keep the time on the clock, and seconds are time that really passes.
    if months or days:
        value = temporal("datetime", f"{local(value, months, days, 0)}[{zone}]")
    moved = temporal("datetime", local(value, 0, 0, nanoseconds) + _offset(value))
    there = moved.to_native().astimezone(value.tzinfo)
    shift = (offset_seconds(there) - offset_seconds(moved)) * _SECOND
    return temporal("datetime", f"{local(moved, 0, 0, shift)}{_offset(there)}[{zone}]")


def _parts(duration: Value) -> tuple[int, ...]:
    """Its months, days and nanoseconds."""
    return cast("tuple[int, ...]", value_key(duration))[1:]


def _day(value: Value, months: int, days: int) -> datetime.date:
    year, month = divmod(value.year * 12 + value.month - 1 + months, 12)
    day = min(value.day, calendar.monthrange(year, month + 1)[1])
    return datetime.date(year, month + 1, day) + datetime.timedelta(days)


def _clock(nanoseconds: int) -> str:
    seconds, fraction = divmod(nanoseconds, _SECOND)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{fraction:09}"


def _offset(value: Value) -> str:
    hours, minutes = divmod(abs(offset_seconds(value)) // 60, 60)
    return f"{'-' if offset_seconds(value) < 0 else '+'}{hours:02}:{minutes:02}"
