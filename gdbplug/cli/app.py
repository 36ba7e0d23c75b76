"""The `gdbplug` command: its subcommands, and how failures reach the user."""

import errno
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from rich.text import Text
from typer.core import TyperGroup

from gdbplug import progress
from gdbplug.cli import (
    check,
    demo,
    findings,
    importing,
    install,
    mine,
    output,
    patterns,
    place,
    repair,
    report,
    review,
    rules,
    run,
    sandbox,
    serve,
    status,
)
from gdbplug.cli.options import spread_groups
from gdbplug.errors import GdbplugError, InputError, UnfinishedError
from gdbplug.processor import avoid_slow_sort

_BAD_PATH = (errno.ENOENT, errno.EACCES, errno.EISDIR, errno.ENOTDIR, errno.EROFS, errno.ENAMETOOLONG)


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            with progress.listening(output.TerminalListener()), _as_gdbplug_errors():
                return super().invoke(ctx)
        except GdbplugError as error:
            output.stderr.print(Text.assemble(("Error: ", "bold red"), output.visible(error)), soft_wrap=True)
            raise typer.Exit(error.exit_code) from None


@contextmanager
def _as_gdbplug_errors() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        failure = InputError if error.errno in _BAD_PATH else UnfinishedError
        raise failure(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.") from None
    except MemoryError:
        hint = "Read less with --label or --type, or spread the graph with --cluster."
        raise UnfinishedError("This machine ran out of memory.", hint) from None


app = typer.Typer(
    name="gdbplug",
    cls=_Commands,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"gdbplug {version('gdbplug')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Find the rules that a Neo4j graph follows, and the nodes that break them."""


def _add(panel: str, commands: dict[str, Any]) -> None:
    for name, command in commands.items():
        if isinstance(command, typer.Typer):
            for registered in command.registered_commands:
                if registered.callback:
                    registered.callback = spread_groups(registered.callback)
            app.add_typer(command, name=name, rich_help_panel=panel, no_args_is_help=True)
        else:
            app.command(name, rich_help_panel=panel)(spread_groups(command))


_add("Find what is wrong", {"demo": demo.demo, "run": run.run, "check": check.check, "report": report.report})
_add("One analysis", {"mine": mine.mine, "patterns": patterns.patterns, "place": place.place})
_add(
    "Keep it right",
    {
        "rules": rules.app,
        "findings": findings.app,
        "review": review.review,
        "repair": repair.repair,
        "serve": serve.serve,
        "status": status.status,
    },
)
_add(
    "Administration",
    {
        "import": importing.import_graph,
        "install": install.install,
        "uninstall": install.uninstall,
        "sandbox": sandbox.app,
    },
)


def main() -> None:
    avoid_slow_sort()
    # Imports leave many lasting objects, which the collector would otherwise walk again and again.
    gc.set_threshold(50_000)
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal's encoding lacks is no reason to fail.
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="gdbplug")
    except Exception as error:
        if os.environ.get("GDBPLUG_DEBUG"):
            raise
        # Python's own exit code would be 1, which users' CI reads as "violations found".
        output.say(f"Error: a fault in gdbplug itself: {error!r}", to=output.stderr)
        output.say("Please report it, with what GDBPLUG_DEBUG=1 prints.", to=output.stderr)
        sys.exit(UnfinishedError.exit_code)
    finally:
        # Python collects garbage as it exits, which takes half a second. It skips frozen objects.
        gc.freeze()
