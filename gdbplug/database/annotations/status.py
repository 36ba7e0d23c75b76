"""The state of a database's annotations in brief."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from gdbplug.database.annotations.finding_store import count_findings
from gdbplug.database.annotations.reading import read_runs
from gdbplug.database.annotations.records import FINDING_STATUSES, RULE_STATUSES, StoredRule, StoredRun
from gdbplug.database.annotations.rule_store import read_rules
from gdbplug.database.annotations.running_services import RunningService, read_services
from gdbplug.database.annotations.state import Transaction, execute, read_state, view
from gdbplug.database.connection import Database


@dataclass(frozen=True)
class AnnotationStatus:
    installed: bool
    rules: list[StoredRule]
    findings: Counter[tuple[str, str]]  # stored ones, by rule id and status
    last_run: StoredRun | None  # that has finished
    last_check: StoredRun | None  # that succeeded
    running: StoredRun | None
    services: list[RunningService]
    waiting_alerts: int

    @property
    def next_run(self) -> datetime | None:
        return min(
            (moment for service in self.services for moment in service.next_runs.values()), default=None
        )

    def rule_count(self, status: str) -> int:
        return sum(rule.status == status for rule in self.rules)

    def finding_count(self, status: str) -> int:
        return sum(count for (_, found), count in self.findings.items() if found == status)

    def to_json(self) -> dict[str, Any]:
        runs = {"last_run": self.last_run, "last_check": self.last_check, "running": self.running}
        return {
            "installed": self.installed,
            "rules": {status: self.rule_count(status) for status in RULE_STATUSES},
            "findings": {status: self.finding_count(status) for status in FINDING_STATUSES},
            "violations": sum(rule.violations or 0 for rule in self.rules if rule.status == "accepted"),
            **{name: run and run.to_json() for name, run in runs.items()},
            "next_run": self.next_run and self.next_run.isoformat(),
            "services": [
                {"process": each.process, "next": {job: at.isoformat() for job, at in each.next_runs.items()}}
                for each in self.services
            ],
            "waiting_alerts": self.waiting_alerts,
        }


def read_status(database: Database) -> AnnotationStatus:
    def read(transaction: Transaction) -> AnnotationStatus:
        state, runs = read_state(transaction), read_runs(transaction, limit=2)
        running = runs.pop(0) if runs and runs[0].status == "running" else None
        checks = execute(transaction, "read_last_check")
        rules = read_rules(transaction)
        return AnnotationStatus(
            installed=bool(state or runs or rules),
            rules=rules,
            findings=count_findings(transaction),
            last_run=runs[0] if runs else None,
            last_check=StoredRun.of(checks[0]["run"]) if checks else None,
            running=running,
            services=read_services(transaction),
            waiting_alerts=execute(transaction, "count_alerts")[0]["count"],
        )

    return view(database, read)
