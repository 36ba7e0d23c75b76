"""The sql method from end to end: load, coarsen, partition, project back."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.graph.batches import STRUCTURE_ONLY, GraphSource, Selection
from gdbplug.placement.multilevel import import_extra, partition_edges
from gdbplug.placement.options import PlacementOptions, SqlOptions
from gdbplug.placement.result import summarise, tidy
from gdbplug.placement.sql.clustering import match_heavy_edges, propagate_labels
from gdbplug.placement.sql.intake import take_in
from gdbplug.placement.sql.levels import LevelTables, contract, first_level
from gdbplug.placement.sql.uncoarsening import improve, project
from gdbplug.placement.sql.workspace import ScratchDatabase, open_workspace, too_little_memory

BYTES_PER_COARSE_ITEM = 1000  # the memory allowed for each node and edge that Mt-KaHyPar is given
CLUSTERS_PER_SHARD = 32
STALLED = 0.85  # the share of the nodes that a level keeps when coarsening no longer pays
RESULT_ROWS = 100_000


@dataclass(frozen=True)
class SqlPlacement:
    """A placement that is still a table in its workspace."""

    space: ScratchDatabase
    summary: dict[str, Any]
    load_seconds: float

    def batches(self) -> Iterator[pa.RecordBatch]:
        """The columns `node` and `shard`, ordered by the source's own keys."""
        query = "SELECT id::VARCHAR AS node, shard FROM ids JOIN placed USING (node) ORDER BY key"
        self.space.run(f"CREATE TABLE IF NOT EXISTS result AS {query}")
        for first in range(0, self.summary["nodes"], RESULT_ROWS):
            rows = f"FROM result WHERE rowid BETWEEN {first} AND {first + RESULT_ROWS - 1}"
            yield from pa.table(self.space.connection.sql(rows)).to_batches()


@contextmanager
def place_in_sql(
    source: GraphSource,
    options: PlacementOptions,
    sql: SqlOptions,
    selection: Selection = STRUCTURE_ONLY,
    weight: str | None = None,
) -> Iterator[SqlPlacement]:
    """Partition the selected part of `source`. The result can be read until the block ends."""
    import_extra("mtkahypar")  # found missing now, not after an hour of coarsening
    with open_workspace(sql.memory_limit, options.thread_count) as space:
        started = time.perf_counter()
        take_in(space, source, selection, weight)
        load_seconds = time.perf_counter() - started
        if not space.value("SELECT count(*) FROM given_nodes"):
            raise InputError(f"There are no nodes to place in {source.name}.")
        with progress.task("Sorting the edges"):
            levels = [first_level(space, options, bool(weight))]
        total_load = space.value(f"SELECT coalesce(sum(load), 0) FROM {levels[0].nodes}")
        if options.shards > 1:
            _coarsen(space, levels, total_load, options, sql)
        with progress.task(f"Partitioning {levels[-1].node_count:,} clusters"):
            _partition_coarsest(space, levels[-1], options)
        for level in reversed(levels if options.shards > 1 and total_load else []):
            with progress.task(f"Refining level {level.depth}"):
                if level is not levels[-1]:
                    project(space, level)
                improve(space, level, options.shards, options.cap(total_load))
        _fill_empty_shards(space, levels[0], options.shards)
        summary = _measure(space, levels[0], bool(weight), options)
        summary["levels"] = [{"nodes": level.node_count, "edges": level.edge_count} for level in levels]
        yield SqlPlacement(space, summary, load_seconds)


def _coarsen(
    space: ScratchDatabase,
    levels: list[LevelTables],
    total_load: int,
    options: PlacementOptions,
    sql: SqlOptions,
) -> None:
    """Add levels until the last fits in memory, or no longer shrinks."""
    max_cap = total_load // options.shards // CLUSTERS_PER_SHARD
    fitting = space.memory_limit // BYTES_PER_COARSE_ITEM
    while max_cap > 1:
        level = levels[-1]
        levels_due = sql.min_levels - level.depth
        if levels_due <= 0 and level.node_count + level.edge_count <= fitting:
            break
        with progress.task(f"Coarsening {level.node_count:,} nodes and {level.edge_count:,} edges"):
            # Early levels stay below the greatest cluster size, which leaves later ones something to merge.
            cap = max(2, max_cap >> 2 * max(levels_due - 1, level.depth == 0))
            kept = _group(space, level, cap, sql.coarsening)
            if kept == 1 or (kept > STALLED and levels_due <= 0 and level.node_count <= fitting // 2):
                break
            levels.append(contract(space, level, options))
    space.drop("labels", "moves")


def _group(space: ScratchDatabase, level: LevelTables, cap: int, coarsening: str) -> float:
    """Fill the table `labels`. Returns the number of groups as a share of the nodes."""
    if coarsening == "matching":
        match_heavy_edges(space, level, cap)
        if (kept := _kept_share(space, level)) <= STALLED:
            return kept
        progress.note(f"Matching stalled on level {level.depth}, so that level uses clusters.")
    propagate_labels(space, level, cap)
    return _kept_share(space, level)


def _kept_share(space: ScratchDatabase, level: LevelTables) -> float:
    return space.value("SELECT count(DISTINCT label) FROM labels") / level.node_count


def _partition_coarsest(space: ScratchDatabase, level: LevelTables, options: PlacementOptions) -> None:
    """If coarsening stalled with too many edges, Mt-KaHyPar sees the heaviest; refinement sees all."""
    if options.shards == 1:
        space.note("placed", f"SELECT node, 0 AS shard FROM {level.nodes}")
        return
    edge_limit = space.memory_limit // BYTES_PER_COARSE_ITEM - level.node_count
    if edge_limit < min(level.edge_count, level.node_count // 2):
        raise too_little_memory(space.memory_limit)
    heaviest = f"FROM {level.edges} WHERE source < target"
    if level.edge_count > edge_limit:
        order = "weight DESC, hash(source, target), source, target"
        heaviest = f"FROM ({heaviest} ORDER BY {order} LIMIT {edge_limit})"
    edges = space.connection.sql(f"{heaviest} ORDER BY source, target").fetchnumpy()
    loads = space.connection.sql(f"SELECT load FROM {level.nodes} ORDER BY node").fetchnumpy()["load"]
    with space.lending_memory():
        pairs = np.column_stack([edges["source"], edges["target"]])
        shard_of = partition_edges(pairs, edges["weight"], loads, options)
    nodes = np.arange(level.node_count, dtype=np.int32)
    space.connection.register("coarsest", pa.table({"node": nodes, "shard": shard_of}))
    space.note("placed", "FROM coarsest")
    space.connection.unregister("coarsest")


def _fill_empty_shards(space: ScratchDatabase, finest: LevelTables, shards: int) -> None:
    """Each gets one of the nodes of lowest degree. Every other shard keeps its first node."""
    empty = f"""SELECT range AS shard, row_number() OVER (ORDER BY range) AS turn
                FROM range({shards}) WHERE range NOT IN (SELECT DISTINCT shard FROM placed)"""
    if count := space.note("empty", empty):
        spare = f"""SELECT node, degree FROM placed JOIN {finest.nodes} USING (node)
                    WHERE node NOT IN (SELECT min(node) FROM placed GROUP BY shard)
                    ORDER BY degree, node LIMIT {count}"""
        turns = f"SELECT node, row_number() OVER (ORDER BY degree, node) AS turn FROM ({spare})"
        space.run(
            f"""UPDATE placed SET shard = empty.shard
                FROM ({turns}) moving JOIN empty USING (turn) WHERE placed.node = moving.node"""
        )


def _measure(
    space: ScratchDatabase, finest: LevelTables, weighted: bool, options: PlacementOptions
) -> dict[str, Any]:
    edges = "weighted" if weighted else f"(FROM {finest.edges} WHERE source < target)"
    cut = space.value(
        f"""SELECT coalesce({"fsum(weight)" if weighted else "count(*)"}, 0) FROM {edges}
            JOIN placed a ON a.node = source JOIN placed b ON b.node = target WHERE a.shard <> b.shard"""
    )
    sizes, degree_loads = [0] * options.shards, [0] * options.shards
    query = f"SELECT shard, count(*), sum(degree) FROM placed JOIN {finest.nodes} USING (node) GROUP BY shard"
    for shard, size, degree_load in space.rows(query):
        sizes[shard], degree_loads[shard] = size, degree_load
    return summarise(options, tidy(cut), sizes, degree_loads)
