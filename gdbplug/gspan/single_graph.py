"""gSpan in one large graph, level by level, with minimum image (MNI) support.

Support is the smallest number of distinct nodes that any one vertex of the pattern takes (Bringmann and
Nijssen, "What Is Frequent in a Single Graph?", PAKDD 2008). A vertex takes no more nodes than have its label
and its degrees, nor more than it takes in any pattern with one edge less. Only the candidates that these
bounds leave frequent are counted, by `supports`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice

from gdbplug.budget import Deadline
from gdbplug.gspan import work
from gdbplug.gspan.arcs import ArcKind, walk_of
from gdbplug.gspan.labels import label_sets
from gdbplug.gspan.options import MAX_EDGES, PatternOptions, too_many_edges
from gdbplug.gspan.relations import DegreeCounts
from gdbplug.gspan.results import Pattern
from gdbplug.gspan.stopping import Stop
from gdbplug.gspan.supports import CandidatePattern, SupportCounter
from gdbplug.matching.dfs_code import DfsCode, minimum_dfs_code
from gdbplug.shards.interface import Shards

# More at once means fewer round trips, but more is lost when the work runs out.
_CANDIDATES_AT_ONCE = 128
_CANDIDATES_AT_ONCE_ON_A_BUDGET = 32


class SingleGraphSearch:
    """Iterate over it for batches of patterns, smallest first. `min_support` may be raised on the way."""

    def __init__(
        self,
        shards: Shards,
        options: PatternOptions,
        min_support: int,
        directed: bool,
        deadline: Deadline,
        budget: work.WorkBudget,
    ) -> None:
        self.min_support = min_support
        self.complete = False
        self._shards, self._options, self._directed, self._stop = shards, options, directed, Stop(deadline)
        self._budget = budget
        self._degree_counts: dict[ArcKind, DegreeCounts] = {}
        self._node_labels = label_sets(shards.catalog.label_sets)

    def __iter__(self) -> Iterator[list[Pattern]]:
        options = self._options
        waits_for_extensions = options.closed or options.maximal
        counts = self._shards.catalog.label_set_counts
        level = [CandidatePattern(DfsCode((label,), ()), [count]) for label, count in enumerate(counts)]
        if not waits_for_extensions:
            yield self._reported(level)
        counter = SupportCounter(self._shards, self._directed, self._stop, self._budget)
        self._degree_counts = counter.degree_counts
        kinds = self._frequent_kinds()
        at_once = _CANDIDATES_AT_ONCE_ON_A_BUDGET if self._budget.is_limited else _CANDIDATES_AT_ONCE
        while level and len(level[0].code.edges) != options.max_edges:
            candidates, next_level = self._candidates(level, kinds), []
            while batch := list(islice(candidates, at_once)):
                if not counter.count(batch, self.min_support):
                    return
                frequent = [candidate for candidate in batch if candidate.support >= self.min_support]
                for candidate in frequent:
                    if len(candidate.code.edges) > MAX_EDGES:
                        raise too_many_edges()
                    for part in candidate.parts:
                        part.best_extension = max(part.best_extension, candidate.support)
                    candidate.parts = []
                next_level += frequent
                if not waits_for_extensions:
                    yield self._reported(frequent)
            if self._must_end:
                return
            if waits_for_extensions:
                yield self._reported(level)
            level = next_level
        if waits_for_extensions:
            yield self._reported(level)
        self.complete = True

    @property
    def _must_end(self) -> bool:
        return self._stop.is_due or self._budget.is_spent

    def _reported(self, candidates: list[CandidatePattern]) -> list[Pattern]:
        options, types = self._options, self._shards.catalog.types
        return [
            Pattern(
                tuple(self._node_labels[label] for label in candidate.code.labels),
                tuple((source, target, types[label]) for source, target, label in candidate.code.edges),
                candidate.support,
                self._directed,
            )
            for candidate in candidates
            if candidate.support >= self.min_support
            and len(candidate.code.edges) >= options.fewest_edges
            and not (options.maximal and candidate.best_extension)
            and not (options.closed and candidate.best_extension == candidate.support)
        ]

    def _frequent_kinds(self) -> dict[int, list[ArcKind]]:
        """By label, the kinds of arc that leave it and have enough nodes at both ends."""
        kinds = defaultdict(list)
        for kind in self._degree_counts:
            ends = kind, kind.reverse(self._directed)
            if min(self._degree_counts[each].one for each in ends) >= self.min_support:
                kinds[kind.source_label].append(kind)
        return kinds

    def _candidates(
        self, level: list[CandidatePattern], kinds: dict[int, list[ArcKind]]
    ) -> Iterator[CandidatePattern]:
        """The rightmost extensions that have a minimum code, and whose parts are all frequent."""
        frequent = {candidate.code: candidate for candidate in level}
        for parent in (each for each in level if each.support >= self.min_support):
            for candidate in self._extensions(parent, kinds):
                if self._must_end:
                    return
                if candidate.support < self.min_support:
                    continue
                self._budget.spend(work.MINIMUM_CODE)
                is_minimum = minimum_dfs_code(*candidate.code, directed=self._directed)[0] == candidate.code
                if is_minimum and self._inherit_bounds(candidate, frequent):
                    yield candidate

    def _extensions(
        self, parent: CandidatePattern, kinds: dict[int, list[ArcKind]]
    ) -> Iterator[CandidatePattern]:
        labels, edges = parent.code
        above = {}
        degrees: Counter[tuple[int, ArcKind]] = Counter()
        for start, end, label, incoming in walk_of(parent.code, self._directed):
            kind = ArcKind(labels[start], start == end, label, incoming, labels[end])
            degrees.update({(start, kind), (end, kind.reverse(self._directed))})
            if end > start:
                above[end] = start
        path = [len(labels) - 1]
        while path[-1]:
            path.append(above[path[-1]])
        for start, end in [(path[0], end) for end in reversed(path)] + [
            (start, len(labels)) for start in path
        ]:
            is_new = end == len(labels)
            for kind in kinds[labels[start]] if parent.support >= self.min_support else ():
                self._budget.spend(work.EXTENSION)
                edge = (end, start, kind.edge_label) if kind.incoming else (start, end, kind.edge_label)
                if kind.is_loop != (start == end) or not (is_new or labels[end] == kind.target_label):
                    continue
                if edge in edges or (not self._directed and (end, start, kind.edge_label) in edges):
                    continue
                bounds = parent.bounds + [self._shards.catalog.label_set_counts[kind.target_label]] * is_new
                for vertex, own in (start, kind), (end, kind.reverse(self._directed)):
                    with_degree = self._degree_counts[own].nodes_with(degrees[vertex, own] + 1)
                    bounds[vertex] = min(bounds[vertex], with_degree)
                yield CandidatePattern(
                    DfsCode(labels + (kind.target_label,) * is_new, (*edges, edge)), bounds
                )

    def _inherit_bounds(self, candidate: CandidatePattern, frequent: dict[DfsCode, CandidatePattern]) -> bool:
        for code, vertices in _connected_parts(candidate.code, self._directed):
            self._budget.spend(work.MINIMUM_CODE)
            if code not in frequent:
                return False
            candidate.parts.append(frequent[code])
            for vertex, bound in zip(vertices, frequent[code].bounds, strict=True):
                candidate.bounds[vertex] = min(candidate.bounds[vertex], bound)
        return candidate.support >= self.min_support


def _connected_parts(code: DfsCode, directed: bool) -> Iterator[tuple[DfsCode, list[int]]]:
    """The connected patterns with one edge less, and the vertices that they keep."""
    labels, edges = code
    if len(edges) == 1:
        yield from ((DfsCode((label,), ()), [vertex]) for vertex, label in enumerate(labels))
        return
    for removed in range(len(edges)):
        rest = edges[:removed] + edges[removed + 1 :]
        kept = sorted({vertex for edge in rest for vertex in edge[:2]})
        renumbered = [(kept.index(source), kept.index(target), label) for source, target, label in rest]
        part, order = minimum_dfs_code([labels[vertex] for vertex in kept], renumbered, directed=directed)
        if (
            len({max(source, target) for source, target, _ in part.edges if source != target})
            == len(kept) - 1
        ):
            yield part, [kept[vertex] for vertex in order]
