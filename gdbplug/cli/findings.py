"""`gdbplug findings`: what checks have stored, and known exceptions."""

from enum import StrEnum
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import typer

from gdbplug.cli import output
from gdbplug.cli.options import AsJson, Neo4jOptions
from gdbplug.errors import InputError
from gdbplug.wording import counted

if TYPE_CHECKING:
    from gdbplug.database.annotations.records import StoredFinding

app = typer.Typer(help="List stored findings, and dismiss known exceptions.")


class FindingStatusFilter(StrEnum):
    OPEN = "open"
    DISMISSED = "dismissed"
    RESOLVED = "resolved"
    ALL = "all"


@app.command("list")
def list_stored(
    neo4j: Neo4jOptions,
    rule: Annotated[str | None, typer.Option(metavar="NAME", help="Only this rule's findings.")] = None,
    status: Annotated[
        FindingStatusFilter, typer.Option(case_sensitive=False, help="Which findings.")
    ] = FindingStatusFilter.OPEN,
    limit: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="At most this many; by default 50, or all with --json."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List findings, rule by rule, the largest first."""
    from gdbplug.database.annotations.finding_store import NO_LIMIT, list_findings
    from gdbplug.database.annotations.records import FINDING_STATUSES

    most = min(limit, NO_LIMIT) if limit is not None else NO_LIMIT if as_json else 50
    with neo4j.connect() as database:
        statuses = FINDING_STATUSES if status is FindingStatusFilter.ALL else (status.value,)
        findings, total = list_findings(database, statuses, rule, most)
    if as_json:
        output.print_json({"findings": [finding.to_json() for finding in findings], "total": total})
        return
    _show(findings)
    noun = "finding" if status is FindingStatusFilter.ALL else f"{status.value} finding"
    more = f"; {len(findings):,} shown. --rule and --limit show others" if total > len(findings) else ""
    output.say(f"{counted(total, noun)}{more}." if total else f"No {noun}s.")


@app.command()
def dismiss(
    neo4j: Neo4jOptions,
    ids: Annotated[
        list[str], typer.Argument(metavar="ID", help="From `findings list`; the start is enough.")
    ],
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="Why it is an exception.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take the dismissal back.")] = False,
    as_json: AsJson = False,
) -> None:
    """Mark findings as known exceptions. They stay dismissed, and raise no alert."""
    from gdbplug.database.annotations.finding_store import dismiss_findings, restore_findings

    if undo and note is not None:
        raise InputError("--undo removes the note, so it takes no --note.")
    with neo4j.connect() as database:
        findings = restore_findings(database, ids) if undo else dismiss_findings(database, ids, note)
    if as_json:
        output.print_json({"findings": [finding.to_json() for finding in findings]})
    else:
        _show(findings)


def _show(findings: "list[StoredFinding]") -> None:
    for rule, of_rule in groupby(findings, key=lambda finding: finding.rule):
        output.say(rule, "bold")
        for finding in of_rule:
            seen = " to ".join(
                f"{at.astimezone():%Y-%m-%d}" for at in (finding.first_seen, finding.last_seen)
            )
            output.say(
                f"{finding.id}  {finding.status}, {counted(finding.violations, 'violation')}, {seen}",
                "dim",
                2,
            )
            output.say(finding.summary, indent=4)
            if finding.note:
                output.say(f"Note: {finding.note}", indent=4)
        output.say()
