"""Splits Cypher into statements. It knows strings, backticks and comments, and Neo4j reads the rest."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gdbplug.rules.syntax.source import Mistake

_TOKEN = re.compile(
    r"""(?P<comment> //[^\n]* | /\*.*?\*/ )
      | '(?:[^'\\]++|\\.)*+' | "(?:[^"\\]++|\\.)*+" | (?:`[^`]*+`)++
      | (?P<unclosed> ['"`] | /\* )
      | \w+ | \S""",
    re.VERBOSE | re.DOTALL,
)
_OPENERS = {"'": "text", '"': "text", "`": "name", "/*": "comment"}


class Statement(NamedTuple):
    text: str  # from its first token to its last, without the semicolon
    offset: int
    comment: tuple[str, ...]  # the lines of the last block of // comments before it


def statements(text: str) -> Iterator[Statement]:
    """
    >>> [(each.text, each.comment) for each in statements("RETURN ';'; // done\\n// two\\nRETURN 2")]
    [("RETURN ';'", ()), ('RETURN 2', ('two',))]
    """
    comment: list[str] = []
    start: int | None = None
    end = previous_end = 0
    for token in _TOKEN.finditer(text):
        if token["unclosed"]:
            raise Mistake(token.start(), f"this {_OPENERS[token[0]]} is never closed")
        if token["comment"]:
            line_breaks = text.count("\n", previous_end, token.start())
            # A comment on the line where a statement ends is about that statement.
            if start is None and token[0].startswith("//") and (line_breaks or not previous_end):
                if line_breaks > 1:
                    comment = []
                comment.append(token[0].lstrip("/").strip())
        elif token[0] != ";":
            start, end = token.start() if start is None else start, token.end()
        else:
            if start is not None:
                yield Statement(text[start:end], start, tuple(comment))
            start, comment = None, []
        previous_end = token.end()
    if start is not None:
        yield Statement(text[start:end], start, tuple(comment))


def tokens(statement: str) -> list[str]:
    """Without white space and comments. The ids of query rules are made from these, so this is frozen."""
    return [token[0] for token in _TOKEN.finditer(statement) if not token["comment"]]
