"""The labels at the two ends of a type, and so its direction: SHIPPED_BY leads from an Order to a Shipper.

A label is usual at an end if it has a real share of the relationships. A rare one is fair too if most of its
nodes take part, more than stray relationships would bring about, and if its relationships are not just turned
round.
"""

from collections import Counter
from collections.abc import Iterator
from math import exp

from gdbplug.graph.adjacency import Direction
from gdbplug.mining.claims import DOUBTFUL, LIKELY, Claim, arrow, dirtiness, node, proposer
from gdbplug.mining.observations import Observations
from gdbplug.mining.profile.subjects import Subject, all_labels, labels_are_tags
from gdbplug.rules.syntax.spelling import name_text

_MOST_LABELS = 8
_USUAL_SHARE = 0.05
_FAIR_SHARE, _FEWEST_OF_A_SHARE = 0.01, 8
_UNLIKELY = 0.05
_VARIABLES = "ab"

Ends = Counter[tuple[int, int]]  # pairs of nodes, by their label sets


@proposer(weight=0.6, precision=0.95)
def propose(observed: Observations) -> Iterator[Claim]:
    catalog = observed.catalog
    labels, odds = all_labels(catalog), DOUBTFUL if labels_are_tags(catalog) else LIKELY
    for kind, links in observed.profile.links.items():
        # A node without a label has a rule of its own, and may be a hub.
        ends = Counter(
            {pair: n for pair, n in links.ends.items() if all(catalog.label_sets[it] for it in pair)}
        )
        if 2 * ends.total() <= links.pairs:
            continue
        usual = [_usual(ends, end, labels) for end in (0, 1)]
        allowed = [usual[end] + _rare_but_fair(observed, kind, ends, end, usual, labels) for end in (0, 1)]
        step = arrow(kind, directed=catalog.directed)
        stated = {
            end: allowed[end]
            for end in ((0, 1) if catalog.directed else (0,))
            if _is_worth_stating(observed, allowed[end], _outside(ends, {end: allowed[end]}), ends.total())
        }
        if stated:
            says = " ".join(f"{('from', 'to')[end]} {_either(each)}" for end, each in stated.items())
            require = " AND ".join(f"{_VARIABLES[end]}:{_test(each)}" for end, each in stated.items())
            is_exact = ends.total() == links.pairs
            supports = observed.profile.supports(kind) if is_exact else ()
            exceptions = _outside(ends, stated)
            yield Claim(
                kind, f"leads {says}", require, exceptions, ends.total(), odds, "", f"(a){step}(b)", supports
            )
        for source in usual[0] if len(usual[0]) > 1 and len(usual[1]) > 1 and odds is LIKELY else ():
            own = Counter({pair: count for pair, count in ends.items() if pair[0] in source.label_sets})
            targets = _usual(own, 1, labels)
            if len(targets) < len(usual[1]):
                says, match = (
                    f"from {source.name} leads to {_either(targets)}",
                    f"{node('a', source.name)}{step}(b)",
                )
                yield Claim(
                    kind,
                    says,
                    f"b:{_test(targets)}",
                    _outside(own, {1: targets}),
                    own.total(),
                    DOUBTFUL,
                    "",
                    match,
                )


def _either(labels: list[Subject]) -> str:
    return " or ".join(label.name for label in labels)


def _test(labels: list[Subject]) -> str:
    return "|".join(sorted(name_text(label.name) for label in labels))


def _label_sets(labels: list[Subject]) -> frozenset[int]:
    return frozenset().union(*(label.label_sets for label in labels))


def _outside(ends: Ends, allowed: dict[int, list[Subject]]) -> int:
    codes = {end: _label_sets(labels) for end, labels in allowed.items()}
    return sum(count for pair, count in ends.items() if any(pair[end] not in codes[end] for end in codes))


def _usual(ends: Ends, end: int, labels: list[Subject]) -> list[Subject]:
    """Takes the label that covers the most, and of nearly equal ones the narrowest, until few are left."""
    left: Counter[int] = Counter()
    for pair, count in ends.items():
        left[pair[end]] += count
    chosen: list[Subject] = []
    while left.total() > max(1, _USUAL_SHARE * ends.total()) or not chosen:
        covered = {label: sum(left[code] for code in label.label_sets & left.keys()) for label in labels}
        most = max(covered.values())
        chosen.append(
            min((label for label in labels if covered[label] >= 0.99 * most), key=lambda it: it.size)
        )
        left = Counter({code: count for code, count in left.items() if code not in chosen[-1].label_sets})
        if len(chosen) > _MOST_LABELS:
            break
    return chosen


def _rare_but_fair(
    observed: Observations,
    kind: Subject,
    ends: Ends,
    end: int,
    usual: list[list[Subject]],
    labels: list[Subject],
) -> list[Subject]:
    here, there = _label_sets(usual[end]), _label_sets(usual[1 - end])
    strays: Counter[int] = Counter()
    for pair, count in ends.items():
        if pair[end] not in here and not (pair[end] in there and pair[1 - end] in here):
            strays[pair[end]] += count
    direction = (Direction.OUT, Direction.IN)[end] if observed.catalog.directed else Direction.BOTH
    fair: list[Subject] = []
    for label in labels:
        own = sum(strays[code] for code in label.label_sets - _label_sets(fair))
        if own < 2:
            continue
        taking_part = min(own, label.size - observed.profile.degrees(kind, direction, label)[0])
        # Strays may fall evenly on the labels, or evenly on the nodes.
        others = strays.total() - own
        on_each_node = max(others / len(labels) / label.size, others / observed.catalog.node_count)
        is_whole_label = (
            taking_part >= max(2, label.size / 2) and (1 - exp(-on_each_node)) ** taking_part < _UNLIKELY
        )
        if is_whole_label or own >= max(_FEWEST_OF_A_SHARE, _FAIR_SHARE * dirtiness(observed) * ends.total()):
            fair.append(label)
    return fair


def _is_worth_stating(observed: Observations, labels: list[Subject], exceptions: int, pairs: int) -> bool:
    says_something = len(_label_sets(labels)) < len(observed.catalog.label_sets)
    most = 1 if labels_are_tags(observed.catalog) else _MOST_LABELS
    return says_something and len(labels) <= most and exceptions <= max(1, _USUAL_SHARE * pairs)
