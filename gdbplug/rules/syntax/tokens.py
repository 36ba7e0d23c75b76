"""What names, strings, numbers and constructor calls mean. `spelling` writes them the other way."""

import math
import re

from lark import Token

from gdbplug.graph.constructors import TEMPORAL_EXAMPLES, point, temporal
from gdbplug.graph.values import Value
from gdbplug.rules.syntax.source import QUERY_RULES, Mistake, abridged
from gdbplug.rules.syntax.spelling import CONSTANT_WORDS

CONSTRUCTORS = (*TEMPORAL_EXAMPLES, "point")

_ESCAPED = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f"} | {mark: mark for mark in "\\'\"`‘’“”"}
_LONGEST_INTEGER = 21  # characters


def name_of(token: Token) -> str:
    if token[0] != "`":
        return str(token)
    name = re.sub(r"``|\\u([0-9a-fA-F]{4})", lambda m: chr(int(m[1], 16)) if m[1] else "`", token[1:-1])
    if not name or "\0" in name:
        raise Mistake(token.start_pos, "a name cannot be empty or hold a null character")
    return _with_whole_characters(name, token)


def string_of(token: Token) -> str:
    def unescaped(escape: re.Match[str]) -> str:
        code = escape[1]
        if len(code) > 1 and int(code[1:], 16) <= 0x10FFFF:
            return chr(int(code[1:], 16))
        if code in _ESCAPED:
            return _ESCAPED[code]
        raise Mistake(
            (token.start_pos or 0) + 1 + escape.start(),
            f"\\{abridged(code)} is not an escape",
            r"Write \\ for a backslash. The escapes are \\ \' \" \n \r \t \b \f \uXXXX and \UXXXXXXXX.",
        )

    text = re.sub(r"\\(u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)", unescaped, token[1:-1])
    return _with_whole_characters(text, token)


def _with_whole_characters(text: str, token: Token) -> str:
    """Joins surrogate pairs, which is how Cypher spells a character past U+FFFF in two escapes."""
    if text.isascii():
        return text
    try:
        return text.encode("utf-16", "surrogatepass").decode("utf-16")
    except UnicodeDecodeError:
        raise Mistake(token.start_pos, "this holds half of a surrogate pair") from None


def number_of(token: Token) -> int | float:
    digits = token.lstrip("+-").lower()
    if re.match(r"0\d", digits):
        hint = f"If it is text, write '{abridged(token)}'."
        raise Mistake(token.start_pos, "a number cannot start with a zero", hint)
    if digits.isdigit() or digits.startswith("0x"):
        if len(digits) > _LONGEST_INTEGER or not -(2**63) <= int(token, 0) < 2**63:
            raise Mistake(token.start_pos, "this integer does not fit in 64 bits")
        return int(token, 0)
    if math.isinf(float(token)) and not digits.startswith("inf"):
        raise Mistake(token.start_pos, "this number is too large for a float")
    return float(token)


def word_of(token: Token) -> Value:
    if token.lower() in CONSTANT_WORDS:
        return CONSTANT_WORDS[token.lower()]
    if token.lower() == "null":
        raise Mistake(token.start_pos, "no comparison with null is ever true", "Use IS NULL or IS NOT NULL.")
    shown = abridged(token)
    raise Mistake(
        token.start_pos,
        f"expected a constant or a property, but found {shown}",
        f"Text goes in quotes, as in '{shown}'. A property has a variable and a key, as in p.name.",
    )


def call_of(function: Token, argument: Value) -> Value:
    """The constant that one of the `CONSTRUCTORS` makes."""
    kind = function.lower()
    holder = dict if kind == "point" else str
    example = (
        f"{kind}('{TEMPORAL_EXAMPLES[kind]}')"
        if holder is str
        else "point({latitude: 59.9, longitude: 10.7})"
    )
    if not isinstance(argument, holder):
        raise Mistake(function.start_pos, f"expected a call like {example}", QUERY_RULES)
    try:
        return point(argument) if isinstance(argument, dict) else temporal(kind, str(argument))
    except ValueError as error:
        raise Mistake(function.start_pos, str(error)) from None
