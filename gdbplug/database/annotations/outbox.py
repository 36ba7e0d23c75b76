"""Alerts wait in Neo4j until they are delivered. They are written with their run, so none is lost."""

import json
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gdbplug.database.annotations.state import Transaction, execute, locked, query
from gdbplug.database.connection import Database, Row

MOST_WAITING = 1_000
MOST_LISTED = 20


@dataclass(frozen=True)
class Alert:
    id: str
    event: dict[str, Any]
    attempts: int  # this one included
    refused: bool = False  # at the last attempt


def queue_alert(
    transaction: Transaction,
    run: int,
    opened: Sequence[Row] = (),
    resolved: Sequence[Row] = (),
    recounted: Sequence[Row] = (),
    restored: Row | None = None,
) -> None:
    """Queues nothing if nothing changed."""
    if not (opened or resolved or recounted or restored):
        return
    event = {
        "run": run,
        "opened_count": len(opened),
        "resolved_count": len(resolved),
        "opened": _listed(opened),
        "resolved": _listed(resolved),
        "recounted": list(recounted[:MOST_LISTED]),
        **({"restored": restored} if restored else {}),
    }
    execute(
        transaction, "queue_alert", id=uuid.uuid4().hex, number=run, body=json.dumps(event), keep=MOST_WAITING
    )


def count_alerts(database: Database) -> int:
    return database.read(query("count_alerts"))[0]["count"]


def claim_alert(database: Database, seconds: float) -> Alert | None:
    """The alert whose turn it is, if it is due. Nobody else gets it for `seconds`."""
    rows = locked(database, lambda transaction, _: execute(transaction, "claim_alert", seconds=seconds))
    if not rows:
        return None
    return Alert(rows[0]["id"], json.loads(rows[0]["body"]), rows[0]["attempts"], rows[0]["refused"])


def postpone_alert(database: Database, alert: Alert, seconds: float, refused: bool) -> None:
    """Later alerts wait for it, unless it was `refused`."""
    locked(
        database,
        lambda transaction, _: execute(
            transaction, "postpone_alert", id=alert.id, seconds=seconds, refused=refused
        ),
    )


def delete_alert(database: Database, alert: Alert) -> None:
    locked(database, lambda transaction, _: execute(transaction, "delete_alert", id=alert.id))


def _listed(findings: Sequence[Row]) -> list[Row]:
    return [
        {key: row[key] for key in ("id", "rule", "summary", "nodes", "names")}
        for row in findings[:MOST_LISTED]
    ]
