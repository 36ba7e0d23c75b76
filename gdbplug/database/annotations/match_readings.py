"""Judges a match from a reading of its nodes and of the relationships next to them.

What to read is a parameter of `read_under_lock`, so one query serves every rule that looks no further than
one relationship from its match.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

from gdbplug.database.connection import Row
from gdbplug.database.property_columns import readable
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.names import ANNOTATION_PREFIX
from gdbplug.graph.records import Node, Relationship
from gdbplug.graph.values import Value
from gdbplug.rules.expressions.base import Expression, Operation
from gdbplug.rules.expressions.subqueries import Subquery
from gdbplug.rules.model import PatternRelationship, Rule

Match = tuple[str, ...]  # element ids, in the order of the pattern's nodes
Reading = Sequence[Sequence[Sequence[Any]]]  # the three lists that `read_under_lock` gives

# Beyond these, a query written for the rule is quicker: it follows one type, and stops at the first answer.
MOST_READ = 64
MOST_SCANNED = 5_000
_MOST_CHOICES = 1_000

_OUTGOING = {Direction.OUT: True, Direction.IN: False, Direction.BOTH: None}


class MatchJudge:
    """For one rule. `wanted` tells the queries what to lock and to read."""

    def __init__(self, rule: Rule) -> None:
        self.rule, read = rule, rule.footprint
        place = {node.name: index for index, node in enumerate(rule.pattern.nodes)}
        subqueries = [it for each in rule.conditions for it in each.walk() if isinstance(it, Subquery)]
        self.can_judge = all(
            it.step and not it.step.relationship.length and it.step.start in place for it in subqueries
        ) and not any(isinstance(it, Subquery) for each in subqueries for it in _inside(each))

        def pair(link: PatternRelationship) -> Row:
            return {"start": place[link.source], "finish": place[link.target], "types": sorted(link.types)}

        links = [*map(pair, rule.pattern.relationships)]
        pairs, steps = links.copy(), []
        for subquery in subqueries if self.can_judge else ():
            assert subquery.step is not None
            start, link, direction, end = subquery.step
            if end.name in subquery.local:
                outgoing = _OUTGOING[direction]
                steps.append({"start": place[start], "types": sorted(link.types), "outgoing": outgoing})
            else:
                pairs.append(pair(link))
        self.wanted: Row = {
            "links": links,
            "pairs": pairs,
            "steps": steps,
            "nodeKeys": sorted(read.node_properties),
            "relationshipKeys": sorted(read.relationship_properties),
        }

    def violates(self, match: Match, reading: Reading) -> bool | None:
        """Whether some choice of relationships makes it a violation. None if the reading does not say."""
        own, between, around = reading
        pattern, graph = self.rule.pattern, self._graph(reading)
        if len(set(match)) < len(match) or not all(
            taken in graph.nodes and node.labels <= graph.nodes[taken].labels
            for node, taken in zip(pattern.nodes, match, strict=True)
        ):
            return False
        hubs = {node for node, *_, degree in own if degree > MOST_SCANNED}
        if MOST_READ in (len(between), len(around)) or any(
            match[step["start"]] in hubs for step in self.wanted["steps"]
        ):
            return None
        bound = {node.name: taken for node, taken in zip(pattern.nodes, match, strict=True)}
        choices = [
            [found for found, far in graph.steps(link, link.source, bound) if far == bound[link.target]]
            for link in pattern.relationships
        ]
        if math.prod(map(len, choices)) > _MOST_CHOICES:
            return None
        for chosen in product(*choices):
            named = {
                it.name: found for it, found in zip(pattern.relationships, chosen, strict=True) if it.name
            }
            one = _OneMatch(graph, bound, named)
            is_match = len(set(chosen)) == len(chosen) and one.meets(self.rule.premises)
            if is_match and not one.meets(self.rule.conclusions):
                return True
        return False

    def _graph(self, reading: Reading) -> "_SmallGraph":
        own, between, around = reading
        node_keys, relationship_keys = self.wanted["nodeKeys"], self.wanted["relationshipKeys"]
        return _SmallGraph(
            {
                node: Node(node, frozenset(labels), _properties(node_keys, values))
                for node, labels, values in (*(row[5:] for row in around), *(row[:3] for row in own))
                if not any(label.startswith(ANNOTATION_PREFIX) for label in labels)
            },
            {
                found: Relationship(source, target, type_name, _properties(relationship_keys, values))
                for found, type_name, source, target, values, *_ in (*between, *around)
            },
        )


judge_of = lru_cache(maxsize=1024)(MatchJudge)


def _inside(subquery: Subquery) -> Iterator[Expression]:
    return (it for condition in subquery.conditions for it in condition.walk())


def _properties(keys: Sequence[str], values: Sequence[Value]) -> dict[str, Value]:
    return dict(zip(keys, map(readable, keys, values), strict=True))


@dataclass(frozen=True)
class _SmallGraph:
    nodes: Mapping[str, Node]
    relationships: Mapping[str, Relationship]

    def steps(self, link: PatternRelationship, start: str, bound: Mapping[str, str]) -> list[tuple[str, str]]:
        """The relationships that can fill `link` at the variable `start`, each with its far end."""
        found = []
        for each, (source, target, type_name, *_) in self.relationships.items():
            near, far = (source, target) if start == link.source else (target, source)
            if not link.directed and far == bound[start]:
                near, far = far, near
            if near == bound[start] and far in self.nodes and (not link.types or type_name in link.types):
                found.append((each, far))
        return found


@dataclass(frozen=True)
class _OneMatch:
    """The `Interpreter` of expressions, on single values."""

    graph: _SmallGraph
    nodes: Mapping[str, str]
    relationships: Mapping[str, str]

    def meets(self, conditions: Sequence[Expression]) -> bool:
        return all(condition.evaluate(self) is True for condition in conditions)

    def constant(self, value: Value) -> Value:
        return value

    def property(self, variable: str, key: str) -> Value:
        if variable in self.relationships:
            return self.graph.relationships[self.relationships[variable]].properties[key]
        return self.graph.nodes[self.nodes[variable]].properties[key]

    def has_label(self, variable: str, label: str | None) -> Value:
        labels = self.graph.nodes[self.nodes[variable]].labels
        return bool(labels) if label is None else label in labels

    def type_of(self, variable: str) -> Value:
        return self.graph.relationships[self.relationships[variable]].type

    def same(self, one: str, other: str) -> Value:
        taken = self.relationships if one in self.relationships else self.nodes
        return taken[one] == taken[other]

    def exists(self, subquery: Subquery) -> Value:
        return self.count(subquery) > 0

    def count(self, subquery: Subquery) -> Value:
        assert subquery.step is not None
        start, link, _, end = subquery.step
        return sum(
            (end.name in subquery.local or far == self.nodes[end.name])
            and end.labels <= self.graph.nodes[far].labels
            and _OneMatch(
                self.graph, {**self.nodes, end.name: far}, {**self.relationships, link.name or "": found}
            ).meets(subquery.conditions)
            for found, far in self.graph.steps(link, start, self.nodes)
        )

    def apply(self, operation: Operation, operands: Sequence[Value]) -> Value:
        return operation.value_on(*operands)
