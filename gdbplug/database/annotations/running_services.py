"""Running services announce themselves, so that `status` can tell when the next run is."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from gdbplug.database.annotations.lease import process_name
from gdbplug.database.annotations.schema import edit
from gdbplug.database.annotations.state import Transaction, execute, locked
from gdbplug.database.connection import Database


@dataclass(frozen=True)
class RunningService:
    process: str
    next_runs: dict[str, datetime]  # by job


def announce_service(
    database: Database, service_id: str, next_runs: Mapping[str, datetime], webhook: bool, seconds: float
) -> None:
    """Holds for `seconds`. With `webhook`, every later run queues alerts, even while no service runs."""
    properties = {
        "process": process_name(),
        "jobs": list(next_runs),
        "nextRuns": [moment.isoformat(timespec="seconds") for moment in next_runs.values()],
        "webhook": webhook,
    }
    edit(
        database,
        lambda transaction, _: execute(
            transaction, "announce_service", id=service_id, properties=properties, seconds=seconds
        ),
    )


def withdraw_service(database: Database, service_id: str) -> None:
    locked(database, lambda transaction, _: execute(transaction, "withdraw_service", id=service_id))


def read_services(transaction: Transaction) -> list[RunningService]:
    nodes = [row["service"] for row in execute(transaction, "read_services")]
    return [
        RunningService(
            node["process"],
            dict(zip(node["jobs"], map(datetime.fromisoformat, node["nextRuns"]), strict=True)),
        )
        for node in nodes
    ]
