"""Tries repairs on the snapshot, and finds those that break a rule.

A rule is broken if it has more violations than before, or accuses something that it did not. The repairs
are tried all at once. A new finding usually names the node of the repair that caused it; where it does not,
halving the repairs finds one.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence

import numpy as np

from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.results import Accused, Finding, RuleResult
from gdbplug.graph.snapshot import Snapshot
from gdbplug.repairs.edited import Editor
from gdbplug.repairs.elements import Elements
from gdbplug.repairs.model import Action, Repair, RepairKind
from gdbplug.rules.expressions.footprint import Footprint
from gdbplug.rules.model import Rule
from gdbplug.shards.bus import ShardBus

# A rule that is still broken after so many rounds loses every repair that bears on it.
_MOST_ROUNDS = 12


def unsharded(graph: Snapshot) -> ShardBus:
    return ShardBus(graph, np.zeros(graph.node_count, np.int32), 1)


class Trial:
    """Repairs are known by their positions in `repairs`."""

    def __init__(
        self,
        repairs: Sequence[Repair],
        elements: Elements,
        before: Sequence[RuleResult],
        options: CheckOptions,
    ) -> None:
        self._repairs, self._options = repairs, options
        self._editor = Editor(elements, [edit for repair in repairs for edit in repair.edits])
        self._before = {result.rule: result for result in before}
        self._rounds: Counter[Rule] = Counter()
        self._tried: set[int] = set()
        self._by_effect: dict[_Effect, set[int]] = defaultdict(set)
        for position, repair in enumerate(repairs):
            self._by_effect[_effect(repair)].add(position)

    def harmful(self, chosen: Collection[int]) -> dict[int, str]:
        """Some of those that must go, with the reason. Nothing means that together they break no rule."""
        differing, self._tried = self._tried.symmetric_difference(chosen), set(chosen)
        bearing = {rule: self._bearing_on(rule) for rule in self._before}
        rules = [it for it, among in bearing.items() if among & differing and among & self._tried]
        harmful: dict[int, str] = {}
        for after in self._check(chosen, rules):
            among = sorted(bearing[after.rule] & self._tried)
            if reason := self._before[after.rule].stopped_by or after.stopped_by:
                harmful |= dict.fromkeys(among, f"It cannot be tried against {after.name}, as {reason}.")
            elif self._is_broken(after, among):
                reason = f"It would break the rule {after.name}."
                harmful = dict.fromkeys(self._culprits(after, among), reason) | harmful
        return harmful

    def _bearing_on(self, rule: Rule) -> set[int]:
        read = rule.footprint
        return set().union(*(each for effect, each in self._by_effect.items() if _bears(effect, read)))

    def _check(self, chosen: Collection[int], rules: Sequence[Rule]) -> tuple[RuleResult, ...]:
        if not rules:
            return ()
        graph = self._editor.after([edit for each in chosen for edit in self._repairs[each].edits])
        return check(unsharded(graph), rules, self._options).rules

    def _is_broken(self, after: RuleResult, made: Sequence[int]) -> bool:
        before = self._before[after.rule]
        return not after.complete or after.violations > before.violations or bool(self._new(after, made))

    def _new(self, after: RuleResult, made: Sequence[int]) -> list[tuple[Finding, Accused]]:
        """The accusations that there were not before."""
        if not after.findings:
            return []
        merged = {
            edit.element.id: edit.twin.id for each in made for edit in self._repairs[each].edits if edit.twin
        }
        known = {
            _accusation(finding, accused, merged)
            for finding in self._before[after.rule].findings
            for accused in finding.suspects
        }
        return [
            (finding, accused)
            for finding in after.findings
            for accused in finding.suspects
            if _accusation(finding, accused, merged) not in known
        ]

    def _culprits(self, after: RuleResult, among: list[int]) -> Collection[int]:
        self._rounds[after.rule] += 1
        if self._rounds[after.rule] > _MOST_ROUNDS:
            return among
        by_node: dict[str, set[int]] = defaultdict(set)
        for position in among:
            for element in self._repairs[position].seen:
                by_node[element.id].add(position)
        named: set[int] = set()
        new = self._new(after, among)
        for _, accused in new:
            near = by_node[accused.node.id]
            named |= (near & by_node[accused.end.id] or near) if accused.end else near
        if not named:
            witnesses = {node for finding, _ in new for node in finding.witness.values()}
            named = named.union(*(by_node[node] for node in witnesses))
        if named:
            return named

        def breaks(last: int) -> bool:
            first = among[: last + 1]
            return self._is_broken(self._check(first, [after.rule])[0], first)

        return [among[bisect_left(range(len(among) - 1), True, key=breaks)]]


def _accusation(finding: Finding, accused: Accused, merged: Mapping[str, str]) -> Hashable:
    nodes = frozenset(merged.get(node.id, node.id) for node in (accused.node, accused.end) if node)
    return finding.fails, accused.key, nodes


# What a repair changes: the field of a footprint, and the names in it. None is anything.
_Effect = tuple[str, tuple[str, ...]] | None


def _effect(repair: Repair) -> _Effect:
    edit = repair.edits[0]
    if repair.kind is RepairKind.MERGE:
        return None
    if edit.keys:
        return "relationship_properties" if edit.element.ends else "node_properties", edit.keys
    return ("labels", (edit.value,)) if edit.action is Action.LABEL else ("types", edit.element.labels)


def _bears(effect: _Effect, read: Footprint) -> bool:
    if effect is None:
        return True
    field, names = effect
    reads_any = {"labels": read.any_label, "types": read.any_type}.get(field, False)
    return reads_any or not getattr(read, field).isdisjoint(names)
