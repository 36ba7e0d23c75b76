"""Where shard work runs, and how long it took."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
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
    count_traffic: bool = False  # in full, however long that takes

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


class Stopwatch:
    """Gives each second of a job to `load`, `compute` or `write`. A call ends a stretch of that kind."""

    def __init__(self) -> None:
        self._seconds = {"load": 0.0, "compute": 0.0, "write": 0.0}
        self._since = time.perf_counter()

    def loaded(self) -> None:
        self._end("load")

    def computed(self, *, loading: float = 0.0, writing: float = 0.0) -> None:
        """So many seconds of the stretch were spent on the other two."""
        self._end("compute")
        self._seconds["load"] += loading
        self._seconds["write"] += writing
        self._seconds["compute"] -= loading + writing

    @contextmanager
    def loading(self) -> Iterator[None]:
        """For a read in the midst of computing."""
        self.computed()
        yield
        self.loaded()

    def computed_earlier(self, seconds: float) -> None:
        """For work that was done before this was started."""
        self._seconds["compute"] += seconds

    def wrote(self) -> None:
        self._end("write")

    def timings(self) -> dict[str, float]:
        """The stretch that still runs counts as `write`, which goes on after a job has returned."""
        seconds = self._seconds | {"write": self._seconds["write"] + time.perf_counter() - self._since}
        return {phase: round(spent, 6) for phase, spent in seconds.items()}

    def _end(self, phase: str) -> None:
        began, self._since = self._since, time.perf_counter()
        self._seconds[phase] += self._since - began


class Timed:
    """A job's result. Its timings run until they are read, so that they cover the commit and the files."""

    stopwatch: Stopwatch

    @property
    def timings(self) -> dict[str, float]:
        return self.stopwatch.timings()
