"""The `mine` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gdbplug import progress
from gdbplug.cli.options import AsJson, MiningFlags, NoWrite, ReportFile, ShardOptions, SourceOptions
from gdbplug.cli.output import json_afterwards, say, verbatim
from gdbplug.errors import UnfinishedError
from gdbplug.wording import counted, percent

if TYPE_CHECKING:
    from gdbplug.mining.results import MinedRule, MiningResult

_MOST_SHOWN_WHOLE = 20


def mine(
    source: SourceOptions,
    sharding: ShardOptions,
    options: MiningFlags,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the rules as a file that `check` reads.")
    ] = None,
    report: ReportFile = None,
    no_write: NoWrite = False,
    as_json: AsJson = False,
) -> None:
    """Discover the rules that the graph follows, best first."""
    from gdbplug.formats.output_files import check_writable
    from gdbplug.jobs.mine import mine_job

    for path in filter(None, (output, report)):
        check_writable(path)
    with source.open() as origin, source.recording(None if no_write else origin.database, "mine") as recorder:
        mined = mine_job(origin, options, sharding.execution(), recorder)

    result = mined.result
    if output:
        _write(output, result)
    if not as_json:
        show_rules(result, fold=options.top is None)
        if result.complete:
            _suggest_next_step(result, output, stored=recorder is not None)
    with json_afterwards(mined.to_json if as_json else None):
        if report:
            from gdbplug.report.content import mining_report
            from gdbplug.report.page import write_report

            write_report(report, mining_report(result, mined.timings), origin.name)
    if not result.complete:
        progress.warn(f"The result is partial: the search stopped at its {result.stopped_by}.")
        raise typer.Exit(UnfinishedError.exit_code)


def _write(path: Path, result: "MiningResult") -> None:
    from gdbplug.formats.rule_files import write_rules

    comments = {rule.name: f"{rule.sentence}\n{figures(rule)}" for rule in result.rules}
    if result.rules and not result.complete:
        first = result.rules[0].name
        comments[first] = f"Partial: mining stopped at its {result.stopped_by}.\n{comments[first]}"
    write_rules(path, [rule.rule for rule in result.rules], comments)


def _suggest_next_step(result: "MiningResult", output: Path | None, stored: bool) -> None:
    say()
    if not result.rules:
        say("A higher --max-error-rate, a lower --min-support, or --top 0, finds more.")
    elif output:
        say(f"Wrote {output}. `gdbplug check` with that file names the nodes that break the rules.")
    elif stored:
        say("The rules are stored as proposals. Keep some with `gdbplug rules accept NAME` or `--holding`.")
    else:
        say("To see the nodes that break them, add --output FILE and give that file to `gdbplug check`.")


def show_rules(result: "MiningResult", fold: bool) -> None:
    """With `fold`, many rules that hold become a table, and only the best of the others are shown whole."""
    from gdbplug.cli.rule_output import show_heading, show_holding
    from gdbplug.report.headings import heading
    from gdbplug.report.schema import MOST_UNFOLDED

    if not result.rules:
        say(f"No rules with support {result.min_support:,} or more in {counted(result.patterns, 'pattern')}.")
    else:
        say(f"{counted(len(result.rules), 'rule')} found, best first.", "bold")
    holding = [rule.rule for rule in result.rules if not rule.violations]
    folds = fold and len(holding) > MOST_UNFOLDED
    listed = [rule for rule in result.rules if rule.violations or not folds]
    whole = listed[:_MOST_SHOWN_WHOLE] if fold else listed
    for number, rule in enumerate(whole, 1):
        told = heading(rule.rule)
        say()
        say(f"{number}. {rule.name if told.is_code else told.text}", "bold")
        say(figures(rule), "yellow" if rule.violations else "green", indent=3)
        verbatim(rule.text, "dim", indent=3)
    show_heading(len(listed) - len(whole), "more rule", "in brief")
    for rule in listed[len(whole) :]:
        say(f"- {rule.name}: {counted(rule.violations, 'violation')}")
    if folds:
        show_holding(holding)


def figures(rule: "MinedRule") -> str:
    if rule.rule.negative:
        return f"{counted(rule.violations, 'violation')}." if rule.violations else "No exceptions."
    if not rule.violations:
        return f"No exceptions; support {rule.support:,}."
    violations = counted(rule.violations, "violation")
    return f"Holds for {percent(rule.confidence)} of matches, with {violations}; support {rule.support:,}."
