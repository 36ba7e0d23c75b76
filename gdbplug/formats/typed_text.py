"""Values written as text with their Neo4j type declared elsewhere, as in CSV headers and GraphML keys."""

import re
from dataclasses import dataclass

from gdbplug.graph.constructors import point, temporal
from gdbplug.graph.values import Value

ARRAY_DELIMITER = ";"

_INTEGER_BITS = {"byte": 8, "short": 16, "int": 32, "long": 64}
_TEMPORAL = ("date", "localtime", "time", "localdatetime", "datetime", "duration")
TYPE_NAMES = ("string", "char", "boolean", *_INTEGER_BITS, "float", "double", *_TEMPORAL, "point", "vector")

# pandas writes 1999.0 in a column with gaps. Three zeros could be a thousand, and are refused.
_INTEGER = re.compile(r"([+-]?[0-9]{1,40})(?:\.00?)?")
_FLOAT = re.compile(
    r"[+-]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]++)?|inf|infinity|nan)", re.IGNORECASE
)
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_HAS_ZONE = re.compile(r".*(?:[Z\]]|[+-]\d\d(?::?\d\d){0,2})", re.IGNORECASE)
_VECTOR_TYPES = {"byte": "i8", "short": "i16", "int": "i32", "long": "i64", "float": "f32", "double": "f64"}


@dataclass(frozen=True)
class DeclaredType:
    name: str
    is_array: bool = False
    options: tuple[tuple[str, str], ...] = ()  # such as a default `crs` or `timezone`


def parse_value(text: str, value_type: DeclaredType, array_delimiter: str = ARRAY_DELIMITER) -> Value:
    """The value, or None for blank text. Raises ValueError, which says what was expected.

    >>> parse_value("007", DeclaredType("string")), parse_value("1; 2", DeclaredType("long", is_array=True))
    ('007', [1, 2])
    """
    name, options = value_type.name, dict(value_type.options)
    if name == "vector" and not value_type.is_array:
        text = text.replace(array_delimiter, ARRAY_DELIMITER)
    if not value_type.is_array:
        return parse_scalar(text, name, options) if name in ("string", "char") or text.strip() else None
    items = [parse_scalar(item, name, options) for item in text.split(array_delimiter)] if text else []
    return bytes(item & 0xFF for item in items) if name == "byte" else items


def parse_scalar(text: str, type_name: str, options: dict[str, str]) -> Value:
    if type_name == "string":
        return text
    if type_name == "char":
        if len(text) > 1:
            raise ValueError("expected one character")
        return text or None
    text = text.strip()
    if type_name in _INTEGER_BITS:
        return _integer(text, _INTEGER_BITS[type_name])
    if type_name in ("float", "double"):
        if not _FLOAT.fullmatch(text):
            raise ValueError("expected a number such as 1234.5, with a decimal point and no grouping")
        return float(text)
    if type_name == "boolean":
        if text.lower() not in ("true", "false"):
            raise ValueError("expected true or false")
        return text.lower() == "true"
    if type_name == "point":
        return _point(text, options)
    if type_name == "vector":
        return _vector(text, options)
    return temporal(type_name, _with_zone(text, type_name, options.get("timezone")))


def has_decimal_commas(texts: list[str]) -> bool:
    """True if some number, such as 2,5, shows that the commas do not group thousands."""
    if any("." in text for text in texts):
        return False
    return any(text.count(",") == 1 and not _COULD_BE_THOUSANDS.fullmatch(text.strip()) for text in texts)


def shown(text: str) -> str:
    """Users' text as an error message quotes it."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _integer(text: str, bits: int) -> int:
    match = _INTEGER.fullmatch(text)
    if not match:
        raise ValueError("expected a whole number such as 1234")
    if not -(2 ** (bits - 1)) <= int(match[1]) < 2 ** (bits - 1):
        raise ValueError(f"it needs more than {bits} bits")
    return int(match[1])


def _with_zone(text: str, type_name: str, zone: str | None) -> str:
    if type_name.endswith("datetime"):
        text = re.sub(r"^(\d{4}-\d\d-\d\d) (?=\d)", r"\1T", text)
    if not zone or type_name not in ("time", "datetime"):
        return text
    if type_name == "datetime" and "T" not in text:
        text += "T00:00"
    if _HAS_ZONE.fullmatch(text.partition("T")[2] or text):
        return text
    return text + (zone if zone[0] in "+-" or zone == "Z" else f"[{zone}]")


def _point(text: str, options: dict[str, str]) -> Value:
    braced = re.fullmatch(r"(?:point\s*\(\s*)?\{([^{}]*)\}\s*\)?", text)
    if not braced:
        raise ValueError("expected a point such as {latitude: 55.6, longitude: 12.9}")
    pairs = (part.partition(":") for part in braced[1].split(","))
    written = {name.strip(" '\"").lower(): value.strip(" '\"") for name, _, value in pairs}
    if "crs" in options and "srid" not in written:
        written.setdefault("crs", options["crs"])
    types = {"crs": "string", "srid": "int"}
    given = {name: value for name, value in written.items() if value != "null"}
    return point({name: parse_scalar(value, types.get(name, "double"), {}) for name, value in given.items()})


def _vector(text: str, options: dict[str, str]) -> Value:
    from neo4j.vector import Vector

    item_type = options.get("coordinatetype", "").lower()
    if item_type not in _VECTOR_TYPES:
        raise ValueError("a vector's header needs options such as {coordinateType:float,dimensions:3}")
    items = [parse_scalar(item, item_type, {}) for item in text.split(ARRAY_DELIMITER)]
    if options.get("dimensions", str(len(items))) != str(len(items)):
        raise ValueError(f"expected {options['dimensions']} coordinates")
    try:
        return Vector(items, _VECTOR_TYPES[item_type])  # type: ignore[call-overload]
    except OverflowError:
        raise ValueError(f"a coordinate is too large for a {item_type}") from None
