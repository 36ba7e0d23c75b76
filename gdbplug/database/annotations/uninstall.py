"""Removes all that gdbplug wrote to a database, and nothing else."""

from dataclasses import dataclass

from gdbplug import progress
from gdbplug.database.annotations.lease import BusyError, Lease
from gdbplug.database.annotations.running_services import read_services
from gdbplug.database.annotations.schema import OWN_LABELS
from gdbplug.database.annotations.shard_property import remove_shards
from gdbplug.database.annotations.state import peek, query, read_state
from gdbplug.database.connection import Database
from gdbplug.database.triggers import drop_all_triggers

_LEASE_SECONDS = 60


@dataclass(frozen=True)
class Removed:
    nodes: int
    indexes: int
    triggers: int
    shard_properties: int


def uninstall(database: Database) -> Removed:
    """If it is interrupted, running it again finishes the job."""
    lease = Lease(database, _LEASE_SECONDS)
    try:
        if peek(database, read_state) is not None:
            _keep_runs_out(database, lease)
        # Triggers go first, or they would log what follows.
        triggers = drop_all_triggers(database)
        shard_properties = remove_shards(database)
        nodes = sum(database.run(query("delete_labelled", label=label))[0]["count"] for label in OWN_LABELS)
    finally:
        lease.close()
    indexes = database.read(query("read_own_indexes"))
    for index in indexes:
        database.write(query("drop_constraint" if index["constrains"] else "drop_index", name=index["name"]))
    return Removed(nodes, len(indexes), len(triggers), shard_properties)


def _keep_runs_out(database: Database, lease: Lease) -> None:
    try:
        lease.acquire("uninstall", wait_seconds=0)
    except BusyError as busy:
        raise BusyError(busy.message, "Stop it, or try again when it has finished.") from None
    for service in peek(database, read_services):
        progress.warn(f"Stop `gdbplug serve` ({service.process}), or it will install itself again.")
