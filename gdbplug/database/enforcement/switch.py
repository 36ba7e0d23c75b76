"""Turns the enforcement of rules on and off.

A plain key gets a uniqueness constraint if it can. All other rules share one APOC trigger: once a trigger has
refused a write, APOC adds advice to retry it for each trigger that runs after.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from gdbplug.database.connection import Database, Row
from gdbplug.database.failures import ForbiddenError
from gdbplug.database.queries import load_query
from gdbplug.database.triggers import (
    TRIGGER_PREFIX,
    HiddenTriggersError,
    NoTriggersError,
    active_triggers,
    drop_trigger,
    require_triggers,
    update_trigger,
)
from gdbplug.errors import InputError

if TYPE_CHECKING:
    from gdbplug.rules.model import Rule

FORMAT = 2
_CONSTRAINT_PREFIX = "gdbplug_key_"  # then the rule's id
# In format 1 each rule had a trigger of its own, named by this and its id.
_PREFIX = TRIGGER_PREFIX + "enforce_"
TRIGGER = _PREFIX + "rules"
_NO_CONSTRAINT = "No constraint of Neo4j says the same."


class Enforcement(NamedTuple):
    indexes: list[str]  # the names of those that the trigger relies on
    scans: bool = False  # no index finds some part of the rule, so writes that concern it scan
    constraint: str | None = None  # the uniqueness constraint that holds it, ours or the user's
    races: str | None = None  # for a key that concurrent writers can still break: why it has no constraint


def require_enforceable(database: Database, rules: "Sequence[Rule]") -> None:
    """Raises what can be known before anything is changed."""
    from gdbplug.database.enforcement.branches import why_not_enforceable
    from gdbplug.rules.constraints import plain_key

    for rule in rules:
        if reason := why_not_enforceable(rule):
            raise InputError(f"The rule {rule.name} cannot be enforced.", reason)
    if not all(map(plain_key, rules)):
        require_triggers(database)
    _in_triggers(database)  # refuses a newer format


def enforce(database: Database, rule: "Rule") -> Enforcement:
    return enforce_all(database, [rule])[0]


def enforce_all(database: Database, rules: "Sequence[Rule]") -> list[Enforcement]:
    """Returns once Neo4j refuses writes that break the rules. A failure leaves no index behind."""
    require_enforceable(database, rules)
    entries: dict[str, Row | None] = {}
    try:
        enforcements = [_prepare(database, rule, entries) for rule in rules]
        _update_triggers(database, entries)
    finally:
        _drop_unused_indexes(database)
    return enforcements


def stop_enforcing(database: Database, *rule_ids: str) -> bool:
    """Returns whether any of the rules was enforced."""
    from gdbplug.database.enforcement.indexes import Index, ensure_index

    in_triggers, constraints = _in_triggers(database), _own_constraints(database)
    if {*in_triggers, *constraints}.isdisjoint(rule_ids):
        return False
    _update_triggers(database, dict.fromkeys(rule_ids))
    for rule_id in constraints.keys() & rule_ids:
        database.run(load_query("annotations/drop_constraint", name=_CONSTRAINT_PREFIX + rule_id))
        if (index := Index.described_by(constraints[rule_id])).name in _needed_indexes(database):
            ensure_index(database, index)
    _drop_unused_indexes(database)
    return True


def enforced_rules(database: Database) -> dict[str, str]:
    """The name of each enforced rule, by id. A constraint whose rule is no longer stored gives the id."""
    names = {rule_id: entry["name"] for rule_id, entry in _in_triggers(database).items()}
    if constrained := list(_own_constraints(database)):
        stored = database.read(load_query("enforcement/read_rule_names"), ids=constrained)
        names |= dict(zip(constrained, constrained, strict=True)) | {row["id"]: row["name"] for row in stored}
    return names


def _prepare(database: Database, rule: "Rule", entries: dict[str, Row | None]) -> Enforcement:
    """Creates the rule's constraint or indexes, and adds its entry for the trigger, None if it needs none."""
    from gdbplug.database.enforcement.branches import describe_for_trigger
    from gdbplug.database.enforcement.indexes import ensure_index, lookups_for
    from gdbplug.database.enforcement.keys import Uniqueness, ensure_unique
    from gdbplug.rules.canonical import rule_id
    from gdbplug.rules.constraints import forbids_equal_values, plain_key

    of_rule, key = rule_id(rule), plain_key(rule)
    uniqueness = Uniqueness(None, _NO_CONSTRAINT if forbids_equal_values(rule) else None)
    if key:
        own = _CONSTRAINT_PREFIX + of_rule
        uniqueness = ensure_unique(database, key, own)
        if uniqueness.constraint == own or not _has_triggers(database, rule, *uniqueness):
            entries[of_rule] = None
            return Enforcement([], constraint=uniqueness.constraint)
    # Under a user's constraint the trigger runs too, so the rule stays enforced if that is dropped.
    described, lookups = describe_for_trigger(rule), lookups_for(rule)
    indexes = [ensure_index(database, index) for index in lookups.indexes]
    queries = [branch[query] for branch in described["branches"] for query in ("added", "unexcused")]
    database.write(
        load_query("enforcement/rehearse"), queries=list(filter(None, {described["before"], *queries}))
    )
    entries[of_rule] = {"id": of_rule, "indexes": [index.name for index in lookups.indexes], **described}
    return Enforcement(indexes, lookups.scans, *uniqueness)


def _has_triggers(database: Database, key: "Rule", constraint: str | None, obstacle: str | None) -> bool:
    try:
        require_triggers(database)
    except NoTriggersError as error:
        if constraint is None:
            raise InputError(f"The rule {key.name} cannot be enforced. {error.message}", obstacle) from None
        return False
    return True


def _update_triggers(database: Database, entries: Mapping[str, Row | None]) -> None:
    def changed(parameters: Row) -> Row:
        known = {entry["id"]: entry for entry in parameters.get("rules", ())} | dict(entries)
        rules = [entry for _, entry in sorted(known.items()) if entry]
        # The format stands where the first release looks for it.
        return {"rule": {"format": FORMAT}, "rules": rules} if rules else {}

    active = active_triggers(database)
    if TRIGGER in active or any(entries.values()):
        update_trigger(database, TRIGGER, load_query("enforcement/trigger"), changed)
    for name in active.keys() & {_PREFIX + rule_id for rule_id in entries}:
        drop_trigger(database, name)


def _in_triggers(database: Database) -> dict[str, Row]:
    """Each rule's entry, by id."""
    entries: dict[str, Row] = {}
    for name, row in active_triggers(database).items():
        if not name.startswith(_PREFIX):
            continue
        parameters = row["params"]
        if parameters["rule"]["format"] > FORMAT:
            raise InputError("A newer gdbplug enforces rules in this database.", "Upgrade gdbplug.")
        if name == TRIGGER:
            entries |= {entry["id"]: entry for entry in parameters["rules"]}
        else:
            entries.setdefault(name.removeprefix(_PREFIX), parameters["rule"])
    return entries


def _own_constraints(database: Database) -> dict[str, Row]:
    """The index of each constraint that enforcement made, by the rule's id."""
    try:
        rows = database.read(load_query("enforcement/read_indexes"))
    except ForbiddenError:
        raise HiddenTriggersError(
            "This user may not list constraints.", "Log in as an administrator."
        ) from None
    return {
        row["owner"].removeprefix(_CONSTRAINT_PREFIX): row
        for row in rows
        if (row["owner"] or "").startswith(_CONSTRAINT_PREFIX)
    }


def _needed_indexes(database: Database) -> Collection[str]:
    return {name for entry in _in_triggers(database).values() for name in entry["indexes"]}


def _drop_unused_indexes(database: Database) -> None:
    from gdbplug.database.enforcement.indexes import drop_indexes_but

    drop_indexes_but(database, _needed_indexes(database))
