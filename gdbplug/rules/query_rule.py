"""Query rules: Cypher queries whose rows are violations. Only Neo4j can check them."""

import hashlib
import json
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from gdbplug.rules.model import Pattern, Rule
from gdbplug.rules.syntax.cypher_statements import Statement, statements, tokens
from gdbplug.rules.syntax.source import Mistake, RuleError, Source

SUFFIX = ".cypher"
ONLY_FROM_FILES = (
    "Any writer could change a stored query, so a query rule runs only from its file: "
    "`gdbplug check FILE`, or `gdbplug serve --rules FILE`."
)

_ONE_WORD = re.compile(r"\w(?:[\w.-]*\w)?")
_ASKS_FOR_A_PLAN = re.compile(r"(?:CYPHER(?: \d+| \w+ = \w+)* )*(EXPLAIN|PROFILE)\b", re.IGNORECASE)


class Place(NamedTuple):
    file: str
    line: int  # both count from 1
    column: int


@dataclass(frozen=True)
class QueryRule(Rule):
    """It has no pattern and no conditions. As with a negative rule, all that it finds is a violation."""

    pattern: Pattern = field(default=Pattern(()))
    query: str = field(kw_only=True)
    description: str = field(default="", kw_only=True, compare=False)
    # None for one that was read back from Neo4j, which must never be run.
    place: Place | None = field(default=None, kw_only=True)

    @property
    def id(self) -> str:
        """The same whatever its name, its layout and its comments."""
        return hashlib.sha256(json.dumps(["query", tokens(self.query)]).encode()).hexdigest()[:16]

    @property
    def text(self) -> str:
        return f"// {self.name}\n{self.query}"

    @property
    def sentence(self) -> str:
        return self.description or f"The query {self.name} returns no rows."

    def error(self, message: str, hint: str | None = None, offset: int = 0) -> RuleError:
        """Points at that offset into the query, in its file."""
        file, line, column = self.place or Place(self.name, 1, 1)
        before = "\n" * (line - 1) + " " * (column - 1)
        return Source(before + self.query, file).error(Mistake(len(before) + offset, message, hint))


def parse_query_rules(text: str, file: str, stem: str) -> list[QueryRule]:
    """One rule for each statement. One without a one-word comment above it is named after `stem`.

    >>> text = "// orphans\\nMATCH (n) WHERE NOT (n)--() RETURN n;\\nMATCH (n)-->(n) RETURN n"
    >>> [rule.name for rule in parse_query_rules(text, "qa.cypher", "qa")]
    ['orphans', 'qa_2']
    """
    stem = re.sub(r"[^\w.-]+", "_", stem).strip(".-") or "query"
    rules: dict[str, QueryRule] = {}
    line, counted_to = 1, 0
    try:
        found = list(statements(text))
        for number, statement in enumerate(found, 1):
            _check_is_a_query(statement)
            names = (each for each in statement.comment if _ONE_WORD.fullmatch(each))
            name = next(names, stem if len(found) == 1 else f"{stem}_{number}")
            if name in rules:
                raise Mistake(statement.offset, f"another query is called {name}", "Rename one of them.")
            line, counted_to = line + text.count("\n", counted_to, statement.offset), statement.offset
            place = Place(file, line, statement.offset - text.rfind("\n", 0, statement.offset))
            told = (each for each in statement.comment if each != name and re.search(r"\w", each))
            rules[name] = QueryRule(name, query=statement.text, description=" ".join(told), place=place)
    except Mistake as mistake:
        raise Source(text, file).error(mistake) from None
    return list(rules.values())


def _check_is_a_query(statement: Statement) -> None:
    if statement.text.startswith(":"):
        hint = "Leave it out. Write a parameter's value into the query, and set NEO4J_DATABASE for :use."
        raise Mistake(statement.offset, "this is a command of cypher-shell, and no query", hint)
    if asked := _ASKS_FOR_A_PLAN.match(" ".join(tokens(statement.text))):
        raise Mistake(statement.offset, f"a query rule cannot start with {asked[1].upper()}", "Leave it out.")
