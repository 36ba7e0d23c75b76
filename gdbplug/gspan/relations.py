"""One large graph as a relation for each kind of arc, and semi-joins between them.

A *semi-join* keeps the arcs from whose far end a pattern can go on. For the path a-b-c-d, it keeps the arcs
b-c whose c has a neighbour other than b. That is one pass over the arcs, and it spares every later search
from walking into the same dead ends behind a hub. Patterns share most of their branches, so results are kept.

Nodes are numbered within their label here, which makes an array per node only as long as that label. An
arc is one integer, with its source in the high half. The loops avoid branches, which would be coin tosses.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from gdbplug.compiled import kernel
from gdbplug.graph.adjacency import group_positions
from gdbplug.graph.snapshot import Snapshot
from gdbplug.gspan.arcs import ArcKind, relationship_kinds
from gdbplug.gspan.pattern_arrays import inner_kernel

# A search soon gets through so many arcs of a node, whatever dead ends they lead to.
_FEW_ARCS = 16

_KEPT_ENTRIES_PER_ELEMENT = 10
_KEPT_ENTRIES_AT_LEAST = 1 << 22

Kept = TypeVar("Kept")


class DegreeCounts(NamedTuple):
    """For one kind: its arcs, the nodes with at least one, two and three of them, and those with many."""

    arcs: int
    one: int
    two: int
    three: int
    hubs: int

    def nodes_with(self, degree: int) -> int:
        """At least the number of nodes that have so many arcs."""
        return self[min(degree, 3)]


class Branch(NamedTuple):
    """The part of a pattern that hangs on one neighbour of a vertex, or a loop."""

    kinds: tuple[ArcKind, ...]  # of the parallel edges to that neighbour
    onward: tuple["Branch", ...] = ()  # the neighbour's own branches, sorted

    def operands(self) -> tuple["Branch", ...]:
        """The two simpler branches whose relations give this one's. None for a single edge."""
        if self.onward:
            last = self.onward[-1]
            return Branch(self.kinds, self.onward[: self.onward.index(last)]), last
        return (Branch(self.kinds[:-1]), Branch(self.kinds[-1:])) if len(self.kinds) > 1 else ()

    def may_return_by(self, onward: "Branch") -> bool:
        """Whether an arc of the onward branch could lead back to where this one began."""
        return onward.kinds[0].target_label == self.kinds[0].source_label and not onward.kinds[0].is_loop


class Relation(NamedTuple):
    """The arcs ascend, and those of node v are `arcs[starts[v]:starts[v + 1]]`."""

    starts: np.ndarray
    arcs: np.ndarray


class RecentBranches(Generic[Kept]):
    """Keeps something for the branches last used, within a room that grows with the graph."""

    def __init__(self, graph_size: int, entries_of: Callable[[Kept], int]) -> None:
        self._room = max(_KEPT_ENTRIES_AT_LEAST, _KEPT_ENTRIES_PER_ELEMENT * graph_size)
        self._entries_of = entries_of
        self._kept: OrderedDict[Branch, Kept] = OrderedDict()

    def get(self, branch: Branch, build: Callable[[Branch], Kept]) -> Kept:
        if (value := self._kept.get(branch)) is not None:
            self._kept.move_to_end(branch)
            return value
        value = self._kept[branch] = build(branch)
        self._room -= self._entries_of(value)
        while self._room < 0:
            self._room += self._entries_of(self._kept.popitem(last=False)[1])
        return value


class Relations:
    """The relations of one snapshot. Threads may share it."""

    def __init__(self, graph: Snapshot, directed: bool) -> None:
        self._label_starts, by_label = group_positions(graph.label_codes, len(graph.catalog.label_sets))
        self._positions = np.empty(graph.node_count, np.int32)
        self._positions[by_label] = np.arange(graph.node_count, dtype=np.int32)
        self.numbers = self._positions - self._label_starts[graph.label_codes]

        self._table, kinds = relationship_kinds(graph, directed)
        reverses = np.ascontiguousarray(self._table["reverse"])
        counts = np.bincount(kinds, minlength=len(reverses))
        self._kind_starts = np.append(0, np.cumsum(counts + counts[reverses]))
        self._arcs = np.empty(2 * len(kinds), np.int64)
        _group_by_kind(
            graph.sources, kinds, graph.targets, self.numbers, reverses, self._kind_starts.copy(), self._arcs
        )
        for low, high in pairwise(self._kind_starts.tolist()):
            self._arcs[low:high].sort()
        _drop_repeats(self._kind_starts, self._arcs)
        self.kinds = {ArcKind(*kind[:-1]): number for number, kind in enumerate(self._table.tolist())}
        self._lock = threading.Lock()
        self._recent = RecentBranches[Relation](
            graph.node_count + graph.relationship_count, lambda kept: len(kept.starts) + len(kept.arcs)
        )

    def degree_counts(self, nodes: np.ndarray) -> np.ndarray:
        """A row of `DegreeCounts` for each kind, among these nodes."""
        is_counted = np.zeros(len(self._positions), np.bool_)
        is_counted[self._positions[nodes]] = True
        counts = np.zeros((len(self._table), len(DegreeCounts._fields)), np.int64)
        label_starts = self._label_starts[self._table["source_label"]]
        _count_degrees(self._kind_starts, self._arcs, label_starts, is_counted, _FEW_ARCS, counts)
        return counts

    def of(self, branch: Branch) -> Relation:
        """The arcs by which a match of the branch may begin: all that do, and few that do not."""
        with self._lock:
            return self._recent.get(branch, self._build)

    def _build(self, branch: Branch) -> Relation:
        label = branch.kinds[0].source_label
        arcs = self._joined(branch) if branch.operands() else self._of_kind(branch.kinds[0])
        starts = np.zeros(self._label_starts[label + 1] - self._label_starts[label] + 1, np.uint32)
        _find_starts(arcs, starts)
        return Relation(starts, arcs)

    def _of_kind(self, kind: ArcKind) -> np.ndarray:
        number = self.kinds.get(kind)
        return self._arcs[slice(0) if number is None else slice(*self._kind_starts[number : number + 2])]

    def _joined(self, branch: Branch) -> np.ndarray:
        first, second = (self._recent.get(operand, self._build) for operand in branch.operands())
        kept = np.empty(len(first.arcs), np.int64)
        if branch.onward:
            last = branch.onward[-1]
            size = _semi_join(first.arcs, second, branch.onward.count(last), branch.may_return_by(last), kept)
        else:
            size = _intersect(first.arcs, second.arcs, kept)
        kept.resize(size, refcheck=False)
        return kept


@kernel(inline="always")
def source_of(arc: int) -> np.uint32:
    return np.uint32(arc >> 32)


@kernel(inline="always")
def target_of(arc: int) -> np.uint32:
    return np.uint32(arc & 0xFFFFFFFF)


@inner_kernel
def _group_by_kind(
    sources: np.ndarray,
    kinds: np.ndarray,
    targets: np.ndarray,
    numbers: np.ndarray,
    reverses: np.ndarray,
    cursors: np.ndarray,
    arcs: np.ndarray,
) -> None:
    for edge in range(len(kinds)):
        source, target = np.int64(numbers[sources[edge]]), np.int64(numbers[targets[edge]])
        kind = kinds[edge]
        arcs[cursors[kind]] = source << 32 | target
        cursors[kind] += 1
        arcs[cursors[reverses[kind]]] = target << 32 | source
        cursors[reverses[kind]] += 1


@inner_kernel
def _drop_repeats(kind_starts: np.ndarray, arcs: np.ndarray) -> None:
    top = low = 0
    for kind in range(1, len(kind_starts)):
        previous = -1
        for arc in arcs[low : kind_starts[kind]]:
            arcs[top] = arc
            top += arc != previous
            previous = arc
        low, kind_starts[kind] = kind_starts[kind], top


@inner_kernel
def _count_degrees(
    kind_starts: np.ndarray,
    arcs: np.ndarray,
    label_starts: np.ndarray,
    is_counted: np.ndarray,
    few_arcs: int,
    counts: np.ndarray,
) -> None:
    for kind in range(len(counts)):
        counted = is_counted[label_starts[kind] :]
        previous, degree = np.int64(-1), 0
        total = ones = twos = threes = hubs = 0
        for arc in arcs[kind_starts[kind] : kind_starts[kind + 1]]:
            source = source_of(arc)
            degree = degree * (source == previous) + 1
            previous, weight = np.int64(source), counted[source]
            total += weight
            ones += weight & (degree == 1)
            twos += weight & (degree == 2)
            threes += weight & (degree == 3)
            hubs += weight & (degree == few_arcs + 1)
        for column, count in enumerate((total, ones, twos, threes, hubs)):
            counts[kind, column] = count


@inner_kernel
def _find_starts(arcs: np.ndarray, starts: np.ndarray) -> None:
    ends = starts[1:]
    for at in range(len(arcs)):
        ends[source_of(arcs[at])] = at + 1
    end = starts[0]
    for node in range(len(ends)):
        end = ends[node] = max(end, ends[node])


@inner_kernel
def _semi_join(arcs: np.ndarray, onward: Relation, needed: int, may_return: bool, kept: np.ndarray) -> int:
    """Keep the arcs whose target has `needed` onward arcs, and return how many they are.

    An onward arc back to the source is of no use. It is looked for at both ends of a list with none to spare.
    """
    top = 0
    for arc in arcs[: len(arcs) if len(onward.arcs) else 0]:
        target = target_of(arc)
        low, high = np.int64(onward.starts[target]), np.int64(onward.starts[target + 1])
        fits = bool(high - low >= needed)
        if may_return:
            is_tight = high - low == needed
            first, last = onward.arcs[low * is_tight], onward.arcs[(high - 1) * is_tight]
            returns = (target_of(first) == source_of(arc)) | (target_of(last) == source_of(arc))
            fits &= not (is_tight & returns)
        kept[top] = arc
        top += fits
    return top


@inner_kernel
def _intersect(arcs: np.ndarray, others: np.ndarray, kept: np.ndarray) -> int:
    top = at = other_at = 0
    while at < len(arcs) and other_at < len(others):
        arc, other = arcs[at], others[other_at]
        kept[top] = arc
        top += arc == other
        at += arc <= other
        other_at += arc >= other
    return top
