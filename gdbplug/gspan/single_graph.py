"""gSpan in one large graph, level by level, with minimum image (MNI) support.

Support is the smallest number of distinct nodes that any one vertex of the pattern takes (Bringmann and
Nijssen, "What Is Frequent in a Single Graph?", PAKDD 2008). Every node is the pivot of one piece, so the
size of that union of node sets is a sum over the pieces. The vertex likely to take the fewest nodes is
counted first, and the others only until they reach that number.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from gdbplug.budget import Deadline
from gdbplug.gspan.arcs import walk_of
from gdbplug.gspan.labels import label_sets
from gdbplug.gspan.options import MAX_EDGES, PatternOptions, too_many_edges
from gdbplug.gspan.pieces import EVERY_ARC, ArcKind, ImageCountRequest, count_images_in, count_kinds, reach_of
from gdbplug.gspan.results import Pattern
from gdbplug.gspan.stopping import Stop
from gdbplug.matching.dfs_code import DfsCode, minimum_dfs_code
from gdbplug.shards.interface import Shards

# More at once means fewer round trips, but larger pieces.
_CANDIDATES_AT_ONCE = 128
_REQUESTS_PER_REACH = 32


@dataclass(eq=False)
class _CandidatePattern:
    code: DfsCode
    bounds: list[int]  # per vertex, at least the number of nodes that it takes
    parts: list["_CandidatePattern"] = field(default_factory=list)  # the frequent patterns with one edge less
    best_extension: int = 0

    @property
    def support(self) -> int:
        return min(self.bounds)


class SingleGraphSearch:
    """Iterate over it for batches of patterns, smallest first. `min_support` may be raised on the way."""

    def __init__(
        self, shards: Shards, options: PatternOptions, min_support: int, directed: bool, deadline: Deadline
    ) -> None:
        self.min_support = min_support
        self.complete = False
        self._shards, self._options, self._directed, self._stop = shards, options, directed, Stop(deadline)
        self._node_labels = label_sets(shards.catalog.label_sets)

    def __iter__(self) -> Iterator[list[Pattern]]:
        options = self._options
        waits_for_extensions = options.closed or options.maximal
        counts = self._shards.catalog.label_set_counts
        level = [_CandidatePattern(DfsCode((label,), ()), [count]) for label, count in enumerate(counts)]
        if not waits_for_extensions:
            yield self._reported(level)
        kinds = self._frequent_kinds()
        while level and len(level[0].code.edges) != options.max_edges:
            candidates, next_level = self._candidates(level, kinds), []
            while batch := list(islice(candidates, _CANDIDATES_AT_ONCE)):
                if not self._count(batch):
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
            if self._stop.is_due:
                return
            if waits_for_extensions:
                yield self._reported(level)
            level = next_level
        if waits_for_extensions:
            yield self._reported(level)
        self.complete = True

    def _reported(self, candidates: list[_CandidatePattern]) -> list[Pattern]:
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

    def _frequent_kinds(self) -> dict[int, list[tuple[ArcKind, int, int]]]:
        """By label, the arcs that leave it, with the number of nodes at each of their ends."""
        counts: Counter[ArcKind] = Counter()
        for part in self._shards.pieces(EVERY_ARC).collect(partial(count_kinds, self._directed)):
            counts.update(part)
        kinds = defaultdict(list)
        for kind, count in sorted(counts.items()):
            source, is_loop, label, incoming, target = kind
            reverse = ArcKind(target, is_loop, label, self._directed and not is_loop and not incoming, source)
            if min(count, counts[reverse]) >= self.min_support:
                kinds[source].append((kind, count, counts[reverse]))
        return kinds

    def _candidates(
        self, level: list[_CandidatePattern], kinds: dict[int, list[tuple[ArcKind, int, int]]]
    ) -> Iterator[_CandidatePattern]:
        """The rightmost extensions that have a minimum code, and whose parts are all frequent."""
        frequent = {candidate.code: candidate for candidate in level}
        for parent in level:
            for candidate in self._extensions(parent, kinds):
                if self._stop.is_due:
                    return
                if (
                    candidate.support >= self.min_support
                    and minimum_dfs_code(*candidate.code, directed=self._directed)[0] == candidate.code
                    and self._inherit_bounds(candidate, frequent)
                ):
                    yield candidate

    def _extensions(
        self, parent: _CandidatePattern, kinds: dict[int, list[tuple[ArcKind, int, int]]]
    ) -> Iterator[_CandidatePattern]:
        labels, edges = parent.code
        above = {end: start for start, end, _, _ in walk_of(parent.code, self._directed) if end > start}
        path = [len(labels) - 1]
        while path[-1]:
            path.append(above[path[-1]])
        for start, end in [(path[0], end) for end in reversed(path)] + [
            (start, len(labels)) for start in path
        ]:
            is_new = end == len(labels)
            for kind, sources, targets in kinds[labels[start]] if parent.support >= self.min_support else ():
                edge = (end, start, kind.edge_label) if kind.incoming else (start, end, kind.edge_label)
                if kind.is_loop != (start == end) or not (is_new or labels[end] == kind.target_label):
                    continue
                if edge in edges or (not self._directed and (end, start, kind.edge_label) in edges):
                    continue
                bounds = parent.bounds + [targets] * is_new
                bounds[start], bounds[end] = min(bounds[start], sources), min(bounds[end], targets)
                yield _CandidatePattern(
                    DfsCode(labels + (kind.target_label,) * is_new, (*edges, edge)), bounds
                )

    def _inherit_bounds(
        self, candidate: _CandidatePattern, frequent: dict[DfsCode, _CandidatePattern]
    ) -> bool:
        for code, vertices in _connected_parts(candidate.code, self._directed):
            if code not in frequent:
                return False
            candidate.parts.append(frequent[code])
            for vertex, bound in zip(vertices, frequent[code].bounds, strict=True):
                candidate.bounds[vertex] = min(candidate.bounds[vertex], bound)
        return candidate.support >= self.min_support

    def _count(self, batch: list[_CandidatePattern]) -> bool:
        """Make the support of each frequent candidate exact. False if the time ran out."""
        turns = {
            candidate: _counting_order(candidate) for candidate in batch if len(candidate.code.edges) > 1
        }
        while turns:
            by_label = defaultdict(list)
            for candidate, vertices in turns.items():
                vertex = vertices.pop()
                by_label[candidate.code.labels[vertex]].append((candidate, vertex))
            for alike in by_label.values():
                for first in range(0, len(alike), _REQUESTS_PER_REACH):
                    if not self._ask(alike[first : first + _REQUESTS_PER_REACH]):
                        return False
            turns = {
                c: vertices for c, vertices in turns.items() if vertices and c.support >= self.min_support
            }
        return True

    def _ask(self, asked: list[tuple[_CandidatePattern, int]]) -> bool:
        requests = [
            ImageCountRequest(candidate.code, vertex, candidate.support) for candidate, vertex in asked
        ]
        reach = reach_of((request[:2] for request in requests), self._shards.catalog, self._directed)
        work = partial(count_images_in, requests, self._directed, self._stop)
        replies = self._stop.interruptibly(partial(self._shards.pieces(reach).collect, work))
        finished = [reply for reply in replies if reply is not None]
        if len(finished) < len(replies):
            return False
        for (candidate, vertex), counts in zip(asked, zip(*finished, strict=True), strict=True):
            if sum(counts) < candidate.support:
                candidate.bounds[vertex] = sum(counts)
        return True


def _counting_order(candidate: _CandidatePattern) -> list[int]:
    """The vertices to count, the lowest bound last. Of those with the same neighbours, one is enough."""
    labels, edges = candidate.code
    unlike = {}
    for vertex in sorted(range(len(labels)), key=candidate.bounds.__getitem__, reverse=True):
        around = frozenset(
            (-1 if source == vertex else source, -1 if target == vertex else target, label)
            for source, target, label in edges
            if vertex in (source, target)
        )
        unlike[labels[vertex], around] = vertex
    return sorted(unlike.values(), key=candidate.bounds.__getitem__, reverse=True)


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
