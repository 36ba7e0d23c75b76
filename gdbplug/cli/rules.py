"""`gdbplug rules`: the rules that are stored in Neo4j, and people's decisions on them."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gdbplug import progress
from gdbplug.cli import output, rule_sets
from gdbplug.cli.options import AsJson, Neo4jOptions
from gdbplug.cli.rule_sets import RuleStatusFilter
from gdbplug.errors import InputError
from gdbplug.wording import counted, percent

if TYPE_CHECKING:
    from gdbplug.database.annotations.records import StoredRule
    from gdbplug.database.connection import Database
    from gdbplug.rules.model import Rule

app = typer.Typer(help="Add, decide on, export, reason about and enforce rules.")

_MOST_NAMED = 20
_STAYS_ENFORCED = "A rule that is enforced stays so, until `gdbplug rules enforce --off` ends that."

Names = Annotated[list[str], typer.Argument(metavar="NAME", help="Names or ids, from `rules list`.")]


@app.command()
def add(
    neo4j: Neo4jOptions,
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="Rule files.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace accepted rules of the same name.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Store the rules of these files as accepted."""
    from gdbplug.database.annotations.rule_store import add_rules
    from gdbplug.database.enforcement import switch
    from gdbplug.rules.reasoning.implication import is_tautology

    rules = rule_sets.rules_in(files)
    for rule in filter(is_tautology, rules):
        progress.warn(f"No graph can break the rule {rule.name}.")
    with neo4j.connect() as database:
        enforced = (
            _enforced(database, "A replaced rule that is enforced stays so." if replace else None) or {}
        )
        if successors := [rule for rule in rules if replace and rule.name in enforced.values()]:
            switch.require_enforceable(database, successors)
        added = add_rules(database, rules, replace)
        for stored in added:
            if stored.id in enforced:
                if enforced[stored.id] != stored.name:
                    switch.enforce(database, stored.rule())
                continue
            for replaced in enforced.keys() - {each.id for each in added}:
                if enforced[replaced] == stored.name:
                    _enforce(database, [stored.rule()])
                    switch.stop_enforcing(database, replaced)
                    progress.note(f"The new {stored.name} is enforced in place of the old.")
        _report(database, added, "Added", as_json)


@app.command("list")
def list_stored(
    neo4j: Neo4jOptions,
    status: Annotated[
        RuleStatusFilter | None,
        typer.Option(case_sensitive=False, help="Which rules. With it, those that hold are not folded."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the stored rules: accepted ones, then proposals best first, then rejected ones."""
    from gdbplug.database.annotations.rule_store import list_rules

    wanted = status.wanted if status else None
    with neo4j.connect() as database:
        rules, enforced = list_rules(database, wanted), _enforced(database)
    if as_json:
        _print_json(rules, enforced)
    elif rules:
        _show_list(rules, enforced, fold=status is None)
    else:
        kind = f"{wanted} rules" if wanted else "rules"
        output.say(
            f"No {kind} are stored. `gdbplug run` proposes some, and `gdbplug rules add FILE` adds yours."
        )


def _show_list(rules: "list[StoredRule]", enforced: Collection[str] | None, fold: bool) -> None:
    from gdbplug.cli.rule_output import show_holding
    from gdbplug.report.schema import MOST_UNFOLDED

    quiet = {it.id: it for it in rules if it.holds and _status(it, enforced) in ("accepted", "proposed")}
    folded = quiet if fold and len(quiet) > MOST_UNFOLDED else {}
    rows = [
        [each.name, _status(each, enforced), _support(each), percent(each.confidence), _violations(each)]
        for each in rules
        if each.id not in folded
    ]
    if rows:
        output.table(["Rule", "Status", "Support", "Confidence", "Violations"], rows)
    if folded:
        show_holding([each.rule() for each in folded.values()])
        accepted = sum(each.status == "accepted" for each in folded.values())
        output.say()
        output.say(
            f"Of those, {accepted:,} {'is' if accepted == 1 else 'are'} accepted. --status all names each."
        )


@app.command()
def show(neo4j: Neo4jOptions, names: Names, as_json: AsJson = False) -> None:
    """Show what rules say, their figures, and the Cypher that lists their violations."""
    from gdbplug.database.annotations.rule_store import find_rules

    with neo4j.connect() as database:
        rules, enforced = find_rules(database, names), _enforced(database)
    if as_json:
        _print_json(rules, enforced)
        return
    for rule in rules:
        figures = [_status(rule, enforced), f"id {rule.id}"]
        figures += [] if _support(rule) is None else [f"support {rule.support:,}"]
        figures += [] if rule.confidence is None else [f"confidence {percent(rule.confidence)}"]
        figures += ["not checked yet" if rule.violations is None else counted(rule.violations, "violation")]
        figures += [f"the graph has no {name}" for name in rule.unknown_names]
        output.say(rule.name, "bold")
        output.say(rule.sentence)
        output.say(", ".join(figures), "dim")
        if not rule.is_query:
            output.verbatim(f"\n{rule.text}\n", indent=4)
        output.say("Its violations, in Neo4j Browser:")
        output.verbatim(f"\n{rule.cypher}\n", indent=4)


@app.command()
def accept(
    neo4j: Neo4jOptions,
    names: Annotated[
        list[str] | None, typer.Argument(metavar="NAME", help="Names or ids, from `rules list`.")
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="Every proposal.")] = False,
    holding: Annotated[bool, typer.Option("--holding", help="Every proposal without exceptions.")] = False,
    as_json: AsJson = False,
) -> None:
    """Accept rules, so that `check` and `serve` check them."""
    from gdbplug.database.annotations.rule_store import decide_rules, list_rules

    if every and holding:
        raise InputError("--all and --holding do not go together.", "--all includes the rules that hold.")
    if not (names or every or holding):
        raise InputError("No rules were given.", "Name some, or use --holding or --all.")
    with neo4j.connect() as database:
        proposals = list_rules(database, "proposed") if every or holding else []
        proposals = [rule for rule in proposals if not rule.is_query]
        wanted = [*(names or ()), *(rule.id for rule in proposals if every or rule.holds)]
        _report(database, decide_rules(database, wanted, "accepted"), "Accepted", as_json)
    if not wanted and not as_json:
        output.say(f"There are no proposals{' without exceptions' * holding} to accept.")


@app.command()
def reject(neo4j: Neo4jOptions, names: Names, as_json: AsJson = False) -> None:
    """Reject rules. They are not checked, enforced or proposed again."""
    from gdbplug.database.annotations.rule_store import decide_rules

    with neo4j.connect() as database:
        if _enforced(database, _STAYS_ENFORCED) is not None:
            _stop_enforcing(database, names)
        _report(database, decide_rules(database, names, "rejected"), "Rejected", as_json)


@app.command()
def remove(neo4j: Neo4jOptions, names: Names, as_json: AsJson = False) -> None:
    """Remove rules with their findings and their enforcement. Mining may propose them again."""
    from gdbplug.database.annotations.rule_store import remove_rules

    with neo4j.connect() as database:
        if _enforced(database, _STAYS_ENFORCED) is not None:
            _stop_enforcing(database, names)
        _report(database, remove_rules(database, names), "Removed", as_json)


app.command()(rule_sets.export)
app.command()(rule_sets.cover)
app.command()(rule_sets.verify)


@app.command()
def enforce(
    neo4j: Neo4jOptions,
    names: Names,
    off: Annotated[bool, typer.Option("--off", help="Stop enforcing them.")] = False,
    as_json: AsJson = False,
) -> None:
    """Make Neo4j refuse writes that break these rules, even while gdbplug is not running."""
    from gdbplug.database.annotations.rule_store import decide_rules, find_rules
    from gdbplug.database.enforcement import switch

    with neo4j.connect() as database:
        if off:
            _report(database, _stop_enforcing(database, names, orphans_too=True), "Not enforcing", as_json)
            return
        rules = find_rules(database, names)
        for rule in rules:
            if rule.status == "rejected":
                raise InputError(f"The rule {rule.name} is rejected.", "Accept it first, to enforce it.")
        parsed = [rule.rule() for rule in rules]
        switch.require_enforceable(database, parsed)
        if any(rule.status != "accepted" for rule in rules):
            rules = decide_rules(database, names, "accepted")
        _enforce(database, parsed)
        _report(database, rules, "Enforcing", as_json)


def _enforce(database: "Database", rules: "list[Rule]") -> None:
    from gdbplug.database.enforcement.switch import enforce_all

    for rule, enforcement in zip(rules, enforce_all(database, rules), strict=True):
        if enforcement.constraint:
            progress.note(f"{rule.name} is held by the uniqueness constraint {enforcement.constraint}.")
            continue
        for index in enforcement.indexes:
            progress.note(f"{rule.name} relies on the index {index}.")
        if enforcement.scans:
            progress.warn(
                f"No relationship or index leads from each part of {rule.name} to the others, so a write "
                "that concerns it can scan the graph."
            )
        if enforcement.races:
            progress.warn(
                f"Writers that commit at the same moment can still break {rule.name}. {enforcement.races}"
            )


def _stop_enforcing(database: "Database", names: list[str], orphans_too: bool = False) -> "list[StoredRule]":
    """An orphan is an enforced rule whose node someone has deleted by hand."""
    from gdbplug.database.annotations.rule_store import find_rules, list_rules
    from gdbplug.database.enforcement.switch import enforced_rules, stop_enforcing

    enforced = enforced_rules(database)
    unstored = enforced.keys() - {rule.id for rule in list_rules(database)} if orphans_too else set()
    orphans = {each: enforced[each] for each in unstored if each in names or enforced[each] in names}
    rules = find_rules(database, [name for name in names if name not in (*orphans, *orphans.values())])
    stop_enforcing(database, *orphans, *(rule.id for rule in rules))
    for name in orphans.values():
        progress.note(f"Not enforcing {name}, which is no longer stored.")
    return rules


def _enforced(database: "Database", warning: str | None = None) -> dict[str, str] | None:
    """None, after the `warning`, if triggers cannot be seen."""
    from gdbplug.database.enforcement.switch import enforced_rules
    from gdbplug.database.triggers import HiddenTriggersError

    try:
        return enforced_rules(database)
    except HiddenTriggersError as error:
        if warning:
            progress.warn(f"{error.message} {warning}")
        return None


def _report(database: "Database", rules: "list[StoredRule]", verb: str, as_json: bool) -> None:
    if as_json:
        _print_json(rules, _enforced(database))
        return
    if len(rules) > _MOST_NAMED:
        output.say(f"{verb} {counted(len(rules), 'rule')}. `gdbplug rules list` shows them.")
        return
    for rule in rules:
        output.say(f"{verb} {rule.name}: {rule.sentence}")


def _print_json(rules: "Iterable[StoredRule]", enforced: Collection[str] | None) -> None:
    rows = [
        {**rule.to_json(), "enforced": None if enforced is None else rule.id in enforced} for rule in rules
    ]
    output.print_json({"rules": rows})


def _status(rule: "StoredRule", enforced: Collection[str] | None) -> str:
    return "enforced" if enforced and rule.id in enforced else rule.status


def _violations(rule: "StoredRule") -> int | str | None:
    return f"no {rule.unknown_names[0]}" if rule.unknown_names and not rule.violations else rule.violations


def _support(rule: "StoredRule") -> int | None:
    """No match satisfies a negative rule, and its 0 would read as a lack of evidence."""
    return None if rule.support == 0 and rule.rule().negative else rule.support
