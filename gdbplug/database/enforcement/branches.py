"""Turns a rule into the parameters of cypher/enforcement/trigger.cypher.

A new violation holds something that the transaction changed, so there is a branch for each node and
relationship of the pattern, which starts from the changed elements that could take its place. A match is
judged twice: as it is now, and as it was, from the old values that APOC passes in.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from gdbplug.database.queries import Fragment, load_query
from gdbplug.rules.cypher import (
    CypherWriter,
    all_of,
    identifier,
    match_conditions,
    premise_conditions,
    stored,
    value_conditions,
    with_plain_variables,
)
from gdbplug.rules.english.sentence import sentence
from gdbplug.rules.expressions.terms import Property
from gdbplug.rules.model import Pattern, PatternNode, Rule
from gdbplug.rules.syntax.printer import pattern_text, value_text

_NAMING_KEYS = ("name", "title", "id", "code")


def describe_for_trigger(rule: Rule) -> dict[str, Any]:
    """The trigger's `$rule`."""
    plain, pattern = with_plain_variables(rule), rule.pattern
    keys = _keys(rule, pattern.variables)
    branches = [_node_branch(plain, node) for node in plain.pattern.nodes]
    branches += [_relationship_branch(plain, number) for number in range(len(pattern.relationships))]
    return {
        "name": rule.name,
        "sentence": sentence(rule),
        "variables": [node.name for node in pattern.nodes],
        "shown": list(dict.fromkeys([*_NAMING_KEYS, *keys])),
        "labels": sorted({label for node in pattern.nodes for label in node.labels}),
        "keys": keys,
        "branches": [each for each in branches if each["any"] or each["labels"] or each["keys"]],
    }


def _node_branch(rule: Rule, node: PatternNode) -> dict[str, Any]:
    # A new node has only new relationships, and their branches find its matches.
    linked = any(node.name in (each.source, each.target) for each in rule.pattern.relationships)
    return {
        "kind": "node",
        "labels": sorted(node.labels),
        "any": not linked and not node.labels,
        **_searches(rule, rule.pattern, node.name, _is_old(node.name) if linked else "true"),
    }


def _relationship_branch(rule: Rule, number: int) -> dict[str, Any]:
    relationships = list(rule.pattern.relationships)
    name, kind = relationships[number].name or "changed", relationships[number].type
    relationships[number] = replace(relationships[number], name=name)
    pattern = replace(rule.pattern, relationships=tuple(relationships))
    # Given the relationship of a loop, Neo4j 5.26 does not check that its two ends are one node.
    is_loop = relationships[number].source == relationships[number].target
    return {
        "kind": "relationship",
        "labels": [] if kind is None else [kind],
        "any": kind is None,
        **_searches(rule, pattern, name, f"startNode({name}) = endNode({name})" if is_loop else "true"),
    }


def _searches(rule: Rule, pattern: Pattern, variable: str, worth_a_look: str) -> dict[str, Any]:
    def query(name: str, conditions: list[str]) -> str:
        fragments = {
            "variable": variable,
            "worth_a_look": worth_a_look,
            "pattern": pattern_text(pattern, identifier),
            "conditions": all_of(match_conditions(pattern) + conditions),
            "match": ", ".join(rule.pattern.variables),
        }
        return load_query(f"enforcement/{name}", **{key: Fragment(text) for key, text in fragments.items()})

    def as_anchor_was(term: Property) -> str:
        return _as_it_was(term) if term.variable == variable else stored(term)

    keys, now, before = _keys(rule, [variable]), value_conditions(rule), _was_a_violation(rule)
    # Premises with only the anchor's old values are what an index can look up.
    repaired = [
        *premise_conditions(rule, CypherWriter(as_anchor_was)),
        before,
        f"NOT coalesce({all_of(now)}, false)",
    ]
    return {
        "keys": keys,
        "added": query("added", [*now, f"NOT coalesce({before}, false)"]),
        "unexcused": query("unexcused" if keys else "first_offender", repaired),
    }


def _was_a_violation(rule: Rule) -> str:
    """Whether a match of now was one before the transaction too, and broke the rule then."""
    pattern = rule.pattern
    conditions = [_is_old(name) for name in pattern.variables]
    conditions += [_is_old(node.name, label) for node in pattern.nodes for label in sorted(node.labels)]
    conditions += value_conditions(rule, CypherWriter(_as_it_was))
    earlier = [
        replace(each, name=each.name or f"earlier{number}")
        for number, each in enumerate(pattern.relationships)
    ]
    # A new parallel relationship adds no match where old ones already made it.
    if unnamed := [each.name for each in earlier if each.name and each not in pattern.relationships]:
        drawn = pattern_text(replace(pattern, relationships=tuple(earlier)), identifier)
        conditions.append(f"EXISTS {{ MATCH {drawn} WHERE {all_of([*map(_is_old, unnamed)])} }}")
    return all_of(conditions)


def _is_old(variable: str, label: str | None = None) -> str:
    suffix = "" if label is None else f" + {value_text('/' + label)}"
    return f"$given.fresh[elementId({variable}){suffix}] IS NULL"


def _as_it_was(term: Property) -> str:
    old = f"$given.old[elementId({term.variable}) + {value_text('/' + term.key)}]"
    return f"coalesce({old}, [{stored(term)}])[0]"


def _keys(rule: Rule, of_variables: Collection[str]) -> list[str]:
    return sorted({term.key for term in rule.properties if term.variable in of_variables})
