"""Makes the supports of candidate patterns exact, by asking the shards of one large graph.

Every node is the pivot of one piece, so the number of nodes that a vertex takes is a sum over the pieces. The
vertex likely to take the fewest is counted first, in full. The others need only reach that number, so each is
counted in a window of node ids that should hold enough, and in further windows if it did not.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from gdbplug.gspan import work
from gdbplug.gspan.pieces import (
    EVERY_ARC,
    ImageCountRequest,
    SharedRelations,
    StepLimit,
    count_images_in,
    reach_of,
    take_census,
)
from gdbplug.gspan.relations import Branch, DegreeCounts, RecentBranches
from gdbplug.gspan.small_patterns import SearchPlan, is_small, plan_search
from gdbplug.gspan.stopping import Stop
from gdbplug.matching.dfs_code import DfsCode
from gdbplug.shards.interface import Shards

# More at once means fewer round trips, but larger pieces.
_REQUESTS_PER_REACH = 32
_FEWEST_NODES_IN_WINDOW = 2048
_WINDOW_MARGIN = 1.25


@dataclass(eq=False)
class CandidatePattern:
    code: DfsCode
    bounds: list[int]  # per vertex, at least the number of nodes that it takes
    parts: list["CandidatePattern"] = field(default_factory=list)  # the frequent patterns with one edge less
    best_extension: int = 0

    @property
    def support(self) -> int:
        return min(self.bounds)


@dataclass(eq=False)
class _VertexCount:
    """How far the count of one vertex has come. Its twins, which have the same neighbours, share it."""

    candidate: CandidatePattern
    twins: list[int]
    plan: SearchPlan | None
    ids: range  # all nodes of its label lie here
    ids_done: int = 0
    found: int = 0

    @property
    def label(self) -> int:
        return self.candidate.code.labels[self.twins[0]]

    @property
    def is_settled(self) -> bool:
        return self.ids_done == len(self.ids) or self.found >= self.candidate.support

    def next_request(self, node_count: int) -> ImageCountRequest:
        vertex, missing = self.twins[0], self.candidate.support - self.found
        ids_per_image = (
            self.ids_done / (self.found + 1)
            if self.ids_done
            else len(self.ids) / self.candidate.bounds[vertex]
        )
        width = max(
            _WINDOW_MARGIN * missing * ids_per_image,
            _FEWEST_NODES_IN_WINDOW * len(self.ids) / node_count,
            self.ids_done / 2,
        )
        window = self.ids[self.ids_done : self.ids_done + int(width) + 1]
        return ImageCountRequest(self.candidate.code, vertex, window, missing, self.plan)

    def add(self, request: ImageCountRequest, found: int) -> None:
        self.ids_done += len(request.nodes)
        self.found += found
        if self.ids_done == len(self.ids) and (self.plan or found < request.enough):
            for vertex in self.twins:
                self.candidate.bounds[vertex] = self.found


class SupportCounter:
    """Takes a census of the graph's degrees, and then counts candidates within a budget."""

    def __init__(self, shards: Shards, directed: bool, stop: Stop, budget: work.WorkBudget) -> None:
        self._shards, self._directed, self._stop, self._budget = shards, directed, stop, budget
        self._relations = SharedRelations(directed)
        catalog = shards.catalog
        self._node_counts = catalog.label_set_counts
        self._paid_for = RecentBranches[int](catalog.node_count + catalog.relationship_count, int)

        parts = shards.pieces(EVERY_ARC).collect(partial(take_census, self._relations))
        kinds = sorted({kind for part in parts for kind in part.kinds})
        rows = {kind: row for row, kind in enumerate(kinds)}
        totals = np.zeros((len(kinds), len(DegreeCounts._fields)), np.int64)
        for part in parts:
            totals[[rows[kind] for kind in part.kinds]] += part.degree_counts
        self.degree_counts = dict(zip(kinds, map(DegreeCounts._make, totals.tolist()), strict=True))
        lowest = np.min([part.lowest_ids for part in parts], axis=0).tolist()
        highest = np.max([part.highest_ids for part in parts], axis=0).tolist()
        self._ids = [range(low, high + 1) for low, high in zip(lowest, highest, strict=True)]

    def count(self, batch: list[CandidatePattern], min_support: int) -> bool:
        """Make the support of each frequent candidate exact. False if the time or the work ran out."""
        waiting = {each: _twin_groups(each.code) for each in batch if len(each.code.edges) > 1}
        running = [self._start(candidate, groups) for candidate, groups in waiting.items()]
        while running:
            by_label = defaultdict(list)
            for each in running:
                by_label[each.label].append(each)
            for alike in by_label.values():
                for first in range(0, len(alike), _REQUESTS_PER_REACH):
                    if not self._ask(alike[first : first + _REQUESTS_PER_REACH]):
                        return False
            running = [
                self._start(each.candidate, waiting[each.candidate]) if each.is_settled else each
                for each in running
                if each.candidate.support >= min_support and (waiting[each.candidate] or not each.is_settled)
            ]
        return True

    def _start(self, candidate: CandidatePattern, groups: list[list[int]]) -> _VertexCount:
        """Takes from `groups` the twins with the lowest bound."""
        twins = min(groups, key=lambda group: min(candidate.bounds[vertex] for vertex in group))
        groups.remove(twins)
        code = candidate.code
        plan = plan_search(code, twins[0], self._directed, self._needs_join) if is_small(code) else None
        return _VertexCount(candidate, twins, plan, self._ids[code.labels[twins[0]]])

    def _needs_join(self, branch: Branch, onward: Branch) -> bool:
        """A semi-join pays if the branch may begin at a hub, unless the degrees show that it drops no arc."""
        if not all(self.degree_counts[kind].hubs for kind in branch.kinds):
            return False
        kind, degree = onward.kinds[0], branch.onward.count(onward) + branch.may_return_by(onward)
        can_go_on = self.degree_counts[kind].nodes_with(degree)
        return bool(onward.operands()) or can_go_on < self._node_counts[kind.source_label]

    def _ask(self, asked: list[_VertexCount]) -> bool:
        budget = self._budget
        requests = [each.next_request(self._node_counts[each.label]) for each in asked]
        budget.spend(work.ROUND + work.REQUEST * len(requests))
        for each in asked:
            for branch in each.plan.branches if each.plan else ():
                self._paid_for.get(branch, self._pay_for)
        if budget.is_spent:
            return False
        reach = reach_of((request[:2] for request in requests), self._shards.catalog, self._directed)
        job = partial(count_images_in, requests, self._relations, StepLimit(budget.left), self._stop)
        replies = self._stop.interruptibly(partial(self._shards.pieces(reach).collect, job))
        finished = [reply for reply in replies if reply is not None]
        if len(finished) < len(replies):
            return False
        budget.spend(sum(reply.steps for reply in finished))
        if budget.is_spent:
            return False
        for at, (each, request) in enumerate(zip(asked, requests, strict=True)):
            each.add(request, sum(reply.counts[at] for reply in finished))
        return True

    def _pay_for(self, branch: Branch) -> int:
        """Spend what building the branch's relation takes in one process, and return its largest size."""
        kind, operands = branch.kinds[0], branch.operands()
        for operand in operands:
            self._paid_for.get(operand, self._pay_for)
        entries = self._node_counts[kind.source_label] + self.degree_counts[kind].arcs
        self._budget.spend(entries // (work.JOINED_PER_STEP if operands else work.INDEXED_PER_STEP))
        return entries


def _twin_groups(code: DfsCode) -> list[list[int]]:
    groups = defaultdict(list)
    for vertex, own_label in enumerate(code.labels):
        around = frozenset(
            (-1 if source == vertex else source, -1 if target == vertex else target, label)
            for source, target, label in code.edges
            if vertex in (source, target)
        )
        groups[own_label, around].append(vertex)
    return list(groups.values())
