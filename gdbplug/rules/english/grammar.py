"""Just enough English grammar to put labels and relationship types into a sentence."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from gdbplug.graph.names import words

ORDINALS = (
    *("first", "second", "third", "fourth", "fifth", "sixth"),
    *("seventh", "eighth", "ninth", "tenth", "eleventh", "twelfth"),
)


def _any_of(alternatives: str) -> re.Pattern[str]:
    return re.compile(f"(?:{alternatives})$")


_PREPOSITION = _any_of(
    "about|after|as|at|before|by|for|from|in|inside|into|near|of|on|over|to|under|with|within"
)
_PLACING = _any_of("about|after|at|before|by|from|in|inside|near|on|under|within")
_IRREGULAR_PAST = _any_of(
    "bought|built|found|gave|got|held|led|left|lost|made|met|paid|read|sent|sold|won|wrote"
)
_PARTICIPLE = _any_of("born|driven|given|known|seen|shown|spoken|taken|written")
# Most past forms before a preposition are passive (LOCATED_IN, OWNED_BY). These are not (ACTED_IN).
_ACTIVE_PAST = _any_of(
    "acted|appeared|arrived|belonged|commented|competed|contributed|departed|died|graduated|happened|invested"
    "|lived|moved|occurred|participated|performed|played|replied|reported|starred|stayed|studied|travell?ed"
    "|voted|worked"
)
_PLURAL_OR_NOUN = re.compile(r"(?:ss|us|sis|alias|news|series|species)$")
_IRREGULAR_PLURALS = {"Person": "People", "person": "people", "Child": "Children", "child": "children"}


class Verb(NamedTuple):
    """The words round the object of a clause: "has" a City "as its capital"."""

    before: str
    after: str = ""

    def on(self, target: str) -> str:
        return " ".join(filter(None, [self.before, target, self.after]))

    def in_plural(self) -> "Verb":
        """
        >>> Verb("supplies").in_plural().before, Verb("is part of").in_plural().before
        ('supply', 'are part of')
        """
        first, space, rest = self.before.partition(" ")
        regular = re.sub(r"(?<=..)ies$", "y", first) if first.endswith("ies") else first
        regular = re.sub(r"(?:(?<=ss|ch|sh)es|(?<=[xo])es|s)$", "", regular)
        first = {"is": "are", "was": "were", "has": "have"}.get(first, regular)
        return Verb(first + space + rest, self.after.replace("as its ", "as their "))


def verb_for(kind: str, target: str) -> Verb | None:
    """How to say that a node has a relationship of type `kind` to a `target`, if the type reads as a verb.

    >>> verb_for("ACTED_IN", "Movie").before, verb_for("IN_COUNTRY", "Country").before
    ('acted in', 'is in')
    """
    said, noun = words(kind), words(target)
    if not said or not re.fullmatch(r"[A-Za-z_ ]+", kind):
        return None
    if noun and len(said) > len(noun) and said[-len(noun) :] == noun:
        said = said[: -len(noun)]
    first, rest, phrase = said[0], said[1:], " ".join(said)
    has_preposition = bool(_PREPOSITION.match(said[-1]))
    if first == "has" and rest and not has_preposition:
        return Verb("has", f"as its {' '.join(rest)}")
    if rest and not has_preposition:
        return None
    if first in ("is", "was", "can") or (first.endswith("s") and not _PLURAL_OR_NOUN.search(first)):
        return Verb(phrase) if len(first) > 2 or rest else None
    if (first.endswith("ed") and len(first) > 3) or _IRREGULAR_PAST.match(first):
        return Verb(phrase if not rest or _ACTIVE_PAST.match(first) else f"is {phrase}")
    if _PLACING.match(phrase) or (rest and (said[-1] == "of" or _PARTICIPLE.match(first))):
        needs_article = said[-1] == "of" and first != "part"
        return Verb(f"is {with_article(phrase) if needs_article else phrase}")
    return None


def with_article(noun: str) -> str:
    """
    >>> with_article("Airport"), with_article("User"), with_article("SKU")
    ('an Airport', 'a User', 'an SKU')
    """
    spelled_out = re.match(r"[A-Za-z](?![A-Za-z])|[B-DF-HJ-NP-TV-XZ]{2,3}U?\b|URL|ISBN", noun)
    if spelled_out:
        vowel_sound = noun[0].upper() in "AEFHILMNORSX"
    else:
        vowel_sound = bool(re.match(r"hour|hon|(?!eu|one\b|uni|us[aeu]|uti)[aeiou]", noun, re.IGNORECASE))
    return f"{'an' if vowel_sound else 'a'} {noun}"


def plural(noun: str) -> str:
    """
    >>> plural("City"), plural("Address"), plural("Airport"), plural("SKU")
    ('Cities', 'Addresses', 'Airports', 'SKU nodes')
    """
    if noun in _IRREGULAR_PLURALS:
        return _IRREGULAR_PLURALS[noun]
    if not re.search(r"[a-z]{2}$", noun) or re.search(r"(?<!s)s$", noun):
        return f"{noun} nodes"
    if re.search(r"[^aeiou]y$", noun):
        return noun[:-1] + "ies"
    return noun + ("es" if re.search(r"(?:s|x|z|ch|sh)$", noun) else "s")


def listed(items: Sequence[str], conjunction: str = "and") -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
