"""A rule in one line."""

from typing import NamedTuple

from gdbplug.rules.english.sentence import sentence
from gdbplug.rules.english.traits import node_noun
from gdbplug.rules.expressions.logic import Not
from gdbplug.rules.expressions.membership import In
from gdbplug.rules.expressions.null_test import guarded
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.model import Rule
from gdbplug.rules.query_rule import QueryRule
from gdbplug.rules.syntax.printer import name_text, rule_text, value_text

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
    told = _about_many_exclusions(rule) or sentence(rule)
    if isinstance(rule, QueryRule):
        return Heading(told, False)
    if len(told.split()) <= _MOST_WORDS and sum(map(told.count, _HURDLES)) <= _MOST_HURDLES:
        return Heading(told, False)
    return Heading(" ".join(line.strip() for line in rule_body(rule).split("\n")), True)


def _about_many_exclusions(rule: Rule) -> str | None:
    """A list of misspellings or placeholders is told by its length."""
    if len(rule.pattern.variables) > 1 or not all(map(guarded, rule.premises)):
        return None
    match rule.conclusions:
        case [Not(In(Property(_, key), Constant([example, _, *others])))]:
            return (
                f"No {node_noun(rule.pattern.nodes[0])}'s {name_text(key)} is one of {len(others) + 2:,} "
                f"wrong values, such as {value_text(example)}."
            )
    return None
