"""The `check` command."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gdbplug import progress
from gdbplug.checking.options import DEFAULT_TIME_BUDGET, ENGINE_HELP, CheckOptions, Engine
from gdbplug.cli.options import AsJson, Link, NoWrite, ReportFile, ShardOptions, SourceOptions
from gdbplug.cli.output import json_afterwards, say
from gdbplug.errors import InputError
from gdbplug.wording import counted

if TYPE_CHECKING:
    from gdbplug.checking.results import CheckResult, Finding, RuleResult
    from gdbplug.database.connection import Database
    from gdbplug.jobs.check import CheckJobResult
    from gdbplug.rules.model import Rule

_ALIKE_SHOWN = 10
_MOST_HOLDING_SHOWN = 20
# The terminal shows only the first suspects, so it need not wait for millions of findings to be written out.
_MOST_FINDINGS_WEIGHED = 10_000
_STYLES = {"holds": "green", "violated": "bold red", "unfinished": "bold yellow", "unknown": "yellow"}


def check(
    source: SourceOptions,
    sharding: ShardOptions,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE", help="Rule files; by default the accepted rules in Neo4j."),
    ] = None,
    engine: Annotated[Engine, typer.Option(help=ENGINE_HELP)] = Engine.AUTO,
    limit: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Also show N findings of each rule. It caps those of --json and --report."
        ),
    ] = None,
    time_budget: Annotated[
        float, typer.Option(metavar="SECONDS", help="Give up on a rule after this long; inf for never.")
    ] = DEFAULT_TIME_BUDGET,
    explain: Annotated[bool, typer.Option("--explain", help="Also show each rule's plan.")] = False,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML, for CI.")] = None,
    report: ReportFile = None,
    link: Link = False,
    no_write: NoWrite = False,
    as_json: AsJson = False,
) -> None:
    """Check rules, and name the nodes that break them. Exits with 1 if there are violations."""
    from gdbplug.formats.output_files import check_writable, write_text
    from gdbplug.jobs.check import check_job
    from gdbplug.report.junit import junit_xml

    options = CheckOptions(engine, limit, time_budget)
    rules = given_rules(files, source, "check")
    for path in filter(None, (junit, report)):
        check_writable(path)
    with source.open() as origin:
        rules = rules or accepted_rules_of(origin.database)
        database = None if no_write else origin.database
        if database:
            # What is stored must not depend on how much is shown.
            options = replace(options, limit=None)
        elif not (as_json or report):
            options = replace(options, limit=max(limit or 0, _MOST_FINDINGS_WEIGHED))
        with source.recording(database, "check", link) as recorder:
            checked = check_job(origin, rules, options, sharding.execution(), recorder)
    result, timings = checked.result.limited(limit), checked.timings

    for warning in result.warnings:
        progress.warn(warning)
    if not as_json:
        if checked.suspects:
            _show_suspects(checked, _ALIKE_SHOWN if limit is None else limit)
        _show_rules(result, limit or 0, explain)
    with json_afterwards(partial(checked.to_json, limit, explain) if as_json else None):
        if junit:
            write_text(junit, junit_xml(result, sum(timings.values())))
        if report:
            from gdbplug.report.content import check_report
            from gdbplug.report.page import write_report

            write_report(report, check_report(result, timings, checked.suspects), origin.name)
    raise typer.Exit(result.exit_code)


def given_rules(files: list[Path] | None, source: SourceOptions, command: str) -> "list[Rule] | None":
    """None stands for the accepted rules."""
    from gdbplug.formats.rule_files import read_rules

    if not files and source.graph:
        raise InputError(
            "No rules were given.", f"Name a rule file: gdbplug {command} RULES.gfd --graph {source.graph}"
        )
    rules = read_rules(*files) if files else None
    if rules is not None and not rules:
        raise InputError(f"There are no rules in {', '.join(map(str, files or ()))}.")
    return rules


def accepted_rules_of(database: "Database | None") -> "list[Rule]":
    from gdbplug.database.annotations.rule_store import accepted_rules

    assert database is not None
    if rules := accepted_rules(database):
        return rules
    hint = "Name a rule file, or use `gdbplug rules add FILE` or `gdbplug rules accept NAME` first."
    raise InputError("There are no accepted rules to check.", hint)


def _show_suspects(checked: "CheckJobResult", most_alike: int) -> None:
    from gdbplug.cli.suspect_output import show_suspects

    is_cut = any(each.finding_count > len(each.findings) for each in checked.result.rules)
    show_suspects(checked.suspects, most_alike, at_least=is_cut)
    say()


def _show_rules(result: "CheckResult", most_findings: int, explain: bool) -> None:
    """Where many rules hold, those are only counted."""
    quiet = [each for each in result.rules if each.holds and not each.warnings]
    left_out = set(map(id, quiet)) if len(quiet) > _MOST_HOLDING_SHOWN and not explain else ()
    for each in result.rules:
        if id(each) in left_out:
            continue
        headline = each.headline
        if _outcome(each) == "unknown":
            headline = f"no violations, but the graph has no {' and no '.join(each.unknown_names)}"
        say(f"{each.name}: {headline}", _STYLES[_outcome(each)])
        for number, step in enumerate(each.plan if explain else (), 1):
            say(f"{number}. {step}", "dim", indent=2)
        # A finding without a node is not in the list of suspects, so it is shown here.
        shown = (
            each.findings[:most_findings] or [it for it in each.findings if not it.suspects][:_ALIKE_SHOWN]
        )
        for finding in shown:
            say(f"- {finding.sentence} {_footnote(finding)}".replace("\n", "\\n"), indent=2)
        if shown and each.finding_count > len(shown):
            say(f"and {each.finding_count - len(shown):,} more; see --json or --report", "dim", indent=2)
        if shown or explain:
            say()
    if len(result.rules) > 1:
        outcomes = list(map(_outcome, result.rules))
        words = dict(holds="held", violated="violated", unfinished="unfinished", unknown="with unknown names")
        tally = ", ".join(f"{outcomes.count(key):,} {word}" for key, word in words.items() if key in outcomes)
        say(f"{counted(len(outcomes), 'rule')} checked: {tally}.", "bold")


def _outcome(result: "RuleResult") -> str:
    return "unknown" if result.holds and result.unknown_names else result.outcome


def _footnote(finding: "Finding") -> str:
    """The weight of a finding, and the ids to look up, since names need not be unique."""
    from gdbplug.checking.results import SUSPECTS_IN_A_SENTENCE

    ids = finding.suspect_ids
    named = ", ".join(ids[:SUSPECTS_IN_A_SENTENCE] + ["..."] * (len(ids) > SUSPECTS_IN_A_SENTENCE))
    return f"({counted(finding.violations, 'violation')}{named and f'; {named}'})"
