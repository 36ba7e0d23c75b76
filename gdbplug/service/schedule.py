"""When jobs run: intervals such as `10m`, and cron lines, as APScheduler triggers."""

import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from apscheduler.triggers.base import BaseTrigger
from apscheduler.triggers.combining import OrTrigger
from apscheduler.triggers.cron import CronTrigger
from apscheduler.triggers.interval import IntervalTrigger

from gdbplug.errors import InputError

_UNITS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_AMOUNT = r"(\d+(?:\.\d+)?) ?(ms|min|[smhdw]) ?"
_LONGEST_SECONDS = 366 * 86_400
_WEEKDAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SHORTHANDS = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
}


def interval_seconds(text: str) -> float:
    """
    >>> interval_seconds("1h30m")
    5400.0
    """
    written = text.strip().lower()
    if not re.fullmatch(f"(?:{_AMOUNT})+", written):
        raise InputError(f"{text!r} is not an interval.", "Write it with a unit, like 30s, 10m, 1h30m or 1d.")
    seconds = sum(float(amount) * _UNITS[unit] for amount, unit in re.findall(_AMOUNT, written))
    if not 0.001 <= seconds <= _LONGEST_SECONDS:
        raise InputError(f"The interval {text} is out of range.", "It must be between 1ms and 366d.")
    return seconds


def interval_trigger(text: str) -> IntervalTrigger:
    return IntervalTrigger(seconds=interval_seconds(text), timezone="UTC")


def cron_trigger(line: str, timezone: str | None) -> BaseTrigger:
    """Reads `line` as cron does. APScheduler's own reading starts the week on Monday, and wants both days."""
    fields = _SHORTHANDS.get(line.strip().lower(), line.lower()).split()
    example = 'Give minute, hour, day, month and weekday: "30 6 * * mon-fri".'
    if len(fields) != 5:
        raise InputError(f"The cron line {line!r} does not have five fields.", example)
    try:
        minutes, hours, days = _expand(fields[0], 0, 59), _expand(fields[1], 0, 23), _expand(fields[2], 1, 31)
        months, weekdays = _expand(fields[3], 1, 12, _MONTHS), _expand(fields[4], 0, 7, _WEEKDAYS)
    except ValueError as error:
        raise InputError(f"The cron line {line!r} is wrong: {error}.", example) from None
    shared = {
        "minute": _listed(minutes),
        "hour": _listed(hours),
        "month": _listed(months),
        "timezone": _zone(timezone),
    }
    by_weekday = {"day_of_week": ",".join(_WEEKDAYS[day % 7] for day in weekdays)}
    exists = any(days[0] <= (29 if month == 2 else 30 if month in (4, 6, 9, 11) else 31) for month in months)
    if fields[2].startswith("*") or fields[4].startswith("*"):
        if not exists:
            raise InputError(f"The cron line {line!r} names a day that never comes.", example)
        return CronTrigger(**shared, day=_listed(days), **by_weekday)
    by_day = [CronTrigger(**shared, day=_listed(days))] if exists else []
    return OrTrigger([*by_day, CronTrigger(**shared, **by_weekday)])


def _expand(field: str, first: int, last: int, names: tuple[str, ...] = ()) -> list[int]:
    def number(text: str) -> int:
        if text in names:
            return first + names.index(text)
        if not (text.isdecimal() and first <= int(text) <= last):
            raise ValueError(f"{text!r} is not between {first} and {last}")
        return int(text)

    values: set[int] = set()
    for part in field.split(","):
        span, stepped, step = part.partition("/")
        start, ranged, end = (f"{first}-{last}" if span == "*" else span).partition("-")
        low = number(start)
        high = number(end) if ranged else last if stepped else low
        if names is _WEEKDAYS and high == 0 < low:  # as in fri-sun
            high = 7
        if low > high or (stepped and not (step.isdecimal() and int(step))):
            raise ValueError(f"{part!r} is not a range")
        values.update(range(low, high + 1, int(step or 1)))
    return sorted(values)


def _listed(values: list[int]) -> str:
    return ",".join(map(str, values))


def _zone(name: str | None) -> ZoneInfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"There is no time zone {name!r}.", "Write it like Europe/Berlin or UTC.") from None
