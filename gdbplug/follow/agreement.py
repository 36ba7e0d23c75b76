"""The region of a rule that asks all nodes of a group to agree, such as `REQUIRE a.zone = b.zone`.

A group is the neighbours of one hub, or the nodes that share the values on which the pattern is joined. The
minority of a group is blamed, whatever other groups hold. So the region is just the groups that the change
touches. `equivalence` leaves out most of a group's majority, and the violations that those nodes would have
had are added to the counts afterwards. `majorities` spares a group even that, while it can.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np

from gdbplug.checking.results import Finding, RuleResult
from gdbplug.follow.equivalence import GroupReducer, ReducedGroups
from gdbplug.follow.graph import Version
from gdbplug.follow.graph_index import GraphIndex
from gdbplug.follow.majorities import Majority, Membership, traits_of
from gdbplug.follow.region_shards import RegionRows
from gdbplug.follow.rule_structure import RuleStructure
from gdbplug.follow.touched import Domains
from gdbplug.graph.arrays import Ids, distinct, joined
from gdbplug.graph.values import value_key
from gdbplug.matching.grouping import dense_ids
from gdbplug.rules.model import Rule


class Groups:
    """The groups of one rule, each known by its hub or by the hash of its values."""

    def __init__(self, structure: RuleStructure, index: GraphIndex) -> None:
        self._structure, self._index, self._hub = structure, index, structure.split.hub
        self._peers = [slot for slot in range(len(structure.split.labels)) if slot != self._hub]
        self._labels = structure.split.labels[self._peers[0]]

    def touched_hubs(self, touched: Domains) -> list[int]:
        return touched[self._hub].tolist() if self._hub is not None and self._hub in touched else []

    def memberships(self, touched: Domains, version: Version) -> set[Membership]:
        """The groups that the touched nodes are in, in that version."""
        index, split = self._index, self._structure.split
        nodes = distinct(joined([touched[slot] for slot in self._peers if slot in touched]))
        nodes = nodes.compress(index.have_labels(nodes, self._labels, version))
        if self._hub is None:
            nodes, groups = index.groups_in(version, nodes, self._structure.joined_on[0].keys)
        else:
            _, _, type_name, outwards = split.links[0].hop_from(self._hub)
            origins, groups, relationships = index.neighbours(nodes, type_name, outwards.opposite)
            nodes = nodes.take(origins)
            kept = version.has_relationship.take(relationships) & (nodes != groups)
            kept &= index.have_labels(groups, split.labels[self._hub])
            nodes, groups = nodes.compress(kept), groups.compress(kept)
        traits = traits_of(version, self._structure, nodes)
        return set(map(Membership, groups.tolist(), index.graph.node_ids(nodes), traits))

    def region(self, groups: list[int], reducer: GroupReducer) -> tuple[RegionRows, ReducedGroups]:
        index = self._index
        if self._hub is None:
            hashes = np.array(sorted(groups), np.int64)
            members = index.members(hashes, self._structure.joined_on[0].keys)
            kept, reduced = reducer.kept(hashes, members.groups, members.nodes, ~members.moved)
            return RegionRows(distinct(index.with_labels(members.nodes.take(kept), self._labels))), reduced
        hubs = np.array(sorted(groups), np.int32)
        found = index.neighbours(hubs, *self._structure.split.links[0].hop_from(self._hub)[2:])
        kept, reduced = reducer.kept(
            hubs, found.origins, found.nodes, reducer.eligible_neighbours(found, hubs)
        )
        kept = kept.compress(index.have_labels(found.nodes.take(kept), self._labels))
        nodes = distinct(joined([hubs, found.nodes.take(kept)]))
        return RegionRows(nodes, distinct(found.relationships.take(kept))), reduced

    def with_left_out(
        self, result: RuleResult, violating: Ids, reduced: ReducedGroups
    ) -> tuple[RuleResult, dict[int, Majority], list[int]]:
        """The result as if no node had been left out, the majorities, and the groups where they are wrong."""
        index, after = self._index, self._index.graph.after
        by_cause: dict[Hashable, list[Finding]] = defaultdict(list)
        for finding in result.findings:
            by_cause[_cause(finding)].append(finding)
        fitting = index.have_labels(reduced.representatives, self._labels)
        groups, representatives, left_out = (column[fitting] for column in reduced)
        rows = zip(
            groups.tolist(),
            index.graph.node_ids(representatives),
            traits_of(after, self._structure, representatives),
            left_out.tolist(),
            self._causes(groups, representatives),
            index.among(representatives, violating).tolist(),
            strict=True,
        )
        majorities, wrong, violations = {}, [], result.violations
        for group, representative, traits, count, cause, violates in rows:
            shrunk = Majority(traits, 0, tuple(by_cause.pop(cause, ()) if violates else ()))
            if any(representative in finding.suspect_ids for finding in shrunk.findings):
                wrong.append(group)
            majorities[group] = shrunk.grown_by(count)
            violations += shrunk.violations_with(count)
        findings = [
            each
            for some in (*by_cause.values(), *(it.findings for it in majorities.values()))
            for each in some
        ]
        return replace(result, violations=violations, findings=tuple(findings)), majorities, wrong

    def causes_before(self, groups: list[int], rows: RegionRows) -> list[Hashable]:
        """What the findings of these groups were known by. `rows` is their region."""
        graph = self._index.graph
        if self._hub is not None:
            return list(graph.node_ids(np.array(groups, np.int32)))
        keys = self._structure.joined_on[0].keys
        nodes, hashes = self._index.groups_in(graph.before, rows.nodes, keys)
        nodes = nodes.compress(np.isin(hashes, groups))
        _, firsts = dense_ids([graph.before.node_columns[key].take(nodes) for key in keys], len(nodes))
        return self._shared_values(graph.before, nodes.take(firsts))

    def _causes(self, groups: np.ndarray, representatives: Ids) -> list[Hashable]:
        graph = self._index.graph
        if self._hub is not None:
            return list(graph.node_ids(groups))
        return self._shared_values(graph.after, representatives)

    def _shared_values(self, version: Version, nodes: Ids) -> list[Hashable]:
        decode = self._index.graph.values.decode
        shared = [
            [(key, value_key(value)) for value in decode(version.node_columns[key].take(nodes))]
            for key in self._structure.joined_on[0].keys
        ]
        return list(map(frozenset, zip(*shared, strict=True)))


class GroupFindings:
    """All the findings of one rule, one for each group. They spare a check of the groups as they were."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self._by_cause = {_cause(finding): finding for finding in findings}

    @classmethod
    def of(cls, result: RuleResult, structure: RuleStructure) -> "GroupFindings | None":
        """None unless the findings are all there, and add up to the violations."""
        if not structure.requires_agreement or len(result.rule.conclusions) > 1:
            return None
        known = cls(result.findings)
        return known if len(known._by_cause) == result.finding_count else None

    def result(self, rule: Rule, causes: Iterable[Hashable]) -> RuleResult:
        findings = tuple(self._by_cause[cause] for cause in causes if cause in self._by_cause)
        violations = sum(finding.violations for finding in findings)
        return RuleResult(rule, violations=violations, finding_count=len(findings), findings=findings)

    def replace(self, before: Iterable[Finding], after: Iterable[Finding]) -> None:
        for finding in before:
            del self._by_cause[_cause(finding)]
        self._by_cause.update((_cause(finding), finding) for finding in after)


def _cause(finding: Finding) -> Hashable:
    if finding.cause_nodes:
        return finding.cause_nodes[0].id
    return frozenset((key, value_key(value)) for key, value in finding.cause_values)
