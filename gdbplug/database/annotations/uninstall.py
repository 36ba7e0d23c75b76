"""Removes all that gdbplug wrote to a database, and nothing else."""

from contextlib import suppress
from dataclasses import dataclass

from gdbplug import progress
from gdbplug.database.annotations.decision_file import decision_path
from gdbplug.database.annotations.lease import BusyError, Lease
from gdbplug.database.annotations.names import OWN_LABELS
from gdbplug.database.annotations.running_services import read_services
from gdbplug.database.annotations.shard_property import remove_shards
from gdbplug.database.annotations.state import peek, query, read_state
from gdbplug.database.annotations.withdrawals import record_uninstall
from gdbplug.database.connection import Database
from gdbplug.database.enforcement.indexes import INDEX_PREFIX
from gdbplug.database.triggers import HiddenTriggersError, drop_all_triggers

_LEASE_SECONDS = 60


@dataclass(frozen=True)
class Removed:
    nodes: int
    indexes: int
    triggers: int | None  # None if they could not be seen
    shard_properties: int


def uninstall(database: Database) -> tuple[Removed, HiddenTriggersError | None]:
    """Also says why triggers were left, if so. If it is interrupted, running it again finishes the job."""
    triggers = hidden = None
    lease = Lease(database, _LEASE_SECONDS)
    try:
        if peek(database, read_state) is not None:
            _keep_runs_out(database, lease)
        record_uninstall(database)
        with suppress(OSError):  # a copy that stays is void
            decision_path(database).unlink()
        try:
            triggers = len(drop_all_triggers(database))  # first, or they would log what follows
        except HiddenTriggersError as error:
            hidden = error
        shard_properties = remove_shards(database)
        nodes = sum(database.run(query("delete_labelled", label=label))[0]["count"] for label in OWN_LABELS)
    finally:
        lease.close()
    indexes = database.read(query("read_own_indexes"))
    if hidden:  # without its index, an enforced rule would make each write scan the graph
        indexes = [index for index in indexes if not index["name"].startswith(INDEX_PREFIX)]
    for index in indexes:
        database.write(query("drop_constraint" if index["constrains"] else "drop_index", name=index["name"]))
    return Removed(nodes, len(indexes), triggers, shard_properties), hidden


def _keep_runs_out(database: Database, lease: Lease) -> None:
    try:
        lease.acquire("uninstall", wait_seconds=0)
    except BusyError as busy:
        raise BusyError(busy.message, "Stop it, or try again when it has finished.") from None
    for service in peek(database, read_services):
        progress.warn(f"Stop `gdbplug serve` ({service.process}), or it will install itself again.")
