"""Installs and drops gdbplug's APOC triggers, and waits until the database has followed.

A server that cannot run triggers has none of ours. One that only refuses to list them may well have some, so
every function here then raises `HiddenTriggersError`, and never answers "none".
"""

import re
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from gdbplug import progress
from gdbplug.database.connection import Database, Row
from gdbplug.database.failures import DatabaseError, ForbiddenError
from gdbplug.database.queries import load_query
from gdbplug.errors import InputError, UnfinishedError

Result = TypeVar("Result")

TRIGGER_PREFIX = "gdbplug_"
# APOC picks up changes every apoc.trigger.refresh, a minute by default.
WAIT_SECONDS = 150
_REPEAT_SECONDS = 3
_POLL_SECONDS = 0.05
# From release 2025.03, APOC stores a statement behind the version of Cypher that installed it.
_LANGUAGE = re.compile(r"^\s*CYPHER\b\s*(\d+\s+)?", re.IGNORECASE)
_ENABLE = "put apoc.trigger.enabled=true in conf/apoc.conf"
_UNRESTRICT = "apoc.* to dbms.security.procedures.unrestricted in conf/neo4j.conf"


class NoTriggersError(InputError):
    """This server runs no triggers."""


class HiddenTriggersError(InputError):
    """Triggers may be running, but they cannot be listed or changed."""


class RestrictedTriggersError(HiddenTriggersError):
    """They are hidden from every user, as with APOC's default security. None can be installed that way."""


def if_visible(read: Callable[[Database], Result], database: Database) -> Result | None:
    """For a command that can do without triggers. None says that they could not be seen."""
    try:
        return read(database)
    except HiddenTriggersError:
        return None


def require_triggers(database: Database) -> None:
    """Says what is missing, unless triggers can be used."""
    _listed(database)


def active_triggers(database: Database) -> dict[str, Row]:
    """Our triggers that run on writes now, by name, each with its `query` and `params`."""
    return {name: row for name, row in _active(database).items() if not row["paused"]}


def installed_triggers(database: Database) -> list[str]:
    """The names of our triggers that run on writes now."""
    return sorted(active_triggers(database))


def install_trigger(
    database: Database, name: str, statement: str, params: Mapping[str, Any] | None = None
) -> None:
    """Runs `statement` inside every later write, before its commit. Replaces a trigger of that name."""
    _settle(database, name, statement, lambda _: dict(params or {}))


def update_trigger(database: Database, name: str, statement: str, changed: Callable[[Row], Row]) -> None:
    """Gives a trigger the parameters that `changed` makes of its present ones, and drops it if none are left.

    `changed` is applied again until it has no effect, so two commands at once both get their way.
    """
    _settle(database, name, statement, lambda parameters: changed(parameters) or None)


def _settle(database: Database, name: str, statement: str, wanted: Callable[[Row], Row | None]) -> None:
    if not name.startswith(TRIGGER_PREFIX):
        raise ValueError(f"a trigger's name must start with {TRIGGER_PREFIX}, or uninstall would miss it")
    require_triggers(database)

    def request() -> None:
        stored = {row["name"]: row["params"] for row in _administer(database, "stored")}
        if (parameters := wanted(stored.get(name) or {})) is None:
            _administer(database, "drop", name=name)
        else:
            _administer(database, "install", name=name, statement=statement, parameters=parameters)

    def is_settled() -> bool:
        row = active_triggers(database).get(name)
        if row is None:
            return wanted({}) is None
        parameters = row["params"] or {}
        same_statement = _LANGUAGE.sub("", row["query"]) == _LANGUAGE.sub("", statement)
        return same_statement and parameters == wanted(parameters)

    _change(request, is_settled)


def drop_trigger(database: Database, name: str) -> bool:
    """Returns whether there was such a trigger."""
    return bool(_drop(database, lambda found: found == name))


def drop_all_triggers(database: Database) -> list[str]:
    """Drops every trigger of ours and no other, and returns their names."""
    return _drop(database, lambda found: True)


def _drop(database: Database, chosen: Callable[[str], bool]) -> list[str]:
    try:
        active = _listed(database)
    except NoTriggersError:
        return []
    stored = [row["name"] for row in _administer(database, "stored")]
    names = sorted({name for name in (*active, *stored) if name.startswith(TRIGGER_PREFIX) and chosen(name)})
    if names:
        _change(
            lambda: [_administer(database, "drop", name=name) for name in names],
            lambda: _active(database).keys().isdisjoint(names),
        )
    return names


def _change(request: Callable[[], object], done: Callable[[], bool]) -> None:
    request()
    requested = started = time.monotonic()
    with progress.task("Waiting for APOC to pick up the change"):
        while not done():
            now = time.monotonic()
            if now - started > WAIT_SECONDS:
                raise UnfinishedError(
                    f"APOC stored the change to its triggers, but has not applied it in {WAIT_SECONDS} s.",
                    hint="Lower apoc.trigger.refresh in conf/apoc.conf, then run this again.",
                )
            # APOC goes by timestamps, and can overlook a change that commits while it refreshes.
            if now - requested > _REPEAT_SECONDS:
                request()
                requested = now
            time.sleep(_POLL_SECONDS)
    # APOC lists a trigger just before it registers its listener.
    time.sleep(_POLL_SECONDS)


def _administer(database: Database, query: str, **parameters: Any) -> list[Row]:
    try:
        return database.system().write(
            load_query(f"triggers/{query}"), database=database.actual_name, **parameters
        )
    except ForbiddenError:
        raise HiddenTriggersError(
            "This user may not change triggers.", "Log in as an administrator."
        ) from None


def _active(database: Database) -> dict[str, Row]:
    try:
        return _listed(database)
    except NoTriggersError:
        return {}


def _listed(database: Database) -> dict[str, Row]:
    if "aura" in database.server_agent().lower():
        raise NoTriggersError(
            "Aura has no triggers, which the change feed and enforcement need.",
            "`gdbplug serve` checks on a schedule without them.",
        )
    try:
        # A cluster's triggers run on its leader.
        rows = database.on_leader(load_query("triggers/active"))
    except DatabaseError as error:
        if error.code.endswith("ProcedureRegistrationFailed"):
            raise RestrictedTriggersError(
                "APOC's trigger procedures are restricted on this Neo4j.",
                f"Add {_UNRESTRICT}, {_ENABLE}, and restart Neo4j.",
            ) from None
        if error.code.endswith("ProcedureNotFound"):
            raise NoTriggersError(
                "This Neo4j has no APOC triggers.",
                f"Install APOC core, add {_UNRESTRICT}, {_ENABLE}, and restart Neo4j.",
            ) from None
        if "Triggers have not been enabled" in error.message:
            raise NoTriggersError(
                "APOC's triggers are turned off on this Neo4j.",
                f"To turn them on, {_ENABLE} and restart Neo4j.",
            ) from None
        raise
    except ForbiddenError:
        raise HiddenTriggersError("This user may not list triggers.", "Log in as an administrator.") from None
    except InputError as error:  # a read-only database, or a member of a cluster that is not its leader
        raise HiddenTriggersError(f"Triggers cannot be listed. {error.message}", error.hint) from None
    return {row["name"]: row for row in rows if row["name"].startswith(TRIGGER_PREFIX)}
