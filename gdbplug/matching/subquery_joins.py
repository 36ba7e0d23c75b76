"""The two ways in which a partial match of a subquery grows: by a range of a sorted table, or by a path."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gdbplug.graph.arrays import Ids
from gdbplug.matching.grouping import CHUNK_ROWS, expand
from gdbplug.matching.reachability import Paths
from gdbplug.matching.stopping import check_time
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.model import Length

if TYPE_CHECKING:
    from gdbplug.matching.evaluation import Frame


Bindings = dict[str, Ids]


class _Extension(NamedTuple):
    """Some ways to go on from partial matches."""

    rows: np.ndarray  # the partial match that each goes on from
    found: Bindings
    weights: np.ndarray | None = None


@dataclass
class RangeJoin:
    """Each partial match goes on with one range of a sorted table."""

    ranges: Callable[["Frame"], tuple[np.ndarray, np.ndarray]]  # their starts and lengths
    table: Bindings
    weights: np.ndarray | None
    conditions: list[Expression] = field(default_factory=list)  # those that can be tested after it

    def totals(self, frame: "Frame") -> np.ndarray:
        starts, lengths = self.ranges(frame)
        if self.weights is None:
            return lengths
        running = np.append(0, np.cumsum(self.weights))
        sums: np.ndarray = running.take(starts + lengths) - running.take(starts)
        return sums

    def extensions(self, frame: "Frame", wanted: Callable[[], np.ndarray] | None) -> Iterator[_Extension]:
        """If only some rows stay `wanted`, the ranges are tried in windows that double in size."""
        starts, lengths = self.ranges(frame)
        tried, window = 0, int(lengths.max(initial=0)) if wanted is None else 2
        while (rows := np.flatnonzero((lengths > tried) & (True if wanted is None else wanted()))).size:
            for chosen, at in expand(
                starts.take(rows) + tried, np.minimum(lengths.take(rows) - tried, window)
            ):
                found = {variable: ids.take(at) for variable, ids in self.table.items()}
                yield _Extension(
                    rows.take(chosen), found, None if self.weights is None else self.weights.take(at)
                )
            tried, window = tried + window, 2 * window


def ranges_in(ascending: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each wanted number starts, and how often it occurs."""
    starts = np.searchsorted(ascending, wanted)
    if not len(ascending):
        return starts, np.zeros_like(starts)
    # Most numbers occur at most once, which needs no second search.
    counts = (ascending.take(starts, mode="clip") == wanted).astype(np.int64)
    repeated = np.flatnonzero(ascending.take(starts + 1, mode="clip") == wanted)
    counts[repeated] = np.searchsorted(ascending, wanted.take(repeated), side="right") - starts.take(repeated)
    return starts, counts


@dataclass
class PathJoin:
    """Each partial match goes on to the nodes that a path reaches, or stays if it reaches a bound one."""

    paths: Paths
    length: Length
    start: str
    end: str
    end_weights: np.ndarray | None
    avoided: list[str]  # variables whose relationships the path may not use
    conditions: list[Expression] = field(default_factory=list)

    def extensions(self, frame: "Frame", wanted: Callable[[], np.ndarray] | None) -> Iterator[_Extension]:
        if self.end in frame.bindings:
            yield _Extension(np.flatnonzero(self._connected(frame)), {})
            return
        rows: list[int] = []
        ends: list[int] = []
        for row, reached in self._searches(frame, np.arange(frame.size)):
            ends += reached
            ends += [] if self.length.least else [int(frame.bindings[self.start][row])]
            rows += [row] * (len(ends) - len(rows))
            if len(rows) >= CHUNK_ROWS or row == frame.size - 1:
                found = np.array(ends, np.int32)
                weights = None if self.end_weights is None else self.end_weights.take(found)
                yield _Extension(np.array(rows, np.int64), {self.end: found}, weights)
                rows, ends = [], []

    def _connected(self, frame: "Frame") -> np.ndarray:
        starts, ends = frame.bindings[self.start], frame.bindings[self.end]
        connected = (starts == ends) & (self.length.least == 0)
        if self.length.most is None and not self.avoided:
            connected |= self.paths.on_one_cycle(starts, ends)
        rows = np.flatnonzero(~connected & self.paths.may_reach(starts, ends))
        if self.avoided:
            for row, reached in self._searches(frame, rows):
                connected[row] = int(ends[row]) in reached
        else:
            connected[rows] = self.paths.connects(starts[rows], ends[rows], self.length.most, frame.deadline)
        return np.asarray(connected)

    def _searches(self, frame: "Frame", rows: np.ndarray) -> Iterator[tuple[int, Iterator[int]]]:
        columns = (frame.bindings[variable].take(rows).tolist() for variable in (self.start, *self.avoided))
        for row, start, *avoided in zip(rows.tolist(), *columns, strict=True):
            check_time(frame.deadline)
            yield row, (end for end, _ in self.paths.steps_from(start, self.length.most, avoided))
