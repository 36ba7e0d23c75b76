"""Placing a graph that may have been placed before: old nodes stay, and new ones stream in."""

import zlib
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug import progress
from gdbplug.errors import UnfinishedError
from gdbplug.placement.options import STREAMING_METHODS, PlacementOptions
from gdbplug.placement.place import place
from gdbplug.placement.result import UNPLACED, Placement
from gdbplug.placement.state import PlacementHeader, StateFile, StoredPlacement


def place_remembered(
    state: StateFile,
    node_ids: pa.Array,
    sources: np.ndarray,
    targets: np.ndarray,
    options: PlacementOptions,
    *,
    whole: bool = True,
) -> Placement:
    """The placement for an analysis: the stored one if it has as many shards, whatever method made it."""
    stored = state.load()
    if stored and stored.header.options.shards == options.shards:
        header = stored.header
        method = header.options.method if header.options.method in STREAMING_METHODS else options.method
        streaming = replace(header.options, method=method, refine=False)
        placement = place(len(node_ids), sources, targets, streaming, earlier_shards(stored, node_ids))
        placement.options = header.options
    else:
        placement = place(len(node_ids), sources, targets, options)
    remember(state, stored, node_ids, placement, edges_checksum(sources, targets), whole=whole)
    return placement


def remember(
    state: StateFile,
    stored: StoredPlacement | None,
    node_ids: pa.Array,
    placement: Placement,
    checksum: int | None,
    *,
    whole: bool,
) -> None:
    """Stores an analysis's placement if it is news. Without a `checksum` of the edges, only nodes tell that.

    A part of the graph (not `whole`) never replaces a placement of all of it. An analysis does not fail
    for want of a place to store it.
    """
    if stored and stored.header.options.shards == placement.shard_count:
        header = stored.header
        same_nodes = placement.kept == len(node_ids) == len(stored.shard_of)
        if same_nodes and (checksum is None or header.edges_checksum in (checksum, None)):
            return
    elif placement.shard_count == 1 or (stored and stored.header.requested):
        return
    else:
        header = PlacementHeader(placement.options, {}, requested=False)
    if stored and stored.header.whole and not whole:
        return
    try:
        header = replace(header, summary=placement.summary(), edges_checksum=checksum or 0, whole=whole)
        state.save(header, [rows_of(node_ids, placement)])
    except UnfinishedError as error:
        progress.warn(f"The placement is not kept for the next run. {error.message}")


def place_on_request(
    stored: StoredPlacement | None,
    node_ids: pa.Array,
    sources: np.ndarray,
    targets: np.ndarray,
    options: PlacementOptions,
    weight: str | None = None,
    weights: np.ndarray | None = None,
) -> tuple[Placement, PlacementHeader]:
    """The placement for `place`, and the header to store it under.

    It goes on from the stored one only if that was made with the same options, `refine` aside.
    """
    checksums = edges_checksum(sources, targets), edges_checksum(weights)
    previous, settled = None, False
    if (
        stored
        and options.method in STREAMING_METHODS
        and stored.header.options in (options, replace(options, refine=False))
        and stored.header.weight == weight
        and stored.header.whole
    ):
        previous = earlier_shards(stored, node_ids)
        same_edges = (stored.header.edges_checksum, stored.header.weights_checksum) == checksums
        unchanged = same_edges and np.array_equal(previous, stored.shard_of)
        settled = unchanged and stored.header.options.refine
    work = replace(options, refine=False) if settled else options
    placement = place(len(node_ids), sources, targets, work, previous, weights)
    if settled:
        placement.options, placement.moved = options, 0
    return placement, PlacementHeader(options, placement.summary(), True, weight, *checksums)


def earlier_shards(stored: StoredPlacement, node_ids: pa.Array) -> np.ndarray:
    """The stored shard of each of these nodes, or -1."""
    ids = pa.chunked_array([node_ids.cast(pa.large_string())])
    if ids.equals(stored.node_ids):
        return stored.shard_of
    rows = pc.index_in(ids, value_set=stored.node_ids).fill_null(-1).to_numpy()
    return np.append(stored.shard_of, np.int32(UNPLACED))[rows]


def rows_of(node_ids: pa.Array, placement: Placement) -> pa.RecordBatch:
    return pa.record_batch({"node": node_ids, "shard": placement.shard_of})


def edges_checksum(*columns: np.ndarray | None) -> int:
    checksum = 0
    for column in columns:
        if column is not None:
            checksum = zlib.crc32(np.ascontiguousarray(column).data, checksum)
    return checksum
