"""The rustworkx engine: VF2 on the small pruned piece round each pivot.

VF2 pairs parallel edges greedily and so misses matches. Both graphs therefore get one edge per pair of nodes,
which carries the set of all the ways in which the two are linked.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import rustworkx

from gdbplug.budget import Deadline
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Ids
from gdbplug.graph.snapshot import Snapshot
from gdbplug.matching.grouping import CHUNK_ROWS
from gdbplug.matching.neighbours import neighbours_over
from gdbplug.matching.parts import Part
from gdbplug.matching.pruning import Candidates
from gdbplug.matching.stopping import check_time
from gdbplug.matching.walk import Rows
from gdbplug.shards.interface import Hop

# VF2 is quadratic in the size of its graph, so it sees a hub's neighbours a few at a time.
_NEIGHBOURS_AT_ONCE = 32

_Ways = set[tuple[str | None, Direction]]
_Edges = dict[tuple[int, int], _Ways]


class _Wanted(_Ways):
    """The ways of a pattern's edge."""


def _offers(one: _Ways, other: _Ways) -> bool:
    # rustworkx does not always pass the graph's edge first.
    return one <= other if isinstance(one, _Wanted) else other <= one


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
    wanted = {pair: _Wanted(ways) for pair, ways in edges.items()}
    search = _Search(graph, part, hops, _digraph(list(part.nodes), wanted), candidates, deadline)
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


def _digraph(nodes: list[int], edges: Mapping[tuple[int, int], _Ways]) -> rustworkx.PyDiGraph:
    digraph: rustworkx.PyDiGraph = rustworkx.PyDiGraph(multigraph=False)
    index = dict(zip(nodes, digraph.add_nodes_from(nodes), strict=True))
    digraph.add_edges_from([(index[start], index[end], ways) for (start, end), ways in edges.items()])
    return digraph


@dataclass(frozen=True)
class _Search:
    graph: Snapshot
    part: Part
    hops: list[Hop]
    pattern: rustworkx.PyDiGraph
    candidates: Candidates
    deadline: Deadline

    def around(self, pivot: int) -> Iterator[list[int]]:
        nearest = self._ends(self.hops[0], pivot)
        for first in range(0, len(nearest), _NEIGHBOURS_AT_ONCE):
            yield from self._matches(*self._piece(pivot, nearest[first : first + _NEIGHBOURS_AT_ONCE]))

    def _ends(self, hop: Hop, node: int) -> list[int]:
        check_time(self.deadline)
        neighbours = neighbours_over(self.graph, hop)
        ends = neighbours.ends[neighbours.offsets[node] : neighbours.offsets[node + 1]]
        return [end for end in ends[self.candidates[hop.end][ends]].tolist() if end != node]

    def _piece(self, pivot: int, nearest: list[int]) -> tuple[dict[int, set[int]], _Edges]:
        """The nodes that each variable can take, and the edges among them."""
        takes = {self.part.pivot: {pivot}}
        edges: _Edges = {}
        for hop in self.hops:
            allowed, reached = takes.get(hop.end), set()
            for start in takes[hop.start]:
                for end in nearest if hop is self.hops[0] else self._ends(hop, start):
                    if allowed is None or end in allowed:
                        reached.add(end)
                        edges.setdefault((start, end), set()).add((hop.type, hop.direction))
            takes[hop.end] = reached
        return takes, edges

    def _matches(self, takes: dict[int, set[int]], edges: _Edges) -> Iterator[list[int]]:
        if not all(takes.values()):
            return
        nodes = list(set().union(*takes.values()))
        kept = set(nodes)

        def can_take(node: int, variable: int) -> bool:
            check_time(self.deadline)
            return node in takes[variable]

        for mapping in rustworkx.digraph_vf2_mapping(
            _digraph(nodes, {pair: ways for pair, ways in edges.items() if kept.issuperset(pair)}),
            self.pattern,
            node_matcher=can_take,
            edge_matcher=_offers,
            subgraph=True,
            induced=False,
        ):
            yield [nodes[index] for index in sorted(mapping, key=mapping.__getitem__)]
