"""Checks one query rule."""

from collections.abc import Collection, Mapping
from contextlib import closing

from neo4j import Result, exceptions

from gdbplug.budget import Deadline
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.results import (
    SUSPECTS_IN_A_SENTENCE,
    Accused,
    Finding,
    FindingIdentity,
    FindingKind,
    RuleResult,
)
from gdbplug.database.annotations.state import BATCH_ROWS, timed_out
from gdbplug.database.connection import Database
from gdbplug.database.failures import ConnectionLostError, DatabaseError, translate
from gdbplug.database.lookup import Neo4jLookup
from gdbplug.database.query_rules.tally import KeptRow, RowCounter, hashed_key
from gdbplug.database.query_rules.vetting import MAY_ONLY_READ, is_about_the_query
from gdbplug.graph.captions import NodeRef
from gdbplug.rules.english.grammar import listed
from gdbplug.rules.query_rule import ONLY_FROM_FILES, QueryRule
from gdbplug.rules.syntax.spelling import value_text

_OUT_OF_TIME = "its time budget ran out"
_ONLY_A_COUNT = "Its one row is a count of 0, and every row is a violation. Return what is counted instead."


def run_query_rule(
    lookup: Neo4jLookup,
    rule: QueryRule,
    options: CheckOptions,
    unknown_names: tuple[str, ...] = (),
    watched: Collection[FindingIdentity] = (),
) -> RuleResult:
    """The result lists each of the `watched` findings that is still there, whatever the limit."""
    if rule.place is None:
        return RuleResult(rule, stopped_by="it was not run", warnings=(ONLY_FROM_FILES,))
    with closing(RowCounter(options.limit, watched)) as tally:
        stopped_by = _read_rows(lookup.database, rule, options.time_budget, tally)
    if stopped_by:
        return RuleResult(rule, tally.violations, tally.violations, stopped_by=stopped_by)
    warnings = [f"The graph has no {name}." for name in unknown_names]
    if tally.violations == 1 and any(map(_is_a_count_of_zero, tally.kept.values())):
        warnings.append(_ONLY_A_COUNT)
    ids = list({node for row in tally.kept.values() for node in row.nodes})
    named: dict[str, NodeRef] = {}
    for start in range(0, len(ids), BATCH_ROWS):
        named |= lookup.named(ids[start : start + BATCH_ROWS])
    findings = (_finding(identity, row, named) for identity, row in tally.kept.items())
    return RuleResult(
        rule,
        matches=tally.violations,
        violations=tally.violations,
        finding_count=tally.finding_count,
        findings=tuple(sorted(findings, key=lambda finding: -finding.violations)),
        warnings=tuple(warnings),
        unknown_names=unknown_names,
        plan=("Neo4j runs the query. Every row is a violation.",),
    )


def _read_rows(database: Database, rule: QueryRule, seconds: float | None, tally: RowCounter) -> str | None:
    """Returns why it stopped early, if it did."""
    deadline = Deadline.after(seconds)
    with database.read_only(seconds) as transaction:
        try:
            result = transaction.run(rule.query)
            columns = result.keys()
            for record in result:
                tally.add(columns, record)
                _forget_elements(result)
                if deadline.passed:
                    return _OUT_OF_TIME
        except exceptions.BrokenRecordError:
            return "Neo4j's Python driver cannot read a value in its rows"
        except exceptions.Neo4jError as error:
            # A procedure that is declared to read can still try to write.
            if "AccessMode" in (error.code or "") or "overridden by READ" in (error.message or ""):
                raise rule.error(f"the query {rule.name} writes", MAY_ONLY_READ) from error
            failure = translate(error, database.name)
            is_passing = isinstance(failure, DatabaseError) and not isinstance(failure, ConnectionLostError)
            if not (is_passing or is_about_the_query(error)):
                raise
            if isinstance(failure, DatabaseError) and timed_out(failure):
                return _OUT_OF_TIME
            return failure.message.rstrip(".")
    return None


def _forget_elements(result: Result) -> None:
    """The driver keeps all nodes and relationships for `Result.graph`, and has no setting against that."""
    graph = result._hydration_scope.get_graph()
    graph._nodes.clear()
    graph._relationships.clear()


def _is_a_count_of_zero(row: KeptRow) -> bool:
    return not row.nodes and all(type(value) is int and not value for _, value in row.values)


def _finding(identity: FindingIdentity, row: KeptRow, named: Mapping[str, NodeRef]) -> Finding:
    nodes = [named[node] for node in row.nodes if node in named]
    # A node that cannot be looked up was deleted since, or made up by a procedure. Its row counts even so.
    key, cause = identity if len(nodes) == len(row.nodes) else (hashed_key(row.nodes), ())
    return Finding(
        key,
        tuple(named[node] for node in cause),
        row.values,
        FindingKind.RETURNED,
        "false",
        row.repeats,
        tuple(map(Accused, nodes)),
        diagnosis=_sentence(nodes, row),
    )


def _sentence(nodes: list[NodeRef], row: KeptRow) -> str:
    names = [str(node) for node in nodes[:SUSPECTS_IN_A_SENTENCE]]
    if len(nodes) > len(names):
        names.append(f"{len(nodes) - len(names):,} more")
    values = ", ".join(f"{column} = {value_text(value)}" for column, value in row.values)
    return f"The query returns {', with '.join(filter(None, [listed(names), values])) or 'a row'}."
