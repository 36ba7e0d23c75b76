"""Real Dask worker processes on loopback, and a quick cluster without them for property tests."""

import gc
import logging
from concurrent.futures import Future
from contextlib import contextmanager, nullcontext
from functools import partial

import cloudpickle
import numpy as np
from distributed import Client, LocalCluster

from gdbplug.errors import GdbplugError
from gdbplug.graph.batches import Selection
from gdbplug.shards.cluster.connection import Cluster
from gdbplug.shards.cluster.loading import read_graph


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


class InlineCluster(Cluster):
    """Runs each task when it is submitted. Tasks, and all that goes to another place, are pickled."""

    def __init__(self, size):
        self.size, self._last_shared = size, None

    def submit(self, place, work, *arguments):
        def opened(argument):
            if isinstance(argument, list):
                return list(map(opened, argument))
            if not isinstance(argument, _Done):
                return _sent(argument)
            return argument.result() if argument.place == place else _sent(argument.result())

        future = _Done(place)
        try:
            future.set_result(_sent(work)(*map(opened, arguments)))
        except GdbplugError as error:
            future.set_exception(error)
        return future

    def wait(self, futures):
        for future in futures:
            future.result()

    def gather(self, futures):
        return [_sent(future.result()) for future in futures]


def _sent(item):
    return cloudpickle.loads(cloudpickle.dumps(item))


class _Done(Future):
    def __init__(self, place):
        super().__init__()
        self.place = place


def loaded(cluster, source, shards, seed=0, selection=None):
    """Placed as `tests.support.graphs.sharded` places, so that pieces can be compared."""
    readers = shards if hasattr(source, "part") else 1
    graph = read_graph(cluster, partial(nullcontext, source), selection or Selection(), readers)
    owners = np.random.default_rng(seed).integers(shards, size=len(graph.node_ids), dtype=np.int32)
    return graph.hand_over(owners, shards, hub_degree=4)
