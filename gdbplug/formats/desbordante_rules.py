"""Desbordante's rule files: a line of premises, a line of conclusions, then the pattern in DOT.

Spaces separate literals, which read `0.key=text` or `0.key=1.key`, where 0 and 1 are nodes of the pattern.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.formats.dot.graph import DotGraph
from gdbplug.formats.dot.parser import parse_dot
from gdbplug.graph.records import DEFAULT_TYPE
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.limits import MOST_LITERALS, MOST_NODES, MOST_RELATIONSHIPS
from gdbplug.rules.model import Pattern, PatternNode, PatternRelationship, Rule
from gdbplug.rules.syntax.source import Mistake, Source, abridged

_PATTERN_START = re.compile(r"^[ \t]*(?:strict[ \t]+)?(?:di)?graph(?![\w.=])", re.IGNORECASE | re.MULTILINE)
_WORD = re.compile(r"""(?:"[^"]*"|“[^“”]*”|\S)+""")
_QUOTED = re.compile(r'"([^"]*)"|“([^”]*)”')
# A key does not start with a digit, so 1.5 is a constant.
_PROPERTY = re.compile(r"([0-9]+)\.([^\W\d].*)")
_LAYOUT = (
    "A Desbordante rule has its premises on line 1 (which may be empty), its conclusions on line 2, then DOT."
)


def parse_dot_rule(text: str, path: Path) -> Rule:
    """The rule is named after the file, and its node 0 is the variable v0."""
    start = _PATTERN_START.search(text)
    if not start:
        raise InputError(f"{path} holds no pattern in DOT.", _LAYOUT)
    heading = text[: start.start()]
    lines = [line for line in re.finditer(r"[^\n]+", heading) if line[0].strip()]
    if not lines:
        raise InputError(f"{path} is a graph, not a rule.", "Give a graph with --graph. " + _LAYOUT)
    if len(lines) > 2 or (len(lines) == 1 and lines[0].start() == 0):
        raise InputError(f"{path} does not start with a line of premises and a line of conclusions.", _LAYOUT)
    pattern = _pattern(parse_dot(text[start.start() :], str(path), heading.count("\n") + 1), path)
    rule = Rule(Path(path.name.removesuffix(".gz")).stem, pattern)
    try:
        *premises, conclusions = (_literals(line, pattern) for line in lines)
    except Mistake as mistake:
        raise Source(text, str(path)).error(mistake) from None
    return replace(rule, premises=premises[0] if premises else (), conclusions=conclusions)


def _pattern(graph: DotGraph, path: Path) -> Pattern:
    if not 0 < len(graph.node_ids) <= MOST_NODES or len(graph.sources) > MOST_RELATIONSHIPS:
        raise InputError(
            f"{path}: a pattern has 1 to {MOST_NODES} nodes and at most {MOST_RELATIONSHIPS} edges."
        )

    def label(attributes: Mapping[str, str], line: int) -> str:
        if others := sorted(set(attributes) - {"label"}):
            progress.warn(f"{path}, line {line}: only labels count in a pattern, not {abridged(others[0])}.")
        return attributes.get("label", "")

    nodes = (
        PatternNode(f"v{name}", frozenset({label(attributes, line)} - {""}))
        for name, attributes, line in graph.plain_nodes()
    )
    relationships = (
        PatternRelationship(
            f"v{source}", f"v{target}", label(attributes, line) or DEFAULT_TYPE, graph.directed
        )
        for source, target, attributes, line in graph.plain_edges()
    )
    return Pattern(tuple(nodes), tuple(relationships))


def _literals(line: re.Match[str], pattern: Pattern) -> tuple[Comparison, ...]:
    literals: list[Comparison] = []
    for word in _WORD.finditer(line[0]):
        offset = line.start() + word.start()
        if len(literals) == MOST_LITERALS // 2:
            raise Mistake(offset, f"a line has at most {MOST_LITERALS // 2} literals")
        before, _, after = word[0].partition("=")
        left, right = _term(before, offset, pattern), _term(after, offset + len(before) + 1, pattern)
        if isinstance(left, Constant):
            left, right = right, left
        if not (before and after and isinstance(left, Property)):
            raise Mistake(
                offset, f"expected 0.key=text or 0.key=1.key, but found {abridged(word[0])}", _LAYOUT
            )
        literals.append(Comparison(left, Operator.EQ, right))
    return tuple(literals)


def _term(text: str, offset: int, pattern: Pattern) -> Property | Constant:
    if quoted := _QUOTED.fullmatch(text):
        return Constant(quoted[1] or quoted[2] or "")
    found = _PROPERTY.fullmatch(text)
    if not found:
        return Constant(text)
    if all(node.name != f"v{found[1]}" for node in pattern.nodes):
        hint = "If this is text, put it in double quotes."
        raise Mistake(offset, f"the pattern has no node {abridged(found[1])}", hint)
    return Property(f"v{found[1]}", found[2])
