"""Turns the enforcement of a rule on and off. Each enforced rule is one APOC trigger, named after its id."""

from typing import TYPE_CHECKING, NamedTuple

from gdbplug.database.connection import Database, Row
from gdbplug.database.queries import load_query
from gdbplug.database.triggers import (
    TRIGGER_PREFIX,
    active_triggers,
    drop_trigger,
    install_trigger,
    require_triggers,
)
from gdbplug.errors import InputError

if TYPE_CHECKING:
    from gdbplug.rules.model import Rule

FORMAT = 1
_PREFIX = TRIGGER_PREFIX + "enforce_"


class Enforcement(NamedTuple):
    indexes: list[str]  # the names of those that the trigger relies on
    scans: bool  # no index joins the parts of the pattern, so each write that concerns the rule scans


def enforce(database: Database, rule: "Rule") -> Enforcement:
    """Returns once Neo4j refuses writes that break `rule`. A failure leaves no index behind."""
    from gdbplug.database.enforcement.branches import describe_for_trigger
    from gdbplug.database.enforcement.indexes import ensure_index, lookups_for
    from gdbplug.rules.canonical import rule_id
    from gdbplug.rules.expressions.literals import is_classic

    if not is_classic(rule):
        raise InputError(f"{rule.name} cannot be enforced, since not all of its conditions are literals.")
    require_triggers(database)
    _triggers(database)  # refuses a newer format
    described, lookups = describe_for_trigger(rule), lookups_for(rule)
    try:
        indexes = [ensure_index(database, index) for index in lookups.indexes]
        queries = [branch[query] for branch in described["branches"] for query in ("added", "unexcused")]
        database.write(load_query("enforcement/rehearse"), queries=queries)
        parameters = {"rule": {"format": FORMAT, "indexes": indexes, **described}}
        install_trigger(database, _PREFIX + rule_id(rule), load_query("enforcement/trigger"), parameters)
    finally:
        _drop_unused_indexes(database)
    return Enforcement(indexes, lookups.scans)


def stop_enforcing(database: Database, rule_id: str) -> bool:
    """Returns whether the rule was enforced."""
    was_enforced = drop_trigger(database, _PREFIX + rule_id)
    if was_enforced:
        _drop_unused_indexes(database)
    return was_enforced


def enforced_rules(database: Database) -> dict[str, str]:
    """The name of each enforced rule, by id."""
    return {rule_id: described["name"] for rule_id, described in _triggers(database).items()}


def _triggers(database: Database) -> dict[str, Row]:
    ours = {
        name.removeprefix(_PREFIX): row["params"]["rule"]
        for name, row in active_triggers(database).items()
        if name.startswith(_PREFIX)
    }
    if any(row["format"] > FORMAT for row in ours.values()):
        raise InputError("A newer gdbplug enforces rules in this database.", "Upgrade gdbplug.")
    return ours


def _drop_unused_indexes(database: Database) -> None:
    from gdbplug.database.enforcement.indexes import drop_indexes_but

    drop_indexes_but(database, {name for row in _triggers(database).values() for name in row["indexes"]})
