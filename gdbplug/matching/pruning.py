"""Shrinks the candidates of each variable before any match is listed.

A node can take a variable only if it has a neighbour that can take the next one. Applying that from the
leaves of the pattern towards its pivot leaves out the nodes from which a search would lead nowhere.
"""

import numpy as np

from gdbplug.graph.arrays import Ids, Mask, mask_of
from gdbplug.graph.snapshot import Snapshot
from gdbplug.matching.neighbours import neighbours_over
from gdbplug.matching.parts import Part

Candidates = dict[int, Mask]


def prune(graph: Snapshot, part: Part, candidates: Candidates, pivots: Ids) -> tuple[Candidates, np.ndarray]:
    """The candidates that survive semi-joins, and for each pivot a bound on its matches of `part`.

    Both come from one pass that counts the embeddings of a spanning tree, from its leaves up.
    """
    candidates = dict(candidates)
    for hop in part.hops:
        if hop.start == hop.end:
            candidates[hop.end] = candidates[hop.end] & _looped(graph, hop.type)
    bounds = candidates[part.pivot].take(pivots).astype(np.float64)
    tree = [next(hop for hop in part.hops if hop.end == node) for node in part.nodes[1:]]
    if len(tree) == 1:
        return candidates, bounds * neighbours_over(graph, tree[0]).ranges(pivots)[1]
    embeddings: dict[int, np.ndarray] = dict(candidates)
    for hop in reversed(tree):
        neighbours = neighbours_over(graph, hop)
        below = np.bincount(
            neighbours.pairs >> 32, embeddings[hop.end].take(neighbours.ends), graph.node_count
        )
        embeddings[hop.start] = embeddings[hop.start] * below
        candidates[hop.start] = embeddings[hop.start] > 0
    return candidates, bounds * embeddings[part.pivot].take(pivots)


def _looped(graph: Snapshot, type_name: str | None) -> Mask:
    chosen = graph.relationships_of(type_name)
    sources = graph.sources.take(chosen)
    return mask_of(sources.compress(sources == graph.targets.take(chosen)), graph.node_count)
