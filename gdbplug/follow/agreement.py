"""The region of a rule that asks all nodes of a group to agree, such as `REQUIRE a.zone = b.zone`.

A group is the neighbours of one hub, or the nodes that share the values on which the pattern is joined. The
minority of a group is blamed, whatever other groups hold. So the region is just the groups that the change
touches. `equivalence` leaves out most of a group's majority, and the violations that those nodes would have
had are added to the counts afterwards.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gdbplug.checking.results import Finding, RuleResult
from gdbplug.follow.equivalence import GroupReducer, ReducedGroups
from gdbplug.follow.rule_structure import RuleStructure
from gdbplug.follow.touched import Domains
from gdbplug.graph.arrays import Ids, distinct, joined
from gdbplug.graph.values import value_key


class _ReducedGroup(NamedTuple):
    group: int
    representative: str
    left_out: int

    def violations_with(self, suspects: Collection[str]) -> int:
        """Each node that was left out disagrees with each suspect, in both orders."""
        return 2 * self.left_out * len(suspects)


class AgreementRegion:
    def __init__(self, structure: RuleStructure, reducer: GroupReducer, touched: Domains) -> None:
        self._structure, self._reducer, self._index = structure, reducer, reducer.index
        split = structure.split
        peers = [slot for slot in range(len(split.labels)) if slot != split.hub]
        self._labels = split.labels[peers[0]]
        members = distinct(
            self._index.with_labels(
                joined([touched[slot] for slot in peers if slot in touched]), self._labels
            )
        )
        self.nodes = self.relationships = members[:0]
        self._reduced: ReducedGroups | None = None
        if split.hub is None and len(members):
            self._add_value_groups(members)
        elif split.hub is not None:
            self._add_hubs(split.hub, touched.get(split.hub, members[:0]), members)

    def _add_value_groups(self, touched: Ids) -> None:
        keys = self._structure.joined_on[0].keys
        groups = self._index.groups_of(touched, keys)
        found = self._index.members(groups, keys)
        kept, self._reduced = self._reducer.kept(groups, found.groups, found.nodes, ~found.moved)
        self.nodes = distinct(self._index.with_labels(found.nodes.take(kept), self._labels))

    def _add_hubs(self, hub: int, touched_hubs: Ids, touched: Ids) -> None:
        index, split = self._index, self._structure.split
        _, _, type_name, outwards = split.links[0].hop_from(hub)
        hubs = joined([touched_hubs, index.neighbours(touched, type_name, outwards.opposite).nodes])
        hubs = distinct(index.with_labels(hubs, split.labels[hub]))
        found = index.neighbours(hubs, type_name, outwards)
        eligible = self._reducer.eligible_neighbours(found, hubs)
        kept, self._reduced = self._reducer.kept(hubs, found.origins, found.nodes, eligible)
        kept = kept.compress(index.have_labels(found.nodes.take(kept), self._labels))
        self.nodes = distinct(joined([hubs, found.nodes.take(kept)]))
        self.relationships = distinct(found.relationships.take(kept))

    def with_left_out(self, result: RuleResult, violating: Ids) -> tuple[RuleResult, list[int]]:
        """The result as if no node had been left out, and the groups whose representative is a suspect."""
        if self._reduced is None or not result.findings:
            return result, []
        by_cause = self._violating_groups(self._reduced, violating)
        findings, wrong = [], []
        suspects_of: dict[_ReducedGroup, set[str]] = defaultdict(set)
        for finding in result.findings:
            if reduced_group := by_cause.get(_cause(finding)):
                suspects = finding.suspect_ids
                if reduced_group.representative in suspects:
                    wrong.append(reduced_group.group)
                suspects_of[reduced_group].update(suspects)
                finding = replace(
                    finding, violations=finding.violations + reduced_group.violations_with(suspects)
                )
            findings.append(finding)
        uncounted = sum(
            reduced_group.violations_with(suspects) for reduced_group, suspects in suspects_of.items()
        )
        return replace(result, violations=result.violations + uncounted, findings=tuple(findings)), wrong

    def _violating_groups(self, reduced: ReducedGroups, violating: Ids) -> dict[Hashable, _ReducedGroup]:
        chosen = self._index.among(reduced.representatives, violating)
        groups, representatives, left_out = (column[chosen] for column in reduced)
        reduced_group = map(
            _ReducedGroup, groups.tolist(), self._index.graph.node_ids(representatives), left_out.tolist()
        )
        return dict(zip(self._causes(groups, representatives), reduced_group, strict=True))

    def _causes(self, groups: np.ndarray, representatives: Ids) -> list[Hashable]:
        graph = self._index.graph
        if self._structure.split.hub is not None:
            return list(graph.node_ids(groups))
        shared = [
            [
                (key, value_key(value))
                for value in graph.values.decode(graph.after.node_columns[key].take(representatives))
            ]
            for key in self._structure.joined_on[0].keys
        ]
        return list(map(frozenset, zip(*shared, strict=True)))


def _cause(finding: Finding) -> Hashable:
    if finding.cause_nodes:
        return finding.cause_nodes[0].id
    return frozenset((key, value_key(value)) for key, value in finding.cause_values)
