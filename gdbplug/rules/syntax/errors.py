"""Says what the parser expected, what it found, and what a Cypher habit should become."""

import re
import unicodedata
from collections.abc import Collection

from gdbplug.rules.syntax.source import QUERY_RULES, Mistake, abridged

_EXPECTED = {
    "_RULE": "RULE",
    "_MATCH": "MATCH",
    "_WHERE": "WHERE",
    "COMPARISON": "an operator such as '='",
    "_AND": "AND",
    "_OR": "OR",
    "_REQUIRE": "REQUIRE",
    "NAME": "a name",
    "TYPE_NAME": "a type such as INTEGER",
    "NOT": "NOT",
    "_NULL": "NULL",
    "_TYPED": "'::'",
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
    "return": f"A rule ends with REQUIRE, and nothing in it has RETURN. {QUERY_RULES}",
    "match": "A rule starts with RULE and a name, and has one MATCH, with commas between its parts. "
    + QUERY_RULES,
    "like": "Text is tested with STARTS WITH, ENDS WITH, CONTAINS and =~.",
    "not": "NOT goes before the whole test, as in NOT p.name IN ['a'].",
    "!": "Write <> for 'is not equal to', and NOT to negate.",
    "=": "Write a single = for 'is equal to'.",
    "&": "Join conditions with AND.",
    "|": "Join conditions with OR, and texts with +.",
    "#": "A comment starts with //.",
    "$": "A rule has no parameters. Write the constant itself.",
    "-": "A name that holds a hyphen goes in backticks.",
    ",": "Conditions are joined by AND.",
    ":": "A type is tested with IS ::, as in p.age IS :: INTEGER.",
}
# Where the parser stumbles on one of these, it has met Cypher that is outside the rule language.
_OTHER_CYPHER = re.compile(
    r"with|unwind|optional|call|case|when|xor|union|order|limit|skip|where|using|create|merge|set|delete"
    r"|detach|remove|foreach|finish|let|filter|normalized|nfk?[cd]|typed|shortest|any|all|\w*shortestpaths?"
    r"|[%^\[.{*+]",
    re.IGNORECASE,
)
# The end of a constraint: `p.a IS UNIQUE` from its last word, or `(p.a, p.b) IS NODE KEY` from its comma.
_KEY_CONSTRAINT = re.compile(
    r"(?:,[^()]*\)\s*is\s+)?(?:(?:node|rel|relationship)\s+)?(?:unique|key)\b", re.IGNORECASE
)
_KEY_HINT = "A key is a rule on two nodes: MATCH (a:Person), (b:Person) WHERE a.id = b.id REQUIRE false."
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
    hint = _hint(found, rest, accepted, previous)
    return Mistake(offset, f"expected {_listed(accepted)}, but found {_described(found)}", hint)


def _hint(found: str, rest: str, accepted: Collection[str], previous: str) -> str | None:
    follows_is = "_TYPED" in accepted
    if (follows_is or found == ",") and _KEY_CONSTRAINT.match(rest):
        return _KEY_HINT
    in_comprehension = found == "|" and "RSQB" in accepted and "_AND" in accepted
    calls_into_namespace = found == "(" and "COMPARISON" in accepted
    if in_comprehension or calls_into_namespace:
        return QUERY_RULES
    # A keyword out of place passes for a name, so the parser only stumbles on the token after it.
    taken_for_name = previous.lower() == "match" and "_MATCH" in accepted
    if hint := _HINTS.get((previous if taken_for_name else found).lower()):
        return hint
    names_a_path = "OPEN" in accepted and "NAME" not in accepted and re.match(r"\w+\s*=", rest)
    if _OTHER_CYPHER.fullmatch(found) or previous.lower() == "case" or names_a_path:
        return QUERY_RULES
    return _HINTS[":"] if follows_is else None


def _closes_on_its_line(text: str, offset: int) -> bool:
    quote = text[offset]
    closers = quote if quote.isascii() else "‘’" if quote in "‘’‚" else "“”"
    line = re.sub(r"\\.", "", text[offset + 1 :].partition("\n")[0])
    return any(closer in line for closer in closers)


def _listed(accepted: Collection[str]) -> str:
    if "STRING" in accepted:
        return "a property or a constant"
    if "COMPARISON" in accepted:
        accepted = set(accepted) - {"DASH", "COLON", "DOT", "OPEN", "LBRACE"}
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
