"""Finds the region on which a rule is rechecked: the nodes and relationships of the matches near a change.

From a changed node, the pattern is walked link by link, in both versions of the graph at once. The checker
judges some matches together: all those round one hub, or all that share the values on which a disconnected
pattern is joined. Such a group always enters the region whole.

A region may hold more than is needed, which only costs time. It never holds less, except for the nodes that
`equivalence` leaves out.
"""

from collections import defaultdict

import numpy as np

from gdbplug.follow.equivalence import GroupReducer, ReducedGroups
from gdbplug.follow.rule_structure import RuleStructure
from gdbplug.follow.touched import Domains
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Ids, distinct, joined, mask_of
from gdbplug.matching.parts import Link, Part
from gdbplug.shards.interface import Hop

_NONE = np.empty(0, np.int32)
_HUB_DEGREE = 4  # on average; below it, looking for equivalent nodes costs more than it saves


class Region:
    def __init__(self, structure: RuleStructure, reducer: GroupReducer) -> None:
        self._structure, self._split, self._index, self._reducer = (
            structure,
            structure.split,
            reducer.index,
            reducer,
        )
        self.reduced: list[tuple[int, ReducedGroups]] = []  # each with the variable that its hubs take
        self.nodes = self.relationships = _NONE
        self._taken: dict[int, list[Ids]] = defaultdict(list)
        self._relationship_parts: list[Ids] = []
        self._included: dict[int, Ids] = defaultdict(lambda: _NONE)  # with all their matches

    def taken_by(self, variables: frozenset[int]) -> Ids:
        return joined([nodes for variable in variables for nodes in self._taken[variable]])

    def wrongly_reduced(self, violating: Ids) -> list[int]:
        """The hubs whose representative is in a violation, so that all their neighbours are needed."""
        hubs = [each.groups[self._index.among(each.representatives, violating)] for _, each in self.reduced]
        return list(joined(hubs).tolist())

    def include(self, wanted: Domains) -> bool:
        """Adds the matches in which a variable takes one of its `wanted` nodes. True if the region grew."""
        split, walks = self._split, len(self._taken[0])
        starts = {variable: self._not_yet_included(variable, nodes) for variable, nodes in wanted.items()}
        starts = {variable: nodes for variable, nodes in starts.items() if len(nodes)}
        if not starts:
            return False
        if len(split.parts) == 1:
            for variable, nodes in starts.items():
                self._add(split.parts, variable, nodes)
        elif split.hub is not None:
            hubs = [self._reached(variable, nodes)[split.hub] for variable, nodes in starts.items()]
            self._add(split.parts, split.hub, self._not_yet_included(split.hub, joined(hubs)))
        else:
            self._add_value_groups(starts)
        if split.connected and len(self._taken[0]) == walks:
            return False
        size = len(self.nodes) + len(self.relationships)
        self.nodes = distinct(self.taken_by(frozenset(self._taken)))
        self.relationships = distinct(joined(self._relationship_parts))
        return len(self.nodes) + len(self.relationships) > size

    def _not_yet_included(self, variable: int, nodes: Ids) -> Ids:
        nodes = self._index.with_labels(nodes, self._split.labels[variable])
        return distinct(nodes.compress(~self._index.among(nodes, self._included[variable])))

    def _add(self, parts: tuple[Part, ...], variable: int, nodes: Ids) -> None:
        if len(nodes):
            self._included[variable] = joined([self._included[variable], nodes])
            links = [link for part in parts for link in part.links]
            if self._structure.is_one_relationship and self._are_hubs(
                nodes, hop := links[0].hop_from(variable)
            ):
                domains, crossed = self._reduced_step(nodes, hop)
            else:
                domains, crossed = self._walk(links, variable, nodes)
            self._relationship_parts += crossed
            for reached, taken in domains.items():
                self._taken[reached].append(taken)

    def _add_value_groups(self, starts: Domains) -> None:
        split, index, joined_on = self._split, self._index, self._structure.joined_on
        if not joined_on:
            everyone = index.all_with(frozenset())
            for part in split.parts:
                self._add((part,), part.pivot, self._not_yet_included(part.pivot, everyone))
            return
        found = []
        for start, nodes in starts.items():
            variable, keys = joined_on[split.part_of(start)]
            found.append(index.groups_of(self._reached(start, nodes)[variable], keys))
        groups = distinct(np.concatenate(found))
        for part, (variable, keys) in zip(split.parts, joined_on, strict=True):
            self._add((part,), variable, self._not_yet_included(variable, index.members(groups, keys).nodes))

    def _are_hubs(self, nodes: Ids, hop: Hop) -> bool:
        return self._index.degree(nodes, hop.type, hop.direction) > _HUB_DEGREE * len(nodes)

    def _reduced_step(self, hubs: Ids, hop: Hop) -> tuple[Domains, list[Ids]]:
        """Goes from hubs to their neighbours, and leaves out equivalent ones.

        Blame goes to the side with fewer matches that hold. So a hub keeps enough neighbours to have more
        such matches than any one of its other neighbours has.
        """
        index = self._index

        def most_matches(leaves: Ids) -> int:
            origins = index.neighbours(distinct(leaves), hop.type, Direction.BOTH).origins
            return int(np.bincount(origins).max(initial=0))

        found = index.neighbours(hubs, hop.type, hop.direction)
        eligible = self._reducer.eligible_neighbours(found, hubs)
        # A hub that is itself a neighbour of another is compared with it, so its count must be exact.
        if len(also_leaves := index.neighbours(hubs, hop.type, hop.direction.opposite).origins):
            eligible &= ~mask_of(also_leaves, len(hubs)).take(found.origins)
        kept, reduced = self._reducer.kept(hubs, found.origins, found.nodes, eligible, most_matches)
        self.reduced.append((hop.start, reduced))
        kept = kept.compress(index.have_labels(found.nodes.take(kept), self._split.labels[hop.end]))
        return {hop.start: hubs, hop.end: found.nodes.take(kept)}, [found.relationships.take(kept)]

    def _reached(self, variable: int, nodes: Ids) -> Domains:
        """The nodes that the other variables in this variable's part of the pattern can take."""
        if variable == self._split.hub:
            return {variable: nodes}
        return self._walk(list(self._split.parts[self._split.part_of(variable)].links), variable, nodes)[0]

    def _walk(self, links: list[Link], variable: int, nodes: Ids) -> tuple[Domains, list[Ids]]:
        """Follows each link once, always the one that has the fewest relationships to offer."""
        index, domains, crossed = self._index, {variable: nodes}, []
        links = list(dict.fromkeys(links))
        while links:
            steps = [
                (link, link.hop_from(start))
                for link in links
                for start in {link.source, link.target}
                if start in domains
            ]
            link, hop = (
                steps[0]
                if len(steps) == 1
                else min(
                    steps,
                    key=lambda step: index.degree(domains[step[1].start], step[1].type, step[1].direction),
                )
            )
            links.remove(link)
            _, ends, relationships = index.neighbours(domains[hop.start], hop.type, hop.direction)
            if hop.end in domains:
                fitting = index.among(ends, domains[hop.end])
            else:
                fitting = index.have_labels(ends, self._split.labels[hop.end])
                domains[hop.end] = distinct(ends.compress(fitting))
            crossed.append(relationships.compress(fitting))
        return domains, crossed
