"""`gdbplug patterns`: frequent subgraphs."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from gdbplug import progress
from gdbplug.cli.options import AsJson, NoWrite, ShardOptions, SourceOptions, option
from gdbplug.cli.output import say
from gdbplug.errors import InputError, UnfinishedError
from gdbplug.gspan.options import parse_support
from gdbplug.jobs.options import PatternJobOptions


def patterns(
    source: SourceOptions,
    sharding: ShardOptions,
    min_support: Annotated[
        str | None,
        option("--min-support", "Search", "A count such as 20, or a fraction such as 0.05.", "N"),
    ] = None,
    top: Annotated[int | None, option("--top", "Search", "Only the K most frequent.", "K")] = None,
    min_edges: Annotated[int, option("--min-edges", "Search", "Leave out smaller patterns.", "N")] = 1,
    max_edges: Annotated[int | None, option("--max-edges", "Search", "Grow no further.", "N")] = None,
    single_vertices: Annotated[
        bool, option("--single-vertices", "Search", "Also patterns without an edge.")
    ] = False,
    directed: Annotated[
        bool | None,
        option(
            "--directed/--undirected", "Search", "By default, as the source is; gSpan and TU files are not."
        ),
    ] = None,
    closed: Annotated[
        bool, option("--closed", "Search", "Only those that no larger pattern equals in support.")
    ] = False,
    maximal: Annotated[
        bool, option("--maximal", "Search", "Only those in no larger frequent pattern.")
    ] = False,
    time_budget: Annotated[
        float | None,
        option("--time-budget", "Search", "Stop after this long, with what was found.", "SECONDS"),
    ] = None,
    group_by: Annotated[
        str | None,
        option("--group-by", "Support", "Count graphs: one for each value of this.", "PROPERTY"),
    ] = None,
    components: Annotated[
        bool, option("--components", "Support", "Count graphs: one for each connected component.")
    ] = False,
    mni: Annotated[bool, option("--mni", "Support", "Mine a gSpan or TU file as one large graph.")] = False,
    graph_ids: Annotated[bool, option("--graph-ids", "Output", "List each pattern's graphs.")] = False,
    occurrences: Annotated[
        int, option("--occurrences", "Output", "List up to N matches of each pattern.", "N")
    ] = 0,
    output_file: Annotated[
        Path | None,
        option("--output", "Output", "Write the patterns in the t # / v / e format.", "FILE"),
    ] = None,
    as_json: AsJson = False,
    no_write: NoWrite = False,
) -> None:
    """Find the frequent subgraphs of a graph, or of a set of graphs, with gSpan.

    Without --min-support or --top, shows the 50 most frequent patterns of up to 3 edges. Exits with 3 if
    the time budget cut the search short.
    """
    options = PatternJobOptions(
        None if min_support is None else parse_support(min_support),
        min_edges=min_edges,
        max_edges=max_edges,
        single_vertices=single_vertices,
        directed=directed,
        closed=closed,
        maximal=maximal,
        top=top,
        graph_ids=graph_ids,
        occurrences=occurrences,
        group_by=group_by,
        components=components,
        mni=mni,
        time_budget=time_budget,
    )
    if time_budget is not None and not time_budget >= 0:
        raise InputError(f"The time budget must be a number of seconds, not {time_budget}.")
    graph = source.named()
    if source.graph and output_file and output_file.resolve() == source.graph.resolve():
        raise InputError(f"--output would overwrite the input, {source.graph}.")

    from gdbplug.cli.pattern_output import JsonPrinter, TablePrinter, print_stream
    from gdbplug.formats.output_files import writing
    from gdbplug.jobs.patterns import patterns_job
    from gdbplug.sources.patterns import open_pattern_source

    printer = JsonPrinter(graph_ids) if as_json else TablePrinter(output_file)
    with ExitStack() as stack:
        file = stack.enter_context(writing(output_file)) if output_file else None
        opened = stack.enter_context(
            open_pattern_source(graph, options, source.labels or None, source.types or None)
        )
        if file and (opened.is_a_set or options.splits_graph):
            options = replace(options, graph_ids=True)  # the file format lists them
        recorder = stack.enter_context(source.recording(None if no_write else opened.database, "patterns"))
        printing = partial(
            print_stream, printer=printer, file=file, keep=recorder is not None, time_budget=time_budget
        )
        found = patterns_job(opened, options, sharding.execution(), recorder, printing)
    result = found.result
    printer.finish(result, found.timings)
    if min_support is None and top is None and not as_json:
        edges = options.with_defaults().max_edges
        say(f"These are the most frequent of up to {edges} edges; --min-support lists all.")
    if result.measure == "graphs" and result.min_support > result.population:
        advice = (
            " To count nodes within one graph, use --mni."
            if result.population == 1 and not options.splits_graph
            else ""
        )
        progress.warn(f"The minimum support is above the number of graphs, {result.population:,}.{advice}")
    if not result.complete:
        progress.warn("The result is partial: the search stopped at its time budget.")
        raise typer.Exit(UnfinishedError.exit_code)
