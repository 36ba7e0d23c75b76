"""Has Neo4j plan a query rule without running it, and refuses one that is wrong or does more than read.

This gives a clear error before any work is done. What keeps the data safe is that the query then runs in a
read transaction, which is never committed.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from neo4j import exceptions

from gdbplug.database.connection import Database
from gdbplug.rules.query_rule import QueryRule

MAY_ONLY_READ = "A query rule may only read. Nothing was changed."

_PLANNING_SECONDS = 120
_EXPLAIN = "EXPLAIN\n"
_POSITION = re.compile(r" ?\(line (\d+), column (\d+) \(offset: \d+\)\)")
_LONGEST_REASON = 300
# Neo4j takes plans with these operators for reads.
_NO_READS = {
    "TerminateTransactions": "ends other transactions",
    "TransactionApply": "starts transactions of its own",
    "TransactionForeach": "starts transactions of its own",
}
# By GQL status.
_UNKNOWN = {"01N50": "label", "01N51": "relationship type", "01N52": "property"}
_PARAMETER_MISSING = "01N60"


def vet(database: Database, rule: QueryRule) -> tuple[str, ...]:
    """Returns the names in the query that the database does not know, such as "label Persn"."""
    with database.read_only(_PLANNING_SECONDS, warnings=True) as transaction:
        try:
            result = transaction.run(_EXPLAIN + rule.query)
            columns, summary = result.keys(), result.consume()
        except exceptions.ClientError as error:
            if not is_about_the_query(error):
                raise
            raise _refusal(rule, error.message or "") from error
    if summary.query_type != "r":
        does = "writes" if summary.query_type in ("w", "rw") else "is a schema or administration command"
        raise rule.error(f"the query {rule.name} {does}", MAY_ONLY_READ)
    for operator in _operators(summary.plan or {}):
        if operator in _NO_READS:
            raise rule.error(f"the query {rule.name} {_NO_READS[operator]}", MAY_ONLY_READ)
    if not columns:
        raise rule.error(f"the query {rule.name} returns nothing", "End it with RETURN and what is wrong.")
    unknown = []
    for status in summary.gql_status_objects:
        if status.gql_status == _PARAMETER_MISSING:
            raise rule.error(f"the query {rule.name} has a parameter", "Write its value into the query.")
        if status.gql_status in _UNKNOWN and (name := re.search("`(.*?)`", status.status_description)):
            unknown.append(f"{_UNKNOWN[status.gql_status]} {name[1]}")
    return tuple(dict.fromkeys(unknown))


def is_about_the_query(error: exceptions.Neo4jError) -> bool:
    kinds = (".Statement.", ".Procedure.", ".Schema.", "Security.Forbidden", "DatabaseNotFound")
    return any(kind in (error.code or "") for kind in kinds)


def _refusal(rule: QueryRule, message: str) -> Exception:
    position = _POSITION.search(message)
    reason = " ".join(message[: position.start() if position else None].split())
    if len(reason) > _LONGEST_REASON:
        reason = reason[:_LONGEST_REASON] + "…"
    offset = 0
    if position and (line := int(position[1]) - _EXPLAIN.count("\n")) > 0:
        offset = sum(len(each) + 1 for each in rule.query.split("\n")[: line - 1]) + int(position[2]) - 1
    return rule.error(f"Neo4j refuses the query {rule.name}: {reason}", offset=min(offset, len(rule.query)))


def _operators(plan: Mapping[str, Any]) -> Iterator[str]:
    yield plan.get("operatorType", "").partition("@")[0]
    for child in plan.get("children", ()):
        yield from _operators(child)
