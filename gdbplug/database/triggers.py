"""Installs and drops gdbplug's APOC triggers, and waits until the database has followed."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from gdbplug import progress
from gdbplug.database.connection import Database, Row
from gdbplug.database.failures import DatabaseError
from gdbplug.database.queries import load_query
from gdbplug.errors import InputError, UnfinishedError

TRIGGER_PREFIX = "gdbplug_"
# APOC picks up changes every apoc.trigger.refresh, a minute by default.
WAIT_SECONDS = 150
_REPEAT_SECONDS = 3
_POLL_SECONDS = 0.05


def triggers_available(database: Database) -> bool:
    """Whether APOC is installed with triggers enabled."""
    return _active(database) is not None


def active_triggers(database: Database) -> dict[str, Row]:
    """Our triggers that run on writes now, by name, each with its `query` and `params`."""
    return {name: row for name, row in (_active(database) or {}).items() if not row["paused"]}


def installed_triggers(database: Database) -> list[str]:
    """The names of our triggers that run on writes now."""
    return sorted(active_triggers(database))


def install_trigger(
    database: Database, name: str, statement: str, params: Mapping[str, Any] | None = None
) -> None:
    """Runs `statement` inside every later write, before its commit. Replaces a trigger of that name."""
    if not name.startswith(TRIGGER_PREFIX):
        raise ValueError(f"a trigger's name must start with {TRIGGER_PREFIX}, or uninstall would miss it")
    require_triggers(database)
    parameters = dict(params or {})

    def is_active() -> bool:
        row = active_triggers(database).get(name)
        return row is not None and row["query"] == statement and (row["params"] or {}) == parameters

    _change(
        lambda: _administer(database, "install", name=name, statement=statement, parameters=parameters),
        is_active,
    )


def drop_trigger(database: Database, name: str) -> bool:
    """Returns whether there was such a trigger."""
    return bool(_drop(database, lambda found: found == name))


def drop_all_triggers(database: Database) -> list[str]:
    """Drops every trigger of ours and no other, and returns their names."""
    return _drop(database, lambda found: True)


def require_triggers(database: Database) -> None:
    if not triggers_available(database):
        raise InputError(
            "This Neo4j has no APOC triggers.",
            hint="Install APOC core, put apoc.trigger.enabled=true in conf/apoc.conf and restart Neo4j.",
        )


def _drop(database: Database, chosen: Callable[[str], bool]) -> list[str]:
    active = _active(database)
    if active is None:
        return []
    try:
        stored = [row["name"] for row in _administer(database, "stored")]
    except InputError:  # only an administrator may ask, and others must still be able to uninstall
        stored = []
    names = sorted({name for name in (*active, *stored) if name.startswith(TRIGGER_PREFIX) and chosen(name)})
    if names:
        _change(
            lambda: [_administer(database, "drop", name=name) for name in names],
            lambda: (_active(database) or {}).keys().isdisjoint(names),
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
    return database.system().write(
        load_query(f"triggers/{query}"), database=database.actual_name, **parameters
    )


def _active(database: Database) -> dict[str, Row] | None:
    try:
        # A write transaction goes to the cluster's leader, which is where triggers run.
        rows = database.write(load_query("triggers/active"))
    except DatabaseError as error:
        if error.code.endswith("ProcedureNotFound") or "Triggers have not been enabled" in error.message:
            return None
        raise
    except InputError:  # this user may not call it
        return None
    return {row["name"]: row for row in rows if row["name"].startswith(TRIGGER_PREFIX)}
