"""Rechecks only what a change touches, with the ordinary checker.

A rule is checked on one region twice, before the change and after it. Matches that did not change cancel
out of the counts. So do the findings at the region's rim, which lack part of their evidence: they are wrong
in the same way both times. What differs is the change in the whole graph.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gdbplug.checking.check import check_piece
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.results import RuleResult
from gdbplug.follow.changes import Difference
from gdbplug.follow.graph import Version
from gdbplug.follow.peers import PeerRegion
from gdbplug.follow.piece import Extent, RegionShards
from gdbplug.follow.region import Domains, Region, touched_by
from gdbplug.follow.search import Search
from gdbplug.follow.shape import Shape
from gdbplug.follow.twins import Thinner
from gdbplug.graph.arrays import Ids, joined
from gdbplug.rules.model import Rule

# Blame compares how well the two sides of a violation agree with their other matches. So a change can move
# the blame onto or off the other side, whose finding then depends on the other sides of its own violations.
_RINGS_OF_BLAME = 2
_NONE = np.empty(0, np.int32)

Results = tuple[RuleResult, RuleResult]  # before and after


class _Checked(NamedTuple):
    result: RuleResult
    violating: Ids  # the nodes of the violating matches


class _Attempt(NamedTuple):
    results: Results | None
    wrongly_thinned: Sequence[int] = ()


@dataclass(frozen=True)
class Comparer:
    search: Search
    shard_of: Ids
    options: CheckOptions
    threads: int

    def compare(self, rule: Rule, shape: Shape, difference: Difference, held: bool) -> Results | None:
        """None if nothing changes for the rule. `held` says that it had no violation."""
        touched = touched_by(difference, shape, self.search)
        thinner = Thinner(self.search, difference, shape.node_keys)
        comparison = _Comparison(self, rule, shape, held, thinner)
        while True:
            attempt = comparison.among_peers(touched) if shape.among_peers else comparison.in_rings(touched)
            if not attempt.wrongly_thinned:
                return attempt.results
            thinner.spared.extend(attempt.wrongly_thinned)


@dataclass(frozen=True)
class _Comparison:
    comparer: Comparer
    rule: Rule
    shape: Shape
    held: bool
    thinner: Thinner

    def among_peers(self, touched: Domains) -> _Attempt:
        region = PeerRegion(self.shape, self.thinner, touched)
        if not len(region.nodes):
            return _Attempt(None)
        before, wrong_before = region.with_all_twins(*self._before(region))
        after, wrong_after = region.with_all_twins(*self._after(region))
        return _Attempt((before, after), wrong_before + wrong_after)

    def in_rings(self, touched: Domains) -> _Attempt:
        shape, region = self.shape, Region(self.shape, self.thinner)
        if not region.include(touched):
            return _Attempt(None)

        def widen(nodes: Ids) -> bool:
            return region.include(dict.fromkeys(shape.blamable, nodes))

        # If the rule still holds there is nothing to blame, so the hubs nearby can stay unread.
        if self.held and self._after(region).result.holds:
            return _Attempt(None)
        widen(region.taken_by(shape.blamable))
        for ring in range(_RINGS_OF_BLAME + 1):
            before, after = self._before(region), self._after(region)
            violating = joined([before.violating, after.violating])
            wrong = region.wrongly_thinned(violating)
            undecided = shape.weighs_sides and before.result.complete and after.result.complete
            if wrong or ring == _RINGS_OF_BLAME or not (undecided and widen(violating)):
                break
        return _Attempt((before.result, after.result), wrong)

    def _before(self, region: Extent) -> _Checked:
        if self.held:
            return _Checked(RuleResult(self.rule), _NONE)
        return self._check(self.comparer.search.graph.before, region)

    def _after(self, region: Extent) -> _Checked:
        return self._check(self.comparer.search.graph.after, region)

    def _check(self, version: Version, region: Extent) -> _Checked:
        comparer = self.comparer
        shards = RegionShards(
            comparer.search.graph, version, region, self.shape, comparer.shard_of, comparer.threads
        )
        result, violating = check_piece(shards, [self.rule], comparer.options)[0]
        return _Checked(result, shards.rows.take(violating))
