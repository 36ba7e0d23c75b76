"""Applies changes to a checked graph, and tells how each rule's result changes."""

from collections.abc import Sequence
from dataclasses import replace

from gdbplug.checking.options import CheckOptions
from gdbplug.checking.results import Finding, RuleResult, RuleUpdate
from gdbplug.checking.selection import selection_for
from gdbplug.follow.agreement import GroupFindings
from gdbplug.follow.changes import Changes
from gdbplug.follow.computed import ComputedColumns
from gdbplug.follow.graph import ROOM, ChangingGraph
from gdbplug.follow.graph_index import GraphIndex
from gdbplug.follow.placing import Placer
from gdbplug.follow.recheck import FollowedRule, Rechecker
from gdbplug.follow.rule_structure import RuleStructure
from gdbplug.follow.touched import Touched
from gdbplug.shards.bus import ShardBus


class IncrementalChecker:
    """Starts from the shards of a directed graph and the results of checking them.

    The graph must hold `selection_for` the rules, and ids for its relationships.
    Rules that are unfinished, or were only counted, are left out. New nodes are placed through `shards`.
    """

    def __init__(
        self, shards: ShardBus, results: Sequence[RuleResult], options: CheckOptions, room: int = ROOM
    ) -> None:
        self._followed = [
            _followed(result)
            for result in results
            if result.complete
            and not result.rule.vacuous
            and bool(result.violations) == bool(result.finding_count)
        ]
        self.selection = selection_for(result.rule for result in results)
        self._graph = ChangingGraph(shards.graph, self.selection, room)
        self._computed = ComputedColumns(
            self._graph, dict(pair for each in self._followed for pair in each.structure.computed)
        )
        self._index = GraphIndex(self._graph)
        self._index.prepare(
            {name for each in self._followed for name in each.structure.types},
            {side.keys for each in self._followed for side in each.structure.joined_on},
        )
        self.placer = Placer(self._graph, shards)
        self._options, self._threads = replace(options, limit=None), shards.workers.size

    @property
    def standings(self) -> list[RuleUpdate]:
        """The counts of each rule that is followed."""
        return [RuleUpdate(each.rule, each.violations, each.finding_count) for each in self._followed]

    def has_room_for(self, changes: Changes) -> bool:
        """If not, start anew from a fresh snapshot."""
        return self._graph.has_room_for(changes)

    def update(self, changes: Changes) -> list[RuleUpdate]:
        """Applies the changes, and returns the rules whose results they changed."""
        difference = self._computed.update(self._graph.apply(changes))
        self.placer.follow(difference)
        reused = {node_id for node_id in changes.deleted if changes.nodes.get(node_id)}
        rechecker = Rechecker(Touched(self._index, difference), self.placer, self._options, self._threads)
        updates = [self._recheck(each, rechecker, reused) for each in list(self._followed)]
        self._graph.advance(difference)
        return [update for update in updates if update is not None]

    def _recheck(self, followed: FollowedRule, rechecker: Rechecker, reused: set[str]) -> RuleUpdate | None:
        results = rechecker.compare(followed)
        if results is None:
            return None
        before, after = results
        if stopped_by := before.stopped_by or after.stopped_by:
            self._followed.remove(followed)
            return RuleUpdate(followed.rule, 0, 0, stopped_by=stopped_by)
        earlier = {finding.identity: finding for finding in before.findings}
        changed = tuple(
            finding
            for finding in after.findings
            if _differs(earlier.pop(finding.identity, None), finding, reused)
        )
        if not changed and not earlier and before.violations == after.violations:
            return None
        followed.violations += after.violations - before.violations
        followed.finding_count += after.finding_count - before.finding_count
        return RuleUpdate(
            followed.rule, followed.violations, followed.finding_count, changed, tuple(earlier.values())
        )


def _followed(result: RuleResult) -> FollowedRule:
    structure = RuleStructure.of(result.rule)
    known = GroupFindings.of(result, structure)
    return FollowedRule(result.rule, structure, result.violations, result.finding_count, known)


def _differs(before: Finding | None, after: Finding, reused: set[str]) -> bool:
    if before is None or before != after or before.witness != after.witness:
        return True
    return bool(reused) and not reused.isdisjoint(
        [*after.suspect_ids, *(node.id for node in after.cause_nodes)]
    )
