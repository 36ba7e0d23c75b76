"""Remembers how far ahead the majority of each large group is.

Most changes only add a node to the majority of a group, or take one away. While the majority keeps its lead,
the suspects stay the same, so none of the group's members has to be read. Where the members must agree with
each other, each suspect then disagrees with one node more or fewer. Where they must agree with their hub, no
finding changes at all.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gdbplug.checking.results import Finding
from gdbplug.follow.graph import Version
from gdbplug.follow.rule_structure import RuleStructure
from gdbplug.graph.arrays import Ids

Traits = tuple[int, ...]  # all that the rule reads of a node


class Membership(NamedTuple):
    group: int
    node: str
    traits: Traits


@dataclass(frozen=True)
class Majority:
    traits: Traits
    spare: int  # this many could leave, and the rest would still outnumber all other members
    findings: tuple[Finding, ...]  # those in which it stands against the suspects

    def violations_with(self, members: int) -> int:
        """Each of so many members disagrees with each suspect, in both orders."""
        return 2 * members * len({node for finding in self.findings for node in finding.suspect_ids})

    def grown_by(self, members: int) -> "Majority":
        findings = (
            replace(each, violations=each.violations + 2 * members * len(each.suspect_ids))
            for each in self.findings
        )
        return Majority(self.traits, self.spare + members, tuple(findings))


class Recounted(NamedTuple):
    groups: list[int]  # those that need no check
    before: list[Finding]
    after: list[Finding]
    violations: int  # how many more there are


class Majorities:
    """For one rule that asks the nodes of a group to agree, by group."""

    def __init__(self) -> None:
        self.known: dict[int, Majority] = {}

    def recount(
        self, before: Collection[Membership], after: Collection[Membership], upset: Iterable[int]
    ) -> Recounted:
        """From the groups that touched nodes were in and are in. Those that need a check are forgotten."""
        for group in upset:
            self.known.pop(group, None)
        growth: Counter[int] = Counter()
        for step, memberships in ((-1, before), (1, after)):
            for group, _, traits in memberships:
                growth[group] += step
                if group in self.known and self.known[group].traits != traits:
                    del self.known[group]
        leavers = defaultdict(set)
        for group, node, _ in set(before).difference(after):
            leavers[group].add(node)

        groups, violations = [], 0
        earlier: list[Finding] = []
        later: list[Finding] = []
        for group, members in growth.items():
            majority = self.known.pop(group, None)
            if majority is None or majority.spare + members < 0:
                continue
            if any(not leavers[group].isdisjoint(each.witness.values()) for each in majority.findings):
                continue
            groups.append(group)
            self.known[group] = majority.grown_by(members) if members else majority
            if members:
                earlier += majority.findings
                later += self.known[group].findings
                violations += majority.violations_with(members)
        return Recounted(groups, earlier, later, violations)


class HubLeads:
    """For one rule that compares the ends of a relationship, by the hub that the relationships point to."""

    def __init__(self) -> None:
        # So many neighbours that agree with it could leave, and it would still outvote each that does not.
        self._spare: dict[int, int] = {}

    def still_ahead(self, hubs: Ids) -> Ids:
        """Takes the hub of each touched relationship. Those that may have lost their lead are forgotten."""
        ahead = []
        for hub, touched in Counter(hubs.tolist()).items():
            if (spare := self._spare.pop(hub, 0) - touched) >= 0:
                self._spare[hub] = spare
                ahead.append(hub)
        return np.array(ahead, np.int32)

    def remember(self, hubs: Ids, spare: np.ndarray) -> None:
        self._spare.update(zip(hubs.tolist(), spare.tolist(), strict=True))

    def forget(self, nodes: Ids | None = None) -> None:
        """None is all."""
        for node in list(self._spare) if nodes is None else nodes.tolist():
            self._spare.pop(node, None)


def traits_of(version: Version, structure: RuleStructure, nodes: Ids) -> Iterator[Traits]:
    """For nodes that have the pattern's labels."""
    keys = sorted(structure.node_keys)
    columns = [version.node_columns[key] for key in keys]
    columns += [version.label_codes] * bool(structure.influences)
    floats = [
        version.floats[key].take(nodes).tolist() if key in version.floats else [False] * len(nodes)
        for key in keys
    ]
    return zip(*(column.take(nodes).tolist() for column in columns), *floats, strict=True)
