"""Reads an open source into shards on a cluster's workers. Importing this loads Dask."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.graph.batches import GraphSource, Selection
from gdbplug.graph.snapshot import Snapshot
from gdbplug.placement.arrivals import place_arrivals
from gdbplug.placement.options import PlacementOptions
from gdbplug.placement.remembered import earlier_shards, remember
from gdbplug.placement.result import UNPLACED, Placement
from gdbplug.placement.state import StoredPlacement
from gdbplug.rules.model import Rule
from gdbplug.shards.cluster.connection import Cluster
from gdbplug.shards.cluster.loading import UnplacedGraph, read_graph
from gdbplug.sources.execution import Execution, Stopwatch
from gdbplug.sources.origin import Origin, Sharded, open_origin


def on_cluster(
    origin: Origin,
    cluster: Cluster,
    selection: Selection,
    execution: Execution,
    only_for: Sequence[Rule] = (),
) -> Sharded:
    """As `Origin.sharded`."""
    source, settings = origin.source, origin.settings
    if isinstance(source, Snapshot) or (origin.database and not settings):
        raise InputError(
            "Cluster workers read the graph themselves, and cannot reach it through this object.",
            "Give a path, or None with NEO4J_URI set.",
        )
    stopwatch = Stopwatch()
    reopen: Callable[[], AbstractContextManager[Any]] = partial(nullcontext, source)
    if settings:
        reopen = partial(_reopen_on_worker, settings.uri, settings.username, settings.database)
    read = partial(read_graph, cluster, reopen, readers=cluster.size if hasattr(source, "part") else 1)
    graph, selection = _read_footprint(origin, only_for, read) or (
        read(origin.narrowed(selection)),
        selection,
    )
    origin.check_not_empty(graph.catalog, selection)
    state = origin.state()
    stored = state.load() if state else None
    placement = _placed(graph, stored, execution.shards)
    shards = graph.hand_over(placement.shard_of, placement.shard_count)
    placement.measure = shards.cut_and_degree_loads
    if state:
        whole = not origin.filtered and selection.labels is None and selection.types is None
        remember(state, stored, graph.node_ids, placement, None, whole=whole)
    stopwatch.loaded()
    return Sharded(shards, placement, graph.node_ids, stopwatch)


def _read_footprint(
    origin: Origin, rules: Sequence[Rule], read: Callable[[Selection], UnplacedGraph]
) -> tuple[UnplacedGraph, Selection] | None:
    """What one process would read for these rules, but with the names of its nodes. None for all."""
    if not rules or origin.database is None or origin.filtered:
        return None
    from gdbplug.database.survey import size_of
    from gdbplug.sources.footprint import footprint_selection, knowing_types, stands_for_whole

    if not size_of(origin.database).is_large:
        return None
    part = read(selection := replace(footprint_selection(rules), captions=True))
    if not stands_for_whole(part.catalog, rules):
        return None
    return replace(part, catalog=knowing_types(part.catalog, selection)), selection


def _placed(graph: UnplacedGraph, stored: StoredPlacement | None, asked: int | None) -> Placement:
    """The stored placement goes on if it has as many shards."""
    node_count = len(graph.node_ids)
    count = asked or (stored.header.options.shards if stored else graph.cluster.size)
    options, previous = PlacementOptions(max(1, min(count, node_count))), None
    if stored and stored.header.options.shards == options.shards:
        options, previous = stored.header.options, earlier_shards(stored, graph.node_ids)
    with progress.task("Placing the nodes"):
        shard_of = place_arrivals(node_count, options.shards, graph.neighbours, previous)
    kept = 0 if previous is None else int(np.count_nonzero(previous != UNPLACED))
    no_edges = np.empty(0, np.int32)
    return Placement(shard_of, options, no_edges, no_edges, kept=kept)


@contextmanager
def _reopen_on_worker(uri: str, username: str, database: str | None) -> Iterator[GraphSource]:
    """The password comes from the worker's own environment, so it is in no task and crosses no network."""
    from gdbplug.settings import neo4j_settings

    settings = neo4j_settings({}, uri=uri, username=username, database=database)
    try:
        with open_origin(settings) as origin:
            assert not isinstance(origin.source, Snapshot)
            yield origin.source
    except InputError as error:
        hint = "Each worker logs in with NEO4J_PASSWORD or NEO4J_PASSWORD_FILE from its own environment."
        raise InputError(f"On a cluster worker: {error.message}", hint) from None
