"""Stored rules, and people's decisions on them."""

import difflib
from collections.abc import Collection, Sequence
from dataclasses import replace as changed
from typing import TYPE_CHECKING, Literal

from gdbplug.database.annotations.records import StoredRule
from gdbplug.database.annotations.schema import edit
from gdbplug.database.annotations.state import Transaction, execute, execute_batched, locked, peek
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
    rows: dict[str, Row] = {}
    for row in map(describe_rule, rules):
        if (first := rows.setdefault(row["id"], row))["name"] != row["name"]:
            raise InputError(
                f"The rules {first['name']} and {row['name']} say the same.", "Keep one of them."
            )
    names = {row["name"] for row in rows.values()}
    if len(names) < len(rows):
        raise InputError("Two of the rules have the same name.", "Rename one of them.")

    def add(transaction: Transaction, _: Row) -> list[StoredRule]:
        stored = read_rules(transaction)
        namesakes = [rule for rule in stored if rule.name in names and rule.id not in rows]
        replaced = [rule for rule in namesakes if rule.status == "accepted"]
        if replaced and not replace:
            raise InputError(
                f"A different accepted rule is already named {replaced[0].name}.",
                "Rename the new rule, or remove the old one first.",
            )
        execute(transaction, "delete_rules", ids=[rule.id for rule in replaced])
        taken = names | {rule.name for rule in stored}
        saved = [
            describe_rule(changed(rule.rule(), name=free_name(rule.name, rule.id, taken)))
            for rule in namesakes
            if rule.status != "accepted"
        ] + [{**row, "status": "accepted", "origin": "added"} for row in rows.values()]
        execute_batched(transaction, "save_rules", saved)
        execute(transaction, "rename_findings", ids=[row["id"] for row in saved])
        return _named(read_rules(transaction), list(rows))

    return edit(database, add, _DELETING_SECONDS)


def decide_rules(
    database: Database, names: Sequence[str], status: Literal["accepted", "rejected"]
) -> list[StoredRule]:
    def decide(transaction: Transaction, _: Row | None) -> list[StoredRule]:
        ids = [rule.id for rule in _named(read_rules(transaction), names)]
        execute(transaction, "decide_rules", ids=ids, status=status)
        if status == "rejected":
            execute(transaction, "forget_findings", ids=ids)
        return _named(read_rules(transaction), ids)

    return locked(database, decide, _DELETING_SECONDS)


def remove_rules(database: Database, names: Sequence[str]) -> list[StoredRule]:
    """Removes the rules with their findings. Unlike a rejected rule, a removed one may be proposed again."""

    def remove(transaction: Transaction, _: Row | None) -> list[StoredRule]:
        rules = _named(read_rules(transaction), names)
        execute(transaction, "delete_rules", ids=[rule.id for rule in rules])
        return rules

    return locked(database, remove, _DELETING_SECONDS)


def read_rules(transaction: Transaction, status: str | None = None) -> list[StoredRule]:
    return [StoredRule.of(row["rule"]) for row in execute(transaction, "read_rules", status=status)]


def describe_rule(rule: "Rule") -> Row:
    """The properties of a rule's node that follow from the rule itself."""
    from gdbplug.rules.canonical import rule_id
    from gdbplug.rules.cypher import violations_query
    from gdbplug.rules.english.sentence import sentence
    from gdbplug.rules.syntax.printer import rule_text

    return {
        "id": rule_id(rule),
        "name": rule.name,
        "text": rule_text(rule),
        "cypher": violations_query(rule),
        "sentence": sentence(rule),
    }


def free_name(name: str, rule_id: str, taken: Collection[str]) -> str:
    """`name`, or if that is taken, `name` with the start of the rule's id."""
    choices = (name, f"{name}_{rule_id[:4]}")
    return next((choice for choice in choices if choice not in taken), f"{name}_{rule_id}")


def _named(rules: list[StoredRule], names: Sequence[str]) -> list[StoredRule]:
    known = {rule.name: rule for rule in rules} | {rule.id: rule for rule in rules}
    for name in names:
        if name not in known:
            nearest = difflib.get_close_matches(name, [rule.name for rule in rules], n=1)
            hint = f"Did you mean {nearest[0]}?" if nearest else "`gdbplug rules list` shows the stored ones."
            raise InputError(f"There is no rule named {name}.", hint)
    return list({known[name].id: known[name] for name in names}.values())
