"""Writes a finished run, in one transaction, so that it is stored whole or not at all."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from gdbplug.database.annotations.finding_lifecycle import FindingChanges
from gdbplug.database.annotations.finding_recording import CheckedRule
from gdbplug.database.annotations.options import AnnotationOptions
from gdbplug.database.annotations.outbox import queue_alert
from gdbplug.database.annotations.proposals import Proposals, save_proposals
from gdbplug.database.annotations.records import StoredRun
from gdbplug.database.annotations.state import (
    AnnotationsDeletedError,
    Transaction,
    execute,
    execute_batched,
    storable_count,
)
from gdbplug.database.annotations.withdrawals import record_withdrawals
from gdbplug.database.connection import Row
from gdbplug.rules.model import Rule

# Pruning reads every resolved finding, which a run that follows a few changes cannot afford each time.
_FOLLOW_RUNS_BETWEEN_PRUNING = 50


@dataclass
class PendingRun:
    """What a run has to store. Rules are keyed by id."""

    kind: str
    number: int
    mined: Proposals | None = None
    from_files: dict[str, Rule] = field(default_factory=dict)
    checked: dict[str, CheckedRule] | None = None
    patterns: list[Row] | None = None
    placement: dict[str, Any] | None = None
    timings: dict[str, float] = field(default_factory=dict)
    extras: list[Callable[[Transaction], object]] = field(default_factory=list)
    error: str | None = None  # why it is partial or failed
    found_empty: bool = False

    @property
    def proves_absence(self) -> bool:
        """Whether what the run did not find is gone. An empty graph is being reloaded, not mended."""
        return not (self.error or self.found_empty)


def commit(run: PendingRun, options: AnnotationOptions, transaction: Transaction, state: Row) -> StoredRun:
    """People may have decided on rules and findings while the run worked, so those are read afresh here."""
    started = time.perf_counter()
    properties: Row = {
        "status": "failed" if run.error else "succeeded",
        "error": run.error,
        "placement": run.placement and json.dumps(run.placement),
    }
    execute(transaction, "ensure_run", number=run.number, kind=run.kind)
    if run.mined is not None or run.from_files:
        mined, supersedes = run.mined or {}, run.mined is not None and run.proves_absence
        save_proposals(transaction, run.number, mined, run.from_files, options.proposals, supersedes)
        execute_batched(transaction, "link_mined_rules", list(mined), number=run.number)
    if run.checked is not None:
        properties |= _save_checks(transaction, run, run.checked, options, bool(state.get("alerting")))
    if run.patterns is not None:
        execute(transaction, "delete_patterns")
        execute_batched(transaction, "save_patterns", run.patterns, number=run.number)
    for work in run.extras:
        work(transaction)
    write = round(run.timings.get("write", 0.0) + time.perf_counter() - started, 6)
    properties["timings"] = json.dumps(run.timings and run.timings | {"write": write})
    finished = execute(
        transaction, "finish_run", number=run.number, properties=properties, kind=run.kind, keep=options.runs
    )
    if not finished:  # the run's node was deleted since it was ensured, so the commit starts again
        raise AnnotationsDeletedError
    return StoredRun.of(finished[0]["run"])


def _save_checks(
    transaction: Transaction,
    run: PendingRun,
    checked: dict[str, CheckedRule],
    options: AnnotationOptions,
    alerting: bool,
) -> Row:
    stored = {
        row["id"]: row for row in execute(transaction, "read_rule_names") if row["status"] != "rejected"
    }
    checked = {rule_id: each for rule_id, each in checked.items() if rule_id in stored}
    opened, resolved = _save_findings(transaction, run, [each.changes for each in checked.values()], options)

    counts = {
        rule_id: each.counts for rule_id, each in checked.items() if each.counts and not run.found_empty
    }
    rows = [{"id": rule_id, **row} for rule_id, row in counts.items()]
    earlier = execute_batched(transaction, "save_counts", rows, number=run.number)
    accepted = {rule_id for rule_id, row in stored.items() if row["status"] == "accepted"}
    if alerting:
        # Past the bound on stored findings, only the count can show that something changed.
        recounted = [
            {
                "rule": stored[row["id"]]["name"],
                "before": row["before"] or 0,
                "findings": counts[row["id"]]["findings"],
            }
            for row in earlier
            if row["id"] in accepted and checked[row["id"]].overflows
        ]
        queue_alert(
            transaction,
            run.number,
            opened=[finding for finding in opened if finding["ruleId"] in accepted],
            resolved=[finding for finding in resolved if finding["ruleId"] in accepted],
            recounted=[row for row in recounted if row["before"] != row["findings"]],
        )
    if run.found_empty:
        return {"opened": len(opened), "resolved": 0}
    violations = {rule_id: row["violations"] for rule_id, row in counts.items()}
    if run.kind == "follow":  # it names only the rules that a change touched
        totals = {each: violations.get(each, stored[each]["violations"]) for each in sorted(accepted)}
        violations = {rule_id: total for rule_id, total in totals.items() if total is not None}
    return {
        "opened": len(opened),
        "resolved": len(resolved),
        "violations": storable_count(sum(violations.values())) if violations or not checked else None,
        "violationsByRule": json.dumps(violations),
    }


def _save_findings(
    transaction: Transaction, run: PendingRun, changes: list[FindingChanges], options: AnnotationOptions
) -> tuple[list[Row], list[Row]]:
    """Returns the findings that were opened, and those that were resolved."""
    if run.kind != "follow":
        # First: its index would still offer a finding that this transaction had changed and then deleted.
        execute(transaction, "drop_orphaned_findings")
    saved = [row for each in changes for row in each.saved]
    recounted = [row for each in changes for row in each.recounted]
    unchanged = [finding for each in changes for finding in each.unchanged]
    gone = [finding for each in changes for finding in each.resolved if run.proves_absence]
    rekeyed = execute_batched(
        transaction, "rekey_findings", [row for each in changes for row in each.rekeyed]
    )
    record_withdrawals(transaction, [row["dismissed"] for row in rekeyed])
    opened = execute_batched(transaction, "save_findings", saved, number=run.number)
    execute_batched(transaction, "recount_findings", recounted)
    execute_batched(transaction, "touch_findings", unchanged)
    resolved = execute_batched(transaction, "resolve_findings", gone)
    execute_batched(transaction, "drop_findings", [finding for each in changes for finding in each.dropped])
    if options.link:
        execute_batched(transaction, "link_suspects", [row["id"] for row in saved + recounted] + unchanged)
    if run.kind != "follow" or run.number % _FOLLOW_RUNS_BETWEEN_PRUNING == 0:
        execute(transaction, "prune_findings", keep=options.resolved_findings)
    return [row["finding"] for row in opened], [row["finding"] for row in resolved]
