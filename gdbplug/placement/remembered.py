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

_MOST_RUNS = 4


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
    if stored and whole and not stored.header.whole:
        stored = None  # its nodes were placed without most of their relationships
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

    A part of the graph (not `whole`) adds its new nodes, and the rest keep their shards. It never replaces a
    placement of the whole. An analysis does not fail for want of a place to store it.
    """
    if stored and stored.header.options.shards == placement.shard_count:
        header = stored.header
        same_nodes = placement.kept == len(node_ids) == len(stored.shard_of)
        if same_nodes and (checksum is None or header.edges_checksum in (checksum, None)):
            return
        if not whole:
            if placement.kept < len(node_ids):
                _add_new_nodes(state, stored, node_ids, placement)
            return
    elif placement.shard_count == 1 or (
        stored and (stored.header.requested or (stored.header.whole and not whole))
    ):
        return
    else:
        header = PlacementHeader(placement.options, {}, requested=False)
    header = replace(header, summary=placement.summary(), edges_checksum=checksum or 0, whole=whole)
    _save(state, header, [rows_of(node_ids, placement)])


def _add_new_nodes(
    state: StateFile, stored: StoredPlacement, node_ids: pa.Array, placement: Placement
) -> None:
    """The figures stay until the next analysis of the whole graph, which the checksum no longer fits."""
    old = pa.table({"node": stored.node_ids, "shard": stored.shard_of}).to_batches()
    new = rows_of(node_ids, placement).filter(earlier_shards(stored, node_ids) == UNPLACED)
    _save(state, replace(stored.header, edges_checksum=0), [*old, new])


def _save(state: StateFile, header: PlacementHeader, rows: list[pa.RecordBatch]) -> None:
    try:
        state.save(header, rows)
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
    shards = np.full(len(ids), UNPLACED, np.int32)
    # Nodes mostly come in long runs that are stored as they are. Comparing those is far quicker than hashing.
    done = start = 0
    for _ in range(_MOST_RUNS):
        if done == len(ids) or (start := pc.index(stored.node_ids, ids[done], start).as_py()) < 0:
            break
        most = min(len(ids) - done, len(stored.node_ids) - start)
        differing = pc.index(
            pc.equal(ids.slice(done, most), stored.node_ids.slice(start, most)), False
        ).as_py()
        length = most if differing < 0 else differing
        shards[done : done + length] = stored.shard_of[start : start + length]
        done, start = done + length, start + length
    if done < len(ids):
        rows = pc.index_in(stored.node_ids, value_set=ids.slice(done)).fill_null(-1).to_numpy()
        shards[done + rows[rows >= 0]] = stored.shard_of[rows >= 0]
    return shards


def rows_of(node_ids: pa.Array, placement: Placement) -> pa.RecordBatch:
    return pa.record_batch({"node": node_ids, "shard": placement.shard_of})


def edges_checksum(*columns: np.ndarray | None) -> int:
    checksum = 0
    for column in columns:
        if column is not None:
            checksum = zlib.crc32(np.ascontiguousarray(column).data, checksum)
    return checksum
