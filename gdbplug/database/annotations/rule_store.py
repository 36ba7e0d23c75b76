"""Stored rules, and people's decisions on them."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import replace as changed
from typing import TYPE_CHECKING, Literal

from gdbplug.database.annotations.decision_keeper import update_copy
from gdbplug.database.annotations.records import StoredRule
from gdbplug.database.annotations.rule_rows import describe_rule, free_name, rule_rows
from gdbplug.database.annotations.schema import edit
from gdbplug.database.annotations.state import Transaction, execute, execute_batched, locked, peek
from gdbplug.database.annotations.withdrawals import record_withdrawals
from gdbplug.database.connection import Database, Row
from gdbplug.errors import InputError

if TYPE_CHECKING:
    from gdbplug.rules.model import Rule

_DELETING_SECONDS = 300


def list_rules(database: Database, status: str | None = None) -> list[StoredRule]:
    """Accepted rules, then proposals best first, then rejected ones."""
    return peek(database, lambda transaction: read_rules(transaction, status))


def find_rules(database: Database, names: Sequence[str]) -> list[StoredRule]:
    """The rules with these names or ids."""
    return _named(list_rules(database), names)


def accepted_rules(database: Database) -> "list[Rule]":
    return [stored.rule() for stored in list_rules(database, "accepted")]


def rejected_rule_ids(database: Database) -> frozenset[str]:
    return frozenset(stored.id for stored in list_rules(database, "rejected"))


def add_rules(database: Database, rules: "Sequence[Rule]", replace: bool = False) -> list[StoredRule]:
    """Stores `rules` as accepted, all or none. One that is stored already keeps its findings.

    A different rule may have the same name. If it is accepted, `replace` must allow removing it; if not, it
    is renamed.
    """
    from gdbplug.rules.query_rule import ONLY_FROM_FILES, QueryRule

    for rule in rules:
        if isinstance(rule, QueryRule):
            raise rule.error(f"{rule.name} is a query rule, which cannot be added", ONLY_FROM_FILES)
    rows = rule_rows(rules)
    added = edit(database, lambda transaction, _: _add(transaction, rows, replace), _DELETING_SECONDS)
    update_copy(database)
    return added


def _add(transaction: Transaction, rows: Mapping[str, Row], replace: bool) -> list[StoredRule]:
    stored, names = read_rules(transaction), {row["name"] for row in rows.values()}
    namesakes = [rule for rule in stored if rule.name in names and rule.id not in rows]
    replaced = [rule for rule in namesakes if rule.status == "accepted"]
    if replaced and not replace:
        raise InputError(
            f"A different accepted rule is already named {replaced[0].name}.",
            "Rename the new rule, or remove the old one first.",
        )
    _delete(transaction, [rule.id for rule in replaced])
    taken = names | {rule.name for rule in stored}
    saved = [
        describe_rule(changed(rule.rule(), name=free_name(rule.name, rule.id, taken)))
        for rule in namesakes
        if rule.status != "accepted"
    ] + [{**row, "status": "accepted", "origin": "added"} for row in rows.values()]
    execute_batched(transaction, "save_rules", saved)
    execute_batched(transaction, "attach_findings", [row["id"] for row in saved])
    return _named(read_rules(transaction), list(rows))


def accept_from_files(database: Database, rows: Mapping[str, Row]) -> tuple[list[str], list[str]]:
    """Makes `rows` the accepted rules that come from files. Returns the names that came, and those that left.

    A rule that leaves is removed. One with dismissals stays as a proposal, in case it comes back.
    """
    names = {row["name"] for row in rows.values()}

    def compare(transaction: Transaction) -> tuple[list[Row], list[Row]]:
        accepted = {row["id"]: row for row in execute(transaction, "read_accepted_rules")}
        as_given = {(key, row["text"]) for key, row in accepted.items() if row["fromFiles"]}
        return (
            [row for key, row in rows.items() if (key, row["text"]) not in as_given],
            [
                it
                for key, it in accepted.items()
                if key not in rows and (it["fromFiles"] or it["name"] in names)
            ],
        )

    def accept(transaction: Transaction, _: Row) -> tuple[list[str], list[str]]:
        came, left = compare(transaction)
        ids = [row["id"] for row in left]
        execute(transaction, "decide_rules", ids=ids, status="proposed")
        execute(transaction, "forget_findings", ids=ids)
        undecided = {row["id"] for row in execute(transaction, "read_undecided_rules")}
        execute(transaction, "delete_rules", ids=list(undecided.intersection(ids)))
        record_withdrawals(transaction, ids)
        _add(transaction, {row["id"]: {**row, "fromFiles": True} for row in came}, replace=False)
        return [row["name"] for row in came], [row["name"] for row in left]

    return edit(database, accept, _DELETING_SECONDS) if any(peek(database, compare)) else ([], [])


def decide_rules(
    database: Database, names: Sequence[str], status: Literal["accepted", "rejected"]
) -> list[StoredRule]:
    from gdbplug.rules.query_rule import ONLY_FROM_FILES

    def decide(transaction: Transaction, _: Row | None) -> list[StoredRule]:
        rules = _named(read_rules(transaction), names)
        for rule in rules:
            if status == "accepted" != rule.status and rule.is_query:
                raise InputError(f"{rule.name} is a query rule, which cannot be accepted.", ONLY_FROM_FILES)
        ids = [rule.id for rule in rules]
        execute(transaction, "decide_rules", ids=ids, status=status)
        if status == "rejected":
            execute(transaction, "forget_findings", ids=ids)
        return _named(read_rules(transaction), ids)

    decided = locked(database, decide, _DELETING_SECONDS)
    update_copy(database)
    return decided


def remove_rules(database: Database, names: Sequence[str]) -> list[StoredRule]:
    """Removes the rules with their findings. Unlike a rejected rule, a removed one may be proposed again."""

    def remove(transaction: Transaction, _: Row | None) -> list[StoredRule]:
        rules = _named(read_rules(transaction), names)
        _delete(transaction, [rule.id for rule in rules])
        return rules

    removed = locked(database, remove, _DELETING_SECONDS)
    update_copy(database)
    return removed


def _delete(transaction: Transaction, ids: list[str]) -> None:
    execute(transaction, "delete_rules", ids=ids)
    record_withdrawals(transaction, ids)


def read_rules(transaction: Transaction, status: str | None = None) -> list[StoredRule]:
    return [StoredRule.of(row["rule"]) for row in execute(transaction, "read_rules", status=status)]


def _named(rules: list[StoredRule], names: Sequence[str]) -> list[StoredRule]:
    known = {rule.name: rule for rule in rules} | {rule.id: rule for rule in rules}
    for name in names:
        if name not in known:
            nearest = difflib.get_close_matches(name, [rule.name for rule in rules], n=1)
            hint = f"Did you mean {nearest[0]}?" if nearest else "`gdbplug rules list` shows the stored ones."
            raise InputError(f"There is no rule named {name}.", hint)
    return list({known[name].id: known[name] for name in names}.values())
