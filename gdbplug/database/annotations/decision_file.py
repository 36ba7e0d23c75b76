"""The copy of a database's decisions that the service keeps on its own disk. See docs/reloads.md."""

import json
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from pydantic import TypeAdapter

from gdbplug import progress
from gdbplug.atomic import replacing
from gdbplug.database.connection import Database, Row
from gdbplug.errors import InputError
from gdbplug.state_files import state_path

FORMAT = 1
# Runs that follow changes end many times a second, and their number alone is not worth a write each time.
_SECONDS_BETWEEN_RUN_NUMBERS = 5


@dataclass(frozen=True)
class Decisions:
    """Times are in milliseconds by the database's clock. Nodes are their properties, by id."""

    installed_at: int = 0  # of the state node that these were read under
    read_at: int = field(default=0, compare=False)
    withdrawals: int = 0
    last_run: int = 0
    alerting: bool = False
    rules: dict[str, Row] = field(default_factory=dict)
    dismissals: dict[str, Row] = field(default_factory=dict)
    alerts: dict[str, Row] = field(default_factory=dict)


def decision_path(database: Database) -> Path:
    return state_path("decisions", database.full_name, ".json")


class DecisionFile:
    """Other processes may write it too. If it cannot be written, this object alone remembers."""

    def __init__(self, database: Database) -> None:
        self.path, self._database_name = decision_path(database), database.full_name
        self._latest = self._on_disk = Decisions()
        self._stamp: tuple[int, int] | None = None
        self._written, self._warned = 0.0, False

    def load(self) -> Decisions:
        stamp = self._read_stamp()
        if stamp not in (None, self._stamp) and (stored := self._read()):
            self._latest = self._on_disk = stored
            self._stamp = stamp
        return self._latest

    def save(self, decisions: Decisions) -> None:
        self._latest = decisions
        if time.monotonic() - self._written < _SECONDS_BETWEEN_RUN_NUMBERS:
            decisions = replace(decisions, last_run=self._on_disk.last_run)
        if decisions == self._on_disk and self._read_stamp():
            return
        document = {"format": FORMAT, "database": self._database_name, **vars(self._latest)}
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(self.path) as file:
                Path(file.name).chmod(0o600)  # findings quote the graph
                file.write(json.dumps(document).encode())
        except OSError as error:
            if not self._warned:
                progress.warn(
                    f"Cannot write {self.path}: {error.strerror}. Decisions are kept in memory alone, and do "
                    "not outlast both a restart and a reload. Point GDBPLUG_STATE_DIR at a folder that lasts."
                )
            self._warned = True
        else:
            self._on_disk, self._stamp = self._latest, self._read_stamp()
            self._written, self._warned = time.monotonic(), False

    def _read_stamp(self) -> tuple[int, int] | None:
        try:
            status = self.path.stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns

    def _read(self) -> Decisions | None:
        try:
            document = json.loads(self.path.read_bytes())
            if document["format"] > FORMAT:
                raise InputError(f"A newer gdbplug wrote {self.path}.", "Upgrade gdbplug.")
            return TypeAdapter(Decisions).validate_python(document)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from None
        except (ValueError, KeyError, TypeError):
            aside = self.path.with_suffix(".damaged")
            with suppress(OSError):
                self.path.replace(aside)
            progress.warn(f"The copy of the decisions was damaged, and is made anew. The old one is {aside}.")
            return None
