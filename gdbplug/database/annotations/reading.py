"""All annotations at once, for reports."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gdbplug.database.annotations.finding_store import NO_LIMIT, read_findings
from gdbplug.database.annotations.records import (
    ABANDONED,
    StoredFinding,
    StoredPattern,
    StoredRule,
    StoredRun,
)
from gdbplug.database.annotations.rule_store import read_rules
from gdbplug.database.annotations.state import Transaction, execute, view
from gdbplug.database.connection import Database


@dataclass(frozen=True)
class Annotations:
    rules: list[StoredRule]
    findings: list[StoredFinding]  # open or dismissed
    patterns: list[StoredPattern]
    runs: list[StoredRun]  # newest first

    @property
    def placement(self) -> dict[str, Any] | None:
        return next((run.placement for run in self.runs if run.placement), None)

    def is_new(self, finding: StoredFinding) -> bool:
        """Whether the last full check of its rule opened it, or a run since."""
        return finding.status == "open" and finding.opened_in >= self._last_checks.get(finding.rule_id, 0)

    @cached_property
    def _last_checks(self) -> dict[str, int]:
        full = [run for run in reversed(self.runs) if run.kind != "follow"]
        return {rule_id: run.number for run in full for rule_id in run.violations_by_rule}


def read_annotations(database: Database) -> Annotations:
    """One consistent view. It is empty if gdbplug has never written to this database."""

    def read(transaction: Transaction) -> Annotations:
        return Annotations(
            read_rules(transaction),
            read_findings(transaction, ("open", "dismissed")),
            [StoredPattern.of(row["pattern"]) for row in execute(transaction, "read_patterns")],
            read_runs(transaction),
        )

    return view(database, read)


def read_runs(transaction: Transaction, limit: int = NO_LIMIT) -> list[StoredRun]:
    return [
        StoredRun.of(row["run"])
        for row in execute(transaction, "read_runs", limit=limit, abandoned=ABANDONED)
    ]
