"""The part of a changing graph that holds certain matches of one rule, before the change and after it.

It grows by whole cells. A cell is what the checker counts as one: a single match, or all matches round
one hub, or all that share the values on which a disconnected pattern is joined. A region may hold more
than was asked for, but lacks nothing except surplus twins.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from gdbplug.follow.changes import Difference
from gdbplug.follow.search import Search
from gdbplug.follow.shape import Shape
from gdbplug.follow.twins import Thinned, Thinner
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Ids, distinct, joined, mask_of
from gdbplug.matching.parts import Link, Part
from gdbplug.shards.interface import Hop

# For some node variables, the nodes that they take.
Domains = Mapping[int, Ids]

_NONE = np.empty(0, np.int32)
_HUB_DEGREE = 4  # on average; below it, looking for twins cannot pay


def touched_by(difference: Difference, shape: Shape, search: Search) -> Domains:
    """Every match that the difference makes, unmakes or alters has one of these nodes in that variable."""
    variables = range(len(shape.split.labels))
    touched = {variable: [difference.renewed] for variable in variables}
    for variable, key in shape.reads:
        touched[variable].append(difference.rewritten.get(key, _NONE))
    for link in shape.split.links:
        starts = search.graph.sources.take(search.of_type(difference.relationships, link.type))
        for variable in (link.source,) if link.directed else (link.source, link.target):
            touched[variable].append(starts)
    if shape.by_node_set:
        return dict.fromkeys(variables, joined([nodes for each in touched.values() for nodes in each]))
    return {variable: joined(nodes) for variable, nodes in touched.items()}


class Region:
    def __init__(self, shape: Shape, thinner: Thinner) -> None:
        self._shape, self._split, self._search, self._thinner = shape, shape.split, thinner.search, thinner
        self._thinned: list[Thinned] = []
        self.nodes = self.relationships = _NONE
        self._taken: dict[int, list[Ids]] = defaultdict(list)
        self._crossed: list[Ids] = []
        self._started: dict[int, Ids] = defaultdict(lambda: _NONE)  # all their matches are here already

    def taken_by(self, variables: frozenset[int]) -> Ids:
        return joined([nodes for variable in variables for nodes in self._taken[variable]])

    def wrongly_thinned(self, violating: Ids) -> list[int]:
        """The hubs whose twins are among the violating nodes, so that all of them are needed."""
        hubs = [each.crowds[self._search.among(each.models, violating)] for each in self._thinned]
        return list(joined(hubs).tolist())

    def include(self, wanted: Domains) -> bool:
        """Adds each cell in which a variable takes one of its nodes. Returns whether the region grew."""
        split, walks = self._split, len(self._taken[0])
        starts = {variable: self._unstarted(variable, nodes) for variable, nodes in wanted.items()}
        starts = {variable: nodes for variable, nodes in starts.items() if len(nodes)}
        if not starts:
            return False
        if len(split.parts) == 1:
            for variable, nodes in starts.items():
                self._add(split.parts, variable, nodes)
        elif split.hub is not None:
            hubs = [self._reached(variable, nodes)[split.hub] for variable, nodes in starts.items()]
            self._add(split.parts, split.hub, self._unstarted(split.hub, joined(hubs)))
        else:
            self._add_value_groups(starts)
        if split.connected and len(self._taken[0]) == walks:
            return False
        size = len(self.nodes) + len(self.relationships)
        self.nodes = distinct(self.taken_by(frozenset(self._taken)))
        self.relationships = distinct(joined(self._crossed))
        return len(self.nodes) + len(self.relationships) > size

    def _unstarted(self, variable: int, nodes: Ids) -> Ids:
        nodes = self._search.with_labels(nodes, self._split.labels[variable])
        return distinct(nodes.compress(~self._search.among(nodes, self._started[variable])))

    def _add(self, parts: tuple[Part, ...], variable: int, nodes: Ids) -> None:
        if len(nodes):
            self._started[variable] = joined([self._started[variable], nodes])
            links = [link for part in parts for link in part.links]
            if self._shape.is_one_arrow and self._are_hubs(nodes, hop := links[0].hop_from(variable)):
                domains, crossed = self._thinned_step(nodes, hop)
            else:
                domains, crossed = self._walk(links, variable, nodes)
            self._crossed += crossed
            for reached, taken in domains.items():
                self._taken[reached].append(taken)

    def _add_value_groups(self, starts: Domains) -> None:
        split, search, joined_on = self._split, self._search, self._shape.joined_on
        if not joined_on:
            everyone = np.arange(search.graph.node_count, dtype=np.int32)
            for part in split.parts:
                self._add((part,), part.pivot, self._unstarted(part.pivot, everyone))
            return
        found = []
        for start, nodes in starts.items():
            variable, keys = joined_on[split.part_of(start)]
            found.append(search.groups_of(self._reached(start, nodes)[variable], keys))
        groups = distinct(np.concatenate(found))
        for part, (variable, keys) in zip(split.parts, joined_on, strict=True):
            self._add((part,), variable, self._unstarted(variable, search.members(groups, keys).nodes))

    def _are_hubs(self, nodes: Ids, hop: Hop) -> bool:
        return self._search.degree(nodes, hop.type, hop.direction) > _HUB_DEGREE * len(nodes)

    def _thinned_step(self, hubs: Ids, hop: Hop) -> tuple[Domains, list[Ids]]:
        """Matches that hold matter only as votes for their hub, which must outvote any one leaf's."""
        search = self._search

        def most_votes(leaves: Ids) -> int:
            origins = search.neighbours(distinct(leaves), hop.type, Direction.BOTH).origins
            return int(np.bincount(origins).max(initial=0))

        found = search.neighbours(hubs, hop.type, hop.direction)
        plain = self._thinner.plain_neighbours(found, hubs)
        # A hub that is a leaf of another needs its exact votes against that one's.
        back = Direction.IN if hop.direction is Direction.OUT else Direction.OUT
        if len(also_leaves := search.neighbours(hubs, hop.type, back).origins):
            plain &= ~mask_of(also_leaves, len(hubs)).take(found.origins)
        kept, thinned = self._thinner.kept(hubs, found.origins, found.nodes, plain, most_votes)
        self._thinned.append(thinned)
        kept = kept.compress(search.have_labels(found.nodes.take(kept), self._split.labels[hop.end]))
        return {hop.start: hubs, hop.end: found.nodes.take(kept)}, [found.relationships.take(kept)]

    def _reached(self, variable: int, nodes: Ids) -> Domains:
        """What the other variables of its part can take."""
        if variable == self._split.hub:
            return {variable: nodes}
        return self._walk(list(self._split.parts[self._split.part_of(variable)].links), variable, nodes)[0]

    def _walk(self, links: list[Link], variable: int, nodes: Ids) -> tuple[Domains, list[Ids]]:
        """Follows each link once, always the one that has the fewest relationships to offer."""
        search, domains, crossed = self._search, {variable: nodes}, []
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
                    key=lambda step: search.degree(domains[step[1].start], step[1].type, step[1].direction),
                )
            )
            links.remove(link)
            _, ends, relationships = search.neighbours(domains[hop.start], hop.type, hop.direction)
            if hop.end in domains:
                fitting = search.among(ends, domains[hop.end])
            else:
                fitting = search.have_labels(ends, self._split.labels[hop.end])
                domains[hop.end] = distinct(ends.compress(fitting))
            crossed.append(relationships.compress(fitting))
        return domains, crossed
