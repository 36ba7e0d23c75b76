"""The rustworkx engine: finds the matches of a pattern one pivot at a time.

From each pivot it follows the pattern's hops, to collect the few nodes that each variable can take and the
edges among them. `subgraphs` then lists the matches in that small graph.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Ids
from gdbplug.graph.snapshot import Snapshot
from gdbplug.matching.grouping import CHUNK_ROWS
from gdbplug.matching.neighbours import neighbours_over
from gdbplug.matching.parts import Part
from gdbplug.matching.pruning import Candidates
from gdbplug.matching.stopping import check_time
from gdbplug.matching.subgraphs import SubgraphMatcher
from gdbplug.matching.walk import Rows
from gdbplug.shards.interface import Hop

# VF2 is quadratic in the size of its graph, so it sees a hub's neighbours a few at a time.
_NEIGHBOURS_AT_ONCE = 32

_Edges = dict[tuple[int, int], set[tuple[str | None, Direction]]]


def vf2(
    graph: Snapshot, part: Part, candidates: Candidates, pivots: Ids, deadline: Deadline
) -> Iterator[Rows]:
    """The same assignments as `walk.walk` gives, in another order."""
    hops = [hop for hop in part.hops if hop.start != hop.end]
    if not hops:
        yield {part.pivot: pivots}
        return
    edges: _Edges = {}
    for hop in hops:
        edges.setdefault((hop.start, hop.end), set()).add((hop.type, hop.direction))
    search = _PivotMatcher(graph, part, hops, SubgraphMatcher(list(part.nodes), edges), candidates, deadline)
    found: list[list[int]] = []
    for pivot in pivots.tolist():
        for match in search.around(pivot):
            found.append(match)
            if len(found) == CHUNK_ROWS:
                yield _as_rows(part, found)
                found = []
    if found:
        yield _as_rows(part, found)


def _as_rows(part: Part, matches: list[list[int]]) -> Rows:
    return dict(zip(part.nodes, np.array(matches, np.int32).T.copy(), strict=True))


@dataclass(frozen=True)
class _PivotMatcher:
    graph: Snapshot
    part: Part
    hops: list[Hop]
    matcher: SubgraphMatcher
    candidates: Candidates
    deadline: Deadline

    def around(self, pivot: int) -> Iterator[list[int]]:
        nearest = self._ends(self.hops[0], pivot)
        for first in range(0, len(nearest), _NEIGHBOURS_AT_ONCE):
            domains, edges = self._neighbourhood(pivot, nearest[first : first + _NEIGHBOURS_AT_ONCE])
            yield from self.matcher.embeddings(domains, edges, partial(check_time, self.deadline))

    def _ends(self, hop: Hop, node: int) -> list[int]:
        check_time(self.deadline)
        neighbours = neighbours_over(self.graph, hop)
        ends = neighbours.ends[neighbours.offsets[node] : neighbours.offsets[node + 1]]
        return [end for end in ends[self.candidates[hop.end][ends]].tolist() if end != node]

    def _neighbourhood(self, pivot: int, nearest: list[int]) -> tuple[dict[int, set[int]], _Edges]:
        """The nodes that each variable can take, and the edges among them."""
        domains = {self.part.pivot: {pivot}}
        edges: _Edges = {}
        for hop in self.hops:
            allowed, reached = domains.get(hop.end), set()
            for start in domains[hop.start]:
                for end in nearest if hop is self.hops[0] else self._ends(hop, start):
                    if allowed is None or end in allowed:
                        reached.add(end)
                        edges.setdefault((start, end), set()).add((hop.type, hop.direction))
            domains[hop.end] = reached
        return domains, edges
