"""Every node has a label; one label comes with another; two labels never meet on a node."""

from collections.abc import Iterator
from itertools import permutations

from gdbplug.graph.catalog import Catalog
from gdbplug.mining.claims import (
    DOUBTFUL,
    NEARLY_CERTAIN,
    PLAUSIBLE,
    Claim,
    beats_chance,
    is_believed,
    proposer,
)
from gdbplug.mining.observations import Observations
from gdbplug.mining.profile.subjects import (
    Subject,
    all_labels,
    all_nodes,
    is_within,
    labels_are_tags,
    parts_of,
    unlabelled_count,
)
from gdbplug.rules.syntax.spelling import name_text

_FEWEST = 20
# Labels are compared in pairs, so only the largest are.
_MOST_COMPARED = 200
_MOST_NAMED = 8


@proposer(weight=0.5, precision=0.9)
def propose(observed: Observations) -> Iterator[Claim]:
    catalog = observed.catalog
    yield _claim(all_nodes(catalog), "has a label", "n:%", unlabelled_count(catalog), NEARLY_CERTAIN)
    if any(len(each) > 1 for each in catalog.label_sets):
        labels = [label for label in all_labels(catalog) if label.size >= _FEWEST][:_MOST_COMPARED]
        yield from _divisions(labels, observed)
        yield from _implications(labels, catalog)
        if not labels_are_tags(catalog):
            yield from _exclusions(labels, catalog)


def _claim(label: Subject, says: str, require: str, exceptions: int, odds: float) -> Claim:
    return Claim(label, says, require, exceptions, label.size, odds, supports=(label.size,))


def _divisions(labels: list[Subject], observed: Observations) -> Iterator[Claim]:
    catalog = observed.catalog
    for label in labels:
        if 0 < len(parts := parts_of(label, catalog)) <= _MOST_NAMED:
            names, left = (
                sorted(part.name for part in parts),
                label.label_sets.difference(*(it.label_sets for it in parts)),
            )
            exceptions = sum(catalog.label_set_counts[code] for code in left)
            if is_believed(observed, exceptions, label.size, PLAUSIBLE):
                yield _claim(
                    label,
                    f"is {' or '.join(names)}",
                    f"n:{'|'.join(map(name_text, names))}",
                    exceptions,
                    NEARLY_CERTAIN,
                )


def _implications(labels: list[Subject], catalog: Catalog) -> Iterator[Claim]:
    odds = DOUBTFUL if labels_are_tags(catalog) else PLAUSIBLE
    for label, other in permutations(labels, 2):
        if shared := label.shared_with(other, catalog):
            yield _claim(
                label, f"is also {other.name}", f"n:{name_text(other.name)}", label.size - shared, odds
            )


def _exclusions(labels: list[Subject], catalog: Catalog) -> Iterator[Claim]:
    """Each label against its smaller siblings, where chance would often bring them together."""
    parents = {
        each: [it for it in labels[:at] if is_within(each, [it], catalog)] for at, each in enumerate(labels)
    }

    def avoid(label: Subject, other: Subject) -> bool:
        shared, by_chance = label.shared_with(other, catalog), label.size * other.size / catalog.node_count
        return shared <= max(1, 0.01 * other.size) and beats_chance(shared, by_chance)

    for at, label in enumerate(labels):
        siblings = (other for other in labels[at + 1 :] if parents[other] == parents[label])
        if excluded := [other for other in siblings if avoid(label, other)][:_MOST_NAMED]:
            names = sorted(other.name for other in excluded)
            both = sum(label.shared_with(other, catalog) for other in excluded)
            yield _claim(
                label,
                f"is no {' or '.join(names)}",
                f"NOT n:{'|'.join(map(name_text, names))}",
                both,
                PLAUSIBLE,
            )
