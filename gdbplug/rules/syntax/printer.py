"""Writes rules as text that parses back to the same rule. Constants come out as Cypher writes them."""

import math
import re
from collections.abc import Callable, Iterable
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
from gdbplug.rules.model import Constant, Literal, Pattern, PatternRelationship, Property, Rule

Quoting = Callable[[str], str]

_PLAIN_NAME = re.compile(r"[^\W\d]\w*")
_ESCAPES = {"\\": "\\\\", "'": "\\'", "\n": "\\n", "\r": "\\r", "\t": "\\t"}


def rule_text(rule: Rule) -> str:
    """`rule` as it stands in a rule file, one clause to a line.

    >>> from gdbplug.rules.syntax.parser import parse_rule
    >>> print(rule_text(parse_rule('rule adults match (p:Person {role: "driver"}) require 18 <= p.age')))
    RULE adults
    MATCH (p:Person)
    WHERE p.role = 'driver'
    REQUIRE p.age >= 18
    """
    lines = [f"RULE {name_text(rule.name)}", f"MATCH {pattern_text(rule.pattern)}"]
    if rule.premises or rule.vacuous:
        lines.append(f"WHERE {_condition_text(rule.premises, rule.vacuous)}")
    lines.append(f"REQUIRE {_condition_text(rule.conclusions, rule.negative)}")
    return "\n".join(lines)


def _condition_text(literals: Iterable[Literal], with_false: bool) -> str:
    return " AND ".join([*map(literal_text, literals), *["false"] * with_false])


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


def literal_text(literal: Literal) -> str:
    parts = [property_text(literal.left), literal.operator.value]
    if isinstance(literal.right, Constant):
        parts.append(value_text(literal.right.value))
    elif literal.right:
        parts.append(property_text(literal.right))
    return " ".join(parts)


def property_text(term: Property) -> str:
    return f"{name_text(term.variable)}.{name_text(term.key)}"


def pattern_text(pattern: Pattern, quote: Quoting = name_text) -> str:
    """Paths as long as the pattern's own order allows: nodes and relationships are written in that order."""
    unwritten = {node.name: node for node in pattern.nodes}
    paths: list[str] = []
    end = None  # of the last path

    def node_text(name: str) -> str:
        labels = sorted(unwritten.pop(name).labels) if name in unwritten else []
        return "(" + ":".join(map(quote, [name, *labels])) + ")"

    def keeps_order(left: str, right: str) -> bool:
        new = [name for name in dict.fromkeys((left, right)) if name in unwritten]
        return new == list(unwritten)[: len(new)]

    for each in pattern.relationships:
        readings = [(each.source, each.target), (each.target, each.source)][: 1 + each.directed]
        while not (possible := [reading for reading in readings if keeps_order(*reading)]):
            end = next(iter(unwritten))
            paths.append(node_text(end))
        left, right = next((reading for reading in possible if reading[0] == end), possible[0])
        if left != end:
            paths.append(node_text(left))
        paths[-1] += _arrow_text(each, left == each.source, quote) + node_text(right)
        end = right
    return ", ".join([*paths, *map(node_text, list(unwritten))])


def _arrow_text(relationship: PatternRelationship, forward: bool, quote: Quoting) -> str:
    name = quote(relationship.name) if relationship.name else ""
    line = f"-[{name}]-" if relationship.type is None else f"-[{name}:{quote(relationship.type)}]-"
    if not relationship.directed:
        return line
    return line + ">" if forward else "<" + line


def can_be_written(value: Value) -> bool:
    """Whether `value_text` reads back as `value`. Bytes, vectors and digests of long values do not."""
    if value is None or isinstance(value, Digest):
        return False
    kind = kind_of(value)
    return all(map(can_be_written, value)) if kind is Kind.LIST else kind not in (Kind.BYTES, Kind.VECTOR)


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
