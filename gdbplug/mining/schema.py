"""The labels that a variable may have, and the kinds of relationship between them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from gdbplug.graph.arrays import Ids, ids_where, mask_of
from gdbplug.graph.catalog import Catalog
from gdbplug.mining.arm_lister import ArmLister
from gdbplug.mining.shapes import Labels
from gdbplug.shards.interface import Piece, Spread

LinkKind = tuple[Labels, str, Labels]  # source, type, target


@dataclass(frozen=True)
class FrequentSchema:
    """Only what is common enough to be frequent. A wildcard appears only where it covers several labels."""

    catalog: Catalog
    classes: dict[Labels, int]  # with how many nodes have them
    links: dict[LinkKind, int]  # with how many there are; both ways round in an undirected graph
    loops: frozenset[tuple[Labels, str]]


def read_schema(listers: Spread[ArmLister], catalog: Catalog, min_support: int) -> FrequentSchema:
    classes = _classes(catalog, min_support)
    classes_of = [[labels for labels in classes if own.issuperset(labels)] for own in catalog.label_sets]
    links: Counter[LinkKind] = Counter()
    loops: Counter[tuple[Labels, str]] = Counter()
    ends: dict[LinkKind, set[tuple[int, int]]] = {}
    for (source, code, target, is_loop), count in sum(listers.collect(_count_links), Counter()).items():
        name = catalog.types[code]
        if is_loop:
            loops.update({(labels, name): count for labels in classes_of[source]})
            continue
        for start, end in [(source, target)] if catalog.directed else [(source, target), (target, source)]:
            for kind in product(classes_of[start], [name], classes_of[end]):
                links[kind] += count
                ends.setdefault(kind, set()).add((start, end))

    def needs_its_wildcards(kind: LinkKind) -> bool:
        pairs = [(catalog.label_sets[start], catalog.label_sets[end]) for start, end in ends[kind]]
        if kind[0] == kind[2] == () and not catalog.directed and _one_pair_of_labels(pairs):
            return False
        sides = zip((kind[0], kind[2]), zip(*pairs, strict=True), strict=True)
        return all(labels or _mixed(seen) for labels, seen in sides)

    return FrequentSchema(
        catalog,
        classes,
        {
            kind: links[kind]
            for kind in sorted(links)
            if links[kind] >= min_support and needs_its_wildcards(kind)
        },
        frozenset(loop for loop, count in loops.items() if count >= min_support),
    )


def _one_pair_of_labels(pairs: list[tuple[frozenset[str], frozenset[str]]]) -> bool:
    """Whether undirected relationships look mixed only because each is seen from both its ends."""
    return any(
        all((one in start and other in end) or (one in end and other in start) for start, end in pairs)
        for one, other in product(*pairs[0])
    )


def _mixed(label_sets: Sequence[frozenset[str]]) -> bool:
    return not frozenset.intersection(*label_sets)


def _classes(catalog: Catalog, min_support: int) -> dict[Labels, int]:
    """The frequent sets of labels in which every label narrows the set of nodes."""
    if catalog.node_count < min_support:
        return {}
    classes: dict[Labels, int] = {(): catalog.node_count} if _mixed(list(catalog.label_sets)) else {}
    level: list[Labels] = [()]
    while level:
        counts: Counter[Labels] = Counter()
        for labels, (own, count) in product(
            level, zip(catalog.label_sets, catalog.label_set_counts, strict=True)
        ):
            if own.issuperset(labels):
                counts.update({(*labels, more): count for more in own if not labels or more > labels[-1]})
        level = [
            labels
            for labels, count in sorted(counts.items())
            if count >= min_support
            and (
                len(labels) == 1
                or all(
                    count < classes.get(labels[:gone] + labels[gone + 1 :], 0) for gone in range(len(labels))
                )
            )
        ]
        classes.update((labels, counts[labels]) for labels in level)
    return classes


def owned_relationships(piece: Piece) -> Ids:
    """Those that start at a pivot, so each is in one piece."""
    return ids_where(mask_of(piece.pivots, piece.graph.node_count)[piece.graph.sources])


def _count_links(lister: ArmLister) -> Counter[tuple[int, ...]]:
    graph, owned = lister.graph, owned_relationships(lister.piece)
    if not len(owned):
        return Counter()
    sources, targets = graph.sources[owned], graph.targets[owned]
    label_sets = len(graph.catalog.label_sets)
    sizes = (label_sets, len(graph.catalog.types), label_sets, 2)
    parts = (
        graph.label_codes[sources],
        graph.type_codes[owned],
        graph.label_codes[targets],
        sources == targets,
    )
    kinds, counts = np.unique(np.ravel_multi_index(parts, sizes), return_counts=True)
    listed = np.transpose(np.unravel_index(kinds, sizes)).tolist()
    return Counter(dict(zip(map(tuple, listed), counts.tolist(), strict=True)))
