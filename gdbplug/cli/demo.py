"""The `demo` command."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from gdbplug import progress
from gdbplug.cli.options import AsJson
from gdbplug.cli.output import say
from gdbplug.cli.run import presenting, write_run_report


def demo(
    report: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the HTML report.")] = Path(
        "gdbplug-report.html"
    ),
    as_json: AsJson = False,
) -> None:
    """See gdbplug find planted errors in a sample graph, in a local Neo4j that it starts and stops."""
    from gdbplug.database.annotations.recording import recording
    from gdbplug.database.connection import open_database
    from gdbplug.database.importer import import_graph
    from gdbplug.database.sandbox.server import Sandbox
    from gdbplug.database.stream import Neo4jSource
    from gdbplug.formats.output_files import check_writable
    from gdbplug.jobs.options import RunOptions
    from gdbplug.jobs.run import run_job
    from gdbplug.sources.execution import Execution
    from gdbplug.sources.origin import Origin
    from gdbplug.sources.sample import sample_graph

    check_writable(report)
    progress.note("Starting a throwaway Neo4j with a made-up chain of grocery shops.")
    with (
        tempfile.TemporaryDirectory(prefix="gdbplug-demo-") as home,
        Sandbox(Path(home)) as login,
        open_database(login.uri, login.username, login.password) as database,
    ):
        import_graph(database, sample_graph())
        origin = Origin(Neo4jSource(database), database, keeps_placement=False)
        with recording(database, "run") as recorder:
            result = run_job(origin, RunOptions(), Execution(), recorder)
        with presenting(result, as_json):
            write_run_report(report, result, "The grocery chain (demo)", database)
    if not as_json:
        say()
        say(
            f"Open {report} for the full report. For your own database, set NEO4J_URI and NEO4J_PASSWORD "
            "and run `gdbplug run`."
        )
    raise typer.Exit(result.exit_code)
