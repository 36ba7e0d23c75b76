"""Rules as Cypher: queries that list, or confirm, exactly a rule's violations.

Cypher differs from rules in four ways, which the queries make up for. Its variables may take the same node.
A comparison with a missing property is null, not false. Unnamed parallel relationships multiply its rows.
And its wildcards would match gdbplug's own annotations.
"""

import itertools
import re
from collections.abc import Callable

from gdbplug.graph.names import ANNOTATION_PREFIX, quote_name
from gdbplug.graph.values import Kind, Value, equals_nothing, kind_of
from gdbplug.rules.canonical import renamed
from gdbplug.rules.model import Constant, Literal, Operator, Pattern, Property, Rule
from gdbplug.rules.syntax.printer import pattern_text, value_text

Reading = Callable[[Property], str]

_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
# Cypher reserves nothing, but where a variable can stand it reads these as something else.
_KEYWORDS = re.compile(
    "all|and|any|as|by|case|distinct|else|end|false|in|inf|infinity|is|match|nan|none|not|null|or|return"
    "|single|then|true|when|where|with|xor",
    re.IGNORECASE,
)


def violations_query(rule: Rule) -> str:
    """A query with one row for each violating match, and a column for each variable.

    >>> from gdbplug.rules.syntax.parser import parse_rule
    >>> rule = parse_rule("MATCH (a:Port), (b:Port) WHERE a.city = b.city REQUIRE a.tz = b.tz")
    >>> print(violations_query(rule))
    MATCH (a:Port), (b:Port)
    WHERE a <> b
      AND a.city = b.city
      AND NOT coalesce(a.tz = b.tz, false)
    RETURN a, b
    """
    pattern = rule.pattern
    columns = ", ".join(map(identifier, variables(pattern)))
    may_repeat = any(not each.name or not each.directed for each in pattern.relationships)
    return (
        f"MATCH {pattern_text(pattern, identifier)}\n"
        f"WHERE {all_of(violation_conditions(rule), chr(10) + '  ')}\n"
        f"RETURN {'DISTINCT ' * may_repeat}{columns}"
    )


def confirm_query(rule: Rule) -> str:
    """A query that returns the `position` of each entry of `$matches` that is a violation now.

    An entry lists element ids, one for each node of the pattern in order. It is a violation if some choice
    of relationships makes it one.
    """
    rule = with_plain_variables(rule)
    lines = ["UNWIND range(0, size($matches) - 1) AS position"]
    for place, node in enumerate(rule.pattern.nodes):
        lines.append(f"MATCH ({node.name}) WHERE elementId({node.name}) = $matches[position][{place}]")
    return "\n".join(
        [
            *lines,
            "WITH * WHERE EXISTS {",
            f"  MATCH {pattern_text(rule.pattern, identifier)}",
            f"  WHERE {all_of(violation_conditions(rule))}",
            "}",
            "RETURN position",
        ]
    )


def variables(pattern: Pattern) -> list[str]:
    """What makes up a match: the nodes, then the named relationships."""
    return [node.name for node in pattern.nodes] + [each.name for each in pattern.relationships if each.name]


def with_plain_variables(rule: Rule) -> Rule:
    """`rule` with variables v0, v1 and so on, which cannot clash with those of a surrounding query."""
    return renamed(rule, {name: f"v{number}" for number, name in enumerate(variables(rule.pattern))})


def identifier(name: str) -> str:
    return name if _PLAIN_NAME.fullmatch(name) and not _KEYWORDS.fullmatch(name) else quote_name(name)


def stored(term: Property) -> str:
    return f"{identifier(term.variable)}.{identifier(term.key)}"


def all_of(conditions: list[str], gap: str = " ") -> str:
    return f"{gap}AND ".join(conditions) or "true"


def violation_conditions(rule: Rule) -> list[str]:
    return match_conditions(rule.pattern) + value_conditions(rule)


def match_conditions(pattern: Pattern) -> list[str]:
    """What turns Cypher's matches of `pattern` into ours."""
    names = [identifier(node.name) for node in pattern.nodes]
    label = "label" + "_" * max(map(len, names)) * ("label" in variables(pattern))
    return [f"{one} <> {other}" for one, other in itertools.combinations(names, 2)] + [
        f"none({label} IN labels({name}) WHERE {label} STARTS WITH '{ANNOTATION_PREFIX}')"
        for name, node in zip(names, pattern.nodes, strict=True)
        if not node.labels
    ]


def value_conditions(rule: Rule, read: Reading = stored) -> list[str]:
    """The premises, then the failure of the conclusions."""
    required = all_of([_condition(literal, read) for literal in rule.conclusions])
    return premise_conditions(rule, read) + [f"NOT coalesce({required}, false)"] * (not rule.negative)


def premise_conditions(rule: Rule, read: Reading = stored) -> list[str]:
    """Bare, so that indexes and hash joins serve them, except where an index would answer wrongly."""
    return [
        f"coalesce({_condition(literal, read)}, false)"
        if _misleads_an_index(literal)
        else _condition(literal, read)
        for literal in rule.premises
    ] + ["false"] * rule.vacuous


def _misleads_an_index(literal: Literal) -> bool:
    """Neo4j's indexes order lists unlike its `<`, and find a list that holds NaN equal to itself."""
    right = literal.right
    if isinstance(right, Constant) and equals_nothing(right.value):
        return True
    may_be_a_list = isinstance(right, Property) or (right is not None and kind_of(right.value) is Kind.LIST)
    return may_be_a_list and literal.operator in (Operator.LT, Operator.LE, Operator.GT, Operator.GE)


def _condition(literal: Literal, read: Reading) -> str:
    left, operator, right = read(literal.left), literal.operator, literal.right
    if right is None:
        return f"{left} {operator.value}"
    if isinstance(right, Property):
        return f"{left} {operator.value} {read(right)}"
    if operator is Operator.IN:
        return f"{left} IN [{', '.join(text for item in right.value for text in _spellings(item))}]"
    text, *others = _spellings(right.value)
    plain = f"{left} {operator.value} {text}"
    if others and operator is Operator.EQ:
        return f"{left} IN [{text}, {others[0]}]"
    # To Neo4j, -0.0 both equals zero and is less than it.
    if right == Constant(0) and operator in (Operator.LT, Operator.GE):
        others = [text]
    if not others:
        return plain
    inclusive = operator in (Operator.LE, Operator.GE)
    return f"({plain} OR {left} = {others[0]})" if inclusive else f"{plain} AND {left} <> {others[0]}"


def _spellings(value: Value) -> list[str]:
    """Neo4j tells a datetime in `Z` from one in `[UTC]`. The driver, and so `check`, cannot."""
    text = value_text(value)
    if kind_of(value) is Kind.DATETIME and text.endswith("Z')"):
        return [text, text.replace("Z')", "Z[UTC]')")]
    return ["0" if Constant(value) == Constant(0) else text]
