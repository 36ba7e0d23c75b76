"""Reads an open source into shards on a cluster's workers. Importing this loads Dask."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Any

from gdbplug.errors import InputError
from gdbplug.graph.batches import GraphSource, Selection
from gdbplug.graph.snapshot import Snapshot
from gdbplug.shards.cluster.connection import Cluster
from gdbplug.shards.cluster.loading import load_shards, read_structure
from gdbplug.sources.execution import Execution, Stopwatch
from gdbplug.sources.origin import Origin, Sharded, open_origin


def on_cluster(origin: Origin, cluster: Cluster, selection: Selection, execution: Execution) -> Sharded:
    source, settings = origin.source, origin.settings
    if isinstance(source, Snapshot) or (origin.database and not settings):
        raise InputError(
            "Cluster workers read the graph themselves, and cannot reach it through this object.",
            "Give a path, or None with NEO4J_URI set.",
        )
    stopwatch = Stopwatch()
    structure, key_hashes = read_structure(source, origin.narrowed(selection))
    origin.check_not_empty(structure.catalog, selection)
    placement = origin.place(structure, selection, execution.shards, cluster.size)
    reopen: Callable[[], AbstractContextManager[Any]] = partial(nullcontext, source)
    if settings:
        reopen = partial(_reopen_on_worker, settings.uri, settings.username, settings.database)
    shards = load_shards(
        cluster,
        reopen,
        origin.narrowed(selection),
        structure,
        key_hashes,
        placement.shard_of,
        placement.shard_count,
    )
    stopwatch.loaded()
    return Sharded(shards, placement, structure.node_ids, stopwatch)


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
