"""Reads that go on after a timeout, a lost connection or a concurrent delete."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from gdbplug.database.chunks import Chunk, split
from gdbplug.database.connection import Database, Row
from gdbplug.database.failures import ConnectionLostError, DatabaseError

# The seconds to wait after each failure in a row. Together they outlast a change of leader.
PAUSES = (0, 0.1, 0.5, 1, 2, 4, 8)
_ATTEMPTS = 3


def asked_too_much(error: DatabaseError) -> bool:
    """Whether a smaller query might succeed."""
    return any(sign in error.code for sign in ("TransactionTimedOut", "OutOfMemory", "MemoryLimit"))


def read_patiently(database: Database, query: str, /, **parameters: Any) -> list[Row]:
    """Planning counts against a transaction's time, so a query that timed out may succeed as it is."""
    for _ in range(_ATTEMPTS - 1):
        try:
            return database.read(query, **parameters)
        except DatabaseError as error:
            if not (asked_too_much(error) or error.caused_by_concurrent_write):
                raise
    return database.read(query, **parameters)


def read_chunks(
    database: Database, query: str, chunks: Iterable[Chunk], /, **parameters: Any
) -> Iterator[tuple[Chunk, Any]]:
    """Runs a query that answers each of its `$chunks` with one value. Every id is answered once, in order.

    A chunk that is too much for Neo4j is answered in pieces.
    """
    left = deque(chunks)
    at_once, failures = len(left), 0
    while left:
        answered = 0
        try:
            for (answer,) in database.stream(query, chunks=list(islice(left, at_once)), **parameters):
                answered, failures = answered + 1, 0
                yield left.popleft(), answer
            at_once *= 2
        except DatabaseError as error:
            if asked_too_much(error):
                at_once = max(1, answered // 2)
                if answered:
                    continue
                if len(pieces := split(left[0])) > 1:
                    left.popleft()
                    left.extendleft(reversed(pieces))
                    continue
            elif not _may_pass(error):
                raise
            if failures == len(PAUSES):
                raise
            time.sleep(PAUSES[failures])
            failures += 1
        at_once = min(at_once, len(left))


def _may_pass(error: DatabaseError) -> bool:
    return (
        isinstance(error, ConnectionLostError)
        or error.caused_by_concurrent_write
        or ".TransientError." in error.code
    )
