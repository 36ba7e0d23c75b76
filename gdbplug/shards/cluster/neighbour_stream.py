"""Brings the coordinator the nodes in order, a window at a time, each with the neighbours that came before.

Each worker lists its relationships at their later ends. The lists of one window meet on one worker, which
drops the repeats. So the coordinator never holds more than a window of edges.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import getitem

import numpy as np
from distributed import Future

from gdbplug.graph.adjacency import offsets_of
from gdbplug.graph.arrays import Ids, Mask, distinct
from gdbplug.placement.arrivals import Window
from gdbplug.shards.cluster.connection import Cluster
from gdbplug.shards.cluster.numbering import ResolvedPart

WINDOW_EDGES = 1 << 19
_MARKS_PER_WINDOW = 32


def stream_neighbours(
    cluster: Cluster, parts: Sequence[Future], node_count: int, is_new: Mask | None
) -> tuple[int, Iterator[Window]]:
    """The number of edges in the simple graph, and the windows. Nodes that are not new came before all."""
    shared = cluster.share(is_new)
    pairs = cluster.on_each(_pairs, parts, shared)
    step = max(1, WINDOW_EDGES // _MARKS_PER_WINDOW)
    marks = np.sort(np.concatenate(cluster.gather(cluster.on_each(_every, pairs, step))))
    bounds = sorted({0, *marks[_MARKS_PER_WINDOW::_MARKS_PER_WINDOW].tolist(), node_count})
    spans = list(pairwise(bounds))
    places = min(cluster.size, len(spans))
    lists = cluster.exchange(cluster.on_each(_dealt, pairs, bounds, places), places)
    held = [cluster.submit(place, _windows, own, spans[place::places]) for place, own in enumerate(lists)]
    del pairs, lists

    def one_by_one() -> Iterator[Window]:
        for turn, place in (divmod(number, places) for number in range(len(spans))):
            yield cluster.gather([cluster.submit(place, getitem, held[place], turn)])[0]

    return sum(cluster.gather(cluster.on_each(_edge_count, held))), one_by_one()


def _pairs(part: ResolvedPart, is_new: Mask | None) -> np.ndarray:
    """The later and the earlier end in one number, ascending."""
    later, earlier = np.maximum(part.sources, part.targets), np.minimum(part.sources, part.targets)
    if is_new is not None:
        swapped = is_new[earlier] & ~is_new[later]
        later[swapped], earlier[swapped] = earlier[swapped], later[swapped]
    pairs = later.astype(np.int64)
    pairs <<= 32
    pairs |= earlier
    pairs = pairs[later != earlier]
    pairs.sort()
    return pairs


def _every(pairs: np.ndarray, step: int) -> np.ndarray:
    return pairs[step - 1 :: step] >> 32


def _dealt(pairs: np.ndarray, bounds: list[int], places: int) -> list[list[np.ndarray]]:
    """For each place, the pairs of the windows that it is to make."""
    by_window = np.split(pairs, np.searchsorted(pairs, np.array(bounds[1:-1], np.int64) << 32))
    return [by_window[place::places] for place in range(places)]


def _windows(received: list[list[np.ndarray]], spans: list[tuple[int, int]]) -> list[Window]:
    return [_window(lists, *span) for span, *lists in zip(spans, *received, strict=True)]


def _window(lists: list[np.ndarray], first: int, end: int) -> Window:
    pairs = distinct(np.concatenate(lists))
    starts: Ids = offsets_of((pairs >> 32) - first, end - first)
    return Window(first, starts, pairs.astype(np.int32))


def _edge_count(windows: list[Window]) -> int:
    return sum(len(window.neighbours) for window in windows)
