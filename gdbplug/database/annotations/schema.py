"""Installs what annotations need: a few indexes on our own labels, our names, and the state node."""

import re
from collections.abc import Callable

from gdbplug.database.annotations import names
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


class _NotInstalled(UnfinishedError):
    pass


def install(database: Database) -> bool:
    """Safe to repeat, and to run twice at once. Returns whether gdbplug was new to this database."""
    new = database.transact(read_state, write=False) is None
    _create_indexes(database)
    database.write(query("create_names"), labels=names.LABELS, types=names.TYPES, keys=names.KEYS)
    database.transact(lambda transaction: execute(transaction, "create_state"))
    return new


def _create_indexes(database: Database) -> None:
    """Only those that are missing, so that an editor can carry on after the graph was emptied."""
    existing = {row["name"] for row in database.write(query("read_own_indexes"))}
    missing = [
        statement
        for statement in query("create_schema").split(";")
        if re.findall(r"gdbplug_\w+", statement)[0] not in existing
    ]

    def create_indexes(transaction: Transaction) -> None:
        for statement in missing:
            transaction.run(statement).consume()

    try:
        database.transact(create_indexes)
    except DatabaseError as error:
        if ".Schema." not in error.code:
            raise
        database.transact(create_indexes)  # another installer got in between


def edit(
    database: Database, work: Callable[[Transaction, Row], Result], seconds: float = SHORT_SECONDS
) -> Result:
    """As `locked`, and installs first if that is needed."""

    def installed(transaction: Transaction, state: Row | None) -> Result:
        if state is None:
            raise _NotInstalled("gdbplug's own nodes are being deleted from this database.", "Try again.")
        return work(transaction, state)

    try:
        return locked(database, installed, seconds)
    except _NotInstalled:
        install(database)
    return locked(database, installed, seconds)
