"""Lists the embeddings of a small pattern in a small graph, with rustworkx's VF2.

An embedding gives each variable of the pattern a node of its own, so that every edge of the pattern is in the
graph. The graph may have further edges. Callers first cut it down to the nodes that the variables can take,
since VF2 is quadratic in its size.

VF2 pairs parallel edges greedily, and so misses embeddings. Pattern and graph therefore have one edge for
each ordered pair of nodes, which carries a set: all the kinds of link between the two.

>>> path = SubgraphMatcher([0, 1], {(0, 1): {"KNOWS"}})
>>> list(path.embeddings({0: {7}, 1: {8, 9}}, {(7, 8): {"KNOWS", "PAYS"}, (7, 9): {"PAYS"}}))
[[7, 8]]
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence, Set

import rustworkx

Edges = Mapping[tuple[int, int], Set[Hashable]]


class _Required(frozenset[Hashable]):
    """The kinds on a pattern's edge. rustworkx passes two edges in either order, so the type tells which."""


class SubgraphMatcher:
    """For one pattern. VF2 places the `variables` in the order given."""

    def __init__(self, variables: Sequence[int], edges: Edges) -> None:
        self._pattern = _digraph(variables, {pair: _Required(kinds) for pair, kinds in edges.items()})

    def embeddings(
        self, domains: Mapping[int, Set[int]], edges: Edges, on_step: Callable[[], None] = lambda: None
    ) -> Iterator[list[int]]:
        """Each as the nodes of the `variables`, in their order.

        `domains` has the nodes that each variable may take. `on_step` may end the search by raising.
        """
        if not all(domains.values()):
            return
        nodes = sorted(set().union(*domains.values()))

        def can_take(node: int, variable: int) -> bool:
            on_step()
            return node in domains[variable]

        for mapping in rustworkx.digraph_vf2_mapping(
            _digraph(nodes, edges),
            self._pattern,
            node_matcher=can_take,
            edge_matcher=_has_required_kinds,
            subgraph=True,
            induced=False,
        ):
            yield [nodes[index] for index in sorted(mapping, key=mapping.__getitem__)]


def _has_required_kinds(one: Set[Hashable], other: Set[Hashable]) -> bool:
    return one <= other if isinstance(one, _Required) else other <= one


def _digraph(nodes: Sequence[int], edges: Edges) -> rustworkx.PyDiGraph:
    """Edges that lead out of `nodes` are dropped."""
    digraph: rustworkx.PyDiGraph = rustworkx.PyDiGraph()
    index = dict(zip(nodes, digraph.add_nodes_from(nodes), strict=True))
    digraph.add_edges_from(
        [
            (index[start], index[end], kinds)
            for (start, end), kinds in edges.items()
            if start in index and end in index
        ]
    )
    return digraph
