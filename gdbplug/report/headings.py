"""A rule in one line."""

from typing import NamedTuple

from gdbplug.rules.english.sentence import sentence
from gdbplug.rules.model import Rule
from gdbplug.rules.query_rule import QueryRule
from gdbplug.rules.syntax.printer import rule_text

_MOST_WORDS = 24
# Each of these sends the reader back to an earlier part of the sentence, or out of English.
_HURDLES = (" that ", " whose ", " if ", "If ", " first ", " second ", " other ", "{")
_MOST_HURDLES = 2


class Heading(NamedTuple):
    text: str
    is_code: bool


def rule_body(rule: Rule) -> str:
    """Its text without the line that names it."""
    return rule_text(rule).strip().partition("\n")[2]


def heading(rule: Rule) -> Heading:
    """Its sentence, if that can be taken in at one reading. Otherwise its pattern and conditions."""
    told = sentence(rule)
    if isinstance(rule, QueryRule):
        return Heading(told, False)
    if len(told.split()) <= _MOST_WORDS and sum(map(told.count, _HURDLES)) <= _MOST_HURDLES:
        return Heading(told, False)
    return Heading(" ".join(line.strip() for line in rule_body(rule).split("\n")), True)
