"""The state node. It carries the format version, and its lock puts all changes to annotations in order."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import neo4j

from gdbplug.database.connection import Database, Row
from gdbplug.database.failures import DatabaseError
from gdbplug.database.queries import load_query
from gdbplug.errors import InputError, UnfinishedError

Result = TypeVar("Result")
Transaction = neo4j.ManagedTransaction

FORMAT = 1
BATCH_ROWS = 2_000
# Neo4j ends a transaction after its time limit, so a process that stalls cannot keep the lock.
SHORT_SECONDS = 30
_READER_SECONDS = 15
_ATTEMPTS = 4


class AnnotationsDeletedError(UnfinishedError):
    """Somebody deleted our nodes, as a reload of the graph does."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "gdbplug's own nodes were deleted while it worked, so nothing was stored.",
            "Try again when the graph has been loaded.",
        )


class _Properties(dict[str, Any]):
    """A node that is deleted while it is read comes back without its properties."""

    def __missing__(self, key: str) -> Any:
        raise AnnotationsDeletedError


class _Undo(Exception):
    """Carries a result out of a transaction, which the driver then rolls back."""


def query(name: str, /, **names: str) -> str:
    return load_query(f"annotations/{name}", **names)


def execute(transaction: Transaction, name: str, /, **parameters: Any) -> list[Row]:
    """Runs cypher/annotations/NAME.cypher."""
    return [
        {column: _Properties(value) if type(value) is dict else value for column, value in record.items()}
        for record in transaction.run(query(name), parameters, format=FORMAT)
    ]


def execute_batched(
    transaction: Transaction, name: str, rows: Sequence[Any], /, **parameters: Any
) -> list[Row]:
    """As `execute`, with `$rows` in bounded batches. No rows cost no round trip."""
    return [
        returned
        for start in range(0, len(rows), BATCH_ROWS)
        for returned in execute(transaction, name, rows=rows[start : start + BATCH_ROWS], **parameters)
    ]


def read_state(transaction: Transaction, lock: bool = False) -> Row | None:
    """The state node's properties and `leased`, or None if gdbplug is not installed."""
    rows = execute(transaction, "lock_state" if lock else "read_state")
    if not rows or "installedAt" not in rows[0]["state"]:
        return None
    state = rows[0]["state"]
    if state.get("format", FORMAT) > FORMAT:
        raise InputError(
            f"The stored annotations have format {state['format']}; this gdbplug knows format {FORMAT}.",
            "Upgrade gdbplug.",
        )
    return _Properties(state, leased=bool(rows[0]["leased"]))


def locked(
    database: Database, work: Callable[[Transaction, Row | None], Result], seconds: float = SHORT_SECONDS
) -> Result:
    """Commits `work(transaction, state)` while holding the state node's lock."""

    @neo4j.unit_of_work(timeout=seconds)
    def holding(transaction: Transaction) -> Result:
        return work(transaction, read_state(transaction, lock=True))

    return _despite_deletions(lambda: database.transact(holding))


def peek(database: Database, work: Callable[[Transaction], Result]) -> Result:
    """Reads without waiting for anyone."""

    def checked(transaction: Transaction) -> Result:
        read_state(transaction)
        return work(transaction)

    return _despite_deletions(lambda: database.transact(checked, write=False))


def _despite_deletions(attempt: Callable[[], Result]) -> Result:
    """A transaction that met a node of ours as it was being deleted will not meet it a second time."""
    for _ in range(_ATTEMPTS - 1):
        try:
            return attempt()
        except AnnotationsDeletedError:
            continue
        except DatabaseError as error:
            if not error.code.endswith("EntityNotFound"):
                raise
    return attempt()


def view(database: Database, work: Callable[[Transaction], Result]) -> Result:
    """Reads between two commits. Neo4j has no snapshots, so a plain read could see half of one.

    A user who may not write cannot take the lock, and reads plainly.
    """

    def undone(transaction: Transaction, _: Row | None) -> Result:
        raise _Undo(work(transaction))  # a commit would fire the user's triggers

    try:
        return locked(database, undone, _READER_SECONDS)
    except _Undo as undo:
        return undo.args[0]
    except InputError:
        pass
    except DatabaseError as error:
        if not timed_out(error):
            raise
    return peek(database, work)


def timed_out(error: DatabaseError) -> bool:
    return any(sign in error.code for sign in ("TimedOut", "LockClientStopped", "LockAcquisitionTimeout"))


def storable_count(count: int) -> int | float:
    """Matches of a disconnected pattern can outnumber what Neo4j's 64-bit integers hold."""
    return count if count < 2**63 else float(count)
