"""Readable names for mined rules. A name depends on its rule alone, unless two rules of a run would share it."""

from collections import Counter
from collections.abc import Iterable, Sequence

from gdbplug.graph.names import words
from gdbplug.rules.model import Constant, Literal, Property, Rule
from gdbplug.rules.printer import value_text

_LONGEST = 64
_ID_DIGITS = 6


def names_for(rules: Sequence[Rule], ids: Sequence[str]) -> list[str]:
    """Where names would clash or be cut short, the start of the rule's id tells them apart."""
    stems = [_stem(rule) for rule in rules]
    uses = Counter(stems)
    short = [
        stem if uses[stem] == 1 and len(stem) <= _LONGEST else f"{_cut(stem)}_{rule_id[:_ID_DIGITS]}"
        for stem, rule_id in zip(stems, ids, strict=True)
    ]
    uses = Counter(short)
    return [
        name if uses[name] == 1 else name + rule_id[_ID_DIGITS:]
        for name, rule_id in zip(short, ids, strict=True)
    ]


def _cut(stem: str) -> str:
    room = _LONGEST - _ID_DIGITS
    return stem if len(stem) < room else stem[:room].rpartition("_")[0]


def _stem(rule: Rule) -> str:
    """
    >>> from gdbplug.rules.parser import parse_rule
    >>> _stem(parse_rule("MATCH (a:Shop), (b:Shop) WHERE a.zipCode = b.zipCode REQUIRE a.town = b.town"))
    'shop_zip_code_determines_town'
    """
    pattern = rule.pattern
    nouns = {node.name: " ".join(sorted(node.labels)) or "node" for node in pattern.nodes}
    premises = [literal for literal in rule.premises if literal.right is not None]
    if len(pattern.nodes) == 2 and not pattern.relationships:
        noun, joined = nouns[pattern.nodes[0].name], _keys(premises)
        parts = (
            [noun, joined, "is unique"]
            if rule.negative
            else [noun, joined, "determines", _keys(rule.conclusions)]
        )
    elif rule.negative and not premises:
        parts = _absence(rule, nouns)
    else:
        condition = ["if", *map(_told, premises)] if premises else []
        outcome = [] if rule.negative else [" and ".join(map(_told, rule.conclusions))]
        parts = ["no" if rule.negative else "", _path(rule, nouns), *outcome, *condition]
    stem = "_".join(word for word in words(" ".join(parts)) if word.isascii() and word.isalnum())
    return stem if stem[:1].isalpha() and "_" in stem else f"rule_{stem}".rstrip("_")


def _absence(rule: Rule, nouns: dict[str, str]) -> list[str]:
    links = rule.pattern.relationships
    first, kinds = links[0], {(nouns[link.source], link.type, nouns[link.target]) for link in links}
    if len(links) == 1:
        return ["no", nouns[first.source], first.type or "", "itself"]
    if len(links) == 2 and len(kinds) == 1:
        ends = (first.source, first.target)
        if (links[1].target, links[1].source) == ends and first.directed:
            return ["no mutual", nouns[first.source], first.type or ""]
        if len(nouns) == 2:
            return ["no repeated", _path(rule, nouns)]
        if links[1].source == first.source:
            return [nouns[first.source], first.type or "", "one", nouns[first.target]]
        if links[1].target == first.target:
            return ["one", nouns[first.source], first.type or "", "each", nouns[first.target]]
    return ["no", _path(rule, nouns)]


def _path(rule: Rule, nouns: dict[str, str]) -> str:
    links = rule.pattern.relationships
    if not links:
        return nouns[rule.pattern.nodes[0].name]
    targets = {link.target for link in links}
    steps, here = [], None
    for link in sorted(links, key=lambda link: link.source in targets):
        if link.source != here:
            steps.append(f"{'and ' if steps else ''}{nouns[link.source]}")
        steps.append(f"{link.type} {nouns[link.target]}")
        here = link.target
    if len(links) == 2 and steps[1] == steps[-1] and steps[2] == f"and {steps[0]}":
        return f"each {steps[0]} {steps[1]}"
    return " ".join(steps)


def _keys(literals: Iterable[Literal]) -> str:
    return " and ".join(literal.left.key for literal in literals)


def _told(literal: Literal) -> str:
    left, right = literal.left.key, literal.right
    if isinstance(right, Constant):
        return f"{left} {value_text(right.value).lower().replace('-', ' minus ' if type(right.value) in (int, float) else ' ')}"
    assert isinstance(right, Property)
    return f"same {left}" if left == right.key else f"{left} is {right.key}"
