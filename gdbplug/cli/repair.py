"""The `repair` command."""

import sys
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gdbplug import progress
from gdbplug.checking.options import DEFAULT_TIME_BUDGET, CheckOptions
from gdbplug.cli import output
from gdbplug.cli.options import AsJson, SourceOptions
from gdbplug.cli.output import say
from gdbplug.errors import InputError
from gdbplug.wording import counted

if TYPE_CHECKING:
    from gdbplug.database.connection import Database
    from gdbplug.database.repairs.batches import Outcome
    from gdbplug.repairs.model import Plan

_ALIKE_SHOWN = 10


def repair(
    source: SourceOptions,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE", help="Rule files; by default the accepted rules in Neo4j."),
    ] = None,
    script_file: Annotated[
        Path | None, typer.Option("--output", metavar="FILE", help="Write the repairs as Cypher.")
    ] = None,
    apply: Annotated[bool, typer.Option("--apply", help="Make the repairs in Neo4j.")] = False,
    undo: Annotated[str | None, typer.Option(metavar="ID", help="Take that repair back.")] = None,
    listing: Annotated[bool, typer.Option("--list", help="List the repairs that can be undone.")] = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    limit: Annotated[int, typer.Option(metavar="N", min=0, help="Show N of each kind.")] = _ALIKE_SHOWN,
    time_budget: Annotated[
        float, typer.Option(metavar="SECONDS", help="Give up on a rule after this long; inf for never.")
    ] = DEFAULT_TIME_BUDGET,
    as_json: AsJson = False,
) -> None:
    """Show the changes that would mend the suspects. Only --apply and --undo change the graph."""
    from_journal = undo is not None or listing
    if sum([undo is not None, listing, bool(apply or files or script_file)]) > 1:
        raise InputError("--undo and --list go alone: without rule files, --apply, --output or each other.")
    if source.graph and (apply or script_file or from_journal):
        raise InputError(
            "With --graph, repairs are only shown.", "Load the graph with `gdbplug import PATH` to repair it."
        )
    if (apply or undo is not None) and not (yes or sys.stdin.isatty()):
        raise InputError("Nothing was changed, as there is no terminal to ask on.", "Pass --yes to go ahead.")
    if from_journal:
        with source.connect() as database:
            _list(database, as_json) if undo is None else _undo(database, undo, yes, as_json)
        return

    from gdbplug.cli.check import accepted_rules_of, given_rules
    from gdbplug.formats.output_files import check_writable, write_text
    from gdbplug.jobs.repair import repair_job
    from gdbplug.repairs.script import script

    options, rules = CheckOptions(time_budget=time_budget), given_rules(files, source, "repair")
    if script_file:
        check_writable(script_file)
    with source.open() as origin:
        stored_as = source.annotation_options() if origin.database else None
        plan = repair_job(origin, rules or accepted_rules_of(origin.database), options, stored_as=stored_as)
        if not as_json:
            _show(plan, limit)
        if script_file:
            write_text(script_file, script(plan.repairs))
            progress.note(f"Wrote {script_file}.")
        outcome = _apply(origin.database, plan, yes) if apply and origin.database else None
    if as_json:
        output.print_json({**(outcome.to_json("applied") if outcome else {}), **plan.to_json()})
    elif outcome and plan.repairs:
        _show_outcome(outcome, "Applied")
        if outcome.id:
            say(f"To take it back: `gdbplug repair --undo {outcome.id}`")
    elif plan.repairs:
        say("Nothing was changed." + " `gdbplug repair --apply` makes these repairs." * (not source.graph))


def _show(plan: "Plan", most: int) -> None:
    by_kind, by_reason = defaultdict(list), defaultdict(list)
    for each in plan.repairs:
        by_kind[each.kind.replace("_", " ").capitalize()].append(each.sentence)
    for left in plan.left:
        by_reason[left.reason].append(left.suspect.sentence)
    for title, groups, shown in (
        ("REPAIRS", by_kind, most),
        ("LEFT AS THEY ARE", by_reason, (most + 2) // 3),
    ):
        if groups:
            say(title, "bold")
        for heading, sentences in groups.items():
            say(f"\n{heading} ({len(sentences):,})")
            for sentence in sentences[:shown]:
                say(f"- {sentence}".replace("\n", "\\n"), indent=2)
            if len(sentences) > shown:
                say(f"and {len(sentences) - shown:,} more; see --limit or --json", "dim", indent=2)
        if groups:
            say()
    say(f"{counted(len(plan.repairs), 'repair')} planned, {counted(len(plan.left), 'suspect')} left.", "bold")


def _apply(database: "Database", plan: "Plan", yes: bool) -> "Outcome":
    from gdbplug.database.repairs.applying import apply_repairs, new_id

    repair_id = new_id()
    if plan.repairs:
        if not yes:
            _ask(f"Make {counted(len(plan.repairs), 'repair')} in {database.full_name}?")
        progress.note(f"This is repair {repair_id}. If it is interrupted, what it made can be undone.")
    return apply_repairs(database, plan.repairs, repair_id)


def _undo(database: "Database", repair_id: str, yes: bool, as_json: bool) -> None:
    from gdbplug.database.repairs.undoing import entries_of, undo_repairs

    if not yes:
        _ask(f"Undo {counted(len(entries_of(database, repair_id)), 'repair')} in {database.full_name}?")
    outcome = undo_repairs(database, repair_id)
    if as_json:
        output.print_json(outcome.to_json("undone"))
    else:
        _show_outcome(outcome, "Undid")


def _list(database: "Database", as_json: bool) -> None:
    from gdbplug.database.repairs.journal import list_repairs

    rows = [(it.id, it.applied_at.isoformat(timespec="seconds"), it.changes) for it in list_repairs(database)]
    if as_json:
        output.print_json(
            {"journal": [dict(zip(("id", "applied_at", "changes"), it, strict=True)) for it in rows]}
        )
    elif rows:
        output.table(("Id", "Applied", "Changes"), rows)
    else:
        say("There is no repair to undo.")


def _show_outcome(outcome: "Outcome", verb: str) -> None:
    for sentence, reason in outcome.skipped[:_ALIKE_SHOWN]:
        say(f"- Skipped: {sentence} {reason}".replace("\n", "\\n"), "yellow")
    say(f"{verb} {counted(outcome.made, 'repair')}, and skipped {len(outcome.skipped):,}.", "bold")


def _ask(question: str) -> None:
    if not output.agrees(question):
        raise InputError("Nothing was changed.", "Pass --yes to go ahead without the question.")
