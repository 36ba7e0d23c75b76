"""The lease that keeps runs apart.

It is fenced: a holder writes only through `Lease.commit`, which compares its token under the state node's
lock, in the same transaction. A holder that stalled and was replaced can write nothing.
"""

import os
import socket
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil

from gdbplug import progress
from gdbplug.database.annotations.records import ABANDONED
from gdbplug.database.annotations.schema import edit
from gdbplug.database.annotations.state import (
    SHORT_SECONDS,
    AnnotationsDeletedError,
    Result,
    Transaction,
    execute,
    locked,
    timed_out,
)
from gdbplug.database.connection import Database, Row
from gdbplug.database.failures import DatabaseError
from gdbplug.errors import GdbplugError, UnfinishedError

_POLL_SECONDS = 0.25

# Tokens that this process gave up while Neo4j could not be told. Its next run need not wait for them.
_given_up: set[str] = set()


class BusyError(UnfinishedError):
    """Another run holds the lease."""


class LeaseLostError(UnfinishedError):
    """Another run took over, so this one may not write."""


class Lease:
    """Taken with `acquire`, which also stores the run as running. A thread renews it until `close`."""

    def __init__(self, database: Database, seconds: float) -> None:
        self._database, self._seconds = database, seconds
        self._token = uuid.uuid4().hex
        self._closed = threading.Event()
        self._released = False
        self.number = 0
        self.installed_at: object = None  # tells the state node from one that takes its place

    def acquire(self, kind: str, wait_seconds: float) -> None:
        deadline, announced = time.monotonic() + wait_seconds, False
        while holder := self._try(kind):
            if time.monotonic() >= deadline:
                raise BusyError(
                    f"Another gdbplug run is at work on this database ({holder}).",
                    "Try again later, or pass --no-write.",
                )
            if not announced:
                progress.note(f"Waiting for another gdbplug run on this database ({holder}).")
                announced = True
            time.sleep(_POLL_SECONDS)
        threading.Thread(target=self._keep_renewing, name="gdbplug-lease", daemon=True).start()

    def commit(self, work: Callable[[Transaction, Row], Result]) -> Result:
        """Commits `work`, which must finish the run and so release the lease."""
        result = self._fenced(work, max(SHORT_SECONDS, 2 * self._seconds))
        self._released = True
        return result

    def close(self) -> None:
        self._closed.set()
        if self.number and not self._released:
            _given_up.add(self._token)

    def _try(self, kind: str) -> str | None:
        """Takes the lease, or says who has it."""

        def take(transaction: Transaction, state: Row) -> str | None:
            if state.get("token") == self._token:
                return None
            if state["leased"] and state["token"] not in _given_up and not _has_ended(state["process"]):
                return state["holder"]
            self.installed_at = state["installedAt"]
            self.number = execute(
                transaction,
                "take_lease",
                token=self._token,
                holder=process_name(),
                process=f"{_process_table()} {os.getpid()}",
                seconds=self._seconds,
                kind=kind,
                abandoned=ABANDONED,
            )[0]["number"]
            return None

        try:
            return edit(self._database, take)
        except DatabaseError as error:
            if not timed_out(error):
                raise
            return "it is writing"

    def _fenced(self, work: Callable[[Transaction, Row], Result], seconds: float) -> Result:
        def checked(transaction: Transaction, state: Row | None) -> Result:
            if state is None or state["installedAt"] != self.installed_at:
                raise AnnotationsDeletedError
            if state.get("token") != self._token:
                raise LeaseLostError(
                    "This run stalled for so long that another took its place. Nothing of it was stored.",
                    "If that happens often, raise annotations.lease_seconds.",
                )
            return work(transaction, state)

        return locked(self._database, checked, seconds)

    def _keep_renewing(self) -> None:
        def renew(transaction: Transaction, _: Row) -> None:
            execute(transaction, "renew_lease", seconds=self._seconds)

        while not self._closed.wait(self._seconds / 4):
            # A failure here is not the run's: its commit decides whether the lease still stands.
            with suppress(GdbplugError):
                self._fenced(renew, SHORT_SECONDS)


def process_name() -> str:
    return f"process {os.getpid()} on {socket.gethostname()}"


def _process_table() -> str:
    """Equal in two processes only if each can see the other by its id. Containers may share a host name."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip() + os.readlink("/proc/self/ns/pid")
    except OSError:
        return f"{socket.gethostname()}:{uuid.getnode()}"


def _has_ended(process: str) -> bool:
    """Whether the holder ran on this machine and is gone, which spares waiting for its lease to expire."""
    table, _, process_id = process.rpartition(" ")
    if table != _process_table():
        return False
    try:
        return bool(psutil.Process(int(process_id)).status() == psutil.STATUS_ZOMBIE)
    except psutil.AccessDenied:
        return False
    except psutil.NoSuchProcess:
        return not psutil.pid_exists(int(process_id))
