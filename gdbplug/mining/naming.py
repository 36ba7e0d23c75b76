"""Readable names for mined rules. A name depends on its rule alone, unless two rules would share it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby

from gdbplug.graph.names import words
from gdbplug.rules.expressions.literals import Literal, as_literal
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.model import PatternRelationship, Rule
from gdbplug.rules.syntax.printer import value_text

_LONGEST = 64
_ID_DIGITS = 6

Nouns = dict[str, str]  # by variable


def unique_names(rules: Sequence[Rule], ids: Sequence[str]) -> list[str]:
    """Where names would clash or be cut short, the start of the rule's id tells them apart."""
    stems = [rule.name for rule in rules]
    uses = Counter(stems)
    names = [
        stem if uses[stem] == 1 and len(stem) <= _LONGEST else f"{_cut(stem)}_{rule_id[:_ID_DIGITS]}"
        for stem, rule_id in zip(stems, ids, strict=True)
    ]
    uses = Counter(names)
    return [
        name if uses[name] == 1 else name + rule_id[_ID_DIGITS:]
        for name, rule_id in zip(names, ids, strict=True)
    ]


def _cut(stem: str) -> str:
    room = _LONGEST - _ID_DIGITS
    return stem if len(stem) < room else stem[:room].rpartition("_")[0].removesuffix("_and") or "rule"


def with_default_name(rule: Rule) -> Rule:
    """
    >>> from gdbplug.rules.syntax.parser import parse_rule
    >>> text = "MATCH (a:Shop), (b:Shop) WHERE a.zipCode = b.zipCode REQUIRE a.town = b.town"
    >>> with_default_name(parse_rule(text)).name
    'shop_zip_code_determines_town'
    """
    pattern = rule.pattern
    nouns = {node.name: " ".join(sorted(node.labels)) or "node" for node in pattern.nodes}
    premises = [literal for literal in map(as_literal, rule.premises) if literal and literal.sign == "="]
    conclusions = [literal for literal in map(as_literal, rule.conclusions) if literal]
    if len(pattern.nodes) == 2 and not pattern.relationships:
        outcome = "is unique" if rule.negative else f"determines {_keys(conclusions)}"
        phrase = f"{nouns[pattern.nodes[0].name]} {_keys(premises)} {outcome}"
    elif rule.negative and not premises:
        phrase = _absence(pattern.relationships, nouns)
    else:
        path = _path(pattern.relationships, nouns)
        phrase = f"no {path}" if rule.negative else f"{path} has {_told(conclusions)}"
        if premises:
            phrase += f" {'with' if rule.negative else 'if'} {_told(premises)}"
    return replace(rule, name=as_name(phrase))


def as_name(phrase: str) -> str:
    """
    >>> as_name("Order orderId is unique")
    'order_id_is_unique'
    """
    # Labels and keys often repeat each other: (:Order)-[:ORDER_OF]->(), order.orderId.
    stem = "_".join(word for word, _ in groupby(words(phrase)) if word.isascii())
    return stem if stem[:1].isalpha() and "_" in stem else f"rule_{stem}".rstrip("_")


def _absence(links: Sequence[PatternRelationship], nouns: Nouns) -> str:
    first, last = links[0], links[-1]
    source, target = nouns[first.source], nouns[first.target]
    if len(links) == len(nouns) == 1:
        return f"no {source} {first.type} itself"
    if len(links) == 2 and _are_alike(links, nouns):
        if len(nouns) == 2:
            is_mutual = first.directed and first.source == last.target
            return f"no {'mutual' if is_mutual else 'repeated'} {source} {first.type} {target}"
        if first.source == last.source:
            return f"{source} {first.type} at most one {target}"
        if first.target == last.target:
            return f"one {source} {first.type} each {target}"
    return f"no {_path(links, nouns)}"


def _are_alike(links: Sequence[PatternRelationship], nouns: Nouns) -> bool:
    return len({(nouns[link.source], link.type, nouns[link.target]) for link in links}) == 1


def _path(links: Sequence[PatternRelationship], nouns: Nouns) -> str:
    if not links:
        return " ".join(nouns.values())
    first = links[0]
    if len(links) == 2 and len(nouns) == 3 and _are_alike(links, nouns):
        if first.target == links[1].target:
            return f"each {nouns[first.source]} {first.type} {nouns[first.target]}"
        if first.source == links[1].source:
            return f"{nouns[first.target]} that one {nouns[first.source]} {first.type}"
    targets = {link.target for link in links}
    steps: list[str] = []
    here = None
    for link in sorted(links, key=lambda link: link.source in targets):
        if link.source != here:
            steps.append(f"{'and ' if steps else ''}{nouns[link.source]}")
        steps.append(f"{link.type} {nouns[link.target]}")
        here = link.target
    return " ".join(steps)


def _keys(literals: Iterable[Literal]) -> str:
    return " and ".join(literal.left.key for literal in literals)


def _told(literals: Iterable[Literal]) -> str:
    def told(key: str, right: Property | Constant | None) -> str:
        if isinstance(right, Property):
            return f"same {key}" if key == right.key else f"{key} as {right.key}"
        text = value_text(right.value).lower() if right else ""
        return f"{key} minus {text}" if text.startswith("-") else f"{key} {text}"

    return " and ".join(told(literal.left.key, literal.right) for literal in literals)
