"""Labels of pattern vertices and edges: text, any hashable value of a library graph, or None for no label."""

import math
from collections.abc import Hashable, Iterable

Label = Hashable


class LabelSet(str):
    """All the labels of a property graph's node, which reads as `Actor:Person`.

    `has_supersets` says that other nodes carry these labels and more, so that a query must keep them out.
    """

    names: tuple[str, ...]
    has_supersets: bool

    @classmethod
    def of(cls, names: Iterable[str], *, has_supersets: bool = False) -> "LabelSet":
        ordered = tuple(sorted(names))
        label = cls(":".join(f"`{name}`" if ":" in name else name for name in ordered))
        label.names = ordered
        label.has_supersets = has_supersets
        return label


def label_sets(sets: Iterable[Iterable[str]]) -> list[LabelSet]:
    """Name each of the label combinations that occur in one graph."""
    frozen = [frozenset(names) for names in sets]
    holders: dict[str, list[frozenset[str]]] = {}
    for names in frozen:
        for name in names:
            holders.setdefault(name, []).append(names)
    labels = []
    for names in frozen:
        rivals = min((holders[name] for name in names), key=len, default=frozen)
        labels.append(LabelSet.of(names, has_supersets=any(names < other for other in rivals)))
    return labels


def plain_label(label: Label) -> str | int | float | None:
    """The label as a value that JSON and Neo4j can hold."""
    if label is None or isinstance(label, int) or (isinstance(label, float) and math.isfinite(label)):
        return label
    return str(label)
