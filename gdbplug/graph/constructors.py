"""Temporal and spatial values, made as Cypher's `date('2020-01-31')` and `point({x: 1, y: 2})` make them.

The values are the Neo4j driver's, which keep nanoseconds. The driver is imported on first use.
"""

import datetime
import math
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from gdbplug.graph.values import Value

TEMPORAL_EXAMPLES = {
    "date": "2020-01-31",
    "localtime": "12:30:00",
    "time": "12:30:00+01:00",
    "localdatetime": "2020-01-31T12:30:00",
    "datetime": "2020-01-31T12:30:00+01:00",
    "duration": "P1Y2M3DT4H5M6S",
}
SRIDS = {"cartesian": 7203, "cartesian-3d": 9157, "wgs-84": 4326, "wgs-84-3d": 4979}
_GEOGRAPHIC_SRIDS = (4326, 4979)
_SPACE_SRIDS = (9157, 4979)

_DATE = re.compile(
    r"(?P<year>\d{4})(?:(?P<dash>-?)(?:"
    r"(?P<month>\d\d)(?:(?P=dash)(?P<day>\d\d))?"
    r"|W(?P<week>\d\d)(?:(?P=dash)(?P<weekday>\d))?"
    r"|Q(?P<quarter>[1-4])(?:(?P=dash)(?P<quarter_day>\d\d))?"
    r"|(?P<ordinal>\d{3})"
    r")|-(?P<short_month>\d\d?)(?:-(?P<short_day>\d\d?))?)?",
    re.ASCII,
)
_TIME = re.compile(
    r"(?P<hour>\d\d|\d(?=:))(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?)?"
    r"(?P<offset>Z|[+-]\d\d(?::?[0-5]\d)?)?(?:\[(?P<zone>[\w/+-]{1,64})\])?",
    re.ASCII,
)
_AMOUNT = r"[+-]?\d{1,19}(?:[.,]\d{1,9})?"
_DURATION = re.compile(
    rf"(?P<sign>[+-]?)P(?=.)(?:(?P<years>{_AMOUNT})Y)?(?:(?P<months>{_AMOUNT})M)?"
    rf"(?:(?P<weeks>{_AMOUNT})W)?(?:(?P<days>{_AMOUNT})D)?"
    rf"(?:T(?=.)(?:(?P<hours>{_AMOUNT})H)?(?:(?P<minutes>{_AMOUNT})M)?(?:(?P<seconds>{_AMOUNT})S)?)?",
    re.ASCII | re.IGNORECASE,
)
_SECONDS_PER_DAY = 86_400
_DAYS_PER_MONTH = Fraction(2_629_746, _SECONDS_PER_DAY)  # Cypher's average month


def temporal(kind: str, text: str) -> Value:
    """What Cypher's function `kind` makes of ISO 8601 `text`, in UTC unless it says otherwise.

    >>> temporal("date", "2020-W05-5")
    neo4j.time.Date(2020, 1, 31)
    """
    try:
        return _temporal(kind, text)
    except (ValueError, OverflowError) as error:
        reason = str(error) or f"write it like '{TEMPORAL_EXAMPLES[kind]}'"
        raise ValueError(f"{text[:80]!r} is not a {kind}: {reason}") from None


def _temporal(kind: str, text: str) -> Value:
    import pytz
    from neo4j.time import Date, DateTime, Time

    if kind == "duration":
        return _duration(text)
    if kind == "date":
        return Date.from_native(_date(text))
    day_text, time_text = "", text.removeprefix("T")
    if kind.endswith("datetime"):
        day_text, time_text = text.split("T", 1) if "T" in text else (text, "00")
    found = _matched(_TIME, time_text)
    clock = datetime.time(int(found["hour"]), int(found["minute"] or 0), int(found["second"] or 0))
    clock_parts = (clock.hour, clock.minute, clock.second, int((found["fraction"] or "").ljust(9, "0")))
    if (found["offset"] and kind.startswith("local")) or (found["zone"] and kind != "datetime"):
        raise ValueError("it cannot have that time zone")
    offset = offset_minutes(found["offset"])
    zone = None if kind.startswith("local") else pytz.FixedOffset(offset or 0)
    if not kind.endswith("datetime"):
        return Time(*clock_parts, tzinfo=zone)
    moment = datetime.datetime.combine(_date(day_text), clock)
    if found["zone"]:
        moment = in_named_zone(moment, found["zone"], offset)
        zone = moment.tzinfo
    return DateTime(*moment.timetuple()[:6], clock_parts[3], tzinfo=zone)


def _matched(form: re.Pattern[str], text: str) -> re.Match[str]:
    found = form.fullmatch(text)
    if not found:
        raise ValueError
    return found


def _date(text: str) -> datetime.date:
    found = _matched(_DATE, text)
    year = int(found["year"])
    if found["week"]:
        return datetime.date.fromisocalendar(year, int(found["week"]), int(found["weekday"] or 1))
    if found["quarter"] or found["ordinal"]:
        first = datetime.date(year, 3 * int(found["quarter"] or 1) - 2, 1)
        day = first + datetime.timedelta(int(found["ordinal"] or found["quarter_day"] or 1) - 1)
        if day.year != year or (found["quarter"] and not 0 <= day.month - first.month < 3):
            raise ValueError("there is no such day")
        return day
    month = found["month"] or found["short_month"] or 1
    return datetime.date(year, int(month), int(found["day"] or found["short_day"] or 1))


def offset_minutes(text: str | None) -> int | None:
    if text is None:
        return None
    digits = text[1:].replace(":", "")
    minutes = 60 * int(digits[:2] or 0) + int(digits[2:] or 0)
    if minutes > 18 * 60:
        raise ValueError("an offset is at most 18 hours")
    return -minutes if text[0] == "-" else minutes


def in_named_zone(moment: datetime.datetime, name: str, offset: int | None) -> datetime.datetime:
    import pytz

    try:
        zone = pytz.timezone(name)
    except pytz.UnknownTimeZoneError:
        raise ValueError(f"there is no time zone {name}") from None
    # A repeated hour has two readings, and Cypher takes the earlier. A skipped hour moves forward.
    readings = sorted(zone.normalize(zone.localize(moment, is_dst=summer)) for summer in (True, False))
    exact = [reading for reading in readings if reading.replace(tzinfo=None) == moment]
    if offset is None:
        return exact[0] if exact else readings[-1]
    for reading in exact:
        if reading.utcoffset() == datetime.timedelta(minutes=offset):
            return reading
    raise ValueError(f"{name} has another offset at that time")


def _duration(text: str) -> Value:
    from neo4j.time import Duration

    found = _matched(_DURATION, text)

    def amount(unit: str) -> Fraction:
        return Fraction((found[unit] or "0").replace(",", ".")) * (-1 if found["sign"] == "-" else 1)

    months = 12 * amount("years") + amount("months")
    days = 7 * amount("weeks") + amount("days") + (months - int(months)) * _DAYS_PER_MONTH
    seconds = 3600 * amount("hours") + 60 * amount("minutes") + amount("seconds")
    seconds += (days - int(days)) * _SECONDS_PER_DAY
    return Duration(months=int(months), days=int(days), nanoseconds=int(seconds * 10**9))


def point(fields: Mapping[str, Any]) -> Value:
    """What Cypher's `point()` makes of a map of coordinates, with an optional `crs` or `srid`.

    >>> point({"latitude": 59.9, "longitude": 10.7}).srid
    4326
    """
    from neo4j.spatial import CartesianPoint, WGS84Point

    given = {key.lower(): value for key, value in fields.items()}
    crs, srid = given.pop("crs", None), given.pop("srid", None)
    geographic = "latitude" in given
    axes = ["longitude", "latitude"] if geographic else ["x", "y"]
    axes += [key for key in (("z", "height") if geographic else ("z",)) if key in given][:1]
    if set(axes) != set(given):
        raise ValueError("a point has x, y and perhaps z, or longitude, latitude and perhaps height")
    if any(type(given[axis]) not in (int, float) or not math.isfinite(given[axis]) for axis in axes):
        raise ValueError("the coordinates of a point are finite numbers")
    if crs is not None and srid is not None:
        raise ValueError("a point has a crs or an srid, not both")
    if srid is None:
        usual = ("wgs-84" if geographic else "cartesian") + ("-3d" if len(axes) == 3 else "")
        srid = SRIDS.get(str(usual if crs is None else crs).lower())
    if srid not in SRIDS.values():
        raise ValueError(f"the coordinate system of a point is one of {', '.join(SRIDS)}")
    if (srid in _SPACE_SRIDS) != (len(axes) == 3) or (geographic and srid not in _GEOGRAPHIC_SRIDS):
        raise ValueError("the coordinates of the point do not fit its coordinate system")
    coordinates = [float(given[axis]) for axis in axes]
    if srid not in _GEOGRAPHIC_SRIDS:
        return CartesianPoint(coordinates)
    if abs(coordinates[1]) > 90:
        raise ValueError("a latitude is between -90 and 90")
    if abs(coordinates[0]) > 180:
        coordinates[0] = (coordinates[0] + 180) % 360 - 180
    return WGS84Point(coordinates)
