"""Where in a graph a change can alter what a rule's conditions say of a match.

A footprint says what the conditions read. An *influence* also says where: at a node of the match, or at the
end of a *route* from it into a subquery. Following and enforcement walk a route backwards, from a changed
node or relationship to the matches that must be judged again.

A route names no label, and can be walked in the graph as it is after the change. If one of its
relationships was deleted, that one is an influence too, with a shorter route.

>>> from gdbplug.rules.syntax.parser import parse_rule
>>> rule = parse_rule("MATCH (i:Instance) REQUIRE EXISTS { (i)<-[:RESOURCE]-(:Account) }")
>>> [(it.anchor, len(it.route), sorted(it.labels), it.when_added) for it in influences(rule)]
[('i', 0, [], False), ('i', 1, ['Account'], False)]
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from gdbplug.graph.adjacency import Direction
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.elements import HasLabel
from gdbplug.rules.expressions.subqueries import Exists, Subquery
from gdbplug.rules.expressions.terms import Property
from gdbplug.rules.model import PatternRelationship, Rule


class Leg(NamedTuple):
    """One relationship or path of a route."""

    types: frozenset[str]  # none means any
    direction: Direction
    least: int = 1
    most: int | None = 1

    @property
    def backwards(self) -> "Leg":
        return self._replace(direction=self.direction.opposite)


@dataclass(frozen=True)
class Influence:
    """The nodes at the end of a route or, with `leaving`, relationships of theirs."""

    anchor: str | None  # the rule's node variable where the route starts; None if no relationship leads here
    route: tuple[Leg, ...] = ()
    origin: frozenset[str] = (
        frozenset()
    )  # without an anchor, the route starts at every node with these labels
    leaving: Leg | None = None
    partner: str | None = None  # set if that relationship joins the anchor to this other variable of the rule
    on_cycle: bool = False  # the relationship matters only if it lies on a cycle
    # What is read of them.
    keys: frozenset[str] = frozenset()
    labels: frozenset[str] = frozenset()
    any_label: bool = False
    any_node: bool = False  # even one without labels or relationships counts
    # Whether a violation can come of adding such a label, node or relationship, or of removing one.
    when_added: bool = False
    when_removed: bool = False


def influences(rule: Rule) -> list[Influence]:
    """All but the pattern itself, and the properties of its own variables, which `rule.properties` lists."""
    relationships = frozenset(rule.pattern.relationship_names)
    merged: dict[Influence, Influence] = {}
    for condition in rule.conditions:
        read = condition.footprint(relationships)
        read = read.either_way() if condition in rule.premises and condition in rule.conclusions else read
        read = read.negated() if condition in rule.premises else read
        own = {node.name: Influence(node.name) for node in rule.pattern.nodes}
        for found in _within(condition, own, frozenset()):
            place = replace(found, keys=frozenset(), labels=frozenset(), any_label=False, any_node=False)
            known = merged.get(place, found)
            merged[place] = replace(
                place,
                keys=known.keys | found.keys,
                labels=known.labels | found.labels,
                any_label=known.any_label or found.any_label,
                any_node=known.any_node or found.any_node,
                when_added=known.when_added or read.raised_by_removal,
                when_removed=known.when_removed or read.lowered_by_removal,
            )
    return list(merged.values())


def _within(
    expression: Expression, places: Mapping[str, Influence], local: frozenset[str]
) -> Iterator[Influence]:
    match expression:
        case HasLabel(variable, None):
            yield replace(places[variable], any_label=True)
        case HasLabel(variable, str(name)):
            yield replace(places[variable], labels=frozenset({name}))
        case Property(variable, key) if variable in local:
            yield replace(places[variable], keys=frozenset({key}))
        case Subquery():
            places, local = dict(places), local | expression.local
            yield from _in_pattern(expression, places, local)
    for child in expression.children:
        yield from _within(child, places, local)


def _in_pattern(
    subquery: Subquery, places: dict[str, Influence], local: frozenset[str]
) -> Iterator[Influence]:
    """Also adds the subquery's own variables to `places`."""
    for name in subquery.local:
        places.pop(name, None)
    on_cycle = isinstance(subquery, Exists) and subquery.is_cycle_test
    waiting = list(subquery.pattern.relationships)
    while waiting or not places.keys() >= set(subquery.pattern.variables):
        ways = [(each, end) for each in waiting for end in (each.source, each.target) if end in places]
        if not ways:
            loose = [node for node in subquery.pattern.nodes if node.name not in places]
            first = max(loose, key=lambda node: len(node.labels))
            places[first.name] = Influence(None, origin=first.labels)
            yield replace(places[first.name], any_node=not first.labels)
            continue
        relationship, near = min(ways, key=lambda way: _remoteness(way[0], places[way[1]]))
        waiting.remove(relationship)
        far = relationship.target if near == relationship.source else relationship.source
        start, leg = places[near], _leg(relationship, near)
        places.setdefault(far, _beyond(start, leg))
        if relationship.length:
            start = _beyond(start, leg._replace(least=0, most=None if leg.most is None else leg.most - 1))
        joins_two = near != far and local.isdisjoint((near, far)) and not relationship.length
        influence = replace(
            start,
            leaving=Leg(leg.types, leg.direction),
            partner=far if joins_two else None,
            on_cycle=on_cycle,
        )
        if relationship.name:
            places[relationship.name] = influence
        yield influence
    yield from (replace(places[it.name], labels=it.labels) for it in subquery.pattern.nodes if it.labels)


def _remoteness(relationship: PatternRelationship, start: Influence) -> tuple[bool, bool, int]:
    return start.anchor is None, relationship.length is not None, len(start.route)


def _leg(relationship: PatternRelationship, start: str) -> Leg:
    way = Direction.OUT if start == relationship.source else Direction.IN
    return Leg(
        relationship.types, way if relationship.directed else Direction.BOTH, *relationship.length or ()
    )


def _beyond(start: Influence, leg: Leg) -> Influence:
    return start if leg.most == 0 else replace(start, route=(*start.route, leg))
