"""The part of a graph that a set of rules needs."""

from collections.abc import Iterable

from gdbplug.graph.batches import Selection
from gdbplug.rules.model import Operator, Rule

_ORDERING = (Operator.LT, Operator.LE, Operator.GT, Operator.GE)


def selection_for(rules: Iterable[Rule]) -> Selection:
    """Only the properties that the rules read, and those that name a node.

    All of the structure is read, since the stored placement covers the whole graph.
    """
    of_nodes: set[str] = set()
    of_relationships: set[str] = set()
    ordered: set[str] = set()
    for rule in rules:
        nodes = {node.name for node in rule.pattern.nodes}
        for literal in rule.literals:
            for variable, key in literal.properties:
                (of_nodes if variable in nodes else of_relationships).add(key)
                if literal.operator in _ORDERING:
                    ordered.add(key)
    return Selection(
        node_properties=frozenset(of_nodes),
        relationship_properties=frozenset(of_relationships),
        ordered_properties=frozenset(ordered),
        captions=True,
    )
