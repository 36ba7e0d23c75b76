"""Real Dask worker processes on loopback."""

import gc
import logging
from contextlib import contextmanager, nullcontext
from functools import partial

import numpy as np
from distributed import Client, LocalCluster

from gdbplug.graph.batches import Selection
from gdbplug.shards.cluster.loading import load_shards, read_structure


@contextmanager
def running_cluster(workers, **options):
    """Yields a client of a plain TCP cluster, as users start one."""
    gc.collect()  # as `open_cluster` does, and for its reason
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
            memory_limit=None,
            **options,
        ) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


def loaded(cluster, source, shards, seed=0, selection=None):
    """Placed as `tests.support.graphs.sharded` places, so that pieces can be compared."""
    selection = selection or Selection()
    structure, hashes = read_structure(source, selection)
    owners = np.random.default_rng(seed).integers(shards, size=len(hashes), dtype=np.int32)
    return load_shards(
        cluster, partial(nullcontext, source), selection, structure, hashes, owners, shards, hub_degree=4
    )
