"""Asks Neo4j whether matches really are violations.

A scan is no snapshot, and neither is one query: it may read one node before a commit and the next one after.
So matches are first read plainly, which clears nearly all false ones, and those that remain are read once
more under their locks, when no commit can be half visible.
"""

from collections.abc import Sequence
from functools import partial

from gdbplug import progress
from gdbplug.database.annotations.state import BATCH_ROWS, Transaction, execute, rolled_back, timed_out
from gdbplug.database.connection import Database
from gdbplug.database.failures import DatabaseError
from gdbplug.errors import InputError
from gdbplug.rules.cypher import confirm_query
from gdbplug.rules.model import Rule

Match = tuple[str, ...]  # element ids, in the order of the pattern's nodes

# Few locks, briefly held: the user's own writers wait for them.
_LOCKED_MATCHES = 100
_LOCK_SECONDS = 5


class Confirmer:
    def __init__(self, database: Database, use_locks: bool) -> None:
        self._database, self._use_locks = database, use_locks

    def confirmed(self, rule: Rule, matches: Sequence[Match]) -> set[Match]:
        """Those of `matches` that violate `rule` in a state that was really committed."""
        likely = self.violating(rule, self.violating(rule, matches))
        return {
            match
            for start in range(0, len(likely), _LOCKED_MATCHES)
            for match in self._settled(rule, likely[start : start + _LOCKED_MATCHES])
        }

    def violating(self, rule: Rule, matches: Sequence[Match]) -> list[Match]:
        """One plain read."""
        return [
            match
            for start in range(0, len(matches), BATCH_ROWS)
            for match in self._database.transact(
                partial(_violating, rule, matches[start : start + BATCH_ROWS]), write=False
            )
        ]

    def _settled(self, rule: Rule, matches: Sequence[Match]) -> list[Match]:
        if self._use_locks:
            try:
                return rolled_back(
                    self._database, partial(_violating_under_locks, rule, matches), _LOCK_SECONDS
                )
            except InputError:
                progress.note("This user may not lock nodes, so findings are confirmed by plain reads alone.")
            except DatabaseError as error:
                if "EntityNotFound" in error.code:
                    return self._settled_without_the_deleted(rule, matches)
                if not timed_out(error):
                    raise
                progress.note(
                    "A long transaction holds locks, so findings are confirmed by plain reads alone."
                )
            self._use_locks = False
        return self.violating(rule, matches)

    def _settled_without_the_deleted(self, rule: Rule, matches: Sequence[Match]) -> list[Match]:
        """Something was deleted while its lock was awaited. Halving finds the match that it belonged to."""
        if len(matches) == 1:
            return []
        half = len(matches) // 2
        return self._settled(rule, matches[:half]) + self._settled(rule, matches[half:])


def _violating(rule: Rule, matches: Sequence[Match], transaction: Transaction) -> list[Match]:
    rows = transaction.run(confirm_query(rule), matches=[list(match) for match in matches])
    return [matches[position] for position in sorted({row["position"] for row in rows})]


def _violating_under_locks(rule: Rule, matches: Sequence[Match], transaction: Transaction) -> list[Match]:
    position = {node.name: index for index, node in enumerate(rule.pattern.nodes)}
    pairs = {
        (match[position[relationship.source]], match[position[relationship.target]], relationship.type)
        for match in matches
        for relationship in rule.pattern.relationships
    }
    execute(transaction, "lock_nodes", ids=sorted({node for match in matches for node in match}))
    if pairs:
        rows = [{"start": start, "finish": finish, "type": kind} for start, finish, kind in pairs]
        execute(transaction, "lock_relationships", pairs=rows)
    return _violating(rule, matches, transaction)
