"""Puts what conditions say of one variable into a sentence."""

from collections.abc import Iterable, Sequence

from gdbplug.rules.english.grammar import listed
from gdbplug.rules.expressions.base import Expression, Trait
from gdbplug.rules.model import PatternNode
from gdbplug.rules.syntax.spelling import name_text


def node_noun(node: PatternNode) -> str:
    return ":".join(map(name_text, sorted(node.labels))) or "node"


def is_trait(condition: Expression) -> bool:
    return condition.trait() is not None


def predicate(conditions: Sequence[Expression]) -> str:
    """Such as "has job 'producer' and no agent"."""
    return _joined(_traits(conditions))


def qualified(noun: str, conditions: Sequence[Expression], plural: bool = False) -> str:
    """Such as "a Film with year 1999 that is not a Short"."""
    traits = _traits(conditions)
    had = listed([trait.rest for trait in traits if trait.verb == "has"])
    others = _joined(trait for trait in traits if trait.verb != "has")
    relative = "each of which" if plural else "that"
    return " ".join(filter(None, [noun, had and f"with {had}", others and f"{relative} {others}"]))


def _traits(conditions: Sequence[Expression]) -> list[Trait]:
    return [trait for each in conditions if (trait := each.trait())]


def _joined(traits: Iterable[Trait]) -> str:
    by_verb: dict[str, list[str]] = {}
    for verb, rest in traits:
        by_verb.setdefault(verb, []).append(rest)
    return listed([f"{verb} {listed(rests)}" for verb, rests in by_verb.items()])
