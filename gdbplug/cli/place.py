"""`gdbplug place`: partition a graph, and do nothing else."""

import signal
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from gdbplug import progress
from gdbplug.cli import output
from gdbplug.cli.options import AsJson, SourceOptions, WriteShards
from gdbplug.errors import InputError
from gdbplug.jobs.options import PlaceJobOptions
from gdbplug.placement.options import METHODS, PlacementOptions, SqlOptions, parse_memory
from gdbplug.wording import counted

_MOST_ROWS_SHOWN = 32


def _option(name: str, explanation: str, metavar: str | None = None, panel: str = "Placement") -> Any:
    return typer.Option(name, help=explanation, metavar=metavar, rich_help_panel=panel)


def _sql_option(name: str, explanation: str, metavar: str) -> Any:
    return _option(name, explanation, metavar, "With --method sql")


def place(
    source: SourceOptions,
    shards: Annotated[int, _option("--shards", "How many shards.", "K")],
    method: Annotated[str, _option("--method", f"One of {', '.join(METHODS)}.", "NAME")] = "fennel",
    refine: Annotated[bool, _option("--refine", "Then move nodes and clusters to lower the cut.")] = False,
    passes: Annotated[int, _option("--passes", "Stream the graph this many times.", "N")] = 1,
    balance: Annotated[str, _option("--balance", "Even out nodes, or edges.", "WHAT")] = "nodes",
    imbalance: Annotated[
        float, _option("--imbalance", "How far a shard may exceed its share.", "FRACTION")
    ] = 0.03,
    weight: Annotated[str | None, _option("--weight", "Weigh edges by this property.", "PROPERTY")] = None,
    seed: Annotated[int, _option("--seed", "Fixes every random choice.", "N")] = 0,
    fresh: Annotated[bool, _option("--fresh", "Ignore the stored placement.")] = False,
    memory_limit: Annotated[
        str | None, _sql_option("--memory-limit", "DuckDB's memory; by default 1GB.", "SIZE")
    ] = None,
    min_levels: Annotated[
        int | None, _sql_option("--min-levels", "Coarsen at least this often; by default once.", "N")
    ] = None,
    coarsening: Annotated[
        str | None, _sql_option("--coarsening", "clusters (the default), or matching.", "NAME")
    ] = None,
    threads: Annotated[
        int | None, _option("--threads", "Threads for sql and multilevel; by default one per core.", "N")
    ] = None,
    csv_file: Annotated[
        Path | None,
        typer.Option("--output", metavar="CSV", help="Write the columns node and shard. Ids are exact."),
    ] = None,
    write_shards: WriteShards = False,
    as_json: AsJson = False,
) -> None:
    """Divide the graph into shards of even size with few edges between them."""
    placement = PlacementOptions(shards, method, passes, balance, imbalance, refine, seed, threads)
    asked: dict[str, Any] = {
        "memory_limit": None if memory_limit is None else parse_memory(memory_limit),
        "min_levels": min_levels,
        "coarsening": coarsening,
    }
    given = {name: value for name, value in asked.items() if value is not None}
    if given and method != "sql":
        raise InputError(f"--{next(iter(given)).replace('_', '-')} works only with --method sql.")
    options = PlaceJobOptions(placement, SqlOptions(**given), weight, fresh, csv_file, write_shards)

    from gdbplug.jobs.place import place_job

    with _unwinding_when_terminated() if method == "sql" else nullcontext(), source.open() as origin:
        placed = place_job(origin, options)
    if not placed.summary["within_cap"]:
        _warn_of_overload(placed.summary)
    if as_json:
        output.print_json(placed.to_json())
    else:
        _show(placed.summary, weight)


@contextmanager
def _unwinding_when_terminated() -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C, so that a stopped job leaves no gigabytes of working tables behind."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _warn_of_overload(figures: Mapping[str, Any]) -> None:
    cause = "Some nodes have too many edges to fit; use fewer shards or a larger --imbalance."
    if figures.get("kept") and "moved" not in figures:
        cause = "Old nodes stay where they were; --refine or --fresh moves them."
    progress.warn(f"A shard is over the cap of {figures['cap']:,}. {cause}")


def _show(figures: Mapping[str, Any], weight: str | None) -> None:
    nodes, shards = counted(figures["nodes"], "node"), counted(figures["shards"], "shard")
    output.say(f"Placed {nodes} in {shards} by {figures['method']}.", "bold")
    if weight:
        output.say(f"Cut: {figures['cut']:,.12g}, summed over {weight}.")
    else:
        share = figures["cut"] / max(figures["edges"], 1)
        output.say(f"Cut: {figures['cut']:,} of {counted(figures['edges'], 'edge')} ({share:.1%}).")
    sizes, degree_loads = figures["shard_sizes"], figures["degree_loads"]
    output.say(
        f"Heaviest shard: {_of_mean(sizes)} the mean in nodes, {_of_mean(degree_loads)} in degree sum."
    )
    if figures.get("kept"):
        output.say(f"Took {counted(figures['kept'], 'node')} from the stored placement; --fresh starts over.")
    if "moved" in figures:
        output.say(f"Refinement moved {counted(figures['moved'], 'node')}.")
    if "levels" in figures:
        output.say(
            f"Edges at each level: {', '.join(format(level['edges'], ',') for level in figures['levels'])}."
        )
    output.say()
    output.table(
        ["Shard", "Nodes", "Degree sum"], zip(range(_MOST_ROWS_SHOWN), sizes, degree_loads, strict=False)
    )
    if len(sizes) > _MOST_ROWS_SHOWN:
        output.say(f"And {len(sizes) - _MOST_ROWS_SHOWN:,} more, which --json lists.", "dim")


def _of_mean(loads: list[int]) -> str:
    return f"{max(loads) * len(loads) / sum(loads) if any(loads) else 1:.2f}×"
