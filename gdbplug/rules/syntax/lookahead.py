"""Settles the two tokens that the grammar cannot tell apart by what came before them."""

import re
from collections.abc import Container

from lark import Token

_GAP = r"(?:[\s\ufeff\u200b]|//[^\n]*+|(?>/\*[\s\S]*?\*/))*+"
_AFTER_A_VARIABLE = re.compile(rf"{_GAP}(?:\.(?![0-9])|[:)=<])")
_NODE_START = re.compile(rf"\({_GAP}(?:\w++|`(?:[^`\n]|``)*+`)?{_GAP}(?:[:{{)]|where\b)", re.IGNORECASE)
_BRACKET_OR_QUOTED = re.compile(
    r"""[()]|'(?:[^'\\\n]|\\.)*+'|"(?:[^"\\\n]|\\.)*+"|`[^`\n]*+`|[‘“„][^‘’“”\n]*+|//[^\n]*+|/\*[\s\S]*?(?:\*/|\Z)"""
)
_ARROW = re.compile(rf"{_GAP}(?:<{_GAP})?-{_GAP}(?:\[|-{_GAP}[(>])")


def settle(token: Token, text: str, acceptable: Container[str]) -> None:
    """`not` may be a variable, as in `not.k = 1`, and `(` may start a pattern, as in `(a)-->(b)`."""
    start = token.start_pos or 0
    if token.type == "NOT" and "NAME" in acceptable and _AFTER_A_VARIABLE.match(text, start + len(token)):
        token.type = "NAME"
    elif token.type == "OPEN" and "PATTERN_OPEN" in acceptable and _starts_a_pattern(text, start):
        token.type = "PATTERN_OPEN"


def _starts_a_pattern(text: str, start: int) -> bool:
    if not _NODE_START.match(text, start):
        return False
    depth = 0
    for found in _BRACKET_OR_QUOTED.finditer(text, start):
        depth += {"(": 1, ")": -1}.get(found[0], 0)
        if not depth:
            return bool(_ARROW.match(text, found.end()))
    return False
