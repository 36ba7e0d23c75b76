"""The entry to every in-memory partitioner."""

from dataclasses import replace
from functools import partial

import numpy as np

from gdbplug.errors import InputError
from gdbplug.placement.empty_shards import without_empty_shards
from gdbplug.placement.options import STREAMING_METHODS, PlacementOptions
from gdbplug.placement.result import UNPLACED, Placement


def place(
    node_count: int,
    sources: np.ndarray,
    targets: np.ndarray,
    options: PlacementOptions,
    previous: np.ndarray | None = None,
    weights: np.ndarray | None = None,
) -> Placement:
    """Give each node of a multigraph a shard. Nodes arrive in the order of their numbers.

    `previous` holds an earlier shard for each node, or -1 for a new one. Streaming methods leave the old
    nodes where they are, unless `options.refine` is set or a shard would stay empty.

    >>> sources, targets = np.array([[0, 0, 1, 3, 3, 4, 2], [1, 2, 2, 4, 5, 5, 3]], np.int32)
    >>> placement = place(6, sources, targets, PlacementOptions(shards=2, method="ldg"))
    >>> placement.shard_of.tolist(), placement.cut
    ([0, 0, 0, 1, 1, 1], 1)
    """
    options.require_enough_nodes(node_count)
    if options.method == "sql":
        raise InputError("The sql method reads its source itself.", "Run it with `gdbplug place`.")
    placement = Placement(np.zeros(node_count, np.int32), options, sources, targets, weights)
    placement.moved = 0 if options.refine else None
    if previous is not None and options.method in STREAMING_METHODS:
        placement.kept = int(np.count_nonzero(previous != UNPLACED))
    if options.shards == 1:
        return placement
    if previous is not None and placement.kept == node_count and not options.refine:
        placement.shard_of = _filled(placement, previous.astype(np.int32))
        return placement
    _require_known_nodes(node_count, sources, targets)
    _partition(placement, previous)
    return placement


def _partition(placement: Placement, previous: np.ndarray | None) -> None:
    # Imported here, so that one shard or an unchanged graph does not pay for Numba.
    from gdbplug.placement.adjacency import cut_and_degree_loads, simple_adjacency, whole_weights
    from gdbplug.placement.streaming import stream

    options, node_count = placement.options, len(placement.shard_of)
    one_plain_pass = options.passes == 1 and options.balance == "nodes" and not placement.kept
    both_ways = not one_plain_pass or options.refine or options.method == "multilevel"
    graph = simple_adjacency(
        node_count,
        placement.sources,
        placement.targets,
        whole_weights(placement.weights),
        both_ways=both_ways,
    )
    by_degree = options.balance == "edges"
    node_loads = np.diff(graph.starts) if by_degree else np.ones(node_count, np.int64)

    if options.method == "multilevel":
        from gdbplug.placement.multilevel import partition_in_memory

        placement.shard_of = _filled(placement, partition_in_memory(graph, node_loads, options))
    else:
        edge_weight = graph.total_weight // (2 if both_ways else 1)
        placement.shard_of = _filled(placement, stream(graph, node_loads, options, previous, edge_weight))
    if options.refine:
        from gdbplug.placement.refinement.cycles import refine

        unfilled = refine(graph, node_loads, placement.shard_of, options)
        refined = _filled(placement, unfilled)
        if refined is not unfilled:  # filling may cost more than refining won
            before, after = (replace(placement, shard_of=each) for each in (placement.shard_of, refined))
            refined = (
                before.shard_of if before.summary()["within_cap"] and before.cut <= after.cut else refined
            )
        placement.moved = int(np.count_nonzero(refined != placement.shard_of))
        placement.shard_of = refined
    if not both_ways:
        placement.measure = partial(cut_and_degree_loads, graph, placement.shard_of, options.shards)


def _filled(placement: Placement, shard_of: np.ndarray) -> np.ndarray:
    edges = placement.sources, placement.targets, placement.weights
    return without_empty_shards(shard_of, placement.shard_count, *edges)


def _require_known_nodes(node_count: int, sources: np.ndarray, targets: np.ndarray) -> None:
    """Kernels do not check their indexes."""
    if len(sources) != len(targets):
        raise ValueError("sources and targets differ in length")
    if len(sources) and any(ends.min() < 0 or ends.max() >= node_count for ends in (sources, targets)):
        raise ValueError(f"an edge ends outside the nodes 0 to {node_count - 1}")
