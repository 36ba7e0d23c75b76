"""`gdbplug import`: load a graph file into Neo4j."""

from pathlib import Path
from typing import Annotated

import typer

from gdbplug.cli import output
from gdbplug.cli.options import AsJson, FileOptions, Neo4jOptions
from gdbplug.formats.options import GraphFile
from gdbplug.wording import counted


def import_graph(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="A graph file, or a folder of tables.")],
    neo4j: Neo4jOptions,
    file: FileOptions,
    append: Annotated[bool, typer.Option("--append", help="Add to a database that holds nodes.")] = False,
    as_json: AsJson = False,
) -> None:
    """Load a graph file into Neo4j. A fault in it is reported before anything is written."""
    from gdbplug.database import importer
    from gdbplug.formats.detection import open_graph

    source = open_graph(GraphFile(path, file.reading()))
    with neo4j.connect() as database:
        imported = importer.import_graph(database, source, append)
    if as_json:
        output.print_json(imported._asdict())
    else:
        nodes = counted(imported.nodes, "node")
        output.say(f"Imported {nodes} and {counted(imported.relationships, 'relationship')}.")
