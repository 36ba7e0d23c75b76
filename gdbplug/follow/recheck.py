"""Finds how a batch of changes alters one rule's result, with the ordinary checker.

The rule is checked twice on the same region round the change: as it was before, and as it is after. Matches
that did not change are counted both times, and cancel out. Findings at the region's edge lack part of their
evidence and may be wrong, but in the same way both times, so they cancel out too. What remains is the
change in the whole graph.

The region starts as the matches that the change touches. It then takes in the other matches of each node
that could be blamed, since blame depends on them. If the nodes that were left out as equivalent (see
`equivalence`) turn out to be suspects, the recheck starts again with their groups whole.

For a rule with subqueries the region gets a halo, which the subqueries see but the pattern may not match.
If no region can be found, the whole graph is the region.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gdbplug.checking.check import check_piece
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.results import RuleResult
from gdbplug.follow import routes
from gdbplug.follow.agreement import AgreementRegion
from gdbplug.follow.equivalence import GroupReducer
from gdbplug.follow.graph import Version
from gdbplug.follow.graph_index import GraphIndex
from gdbplug.follow.placing import Placer
from gdbplug.follow.region import Region
from gdbplug.follow.region_shards import IN_SCOPE, RegionShards, Rows
from gdbplug.follow.rule_structure import RuleStructure
from gdbplug.follow.touched import Domains, Touched
from gdbplug.graph.arrays import Ids, distinct, joined
from gdbplug.rules.expressions.null_test import IsNull
from gdbplug.rules.expressions.terms import Property
from gdbplug.rules.influences import Influence
from gdbplug.rules.model import Rule

# Blame compares how well the two sides of a violation agree with their other matches. So a change can move
# the blame onto or off the other side, whose finding then depends on the other sides of its own violations.
_RINGS_OF_BLAME = 2
_NONE = np.empty(0, np.int32)

Results = tuple[RuleResult, RuleResult]  # before and after


class _RegionResult(NamedTuple):
    result: RuleResult
    violating: Ids  # the nodes of the violating matches


class _Attempt(NamedTuple):
    results: Results | None
    wrongly_reduced: Sequence[int] = ()  # groups that another attempt must keep whole


@dataclass(frozen=True)
class Rechecker:
    index: GraphIndex
    placer: Placer
    options: CheckOptions
    threads: int

    def compare(self, rule: Rule, structure: RuleStructure, changes: Touched, holds: bool) -> Results | None:
        """None if nothing changes for the rule. `holds` says that it had no violation."""
        reducer = GroupReducer(self.index, changes.difference, structure.node_keys)
        recheck = _RuleRecheck(self, rule, structure, holds, reducer)
        try:
            if not (touched := changes.of(structure, holds)):
                return None
            if structure.cycles and len(structure.split.labels) > 1:
                raise routes.TooFar
            attempt = recheck.in_groups if structure.requires_agreement else recheck.in_rings
            while (outcome := attempt(touched)).wrongly_reduced:
                reducer.kept_whole.extend(outcome.wrongly_reduced)
            return outcome.results
        except routes.TooFar:
            return recheck.whole()


@dataclass(frozen=True)
class _RuleRecheck:
    rechecker: Rechecker
    rule: Rule
    structure: RuleStructure
    had_no_violation: bool
    reducer: GroupReducer

    def in_groups(self, touched: Domains) -> _Attempt:
        region = AgreementRegion(self.structure, self.reducer, touched)
        if not len(region.nodes):
            return _Attempt(None)
        rows = Rows(region.nodes, region.relationships)
        before, wrong_before = region.with_left_out(*self._before(rows))
        after, wrong_after = region.with_left_out(*self._after(rows))
        return _Attempt((before, after), wrong_before + wrong_after)

    def in_rings(self, touched: Domains) -> _Attempt:
        structure, region = self.structure, Region(self.structure, self.reducer)
        if not region.include(touched):
            return _Attempt(None)

        def widen(nodes: Ids) -> bool:
            return region.include(dict.fromkeys(structure.blamable, nodes))

        if structure.compares_variables:
            # If the rule still holds there is nothing to blame, so the hubs nearby can stay unread.
            if self.had_no_violation and self._after(self._with_halo(region)).result.holds:
                return _Attempt(None)
            widen(region.taken_by(structure.blamable))
        last_ring = _RINGS_OF_BLAME if structure.compares_variables else 1
        for ring in range(last_ring + 1):
            rows = self._with_halo(region)
            before, after = self._before(rows), self._after(rows)
            violating = joined([before.violating, after.violating])
            wrong, complete = (
                region.wrongly_reduced(violating),
                before.result.complete and after.result.complete,
            )
            if wrong or ring == last_ring or not (complete and widen(violating)):
                break
        return _Attempt((before.result, after.result), wrong)

    def whole(self) -> Results:
        index, read = self.rechecker.index, self.rule.footprint
        relationships = np.arange(index.graph.relationship_count, dtype=np.int32)
        if not read.any_type:
            relationships = np.sort(joined([index.of_type(relationships, name) for name in read.types]))
        rows = Rows(index.all_with(frozenset()), relationships)
        return self._before(rows).result, self._after(rows).result

    def _with_halo(self, region: Region) -> Rows:
        index, structure = self.rechecker.index, self.structure
        if not structure.has_halo:
            return Rows(region.nodes, region.relationships)

        def starts(slot: int, influence: Influence) -> Ids:
            if influence.anchor is None:
                return index.all_with(influence.origin)
            return index.with_labels(region.nodes, structure.split.labels[slot])

        nodes, relationships = routes.halo(
            index,
            ((it, starts(slot, it)) for slot, it in structure.influences if it.leaving or it.anchor is None),
        )
        return Rows(
            distinct(joined([region.nodes, nodes])),
            distinct(joined([region.relationships, relationships])),
            region.nodes,
        )

    def _before(self, rows: Rows) -> _RegionResult:
        if self.had_no_violation:
            return _RegionResult(RuleResult(self.rule), _NONE)
        return self._check(self.rechecker.index.graph.before, rows)

    def _after(self, rows: Rows) -> _RegionResult:
        return self._check(self.rechecker.index.graph.after, rows)

    def _check(self, version: Version, rows: Rows) -> _RegionResult:
        rechecker = self.rechecker
        shards = RegionShards(
            rechecker.index.graph, version, rows, self.structure, rechecker.placer.shard_of, rechecker.threads
        )
        rechecker.placer.count_fetched(shards.rows)
        rule = self.rule if rows.scope is None else _in_scope(self.rule)
        result, violating = check_piece(shards, [rule], rechecker.options)[0]
        return _RegionResult(result, shards.rows.take(violating))


def _in_scope(rule: Rule) -> Rule:
    """Findings say nothing of a premise that only asks for a value to be there."""
    guards = (IsNull(Property(node.name, IN_SCOPE), negated=True) for node in rule.pattern.nodes)
    return replace(rule, premises=(*guards, *rule.premises))
