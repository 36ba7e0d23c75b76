"""The `review` command."""

import secrets
from typing import Annotated

import typer

from gdbplug.cli import output
from gdbplug.cli.options import Neo4jOptions
from gdbplug.cli.serve import stop_signals


def review(
    neo4j: Neo4jOptions,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="By default a free one.", show_default=False)
    ] = 0,
) -> None:
    """Decide on rules, suspects and repairs, on a page that only this machine can open."""
    from gdbplug.service.http_server import listen, serving
    from gdbplug.sources.origin import open_origin
    from gdbplug.web.review import Review
    from gdbplug.web.routes import MOST_BYTES, create_app

    stored_as, secret = neo4j.annotation_options(), secrets.token_urlsafe(24)
    with listen("127.0.0.1", port) as listener, open_origin(neo4j.settings()) as origin:
        host = f"127.0.0.1:{listener.getsockname()[1]}"
        app = create_app(Review(origin, stored_as), origin.name, host, secret)
        with stop_signals() as stop, serving(app, listener, MOST_BYTES) as address:
            output.say("Open this address. Whoever has it can change the graph. Ctrl-C ends the review.")
            output.verbatim(f"{address}/{secret}/", "bold")
            stop.wait()
