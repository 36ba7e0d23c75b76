"""`gdbplug serve`: the jobs, the alerts and the HTTP server, from start to a clean stop."""

import logging
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

from gdbplug import progress
from gdbplug.database.annotations.options import AnnotationOptions
from gdbplug.database.annotations.reading import read_runs
from gdbplug.database.annotations.running_services import announce_service, withdraw_service
from gdbplug.database.annotations.state import peek, read_state
from gdbplug.database.annotations.status import read_status
from gdbplug.database.failures import ConnectionLostError
from gdbplug.errors import GdbplugError, UnfinishedError
from gdbplug.service.http_server import listen, serving
from gdbplug.service.logs import log
from gdbplug.service.metrics import Metrics
from gdbplug.service.options import ServeOptions
from gdbplug.service.routes import create_app
from gdbplug.service.rule_files import RuleFiles
from gdbplug.service.runner import Runner, ScheduledJob, Stopping
from gdbplug.service.scan import Checker, Scan
from gdbplug.service.upkeep import Upkeep
from gdbplug.service.webhook import Webhook
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import Origin

_BEAT_SECONDS = 10
_ALERT_POLL_SECONDS = 1
# Together below the ten seconds after which Docker kills a container.
_JOB_GRACE_SECONDS = 4
_FAREWELL_SECONDS = 2


class Service:
    """`checker` makes what checks the graph, if that is not a plain scan each time."""

    def __init__(
        self,
        origin: Origin,
        execution: Execution,
        options: ServeOptions,
        annotations: AnnotationOptions,
        checker: Callable[[Scan], Checker] | None = None,
        files: RuleFiles | None = None,
    ) -> None:
        assert origin.database is not None
        self._database, self._name, self._options = origin.database, origin.name, options
        self._id = uuid.uuid4().hex
        self._stop, self._stale, self._alerted = threading.Event(), threading.Event(), threading.Event()
        self._metrics = Metrics()
        # Listing more findings than are stored leaves room for dismissed ones, and lets more resolve exactly.
        checking = options.check_options(limit=2 * annotations.findings_per_rule)
        scan = Scan(self._database, origin, execution, checking, options.mining_options(), files)
        chosen, schedules, now = checker(scan) if checker else scan, options.schedules(), datetime.now(UTC)
        jobs = [
            ScheduledJob("check", chosen.full, schedules["check"], schedules["check"].first_time(now, None))
        ]
        if mining := schedules.get("mine"):
            jobs.append(ScheduledJob("mine", scan.mine, mining, mining.first_time(now, self._last_mined())))
        self._upkeep = Upkeep(self._database, files)
        self._runner = Runner(
            self._database, jobs, chosen, self._upkeep, annotations, self._metrics, self._after_run
        )
        self._jobs = _thread("jobs", lambda: self._runner.run_until(self._stop))

    def run(self, stop: threading.Event) -> bool:
        """Serves until `stop` is set. Returns false if a job is still computing, fenced off from Neo4j."""
        token = self._options.secret()
        app = create_app(self._database, self._name, self._metrics, token, self._is_alive, self._is_ready)
        with (
            listen(self._options.host, self._options.port) as listener,
            progress.listening(_Listener(self._stop)),
        ):
            self._beat()
            helpers = [_thread("heartbeat", self._keep_beating)]
            if self._options.webhook:
                helpers.append(_thread("alerts", self._keep_delivering))
            for thread in (self._jobs, *helpers):
                thread.start()
            with serving(app, listener) as address:
                log(
                    "started",
                    database=self._name,
                    address=address,
                    next=self._next_runs(),
                    decisions=self._upkeep.copy,
                )
                try:
                    while self._jobs.is_alive() and not stop.wait(0.5):
                        pass
                finally:
                    self._shut_down(helpers)
        if not stop.is_set():
            raise UnfinishedError("The service's jobs ended by a fault; the log has its traceback.")
        log("stopped")
        return not self._jobs.is_alive()

    def _shut_down(self, helpers: list[threading.Thread]) -> None:
        log("stopping")
        for event in (self._stop, self._stale, self._alerted):
            event.set()
        deadline = time.monotonic() + _JOB_GRACE_SECONDS
        for thread in (self._jobs, *helpers):
            thread.join(max(0, deadline - time.monotonic()))

        def say_farewell() -> None:
            self._runner.abandon()
            with suppress(GdbplugError):
                withdraw_service(self._database, self._id)
                if peek(self._database, read_state):  # or stopping would undo an uninstall
                    self._upkeep.run()

        # On a thread, as Neo4j may be down.
        farewell = _thread("farewell", say_farewell)
        farewell.start()
        farewell.join(_FAREWELL_SECONDS)

    def _after_run(self) -> None:
        self._stale.set()
        self._alerted.set()

    def _beat(self) -> None:
        next_runs: dict[str, datetime] = {job.kind: job.due for job in self._runner.jobs}
        announce_service(self._database, self._id, next_runs, bool(self._options.webhook), 6 * _BEAT_SECONDS)
        self._upkeep.run()
        self._metrics.status = read_status(self._database)
        self._metrics.neo4j_up = True

    def _keep_beating(self) -> None:
        while _woken(self._stale, _BEAT_SECONDS, self._stop):
            try:
                self._beat()
            except GdbplugError as error:
                if self._metrics.neo4j_up:
                    log("neo4j_unavailable", logging.WARNING, error=error.message)
                self._metrics.neo4j_up = False
            except Exception:
                log("fault", logging.ERROR)
            self._stop.wait(0.2)  # runs that follow changes can end many times a second

    def _keep_delivering(self) -> None:
        assert self._options.webhook is not None
        webhook = Webhook(self._options.webhook.get_secret_value(), self._name, self._options.webhook_format)
        while _woken(self._alerted, _ALERT_POLL_SECONDS, self._stop):
            try:
                while not self._stop.is_set() and webhook.deliver_next(self._database):
                    self._stale.set()
            except GdbplugError:
                pass  # the alerts wait in Neo4j, and the heartbeat thread reports that it is down
            except Exception:
                log("fault", logging.ERROR)

    def _is_alive(self) -> bool:
        return self._jobs.is_alive() and not self._stop.is_set()

    def _is_ready(self) -> bool:
        try:
            try:
                self._database.run("RETURN 1")
            except ConnectionLostError:  # an idle connection may have been dropped, and the next one is new
                self._database.run("RETURN 1")
        except GdbplugError:
            return False
        return self._is_alive() and self._runner.checks_work

    def _next_runs(self) -> dict[str, str]:
        return {job.kind: job.due.isoformat(timespec="seconds") for job in self._runner.jobs}

    def _last_mined(self) -> datetime | None:
        mined = (
            run for run in peek(self._database, read_runs) if run.kind in ("mine", "run") and not run.error
        )
        return next((run.started_at for run in mined), None)


class _Listener(progress.Listener):
    """Logs notes, and ends a job at its next step once the service is stopping."""

    def __init__(self, stop: threading.Event) -> None:
        self._stop = stop

    @contextmanager
    def task(self, description: str, total: int | None) -> Iterator[progress.Advance]:
        yield self._advance

    def _advance(self, amount: int) -> None:
        if self._stop.is_set() and threading.current_thread().name == "gdbplug-jobs":
            raise Stopping


def _woken(wake: threading.Event, seconds: float, stop: threading.Event) -> bool:
    """Waits for `wake`, or for `seconds`. Returns false once the service is stopping."""
    if not stop.is_set():
        wake.wait(seconds)
    wake.clear()
    return not stop.is_set()


def _thread(name: str, work: Callable[[], None]) -> threading.Thread:
    return threading.Thread(target=work, name=f"gdbplug-{name}", daemon=True)
