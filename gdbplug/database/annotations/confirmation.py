"""Asks Neo4j whether matches really are violations.

A scan is no snapshot, and neither is one query: it may read one node before a commit and the next one after.
So a match is read again under the lock of each of its nodes and relationships in turn. A commit holds the
locks of all that it changes, so none that touches the locked one can be half visible to that read.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import cast

import neo4j

from gdbplug import progress
from gdbplug.database.annotations.state import BATCH_ROWS, query, timed_out
from gdbplug.database.connection import Database
from gdbplug.database.failures import DatabaseError
from gdbplug.database.queries import Fragment
from gdbplug.errors import InputError
from gdbplug.rules import cypher
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.printer import pattern_text

Match = tuple[str, ...]  # element ids, in the order of the pattern's nodes

_LOCKED_MATCHES = 200
_LOCK_SECONDS = 10
_PARALLEL_RELATIONSHIPS = 8


class Confirmer:
    def __init__(self, database: Database) -> None:
        self._database, self._use_locks = database, True

    def confirmed(self, rule: Rule, matches: Sequence[Match]) -> set[Match]:
        """Those of `matches` that violate `rule` in every read."""
        return {
            match
            for start in range(0, len(matches), _LOCKED_MATCHES)
            for match in self._settled(rule, matches[start : start + _LOCKED_MATCHES])
        }

    def violating(self, rule: Rule, matches: Sequence[Match]) -> list[Match]:
        """One plain read."""
        return [
            matches[start + row["position"]]
            for start in range(0, len(matches), BATCH_ROWS)
            for row in self._database.read(
                cypher.confirm_query(rule), matches=matches[start : start + BATCH_ROWS]
            )
        ]

    def _settled(self, rule: Rule, matches: Sequence[Match]) -> list[Match]:
        if self._use_locks:
            try:
                return self._violating_under_locks(rule, matches)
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
        return self.violating(rule, self.violating(rule, matches))

    def _settled_without_the_deleted(self, rule: Rule, matches: Sequence[Match]) -> list[Match]:
        """Something was deleted while its lock was awaited. Halving finds the match that it belonged to."""
        if len(matches) == 1:
            return []
        half = len(matches) // 2
        return self._settled(rule, matches[:half]) + self._settled(rule, matches[half:])

    def _violating_under_locks(self, rule: Rule, matches: Sequence[Match]) -> list[Match]:
        place = {node.name: index for index, node in enumerate(rule.pattern.nodes)}
        links = [
            {"start": place[each.source], "finish": place[each.target], "types": sorted(each.types)}
            for each in rule.pattern.relationships
        ]
        limited = cast(str, neo4j.Query(_locking_query(rule), timeout=_LOCK_SECONDS))
        rows = self._database.run(limited, matches=matches, links=links, mostParallel=_PARALLEL_RELATIONSHIPS)
        refuted = {row["position"] for row in rows}
        return [match for position, match in enumerate(matches) if position not in refuted]


@lru_cache(maxsize=1024)
def _locking_query(rule: Rule) -> str:
    """One for each rule. A query for several would have to be planned anew for each set of them."""
    rule = cypher.with_plain_variables(rule)
    bindings = " ".join(
        f"MATCH ({node.name}) WHERE elementId({node.name}) = ids[{place}]"
        for place, node in enumerate(rule.pattern.nodes)
    )
    conditions = cypher.all_of(cypher.violation_conditions(rule))
    violation = f"MATCH {pattern_text(rule.pattern, cypher.identifier)} WHERE {conditions}"
    return query("confirm_under_lock", bindings=Fragment(bindings), violation=Fragment(violation))
