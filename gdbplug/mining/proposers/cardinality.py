"""How many relationships of a type a node has: at least one, at most one, or an exact number.

"At most one" must beat chance, since a sparse type seldom reaches a node twice. "At least one" needs a cliff:
far fewer nodes with none than with one. Without it, none is just the low end of a spread, as for a new
customer.
"""

from collections.abc import Iterator
from math import exp

from gdbplug.graph.adjacency import Direction
from gdbplug.mining.claims import (
    DOUBTFUL,
    PLAUSIBLE,
    Claim,
    arrow,
    beats_chance,
    is_believed,
    node,
    proposer,
)
from gdbplug.mining.observations import Observations
from gdbplug.mining.profile.link_counts import MANY
from gdbplug.mining.profile.subjects import Subject, is_mostly_labelled, is_within, labels_are_tags

_CLIFF = 10
# For "at least one", this share of the nodes must stand at the cliff's edge.
_AT_THE_EDGE = 0.1
# A label at the far end gets rules of its own if this share of the linked nodes reach it.
_WORTH_TELLING_APART = 0.1
_NUMBER_WORDS = ("no", "one", "two", "three", "four")


@proposer(weight=0.7, precision=0.85)
def propose(observed: Observations) -> Iterator[Claim]:
    directions = (Direction.OUT, Direction.IN) if observed.catalog.directed else (Direction.BOTH,)
    for near in counted_labels(observed):
        for kind in observed.profile.links:
            for direction in directions:
                yield from _claims(observed, kind, direction, near)


def counted_labels(observed: Observations) -> list[Subject]:
    return [each for each in observed.profile.labels if each.name or not is_mostly_labelled(observed.catalog)]


def has_at_most_one(observed: Observations, degrees: list[int]) -> bool:
    linked, several, nodes = sum(degrees[1:]), sum(degrees[2:]), sum(degrees)
    mean = (linked + several) / nodes
    by_chance = nodes * (1 - exp(-mean) * (1 + mean))
    return beats_chance(several, by_chance) and is_believed(observed, several, linked, PLAUSIBLE)


def _claims(observed: Observations, kind: Subject, direction: Direction, near: Subject) -> Iterator[Claim]:
    degrees = observed.profile.degrees(kind, direction, near)
    if degrees[0] == near.size:
        return
    far_labels = _far_labels(observed, kind, direction, near, near.size - degrees[0])
    if len(far_labels) < 2 or has_at_most_one(observed, degrees):
        # With no label at the far end, a neighbour that has lost its own is not held against this node.
        noun = far_labels[0] if len(far_labels) == 1 else ""
        several_there = sum(observed.profile.degrees(kind, direction, near, noun)[2:])
        needs_label = 2 * degrees[0] > near.size and several_there < sum(degrees[2:])
        yield from _bounds(observed, kind, direction, near, noun if needs_label else "", noun)
    else:
        for far in far_labels:
            yield from _bounds(observed, kind, direction, near, far, far)


def _far_labels(
    observed: Observations, kind: Subject, direction: Direction, near: Subject, linked: int
) -> list[str]:
    chosen: list[Subject] = []
    for far in () if labels_are_tags(observed.catalog) else observed.profile.labels:
        reaching = near.size - observed.profile.degrees(kind, direction, near, far.name)[0]
        if (
            far.name
            and reaching >= _WORTH_TELLING_APART * linked
            and not is_within(far, chosen, observed.catalog)
        ):
            chosen.append(far)
    return [far.name for far in chosen]


def _bounds(
    observed: Observations, kind: Subject, direction: Direction, near: Subject, far: str, far_noun: str
) -> Iterator[Claim]:
    degrees, size = observed.profile.degrees(kind, direction, near, far), near.size
    none, several = degrees[0], sum(degrees[2:])
    step = arrow(kind, directed=direction is Direction.OUT)
    path = f"(n){'<' if direction is Direction.IN else ''}{step}{node('', far)}"

    def claim(amount: str, require: str, exceptions: int, odds: float = PLAUSIBLE) -> Claim:
        name, others = near.name or "node", f"{amount} {far_noun or 'node'}"
        name = (
            f"{others} {kind.name} each {name}"
            if direction is Direction.IN
            else f"{name} {kind.name} {others}"
        )
        return Claim(near, amount, require, exceptions, size, odds, supports=(size,), name=name)

    # Where many nodes have several, as in a knowledge graph, a node with none is less surely wrong.
    odds = PLAUSIBLE if 10 * several <= size and not labels_are_tags(observed.catalog) else DOUBTFUL
    at_most_one = has_at_most_one(observed, degrees)
    at_least_one = degrees[1] >= max(_CLIFF * none, _AT_THE_EDGE * size) and is_believed(
        observed, none, size, odds
    )
    if at_least_one and _leads_back(observed, kind, direction, near, far):
        # A hierarchy has a root, and leaves. What every node can have is a place in it.
        either_way = f"EXISTS {{ (n){arrow(kind, directed=False)}() }}"
        yield Claim(near, f"is linked by {kind.name}", either_way, none, size, PLAUSIBLE)
        at_least_one = False
    if at_least_one and (at_most_one or not several):
        yield claim("one", f"COUNT {{ {path} }} = 1", max(none, several))
    elif at_least_one:
        yield claim("some", f"EXISTS {{ {path} }}", none, odds)
    elif at_most_one:
        yield claim("at most one", f"COUNT {{ {path} }} <= 1", several)
    elif 2 <= (usual := degrees.index(max(degrees))) < MANY and beats_chance(size - degrees[usual], size / 2):
        yield claim(_NUMBER_WORDS[usual], f"COUNT {{ {path} }} = {usual}", size - degrees[usual], DOUBTFUL)


def _leads_back(observed: Observations, kind: Subject, direction: Direction, near: Subject, far: str) -> bool:
    """Whether most of these relationships end at the label where they start, and some nodes have none."""
    degrees = observed.profile.degrees(kind, direction, near, far)
    within = observed.profile.degrees(kind, direction, near, near.name)
    is_directed = direction is not Direction.BOTH
    return (
        is_directed and far in ("", near.name) and degrees[0] > 0 and 2 * sum(within[1:]) > sum(degrees[1:])
    )
