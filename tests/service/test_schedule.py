import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from gdbplug.errors import InputError
from gdbplug.service.schedule import Cron, Interval, interval_seconds


def next_time(line, now, zone="UTC"):
    return Cron.of(line, zone).next_time(now)


@pytest.mark.parametrize(
    ("text", "seconds"), [("10m", 600), ("1h 30min", 5400), ("0.5S", 0.5), ("250ms", 0.25)]
)
def test_intervals(text, seconds):
    assert interval_seconds(text) == seconds


@pytest.mark.parametrize("text", ["", "10", "0s", "-1m", "5 parsecs", "9999d", "9" * 400 + "s"])
def test_bad_intervals(text):
    with pytest.raises(InputError, match="interval"):
        interval_seconds(text)


@pytest.mark.parametrize(
    "line",
    [
        "* * * *",
        "60 * * * *",
        "* * 0 * *",
        "*/0 * * * *",
        "5-1 * * * *",
        "* * * * 8",
        "0 0 30 feb *",
        "a,, * * * *",
    ],
)
def test_bad_cron_lines(line):
    with pytest.raises(InputError, match="cron line"):
        Cron.of(line, "UTC")


@pytest.mark.parametrize("zone", ["Mars/Olympus", "", "../x", "Europe"])
def test_bad_zones(zone):
    with pytest.raises(InputError, match="time zone"):
        Cron.of("@daily", zone)


def test_a_time_zone_follows_summer_time():
    times = [
        next_time("0 6 * * *", datetime(2026, month, 1, tzinfo=UTC), "Europe/Berlin") for month in (1, 7)
    ]
    assert [moment.astimezone(UTC).hour for moment in times] == [5, 4]


def test_days_are_read_as_cron_reads_them():
    days = {"*": range(1, 32), "13": [13], "1-7": range(1, 8), "*/10": [1, 11, 21, 31], "31": [31]}
    weekdays = {"*": range(7), "0": [0], "7": [0], "1-5": range(1, 6), "fri-sun": [5, 6, 0], "*/3": [0, 3, 6]}
    weekdays |= {"5-0": [5, 6, 0], "sun-sun": [0]}
    rng = random.Random(3)
    for day in days:
        for weekday in weekdays:
            now = datetime(2026, 1, 1, 12, tzinfo=UTC) + timedelta(days=rng.randrange(365))
            together = all if "*" in day + weekday else any
            expected = next(
                moment
                for moment in (
                    now.replace(hour=6, minute=30) + timedelta(days=ahead) for ahead in range(1, 999)
                )
                if together([moment.day in days[day], moment.isoweekday() % 7 in weekdays[weekday]])
            )
            assert next_time(f"30 6 {day} * {weekday}", now) == expected


def test_an_interval_keeps_its_beat_and_skips_what_has_passed():
    start, interval = datetime(2027, 1, 1, tzinfo=UTC), Interval.of("10m")
    assert interval.first_time(start, start - timedelta(minutes=7)) == start + timedelta(minutes=3)
    times = [interval.next_time(start + timedelta(minutes=minutes)) for minutes in (3, 4, 38)]
    assert times == [start + timedelta(minutes=minutes) for minutes in (13, 13, 43)]


@pytest.mark.parametrize(
    ("zone", "changes"),
    [
        ("Europe/Berlin", ["2027-03-28", "2027-10-31"]),
        ("America/New_York", ["2027-03-14", "2027-11-07"]),
        ("America/Havana", ["2027-03-14", "2027-11-07"]),  # at midnight
        ("Australia/Lord_Howe", ["2027-04-04", "2027-10-03"]),  # by half an hour
    ],
)
def test_each_due_time_fires_once_across_summer_time(zone, changes):
    lines = {
        "0 0 * * *": lambda wall: (wall.hour, wall.minute) == (0, 0),
        "0 0 * * mon": lambda wall: (wall.hour, wall.minute, wall.weekday()) == (0, 0, 0),
        "30 2 * * *": lambda wall: (wall.hour, wall.minute) == (2, 30),
        "30 */2 * * *": lambda wall: wall.hour % 2 == 0 and wall.minute == 30,
        "*/20 0-2 * * *": lambda wall: wall.hour <= 2 and wall.minute % 20 == 0,
        "*/30 * * * *": lambda wall: wall.minute % 30 == 0,
    }
    step = timedelta(minutes=10)
    for change in changes:
        start = datetime.fromisoformat(change).replace(tzinfo=UTC) - timedelta(days=1)
        moments = [start + number * step for number in range(6 * 24 * 3)]
        walls = [moment.astimezone(ZoneInfo(zone)).replace(tzinfo=None) for moment in moments]
        assert walls[-1] - walls[0] != moments[-1] - moments[0]
        for line, is_due in lines.items():
            # A time is due when the clock on the wall first reaches or passes it.
            expected, reached = [], walls[0]
            for moment, wall in zip(moments[1:], walls[1:], strict=True):
                passed = [reached + number * step for number in range(1, (wall - reached) // step + 1)]
                expected += [moment] * any(map(is_due, [wall] if line == "*/30 * * * *" else passed))
                reached = max(reached, wall)
            cron = Cron.of(line, zone)
            for now in moments[: moments.index(expected[-1])]:
                assert cron.next_time(now) == next(it for it in expected if it > now), (line, now)
