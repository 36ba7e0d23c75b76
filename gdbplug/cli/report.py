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
        typer.Option("--output", metavar="FILE", help="The HTML page, or the suspects if FILE ends in .csv."),
    ] = Path("gdbplug-report.html"),
) -> None:
    """Write a report from what earlier runs stored in Neo4j, without checking again."""
    from gdbplug.formats.output_files import check_writable
    from gdbplug.report.content import stored_report
    from gdbplug.report.page import write_report

    check_writable(output)
    with neo4j.connect() as database:
        stored, name = stored_report(database), database.full_name
    if not (stored.rules or stored.patterns or stored.runs):
        raise InputError(f"gdbplug has stored nothing in {name} yet.", "Start with `gdbplug run`.")
    write_report(output, stored, name)
    say(f"Wrote {output}.")
