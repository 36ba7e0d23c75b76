"""Turns a rule into an entry of `$rules` in cypher/enforcement/trigger.cypher.

A new violation lies near something that the transaction changed. So a rule has a *branch* for each node and
relationship of its pattern, and for each of its influences, which starts from the changed elements that
could stand there. `novelty` then tells the new violations from those that were there already.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from gdbplug.database.enforcement.novelty import AgainstCommitted, AgainstOldValues, Start, is_old
from gdbplug.database.queries import Fragment, load_query
from gdbplug.graph.adjacency import Direction
from gdbplug.rules.cypher import STORED, identifier, with_plain_variables
from gdbplug.rules.english.sentence import sentence
from gdbplug.rules.expressions.comparison import agreed, equated
from gdbplug.rules.expressions.subqueries import Subquery
from gdbplug.rules.influences import Influence, Leg, influences
from gdbplug.rules.model import Length, Pattern, PatternNode, PatternRelationship, Rule
from gdbplug.rules.query_rule import QueryRule
from gdbplug.rules.syntax.printer import pattern_text

_NAMING_KEYS = ("name", "title", "id", "code")
_LONGEST_LISTED_PATH = 4
_ENDS = {
    Direction.OUT: "[ends]",
    Direction.IN: "[reverse(ends)]",
    Direction.BOTH: "[ends, reverse(ends)]",
}


class _Branch(NamedTuple):
    watched: Influence  # only what it reads, and when, is used
    takes: str  # the changed "elements", the "ends" of changed relationships, or "nothing"
    start: Start


def why_not_enforceable(rule: Rule) -> str | None:
    if isinstance(rule, QueryRule):
        return "It is a query rule, and nothing says which writes could break it."
    for subquery in (it for each in rule.conditions for it in each.walk() if isinstance(it, Subquery)):
        lengths = [each.length.most for each in subquery.pattern.relationships if each.length]
        if not subquery.step and any(most is None or most > _LONGEST_LISTED_PATH for most in lengths):
            return (
                "Neo4j would try every path of one of its subqueries, which can hold up a write for hours. "
                "Give the path an EXISTS of its own that starts at a variable, "
                f"or at most {_LONGEST_LISTED_PATH} steps."
            )
    return None


def describe_for_trigger(rule: Rule) -> dict[str, Any]:
    plain, pattern = with_plain_variables(rule), rule.pattern
    further, keys = influences(plain), sorted({term.key for term in rule.properties})
    novelty = AgainstCommitted(plain) if further else AgainstOldValues(plain)
    branches = [*_pattern_branches(plain), *map(_influence_branch, further)]
    return {
        "name": rule.name,
        "sentence": sentence(rule),
        "variables": [node.name for node in pattern.nodes],
        "shown": list(dict.fromkeys([*_NAMING_KEYS, *keys])),
        "labels": [] if further else sorted(pattern.footprint.labels),
        "keys": [] if further else keys,
        "before": novelty.before,
        "branches": [
            {**_watching(watched), "takes": takes, **novelty.queries(start)}
            for watched, takes, start in branches
            if watched.leaving or watched.keys or watched.labels or watched.any_label or watched.any_node
        ],
    }


def _watching(watched: Influence) -> dict[str, Any]:
    return {
        "kind": "relationship" if watched.leaving else "node",
        "types": sorted(watched.leaving.types if watched.leaving else ()),
        "keys": sorted(watched.keys),
        "labels": sorted(watched.labels),
        "anyLabel": watched.any_label,
        "anyNode": watched.any_node,
        "whenAdded": watched.when_added,
        "whenRemoved": watched.when_removed,
    }


def _pattern_branches(rule: Rule) -> Iterator[_Branch]:
    for node in rule.pattern.nodes[: 1 if _is_symmetric_pair(rule) else None]:
        yield _node_branch(rule, node)
    for number in range(len(rule.pattern.relationships)):
        yield _relationship_branch(rule, number)


def _node_branch(rule: Rule, node: PatternNode) -> _Branch:
    # A new node has only new relationships, and their branches find its matches.
    linked = any(node.name in (each.source, each.target) for each in rule.pattern.relationships)
    watched = Influence(
        node.name,
        keys=_keys(rule, [node.name]),
        labels=node.labels,
        any_node=not linked and not node.labels,
        when_added=True,
    )
    clauses = _each_touched(node.name, is_old(node.name) if linked else "true") + _sharing_a_value(rule, node)
    return _Branch(watched, "elements", Start(clauses, rule.pattern, node.name))


def _relationship_branch(rule: Rule, number: int) -> _Branch:
    relationships = list(rule.pattern.relationships)
    name = relationships[number].name or "changed"
    changed = relationships[number] = replace(relationships[number], name=name)
    watched = Influence(
        name, leaving=Leg(changed.types, Direction.OUT), keys=_keys(rule, [name]), when_added=True
    )
    # Given the relationship of a loop, Neo4j 5.26 does not check that its two ends are one node.
    is_loop = f"startNode({name}) = endNode({name})" if changed.source == changed.target else "true"
    pattern = replace(rule.pattern, relationships=tuple(relationships))
    return _Branch(watched, "elements", Start(_each_touched(name, is_loop), pattern, name))


def _influence_branch(influence: Influence) -> _Branch:
    """Walks the route backwards, to the nodes whose matches are judged."""
    if influence.anchor is None:
        return _Branch(influence, "nothing", Start("UNWIND $given.touched AS anything"))
    names = [influence.anchor, *(f"at{number}" for number in range(len(influence.route)))]
    if influence.leaving:
        taken = dict(zip(filter(None, (names[-1], influence.partner)), ("pair[0]", "pair[1]"), strict=False))
        lines = [
            f"UNWIND $given.touched AS ends UNWIND {_ENDS[influence.leaving.direction]} AS pair",
            f"WITH DISTINCT {', '.join(f'{end} AS {name}' for name, end in taken.items())}",
            f"WHERE {' AND '.join(f'{name} IS NOT NULL' for name in taken)}",
        ]
    else:
        lines = [_each_touched(names[-1])]
    if influence.on_cycle and influence.leaving and not influence.when_removed:
        # One search from the new relationship spares one from each node that leads to it.
        around = _leg_text(names[-1], influence.leaving._replace(most=None), "back")
        lines.append(f"WITH * WHERE EXISTS {{ MATCH {around} WITH DISTINCT back WHERE back = {names[-1]} }}")
    for number, leg in reversed(list(enumerate(influence.route))):
        lines.append(f"MATCH {_leg_text(names[number + 1], leg.backwards, names[number])}")
        lines.append(f"WITH DISTINCT {names[number]}")
    return _Branch(influence, "ends" if influence.leaving else "elements", Start("\n".join(lines)))


def _each_touched(variable: str, worth_a_look: str = "true") -> str:
    return f"UNWIND $given.touched AS {variable}\nWITH DISTINCT {variable} WHERE {worth_a_look}"


def _leg_text(start: str, leg: Leg, end: str) -> str:
    relationship = PatternRelationship(
        *((end, start) if leg.direction is Direction.IN else (start, end)),
        directed=leg.direction is not Direction.BOTH,
        alternatives=leg.types,
        length=None if leg.least == leg.most == 1 else Length(leg.least, leg.most),
    )
    return pattern_text(Pattern((PatternNode(start), PatternNode(end)), (relationship,)), identifier)


def _is_alike_pair(pattern: Pattern) -> bool:
    return not pattern.relationships and [it.labels for it in pattern.nodes] == [pattern.nodes[0].labels] * 2


def _is_symmetric_pair(rule: Rule) -> bool:
    """If its two nodes can swap places, the branch of one finds all that the other's would."""
    if not _is_alike_pair(rule.pattern):
        return False
    one, other = rule.pattern.variables
    swapped = {one: other, other: one}
    return all(
        {each.canonical(str) for each in side} == {each.canonical(swapped.__getitem__) for each in side}
        for side in (rule.premises, rule.conclusions)
    )


def _sharing_a_value(rule: Rule, node: PatternNode) -> str:
    """Spares a scan for each changed node, where two nodes are joined only by a computed value."""
    values = list(filter(None, map(agreed, rule.premises)))
    if not values or not _is_alike_pair(rule.pattern) or any(map(equated, rule.premises)):
        return ""
    value = values[0].renamed({values[0].variables[0]: node.name})
    return "\n" + load_query(
        "enforcement/sharing_a_value",
        variable=Fragment(node.name),
        node=Fragment(pattern_text(Pattern((node,)), identifier)),
        value=Fragment(f"({STORED.write(value)})"),
    )


def _keys(rule: Rule, of_variables: Collection[str]) -> frozenset[str]:
    return frozenset(term.key for term in rule.properties if term.variable in of_variables)
