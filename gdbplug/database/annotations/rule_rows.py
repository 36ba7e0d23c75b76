"""A rule as the properties of its node in Neo4j."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from gdbplug.database.connection import Row
from gdbplug.errors import InputError

if TYPE_CHECKING:
    from gdbplug.rules.model import Rule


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


def rule_rows(rules: "Sequence[Rule]") -> dict[str, Row]:
    """By id. Two rules may have neither one name nor one meaning."""
    rows: dict[str, Row] = {}
    for row in map(describe_rule, rules):
        if (first := rows.setdefault(row["id"], row))["name"] != row["name"]:
            raise InputError(
                f"The rules {first['name']} and {row['name']} say the same.", "Keep one of them."
            )
    if len({row["name"] for row in rows.values()}) < len(rows):
        raise InputError("Two of the rules have the same name.", "Rename one of them.")
    return rows
