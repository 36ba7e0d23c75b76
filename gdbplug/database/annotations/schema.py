"""Installs what annotations need: a few indexes on our own labels, and the state node."""

from collections.abc import Callable

from gdbplug.database.annotations.state import (
    SHORT_SECONDS,
    Result,
    Transaction,
    execute,
    locked,
    query,
    read_state,
)
from gdbplug.database.connection import Database, Row
from gdbplug.database.failures import DatabaseError
from gdbplug.errors import UnfinishedError

# In the order of deletion. The state node is last: until then, a second `uninstall` can finish the job.
OWN_LABELS = (
    "GdbplugChange",
    "GdbplugFeed",
    "GdbplugAlert",
    "GdbplugService",
    "GdbplugFinding",
    "GdbplugPattern",
    "GdbplugRule",
    "GdbplugRun",
    "GdbplugState",
)


class _NotInstalled(UnfinishedError):
    pass


def install(database: Database) -> bool:
    """Safe to repeat, and to run twice at once. Returns whether gdbplug was new to this database."""
    new = database.transact(read_state, write=False) is None

    def create_indexes(transaction: Transaction) -> None:
        for statement in query("create_schema").split(";"):
            transaction.run(statement).consume()

    try:
        database.transact(create_indexes)
    except DatabaseError as error:
        if ".Schema." not in error.code:
            raise
        database.transact(create_indexes)  # another installer got in between
    database.transact(lambda transaction: execute(transaction, "create_state"))
    return new


def edit(
    database: Database, work: Callable[[Transaction, Row], Result], seconds: float = SHORT_SECONDS
) -> Result:
    """As `locked`, and installs first if that is needed."""

    def installed(transaction: Transaction, state: Row | None) -> Result:
        if state is None:
            raise _NotInstalled("gdbplug is being uninstalled from this database.")
        return work(transaction, state)

    try:
        return locked(database, installed, seconds)
    except _NotInstalled:
        install(database)
    return locked(database, installed, seconds)
