"""Counts the nodes that one vertex of a small pattern takes, over relations that semi-joins have reduced.

A small pattern is a triangle, or else a tree once its loops and parallel edges are set aside. Semi-joins
take away the dead ends behind hubs, so plain backtracking takes a few steps for each node and arc that it
starts from. Larger patterns go to `existence`.

Each step reads a far place in memory and then takes a branch that cannot be foreseen. So many searches run
side by side, each in a *lane*: the lanes that wait at one vertex take their step together, in loops without
branches, and then move on to the next vertex, stay, or go back.

The steps taken from a node depend only on what the pattern reaches from it. Their sum is therefore the same
however the graph is sharded, and can be budgeted.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gdbplug.gspan.arcs import ArcKind, outwards
from gdbplug.gspan.pattern_arrays import NONE, inner_kernel, records
from gdbplug.gspan.relations import Branch, Relations, target_of
from gdbplug.matching.dfs_code import DfsCode

_MOST_EDGES = 4

_LANES = 1024
_STEPS_PER_LOOKUP = 3

# A link leads from a vertex to a later one, or is a loop.
_VERTEX = records(
    "first_link",  # its links are first_link:last_link
    "last_link",
    "via",  # the link that leads here
    "closing",  # a second one, for the last vertex of a triangle
    "rivals",  # a bit for each earlier vertex that could have taken the same node
    "most_tries",
    dtype=np.int64,
)


class _Lanes(NamedTuple):
    """Each array has a column for each lane."""

    images: np.ndarray  # per vertex, its node
    cursors: np.ndarray  # per vertex, the arcs still to try are cursor:end
    ends: np.ndarray
    lows: np.ndarray  # per link, the arcs of its start's node are low:high
    highs: np.ndarray
    queues: np.ndarray  # per vertex, the lanes that wait there, and a last row for those that succeeded
    queue_sizes: np.ndarray
    trying: np.ndarray  # the lanes that take the current step
    fits: np.ndarray  # for each of those, whether its node will do


class SearchPlan(NamedTuple):
    """The vertices in the order of the search, from the one that is counted, and a branch for each link."""

    vertices: np.ndarray
    needed: np.ndarray  # per link, the arcs that a node must have for it and its twins
    branches: tuple[Branch, ...]


def is_small(pattern: DfsCode) -> bool:
    return len(pattern.edges) < _MOST_EDGES or len(pattern.edges) == _MOST_EDGES == len(pattern.labels) - 1


def plan_search(
    pattern: DfsCode, root: int, directed: bool, needs_join: Callable[[Branch, Branch], bool]
) -> SearchPlan:
    """`needs_join(branch, onward)` says whether to reduce a branch's arcs by one of its onward branches."""
    labels = pattern.labels
    leaving: dict[int, dict[int, list[ArcKind]]] = defaultdict(dict)
    for start, end, label, incoming in outwards(pattern, root, directed):
        is_loop = start == end
        kind = ArcKind(labels[start], is_loop, label, incoming and not is_loop, labels[end])
        leaving[start].setdefault(end, []).append(kind)
    ends = [end for start, own in leaving.items() for end in own if end != start]

    def is_leaf(vertex: int) -> bool:
        return not leaving[vertex] and ends.count(vertex) == 1

    def branch(start: int, end: int) -> Branch:
        # The root's arcs are read only once, so reducing them first would save nothing.
        onward = () if start in (root, end) else sorted(branch(end, later) for later in leaving[end])
        whole = Branch(tuple(sorted(leaving[start][end])), tuple(onward))
        return Branch(whole.kinds, tuple(each for each in onward if needs_join(whole, each)))

    order = sorted(dict.fromkeys([root, *ends]), key=is_leaf)
    pairs = [(start, end) for start in order for end in leaving[start]]
    branches = tuple(branch(*pair) for pair in pairs)
    vertices = []
    needed: list[int] = []
    placed: list[int] = []
    for vertex in order:
        arriving = [link for link, (start, end) in enumerate(pairs) if end == vertex != start]
        neighbours = [pairs[link][0] for link in arriving]
        rivals = [
            other for other in order if labels[other] == labels[vertex] and other not in (vertex, *neighbours)
        ]
        # Among more nodes than it has rivals, a leaf finds a free one. With no rivals it need not look.
        if is_leaf(vertex) and not rivals:
            continue
        own = branches[len(needed) : len(needed) + len(leaving[vertex])]
        via, closing, *_ = *arriving, NONE, NONE
        rival_bits = sum(1 << at for at, earlier in enumerate(placed) if earlier in rivals)
        most_tries = len(rivals) + 1 if is_leaf(vertex) else np.iinfo(np.int32).max
        vertices.append((len(needed), len(needed) + len(own), via, closing, rival_bits, most_tries))
        needed += map(own.count, own)
        placed.append(vertex)
    return SearchPlan(np.array(vertices, _VERTEX), np.array(needed, np.int64), branches)


def count_small(
    plan: SearchPlan, relations: Relations, pivots: np.ndarray, most_steps: int, stop: np.ndarray
) -> tuple[int, int]:
    """How many of the pivots the plan's first vertex takes, and the steps spent.

    Pivots are numbered as in `relations`. The count is unfinished if the steps exceed `most_steps`.
    """
    reduced = [relations.of(branch) for branch in plan.branches]
    # Numba compiles anew for each length of a tuple.
    starts, arcs = zip(*reduced, *reduced[:1] * (_MOST_EDGES - len(reduced)), strict=True)
    rows = _MOST_EDGES + 2
    tables = np.empty((6, rows, _LANES), np.uint32)
    lanes = _Lanes._make(
        [*tables, np.zeros(rows, np.uint64), np.empty(_LANES, np.uint32), np.empty(_LANES, bool)]
    )
    count, steps = _search(starts, arcs, plan.vertices, plan.needed, pivots, lanes, most_steps, stop)
    return int(count), steps


@inner_kernel
def _take_next_nodes(arcs: np.ndarray, position: int, lanes: _Lanes) -> int:
    """Give each waiting lane its next node, or send it back. Returns how many have a node to try."""
    cursors, ends, images = lanes.cursors[position], lanes.ends[position], lanes.images[position]
    back, back_size, trying = lanes.queues[position - 1], lanes.queue_sizes[position - 1], lanes.trying
    size = 0
    for lane in lanes.queues[position, : lanes.queue_sizes[position]]:
        has_next = cursors[lane] < ends[lane]
        trying[np.uint64(size)] = back[back_size] = lane
        size += has_next
        back_size += np.uint64(not has_next)
    lanes.queue_sizes[position - 1] = back_size
    for lane in trying[:size]:
        images[lane] = target_of(arcs[cursors[lane]])
        cursors[lane] += 1
    return size


@inner_kernel
def _try_nodes(
    starts: tuple[np.ndarray, ...],
    vertices: np.ndarray,
    needed: np.ndarray,
    position: int,
    size: int,
    lanes: _Lanes,
) -> None:
    """Lanes move on if their node is free and has the arcs that the vertex needs. The others stay."""
    vertex, images, trying, fits = vertices[position], lanes.images[position], lanes.trying, lanes.fits
    for at in range(size):
        fits[at] = True
    for earlier in range(position):
        taken = lanes.images[earlier]
        for at in range(size if vertex.rivals >> earlier & 1 else 0):
            fits[at] &= taken[trying[at]] != images[trying[at]]
    for link in range(vertex.first_link, vertex.last_link):
        own, lows, highs, fewest = starts[link], lanes.lows[link], lanes.highs[link], needed[link]
        for at in range(size):
            lane = trying[at]
            low, high = own[images[lane]], own[images[lane] + np.uint32(1)]
            lows[lane], highs[lane] = low, high
            fits[at] &= np.int64(high - low) >= fewest

    staying, onward = lanes.queues[position], lanes.queues[position + 1]
    stay_size, first_new = np.uint64(0), lanes.queue_sizes[position + 1]
    onward_size = first_new
    for at in range(size):
        staying[stay_size] = onward[onward_size] = trying[at]
        onward_size += np.uint64(fits[at])
        stay_size += np.uint64(not fits[at])
    lanes.queue_sizes[position], lanes.queue_sizes[position + 1] = stay_size, onward_size
    if position + 1 < len(vertices):
        via, most_tries = vertices[position + 1].via, vertices[position + 1].most_tries
        lows, highs, cursors, ends = (
            lanes.lows[via],
            lanes.highs[via],
            lanes.cursors[position + 1],
            lanes.ends[position + 1],
        )
        for lane in onward[first_new:onward_size]:
            cursors[lane], ends[lane] = lows[lane], min(np.int64(highs[lane]), lows[lane] + most_tries)


@inner_kernel
def _close_triangles(
    arcs: tuple[np.ndarray, ...], via: int, closing: int, position: int, lanes: _Lanes
) -> int:
    """Lanes succeed if the two links have a target in common, and else go back. Returns the steps taken."""
    steps = 0
    first, second = arcs[via], arcs[closing]
    for lane in lanes.queues[position, : lanes.queue_sizes[position]]:
        few = first[lanes.lows[via, lane] : lanes.highs[via, lane]]
        many = second[lanes.lows[closing, lane] : lanes.highs[closing, lane]]
        if len(many) < len(few):
            few, many = many, few
        source_bits, at, queue = many[0] >> 32 << 32, 0, position - 1
        for arc in few:
            wanted, left = source_bits | target_of(arc), len(many) - at
            while left > 1:
                at += (left >> 1) * (many[np.uint64(at + (left >> 1))] <= wanted)
                left -= left >> 1
            steps += _STEPS_PER_LOOKUP
            if many[np.uint64(at)] == wanted:
                queue = position + 1
                break
        lanes.queues[queue, lanes.queue_sizes[queue]] = lane
        lanes.queue_sizes[queue] += np.uint64(1)
    lanes.queue_sizes[position] = 0
    return steps


@inner_kernel
def _search(
    starts: tuple[np.ndarray, ...],
    arcs: tuple[np.ndarray, ...],
    vertices: np.ndarray,
    needed: np.ndarray,
    pivots: np.ndarray,
    lanes: _Lanes,
    most_steps: int,
    stop: np.ndarray,
) -> tuple[np.uint64, int]:
    count, steps = np.uint64(0), 0
    sizes, last = lanes.queue_sizes, len(vertices)
    for first in range(0, len(pivots), _LANES):
        size = min(_LANES, len(pivots) - first)
        for lane in range(size):
            lanes.trying[lane], lanes.images[0, lane] = lane, pivots[first + lane]
        sizes[last] = 0
        _try_nodes(starts, vertices, needed, np.int64(0), size, lanes)
        steps += size
        is_running = True
        while is_running:
            is_running = False
            for position in range(1, last):
                vertex = vertices[position]
                if sizes[position] == 0:
                    continue
                is_running = True
                if vertex.closing != NONE:
                    steps += _close_triangles(arcs, vertex.via, vertex.closing, position, lanes)
                else:
                    trying = _take_next_nodes(arcs[vertex.via], position, lanes)
                    _try_nodes(starts, vertices, needed, position, trying, lanes)
                    steps += trying
            if steps > most_steps or stop[0]:
                return count, steps
        count += sizes[last]
    return count, steps
