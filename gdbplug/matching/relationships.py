"""Gives relationships to matches whose nodes are already bound.

Only links between the same two variables can want the same relationship, so each such bundle is settled by
itself. Named links take each of their relationships in turn. For unnamed ones it is enough that a choice
exists, which Hall's theorem decides from counts alone.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Ids, Mask
from gdbplug.graph.snapshot import Snapshot
from gdbplug.matching.grouping import expand
from gdbplug.matching.neighbours import pack
from gdbplug.matching.parts import Link, Part
from gdbplug.matching.stopping import check_time
from gdbplug.matching.walk import Rows, take_rows

# The relationships of one type, or of any, that leave one of a bundle's two variables.
_Pool = tuple[str | None, int]


def bind_relationships(
    graph: Snapshot, part: Part, chunks: Iterator[Rows], deadline: Deadline
) -> Iterator[Rows]:
    bundles: dict[tuple[int, int], list[Link]] = {}
    for link in part.links:
        bundles.setdefault((min(link.source, link.target), max(link.source, link.target)), []).append(link)
    for ends, links in bundles.items():
        chunks = _Bundle(graph, ends, links, deadline).settle(chunks)
    return chunks


@dataclass(frozen=True)
class _Bundle:
    graph: Snapshot
    ends: tuple[int, int]
    links: list[Link]
    deadline: Deadline

    def settle(self, chunks: Iterator[Rows]) -> Iterator[Rows]:
        for link in self.links:
            if link.slot is not None:
                chunks = self._bind(link, link.slot, chunks)
        contested = Counter(
            self._pools(link)
            for link in self.links
            if link.slot is None
            and (link.alternatives or sum(self._compete(link, it) for it in self.links) > 1)
        )
        if not contested:
            return chunks
        return (take_rows(rows, np.flatnonzero(self._enough(contested, rows))) for rows in chunks)

    @property
    def _one_way(self) -> bool:
        """True if the two ends cannot be told apart."""
        return self.ends[0] == self.ends[1] or not self.graph.catalog.directed

    def _pools(self, link: Link) -> frozenset[_Pool]:
        origins = self.ends[:1] if self._one_way else (link.source,) if link.directed else self.ends
        return frozenset((name, origin) for name in link.alternatives or [link.type] for origin in origins)

    def _compete(self, link: Link, other: Link) -> bool:
        return any(
            origin == other_origin and (name is None or other_name in (None, name))
            for name, origin in self._pools(link)
            for other_name, other_origin in self._pools(other)
        )

    def _bind(self, link: Link, slot: int, chunks: Iterable[Rows]) -> Iterator[Rows]:
        for rows in chunks:
            for pool in self._pools(link):
                relationships = self.graph.adjacency(pool[0], Direction.OUT).relationships
                for owners, positions in expand(*self._ranges(pool, rows)):
                    check_time(self.deadline)
                    longer, found = take_rows(rows, owners), relationships.take(positions)
                    clashes = [taken == found for taken in self._taken(longer)]
                    longer[slot] = found
                    yield take_rows(longer, np.flatnonzero(~np.any(clashes, axis=0))) if clashes else longer

    def _taken(self, rows: Rows) -> list[Ids]:
        return [rows[link.slot] for link in self.links if link.slot in rows]

    def _ranges(self, pool: _Pool, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """Where each row's relationships of `pool` start in the adjacency, and how many they are."""
        type_name, origin = pool
        adjacency = self.graph.adjacency(type_name, Direction.OUT)
        pairs = self.graph.index(
            ("adjacency pairs", type_name),
            lambda: pack(
                np.repeat(np.arange(self.graph.node_count), np.diff(adjacency.offsets)), adjacency.neighbours
            ),
        )
        wanted = pack(rows[origin], rows[sum(self.ends) - origin])
        starts = np.searchsorted(pairs, wanted)
        return starts, np.searchsorted(pairs, wanted, side="right") - starts

    def _enough(self, demands: Counter[frozenset[_Pool]], rows: Rows) -> Mask:
        """Whether every set of unnamed links has at least as many free relationships as it has members."""
        free = {
            pool: self._ranges(pool, rows)[1]
            - sum(self._holds(pool, taken, rows) for taken in self._taken(rows))
            for pool in frozenset().union(*demands)
        }
        enough = np.ones(len(rows[self.ends[0]]), np.bool_)
        for size in range(1, len(demands) + 1):
            for chosen in combinations(demands, size):
                check_time(self.deadline)
                pools = frozenset().union(*chosen)
                disjoint = [
                    (name, origin) for name, origin in pools if name is None or (None, origin) not in pools
                ]
                enough &= sum(free[pool] for pool in disjoint) >= sum(demands[wish] for wish in chosen)
        return enough

    def _holds(self, pool: _Pool, relationships: Ids, rows: Rows) -> Mask:
        type_name, origin = pool
        inside = np.ones(len(relationships), np.bool_)
        if type_name is not None:
            inside &= self.graph.type_codes.take(relationships) == self.graph.catalog.type_code(type_name)
        if not self._one_way:
            inside &= self.graph.sources.take(relationships) == rows[origin]
        return inside
