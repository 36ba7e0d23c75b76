"""The region of a rule that asks all nodes round a hub, or in a value group, to agree.

Such a rule's finding depends on its own crowd alone, where heads are counted. So no other crowd is read, and
the twins that were left out can be added to the counts afterwards.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gdbplug.checking.results import Finding, RuleResult
from gdbplug.follow.region import Domains
from gdbplug.follow.shape import Shape
from gdbplug.follow.twins import Thinned, Thinner
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Ids, distinct, joined
from gdbplug.graph.values import value_key


class _Twins(NamedTuple):
    crowd: int
    model: str
    left_out: int

    def violations_with(self, suspects: Collection[str]) -> int:
        """Each twin that was left out disagrees with each suspect, in both orders."""
        return 2 * self.left_out * len(suspects)


class PeerRegion:
    def __init__(self, shape: Shape, thinner: Thinner, touched: Domains) -> None:
        self._shape, self._thinner, self._search = shape, thinner, thinner.search
        split = shape.split
        peers = [slot for slot in range(len(split.labels)) if slot != split.hub]
        self._labels = split.labels[peers[0]]
        members = distinct(self._search.with_labels(joined([touched[slot] for slot in peers]), self._labels))
        self.nodes = self.relationships = members[:0]
        self._thinned: Thinned | None = None
        if split.hub is None and len(members):
            self._add_value_groups(members)
        elif split.hub is not None and len(members) + len(touched[split.hub]):
            self._add_hubs(split.hub, touched[split.hub], members)

    def _add_value_groups(self, touched: Ids) -> None:
        keys = self._shape.joined_on[0].keys
        groups = self._search.groups_of(touched, keys)
        found = self._search.members(groups, keys)
        kept, self._thinned = self._thinner.kept(groups, found.groups, found.nodes, ~found.moved)
        self.nodes = distinct(self._search.with_labels(found.nodes.take(kept), self._labels))

    def _add_hubs(self, hub: int, touched_hubs: Ids, touched: Ids) -> None:
        search, split = self._search, self._shape.split
        _, _, type_name, outwards = split.links[0].hop_from(hub)
        inwards = Direction.IN if outwards is Direction.OUT else Direction.OUT
        hubs = joined([touched_hubs, search.neighbours(touched, type_name, inwards).nodes])
        hubs = distinct(search.with_labels(hubs, split.labels[hub]))
        found = search.neighbours(hubs, type_name, outwards)
        plain = self._thinner.plain_neighbours(found, hubs)
        kept, self._thinned = self._thinner.kept(hubs, found.origins, found.nodes, plain)
        kept = kept.compress(search.have_labels(found.nodes.take(kept), self._labels))
        self.nodes = distinct(joined([hubs, found.nodes.take(kept)]))
        self.relationships = distinct(found.relationships.take(kept))

    def with_all_twins(self, result: RuleResult, violating: Ids) -> tuple[RuleResult, list[int]]:
        """The result as if no twin had been left out, and the crowds that need all theirs, as suspects."""
        if self._thinned is None or not result.findings:
            return result, []
        by_cause = self._violating_twins(self._thinned, violating)
        findings, wrong = [], []
        opponents: dict[_Twins, set[str]] = defaultdict(set)
        for finding in result.findings:
            if twins := by_cause.get(_cause(finding)):
                suspects = finding.suspect_ids
                if twins.model in suspects:
                    wrong.append(twins.crowd)
                opponents[twins].update(suspects)
                finding = replace(finding, violations=finding.violations + twins.violations_with(suspects))
            findings.append(finding)
        unseen = sum(twins.violations_with(suspects) for twins, suspects in opponents.items())
        return replace(result, violations=result.violations + unseen, findings=tuple(findings)), wrong

    def _violating_twins(self, thinned: Thinned, violating: Ids) -> dict[Hashable, _Twins]:
        chosen = self._search.among(thinned.models, violating)
        crowds, models, left_out = (column[chosen] for column in thinned)
        twins = map(_Twins, crowds.tolist(), self._search.graph.node_ids(models), left_out.tolist())
        return dict(zip(self._causes(crowds, models), twins, strict=True))

    def _causes(self, crowds: np.ndarray, models: Ids) -> list[Hashable]:
        graph = self._search.graph
        if self._shape.split.hub is not None:
            return list(graph.node_ids(crowds))
        shared = [
            [
                (key, value_key(value))
                for value in graph.values.decode(graph.after.node_columns[key].take(models))
            ]
            for key in self._shape.joined_on[0].keys
        ]
        return list(map(frozenset, zip(*shared, strict=True)))


def _cause(finding: Finding) -> Hashable:
    if finding.cause_nodes:
        return finding.cause_nodes[0].id
    return frozenset((key, value_key(value)) for key, value in finding.cause_values)
