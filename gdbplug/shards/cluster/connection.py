"""Reaching a Dask cluster, running tasks on it, and putting its failures in plain words."""

import gc
import importlib.metadata
import logging
import os
import tempfile
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from operator import getitem
from typing import Any

import dask
import distributed
from distributed import Client, Future, KilledWorker, LocalCluster, Security

from gdbplug import progress
from gdbplug.errors import InputError, UnfinishedError
from gdbplug.shards.cluster.held import Held, run_held
from gdbplug.shards.interface import Item, Result
from gdbplug.shards.threads import available_cores

_CONNECT_SECONDS = 10
# Long enough for a supervisor to restart a worker.
_SECONDS_WITHOUT_WORKERS = 30
_SECONDS_BETWEEN_LOOKS = 2.0
_TASKS_AHEAD_PER_WORKER = 8
# A worker reads, receives and computes in different threads. With one heap, each reuses what the others
# have freed. glibc reads this as a process starts, which is before Dask gives a worker its environment.
_HEAPS = "MALLOC_ARENA_MAX"
_LOCAL_CONFIG = {
    # Shards are placed on purpose, and the profiler's thread only competes with them.
    "distributed.scheduler.work-stealing": False,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    # These feed the dashboard, which is off, and would wake every process 50 times a second.
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.tick.interval": "1s",
    # Dask drops a worker that takes in nothing for 30 s, or says nothing for 5 minutes, and does not start
    # it again. On a busy machine that is a worker which waits for a core. A dead one closes its sockets.
    "distributed.comm.timeouts.tcp": "24h",
    "distributed.scheduler.worker-ttl": None,
    # Dask's own value makes every temporary array fault its pages in afresh.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


class Cluster:
    """`Workers` on Dask. A *place* is a number that stands for the same worker while that worker lives."""

    def __init__(self, client: Client, seconds_without_workers: float = _SECONDS_WITHOUT_WORKERS) -> None:
        self.client = client
        self._patience = seconds_without_workers
        self._addresses = self._await_workers()
        self.size = len(self._addresses)
        self._last_shared: tuple[Any, Future] | None = None

    def submit(self, place: int | None, work: Callable[..., Any], *arguments: Any) -> Future:
        """Run `work` at `place`, or anywhere. Futures, alone or in lists, arrive as their results."""
        preferred = None if place is None else [self._addresses[place % self.size]]
        name = getattr(getattr(work, "func", work), "__name__", "task").strip("_<>")
        with _failures_explained():
            return self.client.submit(
                run_held,
                Held(work),
                *map(_opaque, arguments),
                key=f"gdbplug-{name}-{uuid.uuid4().hex}",
                workers=preferred,
                allow_other_workers=preferred is not None,
            )

    def on_each(self, work: Callable[..., Any], items: Sequence[Future], *arguments: Any) -> list[Future]:
        """Run `work` on item i at place i."""
        return [self.submit(place, work, item, *arguments) for place, item in enumerate(items)]

    def exchange(self, bundles: Sequence[Future], count: int) -> list[list[Future]]:
        """For each i below `count`, item i of every bundle. It is picked where it is, so only it travels."""
        return [self.on_each(getitem, bundles, at) for at in range(count)]

    def share(self, value: Any) -> Future:
        """`value` for many tasks. Unlike scattered data, it can be had again after any worker is lost."""
        return self.submit(None, _same, value)

    def wait(self, futures: Sequence[Future]) -> None:
        with _failures_explained(), self.client.as_current():
            if not _all_finish(futures):
                while not _all_finish(futures):
                    self._await_workers()
                # A timeout leaves a cycle that holds our callers' frames, and with their futures the
                # workers' memory.
                gc.collect()
            for future in futures:
                if future.status == "error":
                    future.result()

    def gather(self, futures: Sequence[Future]) -> list[Any]:
        self.wait(futures)
        with _failures_explained():
            return [held.item for held in self.client.gather(list(futures))]

    def map(
        self, work: Callable[[Any, Item], Result], shared: Any, tasks: Iterable[Item]
    ) -> Iterator[Result]:
        # A search comes back round after round with the same thing to share.
        if self._last_shared is None or self._last_shared[0] is not shared:
            self._last_shared = shared, self.share(shared)
        everywhere = self._last_shared[1]
        running: deque[Future] = deque()
        for task in tasks:
            running.append(self.submit(None, work, everywhere, task))
            if len(running) > self.size * _TASKS_AHEAD_PER_WORKER:
                yield self.gather([running.popleft()])[0]
        while running:
            yield self.gather([running.popleft()])[0]

    def _await_workers(self) -> list[str]:
        give_up = time.monotonic() + self._patience
        while not (addresses := sorted(self.client.nthreads())):
            if time.monotonic() > give_up:
                message = f"The cluster has had no worker for {self._patience:g} seconds."
                raise UnfinishedError(message, "Start some with `dask worker ADDRESS`, and run this again.")
            time.sleep(0.2)
        return addresses


def _all_finish(futures: Sequence[Future]) -> bool:
    try:
        distributed.wait(futures, timeout=_SECONDS_BETWEEN_LOOKS)
    except TimeoutError:
        return False
    return True


def _same(value: Any) -> Any:
    return value


def _opaque(argument: Any) -> Any:
    """Dask would look inside tuples and dataclasses for tasks and keys."""
    if isinstance(argument, Future):
        return argument
    if isinstance(argument, list) and argument and isinstance(argument[0], Future):
        return argument
    return Held(argument)


@contextmanager
def _failures_explained() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    except KilledWorker:
        message = "Several cluster workers died on the same task, most likely for lack of memory."
        raise UnfinishedError(message, "Give the workers more memory, or use more of them.") from None
    except (
        CancelledError,
        ConnectionError,
        distributed.comm.CommClosedError,
        distributed.client.ClosedClientError,
    ):
        raise UnfinishedError(
            "The connection to the cluster's scheduler was lost.", "Run this again."
        ) from None


@contextmanager
def open_cluster(address: str, threads: int | None, environment: Mapping[str, str]) -> Iterator[Cluster]:
    """`address` is a scheduler's, `local` or `local:N`. Only local workers are given `environment`."""
    kind, _, count = address.partition(":")
    # A client that failed to connect must not be finalised while this one starts: both take one lock.
    gc.collect()
    with ExitStack() as stack:
        if kind == "local":
            if count and not (count.isdecimal() and int(count) > 0):
                raise InputError(f"--cluster {address} needs a number of workers, as in local:4.")
            client = _local_client(stack, int(count or available_cores()), threads or 1, environment)
        else:
            client = stack.enter_context(_remote_client(address))
        cluster = Cluster(client)
        _check_versions(client)
        yield cluster


def _local_client(stack: ExitStack, size: int, threads: int, environment: Mapping[str, str]) -> Client:
    stack.enter_context(dask.config.set(_LOCAL_CONFIG))
    if _HEAPS not in os.environ:
        os.environ[_HEAPS] = "1"
        stack.callback(os.environ.pop, _HEAPS, None)
    with progress.task("Starting workers"):
        local = LocalCluster(
            n_workers=size,
            threads_per_worker=threads,
            host="127.0.0.1",
            # Whoever reaches a Dask port can run code, so even loopback gets one-off certificates.
            security=True,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=None,
            local_directory=stack.enter_context(tempfile.TemporaryDirectory(prefix="gdbplug-")),
            silence_logs=logging.CRITICAL,
            env=dict(environment),
        )
    stack.enter_context(local)
    # The scheduler is in this process, so a result that came by way of it would be received twice.
    return stack.enter_context(Client(local, set_as_default=False, direct_to_workers=True))


def _remote_client(address: str) -> Client:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False, security=Security())
    except (ValueError, TypeError) as error:
        hint = "Write it as tcp://host:8786, or as tls://host:8786 with Dask's TLS settings."
        raise InputError(f"Cannot use the cluster address {address!r}: {error}", hint) from None
    except (OSError, RuntimeError, distributed.comm.core.FatalCommClosedError) as error:
        hint = "Check the address, that `dask scheduler` runs there, and that both sides agree on TLS."
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error.__cause__ or error}", hint
        ) from None


def _check_versions(client: Client) -> None:
    """Asked through the standard library, so that it works where gdbplug is missing."""
    ours = importlib.metadata.version("gdbplug")
    theirs = client.run(importlib.metadata.version, "gdbplug", on_error="return")
    try:
        theirs["the scheduler"] = client.run_on_scheduler(importlib.metadata.version, "gdbplug")
    except importlib.metadata.PackageNotFoundError:
        theirs["the scheduler"] = None
    for process, version in theirs.items():
        if version != ours:
            found = f"gdbplug {version}" if isinstance(version, str) else "no gdbplug"
            raise InputError(
                f"On the cluster, {process} has {found}, and this is gdbplug {ours}.",
                "Install the same version, with the cluster extra, for the scheduler and every worker.",
            )
