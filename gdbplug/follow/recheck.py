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
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gdbplug.checking.check import check_piece
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.results import RuleResult
from gdbplug.follow import routes
from gdbplug.follow.agreement import GroupFindings, Groups
from gdbplug.follow.equivalence import GroupReducer
from gdbplug.follow.graph import Version
from gdbplug.follow.majorities import HubLeads, Majorities
from gdbplug.follow.placing import Placer
from gdbplug.follow.region import Region
from gdbplug.follow.region_shards import IN_SCOPE, RegionRows, RegionShards
from gdbplug.follow.rule_structure import RuleStructure
from gdbplug.follow.screening import Judged, Screen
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
    again: bool = False  # something that was left out turned out to be needed
    wrongly_reduced: Sequence[int] = ()  # groups that another attempt must keep whole


@dataclass
class FollowedRule:
    rule: Rule
    structure: RuleStructure
    violations: int
    finding_count: int
    group_findings: GroupFindings | None
    majorities: Majorities = field(default_factory=Majorities)
    leads: HubLeads = field(default_factory=HubLeads)


class Rechecker:
    """For one batch of changes."""

    def __init__(self, changes: Touched, placer: Placer, options: CheckOptions, threads: int) -> None:
        self.changes, self.index, self.placer = changes, changes.index, placer
        self.options, self.threads = options, threads
        self.screen = Screen(self.index.graph, options.time_budget)

    def compare(self, followed: FollowedRule) -> Results | None:
        """None if nothing changes for the rule."""
        structure, holds = followed.structure, not followed.violations
        reducer = GroupReducer(self.index, self.changes.difference, structure.node_keys)
        recheck = _RuleRecheck(self, followed.rule, structure, holds, reducer)
        if holds:
            followed.leads.forget()  # it is not told of all changes
        try:
            # The counts of majorities must see every change, even one that cannot break the rule.
            if not (touched := self.changes.of(structure, holds and not structure.requires_agreement)):
                return None
            if structure.cycles and len(structure.split.labels) > 1:
                return recheck.whole()
            if structure.requires_agreement:
                return recheck.in_groups(touched, followed.majorities, followed.group_findings)
            while (attempt := recheck.in_rings(touched, followed.leads)).again:
                reducer.kept_whole.extend(attempt.wrongly_reduced)
            return attempt.results
        except routes.TooFar:
            return recheck.whole()


@dataclass(frozen=True)
class _RuleRecheck:
    rechecker: Rechecker
    rule: Rule
    structure: RuleStructure
    had_no_violation: bool
    reducer: GroupReducer

    def in_groups(self, touched: Domains, majorities: Majorities, known: GroupFindings | None) -> Results:
        groups, graph = Groups(self.structure, self.rechecker.index), self.rechecker.index.graph
        were, are = (groups.memberships(touched, version) for version in (graph.before, graph.after))
        hubs = groups.touched_hubs(touched)
        counted = majorities.recount(were, are, hubs)
        unknown = list({each.group for each in were | are}.union(hubs).difference(counted.groups))
        before = after = RuleResult(self.rule)
        wrong_before: list[int]
        while unknown:
            rows, reduced = groups.region(unknown, self.reducer)
            if known:
                before, wrong_before = known.result(self.rule, groups.causes_before(unknown, rows)), []
            else:
                before, _, wrong_before = groups.with_left_out(*self._before(rows), reduced)
            after, found, wrong_after = groups.with_left_out(*self._after(rows), reduced)
            if not wrong_before + wrong_after:
                majorities.known |= found
                break
            self.reducer.kept_whole.extend(wrong_before + wrong_after)
        earlier, later = (*before.findings, *counted.before), (*after.findings, *counted.after)
        if known:
            known.replace(earlier, later)
        violations = after.violations + counted.violations
        return replace(before, findings=earlier), replace(after, violations=violations, findings=later)

    def in_rings(self, touched: Domains, leads: HubLeads) -> _Attempt:
        structure, region = self.structure, Region(self.structure, self.reducer)
        if not region.include(touched):
            return _Attempt(None)

        def widen(nodes: Ids) -> bool:
            return region.include(dict.fromkeys(structure.blamable, nodes))

        among, unread = self.rechecker.index.among, _NONE
        if structure.compares_variables:
            # If the rule still holds there is nothing to blame, so the hubs nearby can stay unread.
            if self.had_no_violation and self._after(self._with_halo(region)).result.holds:
                return _Attempt(None)
            unread, near = self._hubs_still_ahead(region, touched, leads), region.taken_by(structure.blamable)
            widen(near.compress(~among(near, unread)))
        last_ring = _RINGS_OF_BLAME if structure.compares_variables else 1
        for ring in range(last_ring + 1):
            rows = self._with_halo(region)
            before, after = self._before(rows), self._after(rows)
            violating = joined([before.violating, after.violating])
            wrong = region.wrongly_reduced(violating)
            complete = before.result.complete and after.result.complete
            if wrong or ring == last_ring or not (complete and widen(violating)):
                break
        leads.forget(violating)
        if wrong or among(unread, violating).any():
            return _Attempt(None, again=True, wrongly_reduced=wrong)
        self._remember_leads(region, rows, leads)
        return _Attempt((before.result, after.result))

    def _hubs_still_ahead(self, region: Region, touched: Domains, leads: HubLeads) -> Ids:
        """Of the hubs of the touched matches, those whose other neighbours need not be read."""
        graph = self.rechecker.index.graph
        if not self.structure.has_leads or self.had_no_violation:
            return _NONE
        leads.forget(joined(list(touched.values())))
        for version in (graph.before, graph.after):
            judged = self._judge(
                version, RegionRows(region.nodes, region.relationships).present_in(graph, version)
            )
            leads.forget(judged.violating if judged else region.nodes)
        return leads.still_ahead(graph.targets.take(region.relationships))

    def _remember_leads(self, region: Region, rows: RegionRows, leads: HubLeads) -> None:
        index, structure = self.rechecker.index, self.structure
        if not (structure.has_leads and region.reduced):
            return
        if judged := self._judge(index.graph.after, rows.present_in(index.graph, index.graph.after)):
            [link] = structure.split.links
            for variable, (hubs, representatives, left_out) in region.reduced:
                # A representative is in no violation, so it agrees with its hub unless WHERE leaves it out.
                agreeing = index.among(representatives, judged.matching[link.source]) & (
                    variable == link.target
                )
                leads.remember(hubs[agreeing], left_out[agreeing])

    def _judge(self, version: Version, rows: RegionRows) -> Judged | None:
        return self.rechecker.screen.judge(self.rule, self.structure, version, rows)

    def whole(self) -> Results:
        index, read = self.rechecker.index, self.rule.footprint
        relationships = np.arange(index.graph.relationship_count, dtype=np.int32)
        if not read.any_type:
            relationships = np.sort(joined([index.of_type(relationships, name) for name in read.types]))
        rows = RegionRows(index.all_with(frozenset()), relationships)
        return self._before(rows).result, self._after(rows).result

    def _with_halo(self, region: Region) -> RegionRows:
        index, structure = self.rechecker.index, self.structure
        if not structure.has_halo:
            return RegionRows(region.nodes, region.relationships)

        def starts(slot: int, influence: Influence) -> Ids:
            if influence.anchor is None:
                return index.all_with(influence.origin)
            return index.with_labels(region.nodes, structure.split.labels[slot])

        nodes, relationships = routes.halo(
            index,
            ((it, starts(slot, it)) for slot, it in structure.influences if it.leaving or it.anchor is None),
        )
        return RegionRows(
            distinct(joined([region.nodes, nodes])),
            distinct(joined([region.relationships, relationships])),
            region.nodes,
        )

    def _before(self, rows: RegionRows) -> _RegionResult:
        if self.had_no_violation:
            return _RegionResult(RuleResult(self.rule), _NONE)
        return self._check(self.rechecker.index.graph.before, rows)

    def _after(self, rows: RegionRows) -> _RegionResult:
        return self._check(self.rechecker.index.graph.after, rows)

    def _check(self, version: Version, rows: RegionRows) -> _RegionResult:
        rechecker, rows = self.rechecker, rows.present_in(self.rechecker.index.graph, version)
        rechecker.placer.count_fetched(rows.nodes)
        if (judged := self._judge(version, rows)) and not len(judged.violating):
            return _RegionResult(RuleResult(self.rule), _NONE)
        shards = RegionShards(
            rechecker.index.graph, version, rows, self.structure, rechecker.placer.shard_of, rechecker.threads
        )
        rule = self.rule if rows.scope is None else _in_scope(self.rule)
        result, violating = check_piece(shards, [rule], rechecker.options)[0]
        return _RegionResult(result, shards.rows.take(violating))


def _in_scope(rule: Rule) -> Rule:
    """Findings say nothing of a premise that only asks for a value to be there."""
    guards = (IsNull(Property(node.name, IN_SCOPE), negated=True) for node in rule.pattern.nodes)
    return replace(rule, premises=(*guards, *rule.premises))
