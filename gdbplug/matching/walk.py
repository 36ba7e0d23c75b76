"""The columnar engine: extends a whole chunk of partial matches by one variable at a time.

Where several relationships lead to the next variable, each row follows the one with the fewest neighbours and
only tests the others, as in the generic join of Ngo, Ré and Rudra ("Skew Strikes Back", 2013). So a cycle
through a hub does not list the hub's neighbours.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.graph.arrays import Ids
from gdbplug.graph.snapshot import Snapshot
from gdbplug.matching.grouping import CHUNK_ROWS, expand
from gdbplug.matching.neighbours import Neighbours, neighbours_over
from gdbplug.matching.parts import Part
from gdbplug.matching.pruning import Candidates
from gdbplug.matching.stopping import check_time

# Matches as columns: for each slot, the node or relationship that it takes in each match.
Rows = dict[int, Ids]


def take_rows(rows: Rows, chosen: np.ndarray) -> Rows:
    return {slot: column.take(chosen) for slot, column in rows.items()}


def walk(
    graph: Snapshot, part: Part, candidates: Candidates, pivots: Ids, deadline: Deadline
) -> Iterator[Rows]:
    """Each assignment of different nodes to `part` in which every link has a relationship."""
    walker = _Walker(graph, part, candidates, deadline)
    for first in range(0, len(pivots), CHUNK_ROWS):
        yield from walker.complete({part.pivot: pivots[first : first + CHUNK_ROWS]})


@dataclass(frozen=True)
class _Way:
    """From a bound variable to the next one, with each row's range of neighbours."""

    origin: int
    neighbours: Neighbours
    starts: Ids
    degrees: Ids


@dataclass(frozen=True)
class _Walker:
    graph: Snapshot
    part: Part
    candidates: Candidates
    deadline: Deadline

    def complete(self, rows: Rows) -> Iterator[Rows]:
        choices = {
            node: ways for node in self.part.nodes if node not in rows and (ways := self._ways(rows, node))
        }
        if not choices:
            yield rows
            return
        node = (
            min(choices, key=lambda node: self._growth(choices[node])) if len(choices) > 1 else min(choices)
        )
        ways = choices[node]
        fewest = np.minimum.reduce([way.degrees for way in ways])
        for way in ways:
            lengths = way.degrees
            if len(ways) > 1:
                lengths = np.where(way.degrees == fewest, fewest, 0)
                fewest = fewest - lengths
            for owners, positions in expand(way.starts, lengths):
                check_time(self.deadline)
                longer = self._extended(rows, owners, node, way.neighbours.ends.take(positions))
                for other in ways:
                    if other is not way:
                        linked = other.neighbours.links(longer[other.origin], longer[node])
                        longer = take_rows(longer, np.flatnonzero(linked))
                if len(longer[node]):
                    yield from self.complete(longer)

    def _ways(self, rows: Rows, node: int) -> list[_Way]:
        ways = []
        for hop in dict.fromkeys(
            link.hop_from(origin)
            for link in self.part.links
            for origin in rows
            if {link.source, link.target} == {origin, node}
        ):
            neighbours = neighbours_over(self.graph, hop)
            ways.append(_Way(hop.start, neighbours, *neighbours.ranges(rows[hop.start])))
        return ways

    @staticmethod
    def _growth(ways: list[_Way]) -> int:
        return int(np.minimum.reduce([way.degrees for way in ways]).sum(dtype=np.int64))

    def _extended(self, rows: Rows, owners: np.ndarray, node: int, found: Ids) -> Rows:
        longer = take_rows(rows, owners)
        allowed = self.candidates[node].take(found)
        for column in longer.values():
            allowed &= column != found
        longer[node] = found
        return longer if allowed.all() else take_rows(longer, np.flatnonzero(allowed))
