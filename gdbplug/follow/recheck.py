"""Finds how a batch of changes alters one rule's result, with the ordinary checker.

The rule is checked twice on the same region round the change: as it was before, and as it is after. Matches
that did not change are counted both times, and cancel out. Findings at the region's edge lack part of their
evidence and may be wrong, but in the same way both times, so they cancel out too. What remains is the
change in the whole graph.

The region starts as the matches that the change touches. It then takes in the other matches of each node
that could be blamed, since blame depends on them. If the nodes that were left out as equivalent (see
`equivalence`) turn out to be suspects, the recheck starts again with their groups whole.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gdbplug.checking.check import check_piece
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.results import RuleResult
from gdbplug.follow.agreement import AgreementRegion
from gdbplug.follow.changes import Difference
from gdbplug.follow.equivalence import GroupReducer
from gdbplug.follow.graph import Version
from gdbplug.follow.graph_index import GraphIndex
from gdbplug.follow.placing import Placer
from gdbplug.follow.region import Domains, Region, touched_by
from gdbplug.follow.region_shards import RegionRows, RegionShards
from gdbplug.follow.rule_structure import RuleStructure
from gdbplug.graph.arrays import Ids, joined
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

    def compare(
        self, rule: Rule, structure: RuleStructure, difference: Difference, had_no_violation: bool
    ) -> Results | None:
        """None if nothing changes for the rule."""
        touched = touched_by(difference, structure, self.index)
        reducer = GroupReducer(self.index, difference, structure.node_keys)
        recheck = _RuleRecheck(self, rule, structure, had_no_violation, reducer)
        while True:
            attempt = (
                recheck.in_groups(touched) if structure.requires_agreement else recheck.in_rings(touched)
            )
            if not attempt.wrongly_reduced:
                return attempt.results
            reducer.kept_whole.extend(attempt.wrongly_reduced)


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
        before, wrong_before = region.with_left_out(*self._before(region))
        after, wrong_after = region.with_left_out(*self._after(region))
        return _Attempt((before, after), wrong_before + wrong_after)

    def in_rings(self, touched: Domains) -> _Attempt:
        structure, region = self.structure, Region(self.structure, self.reducer)
        if not region.include(touched):
            return _Attempt(None)

        def widen(nodes: Ids) -> bool:
            return region.include(dict.fromkeys(structure.blamable, nodes))

        # If the rule still holds there is nothing to blame, so the hubs nearby can stay unread.
        if self.had_no_violation and self._after(region).result.holds:
            return _Attempt(None)
        widen(region.taken_by(structure.blamable))
        for ring in range(_RINGS_OF_BLAME + 1):
            before, after = self._before(region), self._after(region)
            violating = joined([before.violating, after.violating])
            wrong = region.wrongly_reduced(violating)
            undecided = structure.compares_variables and before.result.complete and after.result.complete
            if wrong or ring == _RINGS_OF_BLAME or not (undecided and widen(violating)):
                break
        return _Attempt((before.result, after.result), wrong)

    def _before(self, region: RegionRows) -> _RegionResult:
        if self.had_no_violation:
            return _RegionResult(RuleResult(self.rule), _NONE)
        return self._check(self.rechecker.index.graph.before, region)

    def _after(self, region: RegionRows) -> _RegionResult:
        return self._check(self.rechecker.index.graph.after, region)

    def _check(self, version: Version, region: RegionRows) -> _RegionResult:
        rechecker = self.rechecker
        shards = RegionShards(
            rechecker.index.graph,
            version,
            region,
            self.structure,
            rechecker.placer.shard_of,
            rechecker.threads,
        )
        rechecker.placer.count_fetched(shards.rows)
        result, violating = check_piece(shards, [self.rule], rechecker.options)[0]
        return _RegionResult(result, shards.rows.take(violating))
