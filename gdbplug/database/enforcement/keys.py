"""Holds a plain key with Neo4j's uniqueness constraint which, unlike a trigger, makes writers take turns."""

from collections.abc import Iterable
from typing import NamedTuple

from gdbplug import progress
from gdbplug.database.connection import Database
from gdbplug.database.enforcement.indexes import INDEX_PREFIX, Index, drop_index, find_index
from gdbplug.database.failures import DatabaseError, ForbiddenError
from gdbplug.rules.constraints import PlainKey, plain_key
from gdbplug.rules.model import Rule


class Uniqueness(NamedTuple):
    constraint: str | None  # the name of the one that holds the key
    obstacle: str | None = None  # why there is none, and what to do about it


def ensure_unique(database: Database, key: PlainKey, name: str) -> Uniqueness:
    """Uses the constraint that is there, or else creates one of this name in place of gdbplug's index."""
    found = find_index(database, _index_of(key))
    if found and found["owner"]:
        return Uniqueness(found["owner"])
    if found and not found["name"].startswith(INDEX_PREFIX):
        return Uniqueness(
            None,
            f"Your index {found['name']} is in the way of a uniqueness constraint, which would serve "
            "the same queries. Drop it and enforce the rule again.",
        )
    try:
        if found:
            drop_index(database, found["name"])
        with progress.task(f"Creating a uniqueness constraint on {key.label}"):
            database.run(key.constraint.statement(name))
    except ForbiddenError:
        return Uniqueness(None, "This user may not create a uniqueness constraint.")
    except DatabaseError as error:
        if not error.code.endswith("ConstraintCreationFailed"):
            raise
        return Uniqueness(
            None,
            "A uniqueness constraint needs data without duplicates. Repair those that `gdbplug check` "
            "finds, and enforce the rule again.",
        )
    return Uniqueness(name)


def own_indexes_in_the_way(database: Database, rules: Iterable[Rule]) -> dict[str, str]:
    """By rule name, the index of a trigger's that keeps Neo4j from creating the rule's constraint."""
    found = {rule.name: find_index(database, _index_of(key)) for rule in rules if (key := plain_key(rule))}
    return {name: row["name"] for name, row in found.items() if row and row["name"].startswith(INDEX_PREFIX)}


def _index_of(key: PlainKey) -> Index:
    return Index("NODE", key.label, key.keys)
