"""The part of a graph that a set of rules needs."""

from collections.abc import Iterable

from gdbplug.graph.batches import Selection
from gdbplug.rules.expressions.footprint import united
from gdbplug.rules.model import Rule


def selection_for(rules: Iterable[Rule]) -> Selection:
    """Only the properties that the rules read, and those that name a node.

    All of the structure is read, since the stored placement covers the whole graph.
    """
    read = united(rule.footprint for rule in rules)
    return Selection(
        node_properties=read.node_properties,
        relationship_properties=read.relationship_properties,
        ordered_properties=read.whole_properties,
        captions=True,
    )
