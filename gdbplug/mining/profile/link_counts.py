"""Counts the relationships of one type in one shard: their ends, their repeats, and the nodes' degrees.

A shard sees all the relationships of its own nodes. It sorts them by near and far end, once for each
direction, and reads every count off the runs of that order.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Ids, Mask, run_starts
from gdbplug.graph.snapshot import Snapshot
from gdbplug.matching.grouping import dense_ids
from gdbplug.mining.profile.subjects import Subject

# Higher degrees are counted as this one.
MANY = 5


class DegreeClass(NamedTuple):
    """The nodes of one label set that have this many relationships in one direction."""

    direction: Direction
    far_label: str  # that of the other ends; empty for any node
    label_set: int
    degree: int  # from 1 to MANY


@dataclass
class LinkCounts:
    """A pair is two different nodes with a relationship from one to the other, however many there are."""

    degrees: Counter[DegreeClass] = field(default_factory=Counter)
    ends: Counter[tuple[int, int]] = field(default_factory=Counter)  # pairs, by their two label sets
    loops: int = 0  # nodes with a relationship to themselves
    repeated: int = 0  # pairs with several relationships
    copied: int = 0  # pairs with several that have the same properties
    mutual: int = 0  # pairs that also have one in the other direction
    inner: int = 0  # nodes with relationships in both directions

    def __add__(self, other: "LinkCounts") -> "LinkCounts":
        return LinkCounts(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))

    @property
    def pairs(self) -> int:
        return self.ends.total()


class _Links(NamedTuple):
    """Relationships as their near ends see them."""

    packed: np.ndarray  # near and far end in one number, ascending
    near: Ids
    far: Ids

    @classmethod
    def of(cls, near: Ids, far: Ids, owned: Mask) -> "_Links":
        own = np.flatnonzero(owned.take(near))
        packed = np.sort(_packed(near.take(own), far.take(own)))
        return cls(packed, (packed >> 32).astype(np.int32), packed.astype(np.int32))

    def pairs(self) -> Mask:
        """Marks one relationship of each pair."""
        first_of_pair: Mask = run_starts(self.packed) & (self.near != self.far)
        return first_of_pair


def count_links(
    graph: Snapshot, owned: Mask, name: str, far_labels: Sequence[tuple[Subject, Mask]]
) -> LinkCounts:
    """`owned` marks the shard's nodes, and each of `far_labels` comes with the mask of its label sets."""
    rows = graph.relationships_of(name)
    sources, targets = graph.sources.take(rows), graph.targets.take(rows)
    if not graph.catalog.directed:
        proper = sources != targets
        rows = np.append(rows, rows[proper])
        sources, targets = np.append(sources, targets[proper]), np.append(targets, sources[proper])
    out = _Links.of(sources, targets, owned)
    pairs, repeats = out.pairs(), out.packed[~run_starts(out.packed) & (out.near != out.far)]
    counts = LinkCounts(
        _count_degrees(graph, out, Direction.OUT if graph.catalog.directed else Direction.BOTH, far_labels),
        _count_pairs(
            graph.label_codes.take(out.near.compress(pairs)), graph.label_codes.take(out.far.compress(pairs))
        ),
        loops=int(np.count_nonzero(run_starts(out.packed)) - np.count_nonzero(pairs)),
        repeated=int(np.count_nonzero(run_starts(repeats))),
    )
    if len(repeats):
        counts.copied = _count_copied(graph, rows[np.isin(_packed(sources, targets), repeats)], owned)
    if graph.catalog.directed:
        back = _Links.of(targets, sources, owned)
        counts.degrees += _count_degrees(graph, back, Direction.IN, far_labels)
        counts.inner = _count_common(out.near.compress(run_starts(out.near)), back.near)
        counts.mutual = _count_common(out.packed[pairs], back.packed) if counts.inner else 0
    return counts


def _packed(near: Ids, far: Ids) -> np.ndarray:
    packed: np.ndarray = near.astype(np.int64) << 32 | far
    return packed


def _count_common(wanted: np.ndarray, ascending: np.ndarray) -> int:
    if not len(ascending):
        return 0
    return int(np.count_nonzero(ascending.take(np.searchsorted(ascending, wanted), mode="clip") == wanted))


def _count_pairs(first: np.ndarray, second: np.ndarray) -> Counter[tuple[int, int]]:
    width = int(second.max(initial=0)) + 1
    pairs, counts = _distinct_with_counts(first.astype(np.int64) * width + second)
    return Counter(
        {divmod(pair, width): count for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True)}
    )


def _distinct_with_counts(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if numbers.max(initial=0) > len(numbers):
        return np.unique(numbers, return_counts=True)
    counts = np.bincount(numbers)
    return np.flatnonzero(counts), counts[counts > 0]


def _count_degrees(
    graph: Snapshot, links: _Links, direction: Direction, far_labels: Sequence[tuple[Subject, Mask]]
) -> Counter[DegreeClass]:
    def by_degree(near: Ids) -> Counter[tuple[int, int]]:
        starts = np.flatnonzero(run_starts(near))
        degrees = np.minimum(np.diff(starts, append=len(near)), MANY)
        return _count_pairs(graph.label_codes.take(near.take(starts)), degrees)

    far_codes = graph.label_codes.take(links.far)
    seen = frozenset(np.flatnonzero(np.bincount(far_codes)).tolist())
    by_label = {"": by_degree(links.near)}
    for label, among in far_labels:
        if seen <= label.label_sets:
            by_label[label.name] = by_label[""]
        elif not seen.isdisjoint(label.label_sets):
            by_label[label.name] = by_degree(links.near[among[far_codes]])
    return Counter(
        {
            DegreeClass(direction, label, *kind): count
            for label, counts in by_label.items()
            for kind, count in counts.items()
        }
    )


def _count_copied(graph: Snapshot, rows: Ids, owned: Mask) -> int:
    """`rows` are the relationships of the repeated pairs. In an undirected graph each owned end counts."""
    sources, targets = graph.sources[rows], graph.targets[rows]
    if not graph.catalog.directed:
        rows = np.unique(rows)
        sources, targets = np.sort([graph.sources[rows], graph.targets[rows]], axis=0)
    properties = [column.at(rows) for column in graph.relationship_columns.values()]
    groups, firsts = dense_ids([sources, targets, *properties], len(rows))
    copies = firsts[np.bincount(groups) > 1]
    pairs = copies[dense_ids([sources[copies], targets[copies]], len(copies))[1]]
    return int(owned[sources[pairs]].sum() + (0 if graph.catalog.directed else owned[targets[pairs]].sum()))
