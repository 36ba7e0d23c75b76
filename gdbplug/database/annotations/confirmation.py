"""Asks Neo4j whether matches really are violations.

A scan is no snapshot, and neither is one query: it may read one node before a commit and the next one after.
So a match is read again under the lock of each of its nodes and relationships in turn. A commit holds the
locks of all that it changes, so none that touches the locked one can be half visible to that read.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, product
from typing import cast

import neo4j

from gdbplug import progress
from gdbplug.database.annotations import match_readings
from gdbplug.database.annotations.match_readings import Match, MatchJudge, judge_of
from gdbplug.database.annotations.state import BATCH_ROWS, query, timed_out
from gdbplug.database.connection import Database, Row
from gdbplug.database.failures import DatabaseError
from gdbplug.database.queries import Fragment
from gdbplug.errors import InputError
from gdbplug.rules import cypher
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.printer import pattern_text

_LOCKED_MATCHES = 200
_LOCK_SECONDS = 10
_PARALLEL_RELATIONSHIPS = 8

_Asked = tuple[MatchJudge, Match]


class Confirmer:
    def __init__(self, database: Database) -> None:
        self._database, self._use_locks = database, True

    def confirmed(self, by_rule: Sequence[tuple[Rule, Sequence[Match]]]) -> list[set[Match]]:
        """For each rule, those of its matches that violate it in every read."""
        of_rules = [list(product([judge_of(rule)], matches)) if matches else [] for rule, matches in by_rule]
        asked = list(dict.fromkeys(chain.from_iterable(of_rules)))
        standing = {
            each
            for start in range(0, len(asked), _LOCKED_MATCHES)
            for each in self._settled(asked[start : start + _LOCKED_MATCHES])
        }
        return [{match for _, match in standing.intersection(own)} for own in of_rules]

    def violating(self, rule: Rule, matches: Sequence[Match]) -> list[Match]:
        """One plain read."""
        return [
            matches[start + row["position"]]
            for start in range(0, len(matches), BATCH_ROWS)
            for row in self._database.read(
                cypher.confirm_query(rule), matches=matches[start : start + BATCH_ROWS]
            )
        ]

    def _settled(self, asked: Sequence[_Asked]) -> list[_Asked]:
        if self._use_locks:
            try:
                return self._violating_under_locks(asked)
            except InputError:
                progress.note("This user may not lock nodes, so findings are confirmed by plain reads alone.")
            except DatabaseError as error:
                if "EntityNotFound" in error.code:
                    return self._settled_without_the_deleted(asked)
                if not timed_out(error):
                    raise
                progress.note(
                    "A long transaction holds locks, so findings are confirmed by plain reads alone."
                )
            self._use_locks = False
        return [
            (judge, match)
            for judge, matches in _by_judge(asked).items()
            for match in self.violating(judge.rule, self.violating(judge.rule, matches))
        ]

    def _settled_without_the_deleted(self, asked: Sequence[_Asked]) -> list[_Asked]:
        """Something was deleted while its lock was awaited. Halving finds the match that it belonged to."""
        if len(asked) == 1:
            return []
        half = len(asked) // 2
        return self._settled(asked[:half]) + self._settled(asked[half:])

    def _violating_under_locks(self, asked: Sequence[_Asked]) -> list[_Asked]:
        """One query reads for all the rules. What it cannot decide goes to a query for each rule."""
        read = [(judge, match) for judge, match in asked if judge.can_judge]
        undecided = [(judge, match) for judge, match in asked if not judge.can_judge]
        violating: list[_Asked] = []
        for row in self._under_locks(_locking("read_under_lock"), read) if read else ():
            judge, match = each = read[row["position"]]
            # The readings are nearly always the same. Unlike `==`, their text tells 1 from 1.0.
            readings = {repr(reading): reading for reading in row["readings"]}
            verdicts = {judge.violates(match, reading) for reading in readings.values()}
            if False not in verdicts:
                (undecided if None in verdicts else violating).append(each)
        for judge, matches in _by_judge(undecided).items():
            own = [(judge, match) for match in matches]
            refuted = {row["position"] for row in self._under_locks(_query_for(judge.rule), own)}
            violating += [each for position, each in enumerate(own) if position not in refuted]
        return violating

    def _under_locks(self, text: str, asked: Sequence[_Asked]) -> list[Row]:
        limited = cast(str, neo4j.Query(text, timeout=_LOCK_SECONDS))
        return self._database.run(limited, **_parameters(asked))


def _by_judge(asked: Sequence[_Asked]) -> dict[MatchJudge, list[Match]]:
    matches = defaultdict(list)
    for judge, match in asked:
        matches[judge].append(match)
    return matches


def _parameters(asked: Sequence[_Asked]) -> Row:
    numbers = {judge: number for number, judge in enumerate(_by_judge(asked))}
    return {
        # Inside a map, since Neo4j plans again whenever a list parameter is of another order of magnitude.
        "asked": {
            "rules": [judge.wanted for judge in numbers],
            "matches": [{"rule": numbers[judge], "ids": match} for judge, match in asked],
        },
        "mostParallel": _PARALLEL_RELATIONSHIPS,
        "mostRead": match_readings.MOST_READ,
        "mostScanned": match_readings.MOST_SCANNED,
    }


def _locking(name: str, **parts: str) -> str:
    return query(
        name, locks=Fragment(query("locks_of_match")), take_lock=Fragment(query("take_lock")), **parts
    )


@lru_cache(maxsize=1024)
def _query_for(rule: Rule) -> str:
    rule = cypher.with_plain_variables(rule)
    bindings = " ".join(
        f"MATCH ({node.name}) WHERE elementId({node.name}) = ids[{place}]"
        for place, node in enumerate(rule.pattern.nodes)
    )
    conditions = cypher.all_of(cypher.violation_conditions(rule))
    violation = f"MATCH {pattern_text(rule.pattern, cypher.identifier)} WHERE {conditions}"
    return _locking("confirm_under_lock", bindings=Fragment(bindings), violation=Fragment(violation))
