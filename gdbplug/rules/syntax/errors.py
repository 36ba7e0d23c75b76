"""Says what the parser expected, what it found, and what a Cypher habit should become."""

import re
import unicodedata
from collections.abc import Collection

from gdbplug.rules.syntax.source import Mistake, abridged

_EXPECTED = {
    "_RULE": "RULE",
    "_MATCH": "MATCH",
    "_WHERE": "WHERE",
    "_AND": "AND",
    "_REQUIRE": "REQUIRE",
    "NAME": "a name",
    "STRING": "a constant",
    "COMPARISON": "a comparison such as '='",
    "IN": "IN",
    "IS": "IS",
    "NOT": "NOT",
    "_NULL": "NULL",
    "DASH": "'-'",
    "LEFT": "'<-'",
    "RIGHT": "'>'",
    "COLON": "':'",
    "DOT": "'.'",
    "COMMA": "','",
    "OPEN": "'('",
    "LSQB": "'['",
    "LBRACE": "'{'",
    "RPAR": "')'",
    "RSQB": "']'",
    "RBRACE": "'}'",
}
_HINTS = {
    "or": "Literals are joined by AND only. Use IN [...], or write one rule for each case.",
    "xor": "Literals are joined by AND only.",
    "not": "There is no NOT. Use <>, IS NOT NULL, or a rule that ends in REQUIRE false.",
    "return": "A rule ends with REQUIRE, not RETURN.",
    "match": "A rule starts with RULE and a name, and has one MATCH, with commas between its parts.",
    "!": "Write <> for 'is not equal to'.",
    "=": "Write a single = for 'is equal to'.",
    "|": "A relationship has one type or none, and a node has all its labels. Write one rule for each case.",
    "&": "Write several labels as :A:B, and join literals with AND.",
    "*": "Paths of variable length are not supported. Write each relationship out.",
    "#": "A comment starts with //.",
    "$": "A rule has no parameters. Write the constant itself.",
    "-": "A name that holds a hyphen goes in backticks.",
    ",": "Literals are joined by AND.",
}
_QUOTES = "'\"`‘’‚“”„"


def unexpected(text: str, offset: int | None, accepted: Collection[str], previous: str) -> Mistake:
    """The mistake of finding what is at `offset`, or the end, after the token `previous`."""
    if offset is None:
        return Mistake(len(text.rstrip()), f"expected {_listed(accepted)}, but the text ends")
    rest = text[offset : offset + 200]
    if rest[0] in _QUOTES and not _closes_on_its_line(text, offset) and {"NAME", "STRING"} & set(accepted):
        advice = r"End it with the same kind of quote. Write \n for a line break."
        return Mistake(offset, "this quote is not closed on its line", advice)
    if rest.startswith("/*"):
        return Mistake(offset, "this comment is not closed with */")
    word = re.match(r"\w+|'[^'\n]*'|\"[^\"\n]*\"|.", rest, re.DOTALL)
    found = word[0] if word else rest
    # A keyword out of place passes for a name, so the parser only stumbles on the token after it.
    taken_for_name = {"not": "DOT", "match": "_MATCH"}.get(previous.lower()) in accepted
    hint = _HINTS.get((previous if taken_for_name else found).lower())
    return Mistake(offset, f"expected {_listed(accepted)}, but found {_described(found)}", hint)


def _closes_on_its_line(text: str, offset: int) -> bool:
    quote = text[offset]
    closers = quote if quote.isascii() else "‘’" if quote in "‘’‚" else "“”"
    line = re.sub(r"\\.", "", text[offset + 1 :].partition("\n")[0])
    return any(closer in line for closer in closers)


def _listed(accepted: Collection[str]) -> str:
    if "STRING" in accepted:
        return "a property or a constant"
    if "DOT" in accepted and "COMPARISON" in accepted:
        return "a property, such as p.name"
    wanted = [words for terminal, words in _EXPECTED.items() if terminal in accepted]
    if "$END" in accepted:
        wanted.append("the end")
    return " or ".join(filter(None, [", ".join(wanted[:-1]), wanted[-1]]))


def _described(found: str) -> str:
    if len(found) > 1 or found.isalnum():
        return abridged(found)
    if found.isascii() and found.isprintable():
        return f"'{found}'"
    return f"the character U+{ord(found):04X} {unicodedata.name(found, '')}".rstrip()
