"""No two nodes of a label have the same values of some properties."""

from collections.abc import Hashable, Iterator

from gdbplug.graph.names import caption_rank, words
from gdbplug.graph.values import Value
from gdbplug.mining.observations import Observations
from gdbplug.mining.proposals import Proposal

_WEIGHT = 0.6
_AFTER_ANY_KEY, _AFTER_A_KEY_OF_THE_LABEL = 0.92, 0.8
_IDENTIFYING_WORDS = frozenset(
    {"id", "key", "code", "uuid", "guid", "number", "no", "email", "url", "uri", "slug"}
)


def propose(observed: Observations) -> Iterator[Proposal]:
    referenced = {
        (each.coded.shape.owner(term.element), term.key)
        for each in observed.sampled.implications
        if each.is_direct_agreement
        for term in each.coded.conclusions[0].terms
    }
    for each in observed.sampled.unique_keys:
        labels, keys = each.coded.shape.labels[0], [premise.left.key for premise in each.coded.premises]
        likeness = min(
            _looks_like_a_key(key, list(map(observed.constants.get, codes)), (labels, key) in referenced)
            for key, codes in zip(keys, each.examples, strict=True)
        )
        discounts: dict[Hashable, float] = {"key": _AFTER_ANY_KEY, ("key", labels): _AFTER_A_KEY_OF_THE_LABEL}
        yield from observed.proposal(each, _WEIGHT * likeness, discounts=discounts)


def _looks_like_a_key(key: str, examples: list[Value], is_referenced: bool) -> float:
    """Measurements and free text are often unique by accident."""
    if _IDENTIFYING_WORDS.intersection(words(key)):
        return 1.0 if is_referenced else 0.9
    if not all(isinstance(value, str) for value in examples):
        return 0.8 if is_referenced else 0.15
    if not any(" " in str(value) for value in examples):
        return 0.95 if is_referenced else 0.8
    return 0.5 if caption_rank(key) is not None else 0.2
