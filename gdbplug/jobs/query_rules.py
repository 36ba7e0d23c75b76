"""The part of a check that Neo4j does itself: the query rules."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from gdbplug import progress
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.results import RuleResult
from gdbplug.errors import InputError
from gdbplug.rules.model import Rule
from gdbplug.rules.query_rule import QueryRule
from gdbplug.sources.origin import Origin

if TYPE_CHECKING:
    from gdbplug.database.annotations.recording import Recorder

_UNFILTERED = "A query rule reads the whole database, whatever labels and types are chosen."


def check_query_rules(
    origin: Origin, rules: Sequence[Rule], options: CheckOptions, recorder: "Recorder | None"
) -> dict[Rule, RuleResult]:
    """The results of the query rules among `rules`. If one of them is refused, none is run."""
    queries = [rule for rule in rules if isinstance(rule, QueryRule)]
    if not queries:
        return {}
    if origin.database is None:
        raise queries[0].error(
            f"{queries[0].name} is a query rule, which needs Neo4j, and {origin.name} is no database",
            "Load the graph with `gdbplug import PATH`, and check it there, without --graph.",
        )
    from gdbplug.database.lookup import Neo4jLookup
    from gdbplug.database.query_rules.running import run_query_rule
    from gdbplug.database.query_rules.vetting import vet

    database, results = origin.database, dict[Rule, RuleResult]()
    unknown_names = {rule: vet(database, rule) for rule in queries if rule.place}
    _check_not_empty(origin)
    lookup = Neo4jLookup(database)
    with progress.task("Running queries"):
        for rule in queries:
            stored = recorder.stored_findings(rule) if recorder else ()
            result = run_query_rule(lookup, rule, options, unknown_names.get(rule, ()), stored)
            warnings = (*result.warnings, *[_UNFILTERED] * origin.filtered)
            results[rule] = replace(result, warnings=warnings)
    return results


def _check_not_empty(origin: Origin) -> None:
    from gdbplug.database.queries import load_query
    from gdbplug.graph.names import ANNOTATION_PREFIX

    assert origin.database is not None
    if not (
        origin.may_be_empty or origin.database.read(load_query("import/any_node"), own=ANNOTATION_PREFIX)
    ):
        raise InputError(f"There are no nodes in {origin.name}.", "Load a graph with `gdbplug import PATH`.")
