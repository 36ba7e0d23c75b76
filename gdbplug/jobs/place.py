"""The place job: partition a source, keep the result, and hand it out."""

import csv
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.formats.output_files import check_writable, writing
from gdbplug.graph.batches import STRUCTURE_ONLY
from gdbplug.graph.snapshot import Snapshot
from gdbplug.jobs.options import PlaceJobOptions
from gdbplug.placement.options import PlacementOptions, SqlOptions
from gdbplug.placement.remembered import place_on_request, rows_of
from gdbplug.placement.result import Placement
from gdbplug.placement.state import PlacementHeader, StateFile
from gdbplug.placement.weights import check_weights, snapshot_weights
from gdbplug.sources.execution import Stopwatch, Timed
from gdbplug.sources.origin import Origin

_BATCH_ROWS = 100_000
# What a spreadsheet takes for a formula, also after another separator, or a control character.
_RISKY_ID = r'(?:^|[;\t])[ "]*(?:[=+@＝＋－＠]|-.*\D)|[\x00-\x1f\x7f]'


@dataclass(frozen=True)
class PlaceJobResult(Timed):
    summary: dict[str, Any]
    stopwatch: Stopwatch
    in_memory: tuple[pa.Array, Placement] | None  # the node ids and their shards; None with the sql method

    def to_json(self) -> dict[str, Any]:
        return {**self.summary, "timings": self.timings}


@dataclass(frozen=True)
class _Partition:
    header: PlacementHeader
    rows: Callable[[], Iterable[pa.RecordBatch]]
    stopwatch: Stopwatch
    in_memory: tuple[pa.Array, Placement] | None = None


def place_job(origin: Origin, options: PlaceJobOptions) -> PlaceJobResult:
    """The stored placement is replaced only when all before it went well."""
    _check_destinations(origin, options.output, options.write_shards)
    if getattr(origin.source, "has_node_weights", False):
        progress.warn(
            "The file's node weights are ignored: shards are even in nodes or edges, not in weight."
        )
    # A placement of part of the graph must not take the place of the whole one.
    keeps = origin.keeps_placement and not (origin.filtered or isinstance(origin.source, Snapshot))
    state = StateFile.for_source(origin.name) if keeps else None
    earlier = state if state and state.header() and not options.fresh else None
    placing: AbstractContextManager[_Partition]
    if options.placement.method == "sql":
        placing = _in_sql(origin, options.placement, options.sql, options.weight)
    else:
        placing = nullcontext(_in_memory(origin, options.placement, options.weight, earlier))
    with placing as placed:
        if options.output:
            _write_csv(options.output, placed.rows())
        if options.write_shards and origin.database:
            from gdbplug.database.annotations.shard_property import write_shards

            write_shards(origin.database, _as_lists(placed.rows()))
        if state:
            state.save(placed.header, placed.rows())
    return PlaceJobResult(placed.header.summary, placed.stopwatch, placed.in_memory)


def _check_destinations(origin: Origin, output: Path | None, write_shards: bool) -> None:
    if write_shards and origin.database is None:
        raise InputError("--write-shards needs Neo4j as the source.", "For a file, use --output.")
    if output is None:
        return
    check_writable(output)
    if str(output.resolve()) == origin.name:
        raise InputError(f"Cannot write {output}: it is the graph itself.", "Name another file.")


def _in_memory(
    origin: Origin, options: PlacementOptions, weight: str | None, earlier: StateFile | None
) -> _Partition:
    stopwatch = Stopwatch()
    graph = origin.load(
        replace(STRUCTURE_ONLY, relationship_properties=frozenset([weight] if weight else []))
    )
    stopwatch.loaded()
    weights = _weights(origin, graph, weight) if weight else None
    with progress.task("Placing"):
        placement, header = place_on_request(
            earlier.load() if earlier else None,
            graph.node_ids,
            graph.sources,
            graph.targets,
            options,
            weight,
            weights,
        )
    stopwatch.computed()
    placed = graph.node_ids, placement
    return _Partition(header, lambda: [rows_of(*placed)], stopwatch, placed)


def _weights(origin: Origin, graph: Snapshot, key: str) -> np.ndarray:
    try:
        return snapshot_weights(graph, key)
    except InputError:
        # A snapshot keeps no line numbers, so the file is read again for them.
        if not (isinstance(origin.source, Snapshot) or origin.filtered or origin.database):
            check_weights(
                origin.source, replace(STRUCTURE_ONLY, relationship_properties=frozenset([key])), key
            )
        raise


@contextmanager
def _in_sql(
    origin: Origin, options: PlacementOptions, sql: SqlOptions, weight: str | None
) -> Iterator[_Partition]:
    from gdbplug.placement.sql.partition import place_in_sql

    if isinstance(origin.source, Snapshot):
        raise InputError("The sql method is for graphs that are not in memory.", "Use the multilevel method.")
    stopwatch = Stopwatch()
    with place_in_sql(origin.source, options, sql, origin.narrowed(STRUCTURE_ONLY), weight) as table:
        stopwatch.computed(loading=table.load_seconds)
        yield _Partition(
            PlacementHeader(options, table.summary, requested=True, weight=weight), table.batches, stopwatch
        )


def _write_csv(path: Path, batches: Iterable[pa.RecordBatch]) -> None:
    with writing(path) as file:
        plain = csv.writer(file, lineterminator="\n")
        # The csv module quotes only those line breaks that its own terminator has.
        quoting = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        plain.writerow(["node", "shard"])
        risky = None
        for nodes, shards in _as_lists(batches):
            if (
                risky is None
                and (row := pc.index(pc.match_substring_regex(nodes, _RISKY_ID), True).as_py()) >= 0
            ):
                risky = nodes[row]
            (quoting if "\r" in "".join(nodes) else plain).writerows(zip(nodes, shards, strict=True))
    if risky is not None:
        progress.warn(
            f"{path} has the exact ids, for programs to read. Do not open it in a spreadsheet, "
            f"which may run an id such as {risky[:40]!r} as a formula."
        )


def _as_lists(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[list[str], list[int]]]:
    for batch in batches:
        for first in range(0, len(batch), _BATCH_ROWS):
            part = batch.slice(first, _BATCH_ROWS)
            yield part["node"].to_pylist(), part["shard"].to_pylist()
