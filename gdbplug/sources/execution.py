"""Where shard work runs, and how long it took."""

import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from gdbplug.errors import InputError
from gdbplug.shards.interface import Workers
from gdbplug.shards.threads import Threads

if TYPE_CHECKING:
    from gdbplug.settings import Neo4jSettings
    from gdbplug.shards.cluster.connection import Cluster


@dataclass(frozen=True)
class Execution:
    """None leaves a choice to gdbplug."""

    shards: int | None = None
    threads: int | None = None
    cluster: str | None = None

    def __post_init__(self) -> None:
        for what, count in (("shards", self.shards), ("threads", self.threads)):
            if count is not None and count < 1:
                raise InputError(f"The number of {what} must be at least 1, not {count}.")

    def workers(self) -> AbstractContextManager[Workers]:
        """For work that needs no shards."""
        return self.open_cluster() if self.cluster else nullcontext(Threads(self.threads))

    def open_cluster(self, login: "Neo4jSettings | None" = None) -> AbstractContextManager["Cluster"]:
        try:
            from gdbplug.shards.cluster.connection import open_cluster
        except ModuleNotFoundError as missing:
            message = f"--cluster needs the package {missing.name}, which is not installed."
            raise InputError(message, 'In the gdbplug checkout, run: pip install ".[cluster]"') from None
        environment = login.secrets_as_environment() if login else {}
        return open_cluster(str(self.cluster), self.threads, environment)


@dataclass
class Stopwatch:
    """`load` is reading the source; `compute` is all from there to the moment `timings` is called."""

    started: float = field(default_factory=time.perf_counter)
    loaded_at: float = 0.0

    def loaded(self) -> None:
        self.loaded_at = time.perf_counter()

    def timings(self) -> dict[str, float]:
        compute = time.perf_counter() - self.loaded_at
        return {"load": round(self.loaded_at - self.started, 6), "compute": round(compute, 6)}
