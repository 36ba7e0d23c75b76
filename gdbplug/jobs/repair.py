"""The repair job: check the rules, and plan the changes that mend their suspects. It writes nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from gdbplug import progress
from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.selection import selection_for
from gdbplug.errors import InputError
from gdbplug.jobs.check import TRUSTED, dismissed_findings
from gdbplug.repairs.model import Plan
from gdbplug.repairs.planning import Planner
from gdbplug.repairs.trial import unsharded
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.model import Rule
from gdbplug.rules.query_rule import QueryRule
from gdbplug.sources.origin import Origin
from gdbplug.suspects.listing import RuleFindings, ids_in, list_suspects
from gdbplug.suspects.lookup import ShardLookup
from gdbplug.suspects.model import Suspect

if TYPE_CHECKING:
    from gdbplug.database.annotations.options import AnnotationOptions


def repair_job(
    origin: Origin,
    rules: Sequence[Rule],
    options: CheckOptions,
    precisions: Mapping[Rule, float] = TRUSTED,
    stored_as: "AnnotationOptions | None" = None,
) -> Plan:
    """Mends `rules`, and breaks neither those nor the database's accepted ones."""
    rules, guarded = _with_accepted(origin, rules)
    planner = planner_for(origin, guarded, options, stored_as)
    with progress.task("Planning repairs"):
        return planner.plan(suspects_of(planner, {rule: precisions.get(rule, 1.0) for rule in rules}))


def planner_for(
    origin: Origin, guarded: Sequence[Rule], options: CheckOptions, stored_as: "AnnotationOptions | None"
) -> Planner:
    """Reads and checks the graph. `stored_as` has the keys by which dismissals know their nodes."""
    if origin.filtered:
        raise InputError("A repair must see the whole graph.", "Leave out --label and --type.")
    selection, read_whole = selection_for(guarded), None
    if origin.database:
        from gdbplug.database.repairs import elements

        read_whole = partial(elements.read_whole, origin.database)
    else:
        selection = replace(selection, node_properties=None, relationship_properties=None)
    graph, options = origin.load(selection), replace(options, limit=None)
    checked = check(unsharded(graph), guarded, options)
    for warning in checked.warnings:
        progress.warn(warning)
    for result in checked.rules:
        if not result.complete:
            progress.warn(f"{result.name}: {result.headline}. What it reads is not repaired.")
    dismissed = dismissed_findings(origin, checked.rules, stored_as)
    return Planner(graph, checked.rules, options, dismissed, read_whole)


def suspects_of(planner: Planner, precisions: Mapping[Rule, float]) -> list[Suspect]:
    """Those of the rules that have a precision."""
    left_out, graph = set(map(id, planner.dismissed)), planner.graph
    findings = [
        RuleFindings(it.rule, [one for one in it.findings if id(one) not in left_out], precisions[it.rule])
        for it in planner.results
        if it.rule in precisions
    ]
    return list_suspects(findings, ShardLookup(unsharded(graph), graph.node_ids, ids_in(findings)))


def _with_accepted(origin: Origin, rules: Sequence[Rule]) -> tuple[list[Rule], list[Rule]]:
    """The rules to mend, and those followed by the other accepted ones. Query rules are in neither."""
    others: list[Rule] = []
    if origin.database:
        from gdbplug.database.annotations.rule_store import accepted_rules

        given = set(map(rule_id, rules))
        others = [rule for rule in accepted_rules(origin.database) if rule_id(rule) not in given]
    for rule in (*rules, *others):
        if isinstance(rule, QueryRule):
            progress.warn(f"{rule.name} is a query rule. It gives no repairs, and none is tried against it.")
    rules, others = ([it for it in part if not isinstance(it, QueryRule)] for part in (rules, others))
    return rules, rules + others
