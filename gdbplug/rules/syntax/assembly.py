"""Puts a rule together from what was written, and checks its variables and its size."""

import difflib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gdbplug.graph.values import Value
from gdbplug.rules.limits import MOST_LITERALS, MOST_NODES
from gdbplug.rules.model import (
    Constant,
    Literal,
    Operator,
    Pattern,
    PatternNode,
    PatternRelationship,
    Property,
    Rule,
)
from gdbplug.rules.syntax.size_guard import TOO_MANY_LITERALS, TOO_MANY_NODES
from gdbplug.rules.syntax.source import Mistake, abridged


class WrittenNode(NamedTuple):
    offset: int | None
    name: str | None
    labels: frozenset[str]
    properties: dict[str, Value]


class WrittenRelationship(NamedTuple):
    offset: int | None
    name: str | None
    type: str | None
    properties: dict[str, Value]
    points_left: bool
    points_right: bool


class WrittenLiteral(NamedTuple):
    literal: Literal | None  # None is `false`
    offsets: dict[str, int | None]  # where each variable stands


class WrittenPath(NamedTuple):
    nodes: Sequence[WrittenNode]
    relationships: Sequence[WrittenRelationship]


def assemble(
    paths: Sequence[WrittenPath], where: Sequence[WrittenLiteral], require: Sequence[WrittenLiteral]
) -> Rule:
    """A rule with no name yet. A map in the pattern, as in `(f {type: 'film'})`, becomes premises."""
    written = [*where, *require]
    taken = {node.name for path in paths for node in path.nodes if node.name}
    taken |= {each.name for path in paths for each in path.relationships if each.name}
    pattern = _PatternUnderway(taken | {name for each in written for name in each.offsets})
    for path in paths:
        ends = [pattern.add_node(node) for node in path.nodes]
        for relationship, (left, right) in zip(path.relationships, itertools.pairwise(ends), strict=True):
            pattern.add_relationship(relationship, left, right)
    if len(pattern.premises) + len(written) > MOST_LITERALS:
        raise Mistake(paths[0].nodes[0].offset, TOO_MANY_LITERALS)
    _check_bound(written, taken)
    negative = any(each.literal is None for each in require)
    return Rule(
        "",
        Pattern(
            tuple(PatternNode(name, frozenset(labels)) for name, labels in pattern.labels.items()),
            tuple(pattern.relationships),
        ),
        premises=(*pattern.premises, *(each.literal for each in where if each.literal)),
        conclusions=() if negative else tuple(each.literal for each in require if each.literal),
        negative=negative,
        vacuous=any(each.literal is None for each in where),
    )


def _check_bound(literals: Sequence[WrittenLiteral], variables: set[str]) -> None:
    for each in literals:
        for name, offset in each.offsets.items():
            if name not in variables:
                known = sorted(map(abridged, variables))
                nearest = difflib.get_close_matches(abridged(name), known, 1)
                hint = (
                    f"Did you mean {nearest[0]}?" if nearest else f"MATCH names {', '.join(known) or 'none'}."
                )
                raise Mistake(offset, f"the variable {abridged(name)} is not in the pattern", hint)


@dataclass
class _PatternUnderway:
    taken: set[str]
    labels: dict[str, set[str]] = field(default_factory=dict)
    relationships: list[PatternRelationship] = field(default_factory=list)
    premises: list[Literal] = field(default_factory=list)

    def add_node(self, node: WrittenNode) -> str:
        name = node.name or self._new_variable(min(node.labels, default="n"))
        if name in self._relationship_names():
            raise Mistake(node.offset, f"{abridged(name)} already names a relationship")
        self.labels.setdefault(name, set()).update(node.labels)
        if len(self.labels) > MOST_NODES:
            raise Mistake(node.offset, TOO_MANY_NODES)
        self._add_premises(name, node.properties)
        return name

    def add_relationship(self, written: WrittenRelationship, left: str, right: str) -> None:
        name = written.name
        if name in self.labels or name in self._relationship_names():
            other = "a node" if name in self.labels else "another relationship"
            raise Mistake(written.offset, f"{abridged(name or '')} also names {other}")
        if written.points_left and written.points_right:
            hint = "For either direction, leave out both arrowheads."
            raise Mistake(written.offset, "a relationship cannot point both ways", hint)
        if written.properties and not name:
            hint = "Name it, as in -[r:RATED {stars: 5}]->."
            raise Mistake(written.offset, "only a named relationship can have properties", hint)
        source, target = (right, left) if written.points_left else (left, right)
        directed = written.points_left or written.points_right
        self.relationships.append(PatternRelationship(source, target, written.type, directed, name))
        self._add_premises(name or "", written.properties)

    def _relationship_names(self) -> set[str]:
        return {each.name for each in self.relationships if each.name}

    def _add_premises(self, variable: str, properties: dict[str, Value]) -> None:
        for key, value in properties.items():
            self.premises.append(Literal(Property(variable, key), Operator.EQ, Constant(value)))

    def _new_variable(self, label: str) -> str:
        stem = label[0].lower() if label[0].isascii() and label[0].isalpha() else "n"
        numbered = (f"{stem}{number}" for number in itertools.count(2))
        name = next(name for name in itertools.chain([stem], numbered) if name not in self.taken)
        self.taken.add(name)
        return name
