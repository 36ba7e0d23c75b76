"""Runs jobs when they are due, one at a time, and outlives their failures."""

import gc
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from gdbplug.database.annotations.lease import BusyError
from gdbplug.database.annotations.options import AnnotationOptions
from gdbplug.database.annotations.recording import Recorder, RunKind, recording
from gdbplug.database.connection import Database
from gdbplug.errors import GdbplugError
from gdbplug.service.logs import log
from gdbplug.service.metrics import Metrics
from gdbplug.service.scan import Checker
from gdbplug.service.schedule import Schedule
from gdbplug.service.upkeep import Upkeep

POLL_SECONDS = 1
_FIRST_RETRY_SECONDS = 5
_LONGEST_PAUSE_SECONDS = 3600


class Stopping(BaseException):
    """Raised inside a job that should end now."""


@dataclass
class ScheduledJob:
    kind: RunKind
    work: Callable[[Recorder], None]
    schedule: Schedule | None  # None for a job that runs on demand
    due: datetime
    failures: int = 0  # in a row
    partial: bool = False
    waiting: bool = False


class Runner:
    """`after_run` is called on the runner's thread, whenever a run has ended."""

    def __init__(
        self,
        database: Database,
        jobs: list[ScheduledJob],
        checker: Checker,
        upkeep: Upkeep,
        options: AnnotationOptions,
        metrics: Metrics,
        after_run: Callable[[], None],
    ) -> None:
        self.jobs, self._upkeep = jobs, upkeep
        self._database, self._checker, self._metrics, self._after_run = database, checker, metrics, after_run
        # Waiting for the lease is done here, where a stop can end it.
        self._options = options.model_copy(update={"wait_seconds": 0})
        self._follow = ScheduledJob("follow", checker.step, None, _now())
        self._current: Recorder | None = None

    @property
    def checks_work(self) -> bool:
        return not any(job.failures or job.partial for job in self.jobs if job.kind == "check")

    def run_until(self, stop: threading.Event) -> None:
        while not stop.is_set():
            job = min(self.jobs, key=lambda job: job.due)
            wait = (job.due - _now()).total_seconds()
            if wait <= 0:
                self.run(job)
            elif self._follow.due <= _now() and self._changes_pending():
                self.run(self._follow)
            else:
                # Never for long, since the wall clock may jump, or the machine sleep.
                stop.wait(min(wait, POLL_SECONDS))

    def run(self, job: ScheduledJob) -> None:
        started = time.perf_counter()
        try:
            self._upkeep.before_run(job.kind)
            with recording(self._database, job.kind, self._options) as recorder:
                self._current = recorder
                self._upkeep.require_current(recorder)
                job.work(recorder)
        except BusyError as busy:
            if not job.waiting:
                log("run_waiting", kind=job.kind, message=busy.message)
            job.waiting, job.due = True, _now() + timedelta(seconds=POLL_SECONDS)
            return
        except Stopping:
            log("run_stopped", kind=job.kind)
            return
        except Exception as error:
            self._failed(job, error, time.perf_counter() - started)
        else:
            self._finished(job, recorder, time.perf_counter() - started)
        finally:
            self._current = None
        job.waiting = False
        self._after_run()
        if job is not self._follow:
            # `main` makes automatic collection rare, so each scan's reference cycles would pile up.
            gc.collect()

    def abandon(self) -> None:
        """From another thread: stores the run in progress as failed, and frees the lease."""
        if recorder := self._current:
            recorder.abandon("The run was stopped.")

    def _finished(self, job: ScheduledJob, recorder: Recorder, seconds: float) -> None:
        record = recorder.record
        assert record is not None
        job.failures, job.partial, job.due = 0, record.error is not None, _next_time(job)
        self._metrics.count_run(job.kind, record.status, seconds)
        figures = {name: getattr(record, name) for name in ("violations", "opened", "resolved", "error")}
        log(
            f"run_{record.status}",
            logging.WARNING if record.error else logging.INFO,
            kind=job.kind,
            run=record.number,
            seconds=round(seconds, 3),
            **{name: value for name, value in figures.items() if value is not None},
        )

    def _failed(self, job: ScheduledJob, error: Exception, seconds: float) -> None:
        """A daily check that met a restart of Neo4j should not wait for tomorrow."""
        pause = min(_FIRST_RETRY_SECONDS * 2 ** min(job.failures, 10), _LONGEST_PAUSE_SECONDS)
        retry = _now() + timedelta(seconds=pause)
        job.failures += 1
        job.due = min(retry, _next_time(job)) if job.schedule else retry
        self._metrics.count_run(job.kind, "failed", seconds)
        foreseen = isinstance(error, GdbplugError)
        log(
            "run_failed",
            logging.WARNING if foreseen else logging.ERROR,
            kind=job.kind,
            seconds=round(seconds, 3),
            error=" ".join(str(error).split("\n")) if foreseen else type(error).__name__,
            retry_at=job.due.isoformat(timespec="seconds"),
        )

    def _changes_pending(self) -> bool:
        try:
            return self._checker.pending()
        except GdbplugError as error:
            self._failed(self._follow, error, 0)
            return False


def _next_time(job: ScheduledJob) -> datetime:
    """Times that passed during a run are skipped, not made up for."""
    return job.schedule.next_time(_now()) if job.schedule else _now()


def _now() -> datetime:
    return datetime.now(UTC)
