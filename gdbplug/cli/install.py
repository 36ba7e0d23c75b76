"""`gdbplug install` and `gdbplug uninstall`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from gdbplug import progress
from gdbplug.cli import output
from gdbplug.cli.options import AsJson, Neo4jOptions
from gdbplug.errors import InputError, UnfinishedError
from gdbplug.wording import counted

if TYPE_CHECKING:
    from gdbplug.database.annotations.uninstall import Removed


def install(
    neo4j: Neo4jOptions,
    follow: Annotated[
        bool | None,
        typer.Option("--follow/--no-follow", help="Add the change feed for `serve --follow`, or remove it."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Create gdbplug's indexes and names in Neo4j. The first command that writes does this too."""
    from gdbplug.database import feed
    from gdbplug.database.annotations import schema
    from gdbplug.database.triggers import if_visible

    with neo4j.connect() as database:
        if follow:
            feed.install_feed(database)
        elif follow is False:
            feed.remove_feed(database)
        new = schema.install(database)
        has_feed = if_visible(lambda _: feed.feed_epoch(database) is not None, database)
    if as_json:
        output.print_json({"installed": True, "new": new, "follow": has_feed})
    elif follow is None:
        output.say("Installed. Next: `gdbplug run`." if new else "gdbplug is installed already.")
    else:
        output.say(
            "The change feed is on. Next: `gdbplug serve --follow`." if follow else "The change feed is off."
        )


def uninstall(
    neo4j: Neo4jOptions,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    as_json: AsJson = False,
) -> None:
    """Remove all that gdbplug wrote to Neo4j, and nothing else."""
    from gdbplug.database.annotations import uninstall as removal
    from gdbplug.database.repairs.journal import list_repairs
    from gdbplug.database.triggers import RestrictedTriggersError

    with neo4j.connect() as database:
        if journalled := sum(each.changes for each in list_repairs(database)):
            progress.warn(
                f"This drops the journal of {counted(journalled, 'repair')}. "
                "They stay in the graph, and can no longer be undone."
            )
        if not yes:
            _ask(neo4j.settings().uri)
        removed, hidden = removal.uninstall(database)
    if as_json:
        output.print_json({"removed": asdict(removed)})
    else:
        _show_removed(removed)
    if hidden:
        message = f"If gdbplug has triggers here, they still run. {hidden.message}"
        # That is how APOC comes, so most likely no trigger was ever installed.
        if not isinstance(hidden, RestrictedTriggersError):
            raise UnfinishedError(message, "Have an administrator run `gdbplug uninstall` again.")
        progress.warn(f"{message} To remove them: {hidden.hint} Then run this again.")


def _show_removed(removed: "Removed") -> None:
    parts = [
        counted(count, noun, plural)
        for count, noun, plural in (
            (removed.nodes, "annotation node", None),
            (removed.indexes, "index", "indexes"),
            (removed.triggers, "trigger", None),
            (removed.shard_properties, "shard property", "shard properties"),
        )
        if count
    ]
    if parts:
        output.say(f"Removed {', '.join(parts)}.")
    elif removed.triggers is None:
        output.say("There are no annotations in this database.")
    else:
        output.say("There is nothing of gdbplug's in this database.")


def _ask(uri: str) -> None:
    output.say(
        f"This removes gdbplug's rules, findings, history and triggers from {uri}. "
        "`gdbplug rules export` saves the rules first.",
        to=output.stderr,
    )
    if not output.agrees("Go ahead?"):
        raise InputError("Nothing was removed.", "Pass --yes to go ahead without the question.")
