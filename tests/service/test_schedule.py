import random
from datetime import UTC, datetime, timedelta

import pytest

from gdbplug.errors import InputError
from gdbplug.service.schedule import cron_trigger, interval_seconds


def next_time(line, now, zone="UTC"):
    return cron_trigger(line, zone).get_next_fire_time(None, now)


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
        cron_trigger(line, "UTC")


@pytest.mark.parametrize("zone", ["Mars/Olympus", "", "../x", "Europe"])
def test_bad_zones(zone):
    with pytest.raises(InputError, match="time zone"):
        cron_trigger("@daily", zone)


def test_a_time_zone_follows_summer_time():
    times = [
        next_time("0 6 * * *", datetime(2026, month, 1, tzinfo=UTC), "Europe/Berlin") for month in (1, 7)
    ]
    assert [moment.astimezone(UTC).hour for moment in times] == [5, 4]


def test_days_are_read_as_cron_reads_them():
    days = {"*": range(1, 32), "13": [13], "1-7": range(1, 8), "*/10": [1, 11, 21, 31], "31": [31]}
    weekdays = {"*": range(7), "0": [0], "7": [0], "1-5": range(1, 6), "fri-sun": [5, 6, 0], "*/3": [0, 3, 6]}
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
