"""Sees to it that the stored rules and dismissals are the ones that people have decided on."""

import logging
import threading

from gdbplug.database.annotations.decision_keeper import DecisionKeeper
from gdbplug.database.annotations.recording import Recorder, RunKind
from gdbplug.database.annotations.rule_store import accept_from_files
from gdbplug.database.annotations.state import AnnotationsDeletedError, query
from gdbplug.database.connection import Database
from gdbplug.service.logs import log
from gdbplug.service.rule_files import RuleFiles


class Upkeep:
    def __init__(self, database: Database, files: RuleFiles | None) -> None:
        self._database, self._files, self._keeper = database, files, DecisionKeeper(database)
        self._lock = threading.Lock()
        self.copy = self._keeper.file.path
        if files:
            files.vet_in(database)

    def run(self) -> None:
        """From any thread: restores what the graph has lost, and stores what the rule files say."""
        with self._lock:
            self._sync()
            if self._files is None:
                return
            self._files.refresh()
            accepted, withdrawn = accept_from_files(self._database, self._files.rows)
            if accepted or withdrawn:
                log("rules_changed", accepted=accepted, withdrawn=withdrawn)
                self._sync()

    def before_run(self, kind: RunKind) -> None:
        """A run that follows changes must be quick, so it only asks whether the state node is the same."""
        if kind == "follow":
            states = self._database.read(query("read_state"))
            if states and states[0]["state"].get("installedAt") == self._keeper.installed_at:
                return
        self.run()

    def require_current(self, recorder: Recorder) -> None:
        """After a deletion since `before_run`, the run would check no rule, and succeed."""
        if recorder.installed_at != self._keeper.installed_at:
            raise AnnotationsDeletedError

    def _sync(self) -> None:
        if restored := self._keeper.sync():
            message = f"Annotations were deleted. Restored {restored} from {self.copy}."
            log("restored", logging.WARNING, **vars(restored), message=message)
