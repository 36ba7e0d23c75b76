"""`gdbplug report`."""

from pathlib import Path
from typing import Annotated

import typer

from gdbplug.cli.options import Neo4jOptions
from gdbplug.cli.output import say
from gdbplug.errors import InputError


def report(
    neo4j: Neo4jOptions,
    output: Annotated[
        Path,
        typer.Option("--output", metavar="FILE", help="The HTML page, or the findings if FILE ends in .csv."),
    ] = Path("gdbplug-report.html"),
) -> None:
    """Write a report from what earlier runs stored in Neo4j, without reading the graph."""
    from gdbplug.database.annotations.reading import read_annotations
    from gdbplug.database.stream import Neo4jSource
    from gdbplug.formats.output_files import check_writable
    from gdbplug.report.content import stored_report
    from gdbplug.report.page import write_report

    check_writable(output)
    with neo4j.connect() as database:
        annotations, name = read_annotations(database), Neo4jSource(database).name
    if not (annotations.rules or annotations.patterns or annotations.runs):
        raise InputError(f"gdbplug has stored nothing in {name} yet.", "Start with `gdbplug run`.")
    write_report(output, stored_report(annotations), name)
    say(f"Wrote {output}.")
