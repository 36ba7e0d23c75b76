"""`gdbplug sandbox`: a local Neo4j to try things on."""

from pathlib import Path
from typing import Annotated

import typer

from gdbplug.cli import output
from gdbplug.cli.options import AsJson

app = typer.Typer(help="Run a local Neo4j to try things on.")

Home = Annotated[
    Path | None,
    typer.Option("--home", metavar="DIR", help="Where it keeps its data; by default in your data folder."),
]


@app.command()
def start(home: Home = None, as_json: AsJson = False) -> None:
    """Start it, unless it runs already, and print how to connect."""
    from gdbplug.database.sandbox.server import Sandbox

    sandbox = Sandbox(home, light=False)
    login = sandbox.start()
    if as_json:
        output.print_json(
            {
                "uri": login.uri,
                "username": login.username,
                "password": login.password,
                "home": str(sandbox.home),
            }
        )
        return
    # Only the exports go to stdout, so that a shell can `eval` them.
    output.say(f"Neo4j is running, with its data in {sandbox.home}. To use it:", to=output.stderr)
    for name, value in login.env.items():
        output.verbatim(f"export {name}={value}")


@app.command()
def stop(home: Home = None, as_json: AsJson = False) -> None:
    """Stop it. Its data stays for the next start."""
    from gdbplug.database.sandbox.server import Sandbox

    sandbox = Sandbox(home)
    stopped = sandbox.stop()
    if as_json:
        output.print_json({"stopped": stopped, "home": str(sandbox.home)})
    elif stopped:
        output.say(f"Stopped. The data stays in {sandbox.home}.")
    else:
        output.say(f"No sandbox is running in {sandbox.home}.")
