"""The change feed: a trigger that logs what each transaction touched, and the reading of that log."""

import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from neo4j import ManagedTransaction

from gdbplug import progress
from gdbplug.database.connection import Database, Row
from gdbplug.database.failures import DatabaseError
from gdbplug.database.property_columns import readable
from gdbplug.database.queries import Fragment, load_query
from gdbplug.database.stream import projection
from gdbplug.database.triggers import active_triggers, drop_trigger, install_trigger
from gdbplug.errors import InputError
from gdbplug.follow.changes import Changes
from gdbplug.graph.batches import Selection
from gdbplug.graph.names import ANNOTATION_PREFIX, OWN_TYPE_PREFIX, SHARD_PROPERTY
from gdbplug.graph.records import Node, Relationship

FORMAT = 1
TRIGGER = "gdbplug_feed"
MOST_ENTRIES = 100_000
IDS_PER_ENTRY = 25
ENTRIES_PER_READ = 2_000
_ENTRIES_PER_DELETE = 10_000
_COMMIT_SECONDS = 30
_READ_ATTEMPTS = 5
_OWN = {"ownLabel": ANNOTATION_PREFIX, "ownType": OWN_TYPE_PREFIX}


@dataclass(frozen=True)
class Backlog:
    """Some entries of the log, and the ids in them."""

    entries: list[int]
    nodes: frozenset[str]  # deleted ones too
    deleted: frozenset[str]
    relationships: frozenset[int]
    overflowed: bool  # if so, the log is incomplete
    keys: list[str]  # every property key that the database has now


def install_feed(database: Database) -> bool:
    """Returns once every later write is logged, and tells whether the feed is new."""
    epoch = feed_epoch(database)
    parameters = {
        **_OWN,
        "ownKey": SHARD_PROPERTY,
        "mostEntries": MOST_ENTRIES,
        "idsPerEntry": IDS_PER_ENTRY,
        "format": FORMAT,
        "epoch": epoch or uuid.uuid4().hex,
    }
    install_trigger(database, TRIGGER, load_query("feed/trigger"), parameters)
    return epoch is None


def remove_feed(database: Database) -> bool:
    """Returns whether there was one."""
    removed = drop_trigger(database, TRIGGER)
    clear_log(database)
    return removed


def feed_epoch(database: Database) -> str | None:
    """None without a feed. It is another after each time that the feed was off."""
    trigger = active_triggers(database).get(TRIGGER)
    if trigger is None:
        return None
    if (stored := trigger["params"]["format"]) > FORMAT:
        raise InputError(
            f"The change feed has format {stored}; this gdbplug knows format {FORMAT}.", "Upgrade gdbplug."
        )
    return str(trigger["params"]["epoch"])


def read_backlog(database: Database) -> Backlog:
    (log,) = database.read(load_query("feed/read_log"), most=ENTRIES_PER_READ)
    nodes, deleted, relationships = (
        frozenset(chain.from_iterable(log[part])) for part in ("nodes", "deleted", "relationships")
    )
    return Backlog(log["entries"], nodes | deleted, deleted, relationships, log["overflowed"], log["keys"])


def read_changes(database: Database, backlog: Backlog, selection: Selection) -> Changes:
    """What the logged nodes and relationships are like now. If that changes meanwhile, it is logged again."""
    query = load_query(
        "feed/read_changed",
        node_properties=projection("n", filter(selection.wants_node_property, backlog.keys)),
        relationship_properties=projection("r", filter(selection.wants_relationship_property, backlog.keys)),
    )
    found = _read_despite_writers(database, query, backlog)
    nodes: dict[str, Node | None] = dict.fromkeys(sorted(backlog.nodes))
    for node_id, labels, properties in found["nodes"]:
        nodes[node_id] = Node(node_id, frozenset(labels), _present(properties))
    relationships: dict[int, Relationship | None] = dict.fromkeys(sorted(backlog.relationships))
    for number, source, target, type_name, properties in found["relationships"]:
        relationships[number] = Relationship(source, target, type_name, _present(properties))
    return Changes(nodes, relationships, backlog.deleted)


def claim(follower: str, handled: Sequence[int], transaction: ManagedTransaction) -> None:
    """Deletes the entries that were handled, and tells other services who follows."""
    query = load_query("feed/claim", forget=Fragment(load_query("feed/forget")))
    transaction.run(query, entries=handled, follower=follower, format=FORMAT).consume()


def clear_log(database: Database) -> None:
    """A scan that starts after this misses no write that the log will not have."""
    entries = database.read(load_query("feed/list_log"))[0]["entries"]
    for start in range(0, len(entries), _ENTRIES_PER_DELETE):
        database.write(load_query("feed/forget"), entries=entries[start : start + _ENTRIES_PER_DELETE])
    _await_commits(database)


def _await_commits(database: Database) -> None:
    """A write that found the log full, or no trigger yet, logs nothing, and may not have committed yet."""

    def committing() -> set[str]:
        return set(database.write(load_query("feed/committing"), database=database.actual_name)[0]["ids"])

    waiting, deadline = committing(), time.monotonic() + _COMMIT_SECONDS
    while waiting := waiting and waiting & committing():
        if time.monotonic() > deadline:
            progress.warn("A transaction is slow to commit. Its changes may wait for the next full scan.")
            return
        time.sleep(0.02)


def _read_despite_writers(database: Database, query: str, backlog: Backlog) -> Row:
    ids = {"nodes": list(backlog.nodes), "relationships": list(backlog.relationships)}
    for _ in range(_READ_ATTEMPTS - 1):
        try:
            return database.read(query, **ids, **_OWN)[0]
        except DatabaseError as error:
            if not error.caused_by_concurrent_write:
                raise
    return database.read(query, **ids, **_OWN)[0]


def _present(properties: Row) -> Row:
    return {key: value for key, value in properties.items() if readable(key, value) is not None}
