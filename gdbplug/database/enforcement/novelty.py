"""Two ways for a trigger to tell a new violation from one that was there before the transaction.

If a rule's conditions read only the properties of its variables, the old values that APOC passes in are
enough to judge a match as it was. A subquery would need the deleted nodes and relationships too, which cannot
be read. For such a rule, and one that tests labels, a second transaction judges the match on committed data.

Both take rules `with_plain_variables`.
"""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from gdbplug.database.queries import Fragment, load_query
from gdbplug.rules.cypher import (
    CypherWriter,
    all_of,
    identifier,
    match_conditions,
    premise_conditions,
    stored,
    value_conditions,
)
from gdbplug.rules.expressions.terms import Property
from gdbplug.rules.model import Pattern, Rule
from gdbplug.rules.syntax.printer import pattern_text, value_text


class Start(NamedTuple):
    """How a branch gets from what changed to the matches that it judges."""

    clauses: str  # they bind some of the rule's variables
    pattern: Pattern | None = None  # in place of the rule's, to name a changed relationship
    variable: str = ""  # the one that takes the changed element, if any does


@dataclass(frozen=True)
class AgainstOldValues:
    rule: Rule
    before = ""

    def queries(self, start: Start) -> dict[str, str]:
        def as_anchor_was(term: Property) -> str:
            return _as_it_was(term) if term.variable == start.variable else stored(term)

        rule = self.rule
        now, before = value_conditions(rule), self._was_a_violation()
        # Premises with only the anchor's old values are what an index can look up.
        repaired = [
            *premise_conditions(rule, CypherWriter(as_anchor_was)),
            before,
            f"NOT coalesce({all_of(now)}, false)",
        ]
        can_repair = any(term.variable == start.variable for term in rule.properties)
        return {
            "added": _query("added", rule, start, [*now, f"NOT coalesce({before}, false)"]),
            "unexcused": _query("unexcused" if can_repair else "first_offender", rule, start, repaired),
        }

    def _was_a_violation(self) -> str:
        """Whether a match of now was one before the transaction too, and broke the rule then."""
        pattern = self.rule.pattern
        conditions = [is_old(name) for name in pattern.variables]
        conditions += [is_old(node.name, label) for node in pattern.nodes for label in sorted(node.labels)]
        conditions += value_conditions(self.rule, CypherWriter(_as_it_was))
        earlier = [
            replace(each, name=each.name or f"earlier{number}")
            for number, each in enumerate(pattern.relationships)
        ]
        # A new parallel relationship adds no match where old ones already made it.
        if unnamed := [each.name for each in earlier if each.name and each not in pattern.relationships]:
            drawn = pattern_text(replace(pattern, relationships=tuple(earlier)), identifier)
            conditions.append(f"EXISTS {{ MATCH {drawn} WHERE {all_of([*map(is_old, unnamed)])} }}")
        return all_of(conditions)


@dataclass(frozen=True)
class AgainstCommitted:
    rule: Rule

    @property
    def before(self) -> str:
        """A query that returns a row if the match with the element ids `$given.ids` is a violation."""
        pattern = self.rule.pattern
        bindings = (
            f"MATCH ({node.name}) WHERE elementId({node.name}) = $given.ids[{place}]"
            for place, node in enumerate(pattern.nodes)
        )
        query = _query(
            "is_violation",
            self.rule,
            Start(""),
            value_conditions(self.rule),
            bindings="\n".join(bindings),
            ids=", ".join(f"elementId({name})" for name in pattern.variables),
        )
        # APOC splits a query at a semicolon before a line break, which a name can hold.
        return re.sub(r";(?=\r?\n)", r"\\u003B", query)

    def queries(self, start: Start) -> dict[str, str]:
        return {
            "added": _query("added_since_commit", self.rule, start, value_conditions(self.rule)),
            "unexcused": load_query("enforcement/first_offender"),
        }


def is_old(variable: str, label: str | None = None) -> str:
    suffix = "" if label is None else f" + {value_text('/' + label)}"
    return f"$given.fresh[elementId({variable}){suffix}] IS NULL"


def _as_it_was(term: Property) -> str:
    old = f"$given.old[elementId({term.variable}) + {value_text('/' + term.key)}]"
    return f"coalesce({old}, [{stored(term)}])[0]"


def _query(name: str, rule: Rule, start: Start, conditions: list[str], **more: str) -> str:
    fragments = {
        "start": start.clauses,
        "variable": start.variable,
        "pattern": pattern_text(start.pattern or rule.pattern, identifier),
        "conditions": all_of(match_conditions(rule.pattern) + conditions),
        "match": ", ".join(rule.pattern.variables),
        **more,
    }
    return load_query(f"enforcement/{name}", **{key: Fragment(text) for key, text in fragments.items()})
