"""Tells what was removed on purpose from what was lost, so that only the second is restored.

The state node lists the latest removed rules and dismissals. An uninstall must leave no node, so it leaves
its time in the name of a property key, which Neo4j keeps for as long as the database exists.
"""

from collections.abc import Sequence

from gdbplug.database.annotations.state import Transaction, execute, query
from gdbplug.database.connection import Database, Row

MOST_LISTED = 200
_UNINSTALLED = "gdbplugUninstalled"


def record_withdrawals(transaction: Transaction, ids: Sequence[str]) -> None:
    """`ids` are of rules that are no longer decided, and of findings that are no longer dismissed."""
    if ids:
        execute(transaction, "create_state")
        execute(transaction, "record_withdrawals", ids=list(ids), most=MOST_LISTED)


def withdrawn_since(state: Row, seen: int) -> tuple[set[str], bool]:
    """The ids that came after the first `seen`, and whether the list still has them all."""
    unseen, listed = state.get("withdrawals", 0) - seen, state.get("withdrawn", [])
    return set(listed[-unseen:] if unseen > 0 else ()), unseen <= len(listed)


def record_uninstall(database: Database) -> None:
    database.write(query("record_uninstall"), prefix=_UNINSTALLED)


def last_uninstall(transaction: Transaction) -> int:
    """In milliseconds by the database's clock, or 0."""
    return execute(transaction, "read_last_uninstall", prefix=_UNINSTALLED)[0]["time"] or 0
