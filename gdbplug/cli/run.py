"""The `run` command."""

from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gdbplug import progress
from gdbplug.cli.check import footnote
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

_FINDINGS_SHOWN = 3
_PATTERNS_SHOWN = 3
_LONGEST_ID_SHOWN = 32


def run(
    source: SourceOptions,
    sharding: ShardOptions,
    mining: MiningFlags,
    limit: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, help=f"Findings per rule; by default {_FINDINGS_SHOWN}, and all with --json."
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
                "The rules are stored as proposals. Keep the right ones with `gdbplug rules accept NAME`; "
                "`gdbplug check` and `gdbplug serve` then watch them. `gdbplug report` shows every finding."
            )
        else:
            say(
                "Nothing was stored. --report FILE shows every finding, "
                "and `gdbplug mine --output FILE` saves the rules."
            )
    raise typer.Exit(run_result.exit_code)


def write_run_report(path: Path, run_result: "RunResult", title: str, stored_in: "Database | None") -> None:
    """The stored annotations make the better report, since they know what is new."""
    from gdbplug.report.content import run_report, stored_report
    from gdbplug.report.page import write_report

    if stored_in and run_result.complete and path.suffix.lower() != ".csv":
        from gdbplug.database.annotations.reading import read_annotations

        write_report(path, stored_report(read_annotations(stored_in), run_result.timings), title)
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
        _show(run_result, _FINDINGS_SHOWN if limit is None else limit)
    return json_afterwards(partial(run_result.to_json, limit) if as_json else None)


def _show(run_result: "RunResult", most_findings: int) -> None:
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
    for kind, results in (("accepted", run_result.accepted), ("proposed", run_result.proposed)):
        broken = [result for result in results if not result.holds]
        _heading(len(broken), f"{kind} rule", "with exceptions" if kind == "proposed" else "not met")
        for result in broken:
            _show_exceptions(result, most_findings)
    holding = [result for result in run_result.checked.rules if result.holds]
    _heading(len(holding), "rule", "without exceptions")
    for result in holding:
        say(f"- {_sentence(result)} ({result.name})")
    if not run_result.checked.rules:
        say()
        say("No rules were found. A lower --min-confidence or --min-support finds more.")
    # Single relationships are the schema, which its owner knows.
    shapes = [pattern for pattern in run_result.patterns.patterns if len(pattern.edges) > 1][:_PATTERNS_SHOWN]
    _heading(len(shapes), "frequent pattern", "and their support")
    for pattern in shapes:
        verbatim(f"{pattern.support:>9,}  {pattern.text}")
    if run_result.patterns.abridged:
        say("The search for patterns was cut short to save time; `gdbplug patterns` finishes it.", "dim")


def _heading(count: int, noun: str, rest: str) -> None:
    if count:
        say()
        say(f"{counted(count, noun)} {rest}".upper(), "bold")


def _show_exceptions(result: "RuleResult", most_findings: int) -> None:
    say()
    say(_sentence(result), "bold")
    say(f"{result.name}: {result.headline}", "dim")
    for finding in result.findings[:most_findings]:
        # A file's ids help to find a node. Neo4j's are long, and the report has them.
        ids = f" {footnote(finding)}" if len(finding.suspect_ids[0]) <= _LONGEST_ID_SHOWN else ""
        say(f"- {finding.sentence}{ids}".replace("\n", "\\n"), "yellow", indent=2)
    if 0 < most_findings < result.finding_count:
        say(f"and {result.finding_count - most_findings:,} more", "dim", indent=2)


def _sentence(result: "RuleResult") -> str:
    from gdbplug.rules.english.sentence import sentence

    return sentence(result.rule)
