"""Finds where a batch of changes touches each rule, and that it misses most of them.

Hundreds of rules ask about a few labels, keys and types. So each such question is answered once for the
batch, and a rule that nothing touches costs a few look-ups.

A rule that holds can only gain violations. Changes that could only mend one, or reword a finding, do not
touch it.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from gdbplug.follow import routes
from gdbplug.follow.changes import Difference
from gdbplug.follow.graph import NO_LABELS
from gdbplug.follow.graph_index import GraphIndex
from gdbplug.follow.rule_structure import RuleStructure
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Ids, Mask, distinct, joined
from gdbplug.rules.influences import Influence, Leg

# For some node variables, the nodes that they take.
Domains = Mapping[int, Ids]
Labels = frozenset[str]

_NONE = np.empty(0, np.int32)


class Touched:
    def __init__(self, index: GraphIndex, difference: Difference) -> None:
        self.index, self.difference, self._graph = index, difference, index.graph
        self._label_codes = [
            version.label_codes.take(difference.changed_nodes)
            for version in (index.graph.before, index.graph.after)
        ]
        self._nodes, self._values = cache(self._changed_nodes), cache(self._changed_values)
        self._ends, self._relabelled = cache(self._relationship_ends), cache(self._with_label_changed)
        self._anchors, self._late = cache(self._influenced), cache(self._joined_late)

    def of(self, structure: RuleStructure, holds: bool) -> Domains:
        """Where to start: each match that came, went or changed gives some variable one of these nodes."""
        labels = structure.split.labels
        found = [(slot, self._nodes(each, holds)) for slot, each in enumerate(labels)]
        found += [(slot, self._values(labels[slot], key)) for slot, key in structure.reads]
        found += [(slot, self._ends(leg, labels[slot], True, not holds)) for slot, leg in structure.legs]
        found += [
            (slot, self._anchors(influence, labels[slot], holds)) for slot, influence in structure.influences
        ]
        found = [(slot, nodes) for slot, nodes in found if len(nodes)]
        if structure.cycles:
            # Its finding is the whole cycle, and names nodes that the pattern does not match too.
            starts = [nodes for _, nodes in found] + [self.difference.changed_nodes] * (not holds)
            mates = [routes.cycle_mates(self.index, distinct(joined(starts)), it) for it in structure.cycles]
            found = [(0, nodes) for nodes in mates if len(nodes)]
        if found and structure.by_node_set:
            return dict.fromkeys(range(len(labels)), joined([nodes for _, nodes in found]))
        return {slot: joined([nodes for at, nodes in found if at == slot]) for slot, _ in found}

    def _changed_nodes(self, labels: Labels, holds: bool) -> Ids:
        before, after = self._fitting([labels <= each for each in self._graph.label_sets])
        return self.difference.changed_nodes.compress(after & ~before if holds else before | after)

    def _changed_values(self, labels: Labels, key: str) -> Ids:
        return self.index.with_labels(self.difference.changed_values.get(key, _NONE), labels)

    def _with_label_changed(self, label: str | None, added: bool, removed: bool) -> Ids:
        """None is any label."""
        has_it = [bool(each) if label is None else label in each for each in self._graph.label_sets]
        before, after = self._fitting(has_it)
        return self.difference.changed_nodes.compress((after & ~before & added) | (before & ~after & removed))

    def _relationship_ends(self, leg: Leg, labels: Labels, added: bool, removed: bool) -> Ids:
        """The nodes that changed relationships leave. One with a new value was both removed and added."""
        graph, index = self._graph, self.index
        changed = joined([index.of_type(self.difference.relationships, it) for it in routes.types_of(leg)])
        present = graph.after.has_relationship.take(changed)
        changed = changed.compress((present & added) | (~present & removed))
        ends = [graph.sources] * (leg.direction is not Direction.IN)
        ends += [graph.targets] * (leg.direction is not Direction.OUT)
        return index.with_labels(joined([each.take(changed) for each in ends]), labels)

    def _influenced(self, influence: Influence, labels: Labels, holds: bool) -> Ids:
        when = (influence.when_added, influence.when_removed) if holds else (True, True)
        if leg := influence.leaving:
            found = [self._ends(leg, frozenset(), *when), self._late(leg)]
        else:
            tested = [*influence.labels, *[None] * influence.any_label]
            found = [self._relabelled(label, *when) for label in tested]
            found += [self._values(frozenset(), key) for key in influence.keys]
            found += [self._came_or_went()] * influence.any_node
        return self.index.with_labels(routes.leading_to(self.index, joined(found), influence), labels)

    def _joined_late(self, leg: Leg) -> Ids:
        """A relationship counts only while both its ends are there, and the log may tell of those apart."""
        nodes, found = self._came_or_went(), []
        for name in routes.types_of(leg) if len(nodes) else ():
            near, far = (self.index.neighbours(nodes, name, it.direction) for it in (leg, leg.backwards))
            for ends, crossed in ((nodes.take(near.origins), near), (far.nodes, far)):
                found.append(ends.compress(~np.isin(crossed.relationships, self.difference.relationships)))
        return joined(found)

    def _came_or_went(self) -> Ids:
        before, after = (codes == NO_LABELS for codes in self._label_codes)
        return self.difference.changed_nodes.compress(before != after)

    def _fitting(self, label_sets: list[bool]) -> list[Mask]:
        """For the changed nodes before and after, whether their labels are among the marked sets."""
        marks = np.array([*label_sets, False])
        return [marks.take(codes) for codes in self._label_codes]
