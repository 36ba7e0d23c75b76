"""When jobs run: at intervals such as `10m`, or by cron lines."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError
from tzlocal import get_localzone

from gdbplug.errors import InputError

_UNITS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_AMOUNT = r"(\d+(?:\.\d+)?) ?(ms|min|[smhdw]) ?"
_LONGEST_SECONDS = 366 * 86_400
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


@dataclass
class Interval:
    """Counts real time from its first run, whatever the clocks do."""

    length: timedelta
    _start: datetime | None = None

    @classmethod
    def of(cls, text: str) -> "Interval":
        return cls(timedelta(seconds=interval_seconds(text)))

    def first_time(self, now: datetime, last_run: datetime | None) -> datetime:
        """At once, unless the job ran recently."""
        self._start = max(now, last_run + self.length) if last_run else now
        return self._start

    def next_time(self, now: datetime) -> datetime:
        return now + self.length - (now - (self._start or now)) % self.length


@dataclass(frozen=True)
class Cron:
    """Goes by the clock on the wall.

    A time that the change to summer time skips is due right after the change, and one that comes twice is due
    the first time. A line for every hour goes on evenly through both changes.
    """

    line: str
    zone: tzinfo

    @classmethod
    def of(cls, line: str, zone: str | None) -> "Cron":
        fields = _SHORTHANDS.get(line.strip().lower(), line.lower()).split()
        example = 'Give minute, hour, day, month and weekday: "30 6 * * mon-fri".'
        if len(fields) != 5:
            raise InputError(f"The cron line {line!r} does not have five fields.", example)
        fields[4] = re.sub(r"(?<!sun)(?<!0)-(sun|0)\b", "-7", fields[4])  # as in fri-sun
        try:
            if len(CronSim(" ".join(fields), datetime.now(UTC)).hours) == 24:
                fields[1] = "*"
            else:  # cronsim goes by the wall clock only where neither field starts with a star
                fields[:2] = fields[0].replace("*", "0-59"), fields[1].replace("*", "0-23")
            cron = cls(" ".join(fields), _zone(zone))
            cron.next_time(datetime.now(UTC))
        except CronSimError as error:
            raise InputError(f"The cron line {line!r} is wrong: {str(error).lower()}.", example) from None
        except StopIteration:
            raise InputError(f"The cron line {line!r} names a day that never comes.", example) from None
        return cron

    def first_time(self, now: datetime, last_run: datetime | None) -> datetime:
        return self.next_time(now)

    def next_time(self, now: datetime) -> datetime:
        # In the repeated hour, cronsim offers a time of the first pass. And Python compares two times of one
        # zone by their wall clocks, so each gets its fixed offset.
        times = CronSim(self.line, now.astimezone(self.zone))
        fixed = (each.replace(tzinfo=timezone(each.utcoffset() or timedelta())) for each in times)
        return next(moment for moment in fixed if moment > now)


Schedule = Interval | Cron


def _zone(name: str | None) -> tzinfo:
    try:
        return get_localzone() if name is None else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        if name is None:
            raise InputError("This machine's time zone is not known.", "Pass --timezone.") from None
        raise InputError(f"There is no time zone {name!r}.", "Write it like Europe/Berlin or UTC.") from None
