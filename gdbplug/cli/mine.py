"""The `mine` command."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gdbplug import progress
from gdbplug.cli.options import AsJson, NoWrite, ReportFile, ShardOptions, SourceOptions
from gdbplug.cli.output import print_json, say, verbatim
from gdbplug.errors import UnfinishedError
from gdbplug.mining.options import MiningOptions
from gdbplug.wording import counted, percent

if TYPE_CHECKING:
    from gdbplug.mining.results import MinedRule, MiningResult

_MEGABYTE = 2**20


def _option(name: str, explanation: str, metavar: str) -> Any:
    return typer.Option(name, help=explanation, metavar=metavar, rich_help_panel="Mining")


@dataclass(frozen=True)
class MineOptions:
    max_nodes: Annotated[int, _option("--max-nodes", "The most nodes in a pattern.", "K")] = (
        MiningOptions.max_nodes
    )
    min_support: Annotated[
        int | None,
        _option(
            "--min-support",
            "The fewest nodes that each variable must take; the default grows with the graph.",
            "N",
        ),
    ] = None
    min_confidence: Annotated[
        float, _option("--min-confidence", "The share of matches in which a rule must hold.", "C")
    ] = MiningOptions.min_confidence
    max_premises: Annotated[int, _option("--max-premises", "The most conditions in WHERE.", "N")] = (
        MiningOptions.max_premises
    )
    top: Annotated[
        int,
        _option(
            "--top", "How many rules; 0 for all. With --min-confidence 1, 0 is the complete search.", "N"
        ),
    ] = MiningOptions.top
    time_budget: Annotated[
        float | None, _option("--time-budget", "Stop after this long, with what was found.", "SECONDS")
    ] = None
    memory_budget: Annotated[
        int | None,
        _option(
            "--memory-budget", "Memory for mining, beyond the graph; by default half of what is free.", "MB"
        ),
    ] = None

    def options(self) -> MiningOptions:
        return MiningOptions(
            self.max_nodes,
            self.min_support,
            self.min_confidence,
            self.max_premises,
            self.top,
            self.time_budget,
            None if self.memory_budget is None else self.memory_budget * _MEGABYTE,
        )


def mine(
    source: SourceOptions,
    sharding: ShardOptions,
    mining: MineOptions,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the rules as a file that `check` reads.")
    ] = None,
    report: ReportFile = None,
    no_write: NoWrite = False,
    as_json: AsJson = False,
) -> None:
    """Discover the rules that the graph follows, best first."""
    from gdbplug.formats.output_files import check_writable
    from gdbplug.graph.batches import Selection
    from gdbplug.mining.mine import mine as mine_rules
    from gdbplug.mining.mine import start_kernels

    options = mining.options()
    for path in filter(None, (output, report)):
        check_writable(path)
    with source.open() as origin, ExitStack() as stack:
        start_kernels()
        run = None
        if origin.database:
            from gdbplug.database.annotations.options import AnnotationOptions
            from gdbplug.database.annotations.recording import recording
            from gdbplug.database.annotations.rule_store import rejected_rule_ids
            from gdbplug.settings import section

            options = replace(options, rejected=rejected_rule_ids(origin.database))
            if not no_write:
                annotations = section(source.stored, "annotations", AnnotationOptions)
                run = stack.enter_context(recording(origin.database, "mine", annotations))
        with origin.sharded(Selection(), sharding.execution()) as sharded:
            result = mine_rules(sharded.shards, options)
            timings = sharded.stopwatch.timings()
        if run:
            result = run.add_mining(result)
            run.add_timings(timings)

    document = {**result.to_json(), "timings": timings}
    if output:
        _write(output, result)
    if as_json:
        print_json(document)
    else:
        show_rules(result)
        if result.complete:
            _suggest_next_step(result, output, stored=run is not None)
    if report:
        from gdbplug.report.page import write_report

        write_report(report, document, origin.name)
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
        say("A lower --min-confidence or --min-support, or --top 0, finds more.")
    elif output:
        say(f"Wrote {output}. `gdbplug check` with that file names the nodes that break the rules.")
    elif stored:
        say("The rules are stored as proposals. Keep one with `gdbplug rules accept NAME`.")
    else:
        say("To see the nodes that break them, add --output FILE and give that file to `gdbplug check`.")


def show_rules(result: "MiningResult") -> None:
    if not result.rules:
        say(f"No rules with support {result.min_support:,} or more in {counted(result.patterns, 'pattern')}.")
    else:
        say(f"{counted(len(result.rules), 'rule')} found, best first.", "bold")
    for number, rule in enumerate(result.rules, 1):
        say()
        say(f"{number}. {rule.sentence}", "bold")
        say(figures(rule), "yellow" if rule.violations else "green", indent=3)
        verbatim(rule.text, "dim", indent=3)


def figures(rule: "MinedRule") -> str:
    if rule.rule.negative:
        return "No exceptions."
    if not rule.violations:
        return f"No exceptions; support {rule.support:,}."
    violations = counted(rule.violations, "violation")
    return f"Holds for {percent(rule.confidence)} of matches, with {violations}; support {rule.support:,}."
