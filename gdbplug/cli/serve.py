"""`gdbplug serve`."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from gdbplug.checking.options import ENGINE_HELP, Engine
from gdbplug.cli.options import Link, Neo4jOptions, ShardOptions
from gdbplug.service.alert_bodies import WebhookFormat


def _option(panel: str, metavar: str, explanation: str) -> Any:
    return typer.Option(metavar=metavar, help=explanation, rich_help_panel=panel, show_default=False)


def serve(
    neo4j: Neo4jOptions,
    sharding: ShardOptions,
    rules: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH", help="Accept the rules of this file or folder, as they change. Repeatable."
        ),
    ] = None,
    every: Annotated[str | None, _option("Schedule", "TIME", "Check this often; by default 10m.")] = None,
    cron: Annotated[str | None, _option("Schedule", "LINE", 'Check at these times: "0 6 * * *".')] = None,
    timezone: Annotated[
        str | None, _option("Schedule", "ZONE", "For cron lines; else this machine's.")
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Also check each change as it comes.", rich_help_panel="Schedule")
    ] = False,
    mine_every: Annotated[str | None, _option("Schedule", "TIME", "Also mine rules this often.")] = None,
    mine_cron: Annotated[str | None, _option("Schedule", "LINE", "Also mine rules at these times.")] = None,
    webhook: Annotated[str | None, _option("HTTP", "URL", "Post changes here. Else GDBPLUG_WEBHOOK.")] = None,
    webhook_format: Annotated[
        WebhookFormat | None,
        _option("HTTP", "NAME", f"{', '.join(WebhookFormat)}. By default it goes by the address."),
    ] = None,
    host: Annotated[
        str | None, _option("HTTP", "ADDRESS", "By default 127.0.0.1; others need a token.")
    ] = None,
    port: Annotated[int | None, _option("HTTP", "N", "By default 7690; 0 takes a free one.")] = None,
    token_file: Annotated[
        Path | None, _option("HTTP", "FILE", "Holds the token. Else GDBPLUG_TOKEN.")
    ] = None,
    engine: Annotated[Engine | None, typer.Option(help=ENGINE_HELP, show_default=False)] = None,
    link: Link = False,
) -> None:
    """Check the accepted rules on a schedule, send alerts, and serve the report and metrics."""
    with stop_signals() as stop:
        from gdbplug.database.annotations.options import AnnotationOptions
        from gdbplug.service.logs import json_logs
        from gdbplug.service.options import serve_options
        from gdbplug.settings import section

        options = serve_options(
            neo4j.stored,
            rules=rules or None,
            every=every,
            cron=cron,
            timezone=timezone,
            mine_every=mine_every,
            mine_cron=mine_cron,
            webhook=webhook,
            webhook_format=webhook_format,
            host=host,
            port=port,
            token_file=token_file,
            engine=engine,
        )
        annotations = section(neo4j.stored, "annotations", AnnotationOptions, link=link or None)

        from gdbplug.service.follow import Follower
        from gdbplug.service.rule_files import RuleFiles
        from gdbplug.service.service import Service
        from gdbplug.sources.origin import open_origin

        files = RuleFiles(options.rules) if options.rules else None
        with json_logs(), open_origin(neo4j.settings()) as origin:
            checker = Follower if follow else None
            if not Service(origin, sharding.execution(), options, annotations, checker, files).run(stop):
                # Python would wait for compiled work that cannot be interrupted, and that can store nothing.
                os._exit(0)


@contextmanager
def stop_signals() -> Iterator[threading.Event]:
    stop = threading.Event()

    def request_stop(*_: object) -> None:
        # A handler interrupts the main thread, which may hold the event's own lock.
        threading.Thread(target=stop.set).start()

    before = {number: signal.signal(number, request_stop) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
