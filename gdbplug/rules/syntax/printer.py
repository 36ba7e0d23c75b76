"""Writes rules as text that parses back to the same rule."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable

from gdbplug.rules.expressions.base import Expression, Precedence, TextWriter
from gdbplug.rules.model import Length, Pattern, PatternNode, PatternRelationship, Rule
from gdbplug.rules.query_rule import QueryRule
from gdbplug.rules.syntax.spelling import can_be_written, name_text, value_text

__all__ = [
    "can_be_written",
    "conditions_text",
    "expression_text",
    "name_text",
    "pattern_text",
    "rule_text",
    "value_text",
]

Quoting = Callable[[str], str]


def rule_text(rule: Rule) -> str:
    """`rule` as it stands in a rule file, one clause to a line.

    >>> from gdbplug.rules.syntax.parser import parse_rule
    >>> print(rule_text(parse_rule('rule adults match (p:Person {role: "driver"}) require 18 <= p.age')))
    RULE adults
    MATCH (p:Person)
    WHERE p.role = 'driver'
    REQUIRE p.age >= 18
    """
    if isinstance(rule, QueryRule):
        return rule.text
    lines = [f"RULE {name_text(rule.name)}", f"MATCH {pattern_text(rule.pattern)}"]
    if rule.premises:
        lines.append(f"WHERE {conditions_text(rule.premises)}")
    lines.append(f"REQUIRE {conditions_text(rule.conclusions)}")
    return "\n".join(lines)


def expression_text(expression: Expression) -> str:
    return TextWriter().write(expression)


def conditions_text(conditions: Iterable[Expression]) -> str:
    """The conditions joined by AND."""
    first, *others = conditions
    if not others:
        return expression_text(first)
    return " AND ".join(TextWriter().operand(each, Precedence.AND) for each in (first, *others))


def pattern_text(pattern: Pattern, quote: Quoting = name_text, unused: Collection[str] = ()) -> str:
    """Paths as long as the pattern's own order allows: nodes and relationships are written in that order.

    An `unused` node variable is left out if its node is written only once.
    """
    unwritten = {node.name: node for node in pattern.nodes}
    paths: list[list[PatternNode | str]] = []
    end = None  # of the last path

    def written(name: str) -> PatternNode:
        return unwritten.pop(name, PatternNode(name))

    def keeps_order(left: str, right: str) -> bool:
        new = [name for name in dict.fromkeys((left, right)) if name in unwritten]
        return new == list(unwritten)[: len(new)]

    for each in pattern.relationships:
        readings = [(each.source, each.target), (each.target, each.source)][: 1 + each.directed]
        while not (possible := [reading for reading in readings if keeps_order(*reading)]):
            end = next(iter(unwritten))
            paths.append([written(end)])
        left, right = next((reading for reading in possible if reading[0] == end), possible[0])
        if left != end:
            paths.append([written(left)])
        paths[-1] += [_arrow_text(each, left == each.source, quote), written(right)]
        end = right
    paths += [[node] for node in unwritten.values()]
    uses = Counter(step.name for path in paths for step in path if isinstance(step, PatternNode))

    def step_text(step: PatternNode | str) -> str:
        if isinstance(step, str):
            return step
        name = "" if step.name in unused and uses[step.name] == 1 else quote(step.name)
        return "(" + ":".join([name, *map(quote, sorted(step.labels))]) + ")"

    return ", ".join("".join(map(step_text, path)) for path in paths)


def _arrow_text(relationship: PatternRelationship, forward: bool, quote: Quoting) -> str:
    name = quote(relationship.name) if relationship.name else ""
    types = ":" + "|".join(map(quote, sorted(relationship.types))) if relationship.types else ""
    line = f"-[{name}{types}{_length_text(relationship.length)}]-"
    if not relationship.directed:
        return line
    return line + ">" if forward else "<" + line


def _length_text(length: Length | None) -> str:
    if length is None:
        return ""
    if length == Length():
        return "*"
    return f"*{'' if length.least else 0}..{'' if length.most is None else length.most}"
