"""The `run` command."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gdbplug import progress
from gdbplug.cli.options import (
    AsJson,
    Link,
    MiningFlags,
    NoWrite,
    ReportFile,
    ShardOptions,
    SourceOptions,
    WriteShards,
)
from gdbplug.cli.output import json_afterwards, say, verbatim
from gdbplug.errors import InputError
from gdbplug.wording import counted

if TYPE_CHECKING:
    from gdbplug.checking.results import RuleResult
    from gdbplug.database.connection import Database
    from gdbplug.jobs.run import RunResult

_ALIKE_SHOWN = 3
_PATTERNS_SHOWN = 3
_RULES_SHOWN = 20


def run(
    source: SourceOptions,
    sharding: ShardOptions,
    mining: MiningFlags,
    limit: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            help=f"Suspects shown per rule; by default {_ALIKE_SHOWN}. It also caps the findings of --json.",
        ),
    ] = None,
    report: ReportFile = None,
    link: Link = False,
    write_shards: WriteShards = False,
    no_write: NoWrite = False,
    as_json: AsJson = False,
) -> None:
    """Find the graph's rules and the nodes that break them, and store both in Neo4j."""
    from gdbplug.formats.output_files import check_writable
    from gdbplug.jobs.options import RunOptions
    from gdbplug.jobs.run import run_job

    storing = not (no_write or source.graph)
    if (link or write_shards) and not storing:
        raise InputError(
            "--link and --write-shards write to Neo4j, so they go with neither --graph nor --no-write."
        )
    if report:
        check_writable(report)
    with source.open() as origin:
        database = origin.database if storing else None
        with source.recording(database, "run", link) as recorder:
            run_result = run_job(origin, RunOptions(mining, write_shards), sharding.execution(), recorder)
        with presenting(run_result, as_json, limit):
            if report:
                write_run_report(report, run_result, origin.name, database)
    if not as_json and run_result.proposed:
        say()
        if storing:
            say(
                "The rules are stored as proposals. Keep those without exceptions with "
                "`gdbplug rules accept --holding`, and others by name. `gdbplug check` and `gdbplug serve` "
                "then watch them. `gdbplug report` shows the suspects and each rule."
            )
        else:
            say(
                "Nothing was stored. --report FILE shows every suspect, "
                "and `gdbplug mine --output FILE` saves the rules."
            )
    raise typer.Exit(run_result.exit_code)


def write_run_report(path: Path, run_result: "RunResult", title: str, stored_in: "Database | None") -> None:
    """The stored annotations make the better report, since they know what is new."""
    from gdbplug.report.content import run_report, stored_report
    from gdbplug.report.page import write_report

    if stored_in and run_result.complete and path.suffix.lower() != ".csv":
        write_report(path, stored_report(stored_in, run_result), title)
    else:
        write_report(path, run_report(run_result), title)


def presenting(
    run_result: "RunResult", as_json: bool, limit: int | None = None
) -> AbstractContextManager[None]:
    """Shows the result at once, or as JSON after the block."""
    for warning in run_result.checked.warnings:
        progress.warn(warning)
    if not run_result.complete:
        progress.warn("The result is partial: a budget ran out. See --time-budget and --memory-budget.")
    if not as_json:
        _show(run_result, _ALIKE_SHOWN if limit is None else limit)
    return json_afterwards(partial(run_result.to_json, limit) if as_json else None)


def _show(run_result: "RunResult", most_alike: int) -> None:
    from gdbplug.cli.rule_output import show_heading, show_holding
    from gdbplug.cli.suspect_output import show_suspects

    catalog, placement = run_result.catalog, run_result.placement
    cut = (
        f", with {placement['cut'] / placement['edges']:.0%} of edges between them"
        if placement["cut"]
        else ""
    )
    say(
        f"Read {counted(catalog.node_count, 'node')} "
        f"and {counted(catalog.relationship_count, 'relationship')} "
        f"into {counted(placement['shards'], 'shard')}{cut}."
    )
    if run_result.suspects:
        say()
        show_suspects(run_result.suspects, most_alike)
    _show_broken([it for it in run_result.accepted if not it.holds], "accepted rule", "not met")
    _show_broken([it for it in run_result.proposed if not it.holds], "proposed rule", "with exceptions")
    holding = [result for result in run_result.checked.rules if result.holds]
    unknown = [result for result in holding if result.unknown_names]
    show_heading(len(unknown), "rule", "with names that the graph lacks")
    for result in unknown:
        say(f"- {result.name}: {', '.join(result.unknown_names)}")
    show_holding([result.rule for result in holding if not result.unknown_names])
    if not run_result.checked.rules:
        say()
        say("No rules were found. A higher --max-error-rate or a lower --min-support finds more.")
    # Single relationships are the schema, which its owner knows.
    shapes = [pattern for pattern in run_result.patterns.patterns if len(pattern.edges) > 1][:_PATTERNS_SHOWN]
    show_heading(len(shapes), "frequent pattern", "by support")
    for pattern in shapes:
        verbatim(f"{pattern.support:>9,}  {pattern.text}")
    if run_result.patterns.abridged:
        say("The search for patterns was cut short to save time; `gdbplug patterns` finishes it.", "dim")


def _show_broken(results: "Sequence[RuleResult]", noun: str, rest: str) -> None:
    """By name, which is what `rules accept` takes. The suspects above have told what they say."""
    from gdbplug.cli.rule_output import show_heading

    show_heading(len(results), noun, rest)
    for result in results[:_RULES_SHOWN]:
        figure = counted(result.finding_count, "finding") if result.findings else result.headline
        say(f"- {result.name}: {figure}")
    if len(results) > _RULES_SHOWN:
        say(f"and {len(results) - _RULES_SHOWN:,} more", "dim", indent=2)
