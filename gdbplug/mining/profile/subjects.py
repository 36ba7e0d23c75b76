"""What a profiled rule is about: the nodes of a label, all nodes, or the relationships of a type."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gdbplug.graph.arrays import Mask
from gdbplug.graph.catalog import Catalog

_FEWEST_WITH_A_TAG = _FEWEST_OF_A_TYPE = 3
# A smaller label is profiled only if it is the main label of most of its nodes.
_FEWEST_UNDER_ANOTHER_LABEL = 30
# With more labels than this, and several on a node, they are tags rather than a schema.
_MOST_LABELS_OF_A_SCHEMA = 50
_NEARLY_ALL = 0.95


@dataclass(frozen=True)
class Subject:
    name: str  # empty for all nodes
    size: int
    label_sets: frozenset[int] = frozenset()  # the codes of its nodes; none for relationships

    @property
    def is_type(self) -> bool:
        return not self.label_sets

    def among(self, catalog: Catalog) -> Mask:
        """Marks its label sets."""
        return np.isin(np.arange(len(catalog.label_sets)), list(self.label_sets))

    def shared_with(self, other: "Subject", catalog: Catalog) -> int:
        """How many nodes are in both."""
        return sum(catalog.label_set_counts[code] for code in self.label_sets & other.label_sets)


def all_nodes(catalog: Catalog) -> Subject:
    return Subject("", catalog.node_count, frozenset(range(len(catalog.label_sets))))


def all_labels(catalog: Catalog) -> list[Subject]:
    """Largest first. Of equal ones, a tool's own label, such as `__Entity__`, comes last."""
    codes = defaultdict(list)
    for code, labels in enumerate(catalog.label_sets):
        for label in labels:
            codes[label].append(code)
    subjects = (
        Subject(label, sum(catalog.label_set_counts[code] for code in own), frozenset(own))
        for label, own in codes.items()
    )
    return sorted(subjects, key=lambda each: (-each.size, each.name.startswith("_"), each.name))


def is_within(label: Subject, others: Iterable[Subject], catalog: Catalog) -> bool:
    """Whether nearly all of its nodes have one of the other labels, so that their rules are its rules too."""
    covered = label.label_sets & frozenset().union(*(each.label_sets for each in others))
    return sum(catalog.label_set_counts[code] for code in covered) >= _NEARLY_ALL * label.size


def parts_of(label: Subject, catalog: Catalog) -> list[Subject]:
    """The narrower labels into which nearly all its nodes fall, as people into members and staff. Or none."""
    if len(label.label_sets) < 2 or labels_are_tags(catalog):
        return []
    parts: list[Subject] = []
    left = set(label.label_sets)
    for other in all_labels(catalog):
        is_inside = other.shared_with(label, catalog) >= max(2, _NEARLY_ALL * other.size)
        if is_inside and not label.label_sets <= other.label_sets and left & other.label_sets:
            parts.append(other)
            left -= other.label_sets
    is_covered = sum(catalog.label_set_counts[code] for code in left) <= (1 - _NEARLY_ALL) * label.size
    return parts if is_covered and len(parts) > 1 else []


def labels_are_tags(catalog: Catalog) -> bool:
    overlapping = sum(len(labels) > 1 for labels in catalog.label_sets)
    return len(catalog.labels) > _MOST_LABELS_OF_A_SCHEMA and 2 * overlapping > len(catalog.label_sets)


def unlabelled_count(catalog: Catalog) -> int:
    counted = zip(catalog.label_sets, catalog.label_set_counts, strict=True)
    return sum(count for labels, count in counted if not labels)


def is_mostly_labelled(catalog: Catalog) -> bool:
    return unlabelled_count(catalog) <= max(1, (1 - _NEARLY_ALL) * catalog.node_count)


def node_subjects(catalog: Catalog) -> list[Subject]:
    """Largest first, and no two with the same nodes."""
    chosen: dict[frozenset[int], Subject] = {}
    covered: set[int] = set()
    fewest = _FEWEST_WITH_A_TAG if labels_are_tags(catalog) else 1
    for label in all_labels(catalog):
        own = sum(catalog.label_set_counts[code] for code in label.label_sets - covered)
        covered |= label.label_sets
        if label.size >= (fewest if 2 * own >= label.size else _FEWEST_UNDER_ANOTHER_LABEL):
            chosen.setdefault(label.label_sets, label)
    everything = all_nodes(catalog)
    if everything.label_sets in chosen or (is_mostly_labelled(catalog) and not labels_are_tags(catalog)):
        return list(chosen.values())
    return [everything, *chosen.values()]


def secondary_labels(labels: list[Subject], catalog: Catalog) -> frozenset[Subject]:
    """Those inside a wider one, and a base label that only gathers all the others."""
    wider: list[Subject] = []
    labels = [label for label in labels if label.name or labels_are_tags(catalog)]
    for label in labels:
        is_base = label.size >= _NEARLY_ALL * catalog.node_count and parts_of(label, catalog)
        if not is_base and not is_within(label, wider, catalog):
            wider.append(label)
    return frozenset(labels).difference(wider)


def type_subjects(catalog: Catalog) -> list[Subject]:
    counted = zip(catalog.types, catalog.type_counts, strict=True)
    return [Subject(name, count) for name, count in counted if count >= _FEWEST_OF_A_TYPE]
