"""Counts a query's rows and findings exactly, in bounded memory.

Rows that return the same nodes are one finding, whatever their other columns hold, since a count or an age
changes while the fault stays. Rows without nodes are told apart by their values. Only the first findings are
kept. Of the others a hash goes into a temporary table on disk, which counts the distinct ones.
"""

import hashlib
import sqlite3
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from gdbplug.checking.results import FindingIdentity
from gdbplug.database.annotations.node_identity import digest
from gdbplug.database.query_rules.rows import nodes_in, text_of, values_in
from gdbplug.graph.values import Value

MOST_FINDINGS = 10_000
MOST_NODES = 100_000  # in all the findings that are kept
# A stored finding holds every node of its cause, so a row with more than these is known by a hash of them.
MOST_CAUSE_NODES = 100
NODES_KEY = "row"


@dataclass(slots=True)
class KeptRow:
    nodes: tuple[str, ...]  # sorted
    values: tuple[tuple[str, Value], ...]
    repeats: int = 0


class RowCounter:
    """Findings that are `watched` are kept however late they come. Close it after use."""

    def __init__(self, limit: int | None, watched: Collection[FindingIdentity] = ()) -> None:
        self.violations = 0
        self.kept: dict[FindingIdentity, KeptRow] = {}
        self._most = MOST_FINDINGS if limit is None else min(limit, MOST_FINDINGS)
        self._watched, self._node_count, self._others = watched, 0, 0
        self._hashes = sqlite3.connect("")  # with no name, it goes to disk when its cache is full
        self._hashes.execute("CREATE TABLE seen (hash BLOB PRIMARY KEY) WITHOUT ROWID")

    @property
    def finding_count(self) -> int:
        return len(self.kept) + self._others

    def add(self, columns: Sequence[str], row: Sequence[Any]) -> None:
        if (found := nodes_in(row)) is None:
            return
        self.violations += 1
        nodes = tuple(sorted(found))
        identity = (NODES_KEY, nodes) if 0 < len(nodes) <= MOST_CAUSE_NODES else (hashed_key(nodes, row), ())
        if identity not in self.kept:
            has_room = len(self.kept) < self._most and self._node_count < MOST_NODES
            if not (has_room or identity in self._watched):
                hashed = hashlib.blake2b(ascii(identity).encode(), digest_size=16).digest()
                self._others += self._hashes.execute(
                    "INSERT OR IGNORE INTO seen VALUES (?)", [hashed]
                ).rowcount
                return
            self.kept[identity] = KeptRow(nodes, values_in(columns, row))
            self._node_count += len(nodes)
        self.kept[identity].repeats += 1

    def close(self) -> None:
        self._hashes.close()


def hashed_key(nodes: Sequence[str], row: Sequence[Any] = ()) -> str:
    return f"{NODES_KEY} {digest(*nodes) if nodes else digest(*map(text_of, row))}"
