"""Looks up neighbours and value groups in a changing graph.

A *value group* is the set of nodes that have the same values under some property keys. Every answer covers
both versions of the graph: it holds whatever is there before the change or after it. It comes from the
snapshot's index, plus a scan of the few rows that have changed since.
"""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from gdbplug.follow.graph import ChangingGraph, Version
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Codes, Ids, Mask, distinct, ids_where, joined, range_numbers, range_positions

Keys = tuple[str, ...]

_HASH_MULTIPLIER = np.int64(0x2545F4914F6CDD1D)


class NeighbourRows(NamedTuple):
    """Those from the snapshot come first, sorted by origin and then by node."""

    origins: Ids  # positions among the nodes that were asked about
    nodes: Ids
    relationships: Ids


class GroupMembers(NamedTuple):
    groups: Ids  # positions among the groups that were asked about
    nodes: Ids
    moved: Mask  # its values changed since the snapshot, so it may be listed twice, or belong in one version


class GraphIndex:
    """Apart from building an index once, each answer costs about as much as it is long."""

    def __init__(self, graph: ChangingGraph) -> None:
        self.graph = graph
        self._marks = np.zeros(len(graph.after.label_codes), np.bool_)

    def prepare(self, types: Iterable[str | None], joins: Iterable[Keys]) -> None:
        """Builds the indexes now, so that the first change need not wait for them."""
        for type_name in types:
            for direction in (Direction.OUT, Direction.IN):
                self.graph.base.adjacency(type_name, direction)
        for keys in joins:
            self._by_group(keys)

    def among(self, nodes: Ids, others: Ids) -> Mask:
        """As `np.isin`, without a sort."""
        if not len(others):
            return np.zeros(len(nodes), np.bool_)
        self._marks[others] = True
        found = self._marks.take(nodes)
        self._marks[others] = False
        return found

    def have_labels(self, nodes: Ids, labels: frozenset[str], version: Version | None = None) -> Mask:
        """In that version, or else in either."""
        graph = self.graph
        fits = np.array([*(labels <= label_set for label_set in graph.label_sets), False])
        if version:
            return fits.take(version.label_codes.take(nodes))
        before, after = (
            fits.take(version.label_codes.take(nodes)) for version in (graph.before, graph.after)
        )
        return before | after

    def with_labels(self, nodes: Ids, labels: frozenset[str]) -> Ids:
        return nodes.compress(self.have_labels(nodes, labels)) if len(nodes) else nodes

    def all_with(self, labels: frozenset[str]) -> Ids:
        """Unlike the other answers, this takes a pass over all nodes."""
        return self.with_labels(np.arange(self.graph.node_count, dtype=np.int32), labels)

    def of_type(self, relationships: Ids, type_name: str | None) -> Ids:
        if type_name is None or not len(relationships):
            return relationships
        if type_name not in self.graph.types:
            return relationships[:0]
        return relationships.compress(
            self.graph.type_codes.take(relationships) == self.graph.types.index(type_name)
        )

    def degree(self, nodes: Ids, type_name: str | None, direction: Direction) -> int:
        """About how many relationships `neighbours` would give."""
        older = nodes[nodes < self.graph.base.node_count]
        offsets = (self.graph.base.adjacency(type_name, way).offsets for way in _ways(direction))
        return sum(int((each[older + 1] - each[older]).sum()) for each in offsets)

    def neighbours(self, nodes: Ids, type_name: str | None, direction: Direction) -> NeighbourRows:
        """The neighbours of the ascending `nodes`, one row for each relationship."""
        graph, base = self.graph, self.graph.base
        older = nodes[nodes < base.node_count]
        newer = self.of_type(
            np.arange(base.relationship_count, graph.relationship_count, dtype=np.int32), type_name
        )
        parts = []
        for way in _ways(direction):
            adjacency = base.adjacency(type_name, way)
            origins, entries = _entries_between(adjacency.offsets[older], adjacency.offsets[older + 1])
            parts.append((origins, adjacency.neighbours.take(entries), adjacency.relationships.take(entries)))
            if len(newer):
                near, far = (
                    (graph.sources, graph.targets) if way is Direction.OUT else (graph.targets, graph.sources)
                )
                leaving = newer.compress(self.among(near.take(newer), nodes))
                parts.append(
                    (np.searchsorted(nodes, near.take(leaving)).astype(np.int32), far.take(leaving), leaving)
                )
        found = NeighbourRows(
            *(parts[0] if len(parts) == 1 else (joined(list(each)) for each in zip(*parts, strict=True)))
        )
        present = graph.after.has_relationship.take(found.relationships)
        if present.all():
            return found
        present |= graph.before.has_relationship.take(found.relationships)
        return NeighbourRows(*(column.compress(present) for column in found))

    def groups_of(self, nodes: Ids, keys: Keys) -> np.ndarray:
        """The value groups that the nodes are in. A collision of their hashes only widens a region."""
        return distinct(np.concatenate([groups for _, groups in self._memberships(nodes, keys)]))

    def groups_in(self, version: Version, nodes: Ids, keys: Keys) -> tuple[Ids, np.ndarray]:
        """Those of `nodes` that are in a value group in that version, and their groups."""
        rows, hashes = _hashed([version.node_columns[key].take(nodes) for key in keys])
        return nodes.take(rows), hashes

    def members(self, groups: np.ndarray, keys: Keys) -> GroupMembers:
        """The nodes in the ascending `groups`."""
        hashes, by_hash = self._by_group(keys)
        positions, entries = _entries_between(
            np.searchsorted(hashes, groups), np.searchsorted(hashes, groups, side="right")
        )
        moved = joined([self.graph.changed_values[key] for key in keys if key in self.graph.changed_values])
        listed = by_hash.take(entries)
        stayed = ~self.among(listed, moved)
        owners, nodes = [positions.compress(stayed)], [listed.compress(stayed)]
        for holders, hashed_values in self._memberships(moved, keys):
            wanted = np.isin(hashed_values, groups)
            owners.append(np.searchsorted(groups, hashed_values[wanted]).astype(np.int32))
            nodes.append(holders[wanted])
        listed = joined(nodes)
        return GroupMembers(joined(owners), listed, np.arange(len(listed)) >= len(nodes[0]))

    def _memberships(self, nodes: Ids, keys: Keys) -> list[tuple[Ids, np.ndarray]]:
        return [self.groups_in(version, nodes, keys) for version in (self.graph.before, self.graph.after)]

    def _by_group(self, keys: Keys) -> tuple[np.ndarray, Ids]:
        return self.graph.base.index(("value groups", keys), partial(self._sorted_by_group, keys))

    def _sorted_by_group(self, keys: Keys) -> tuple[np.ndarray, Ids]:
        nodes, hashes = _hashed([self.graph.first_codes(key) for key in keys])
        order = np.argsort(hashes, kind="stable")
        return hashes.take(order), nodes.take(order)


def _hashed(columns: list[Codes]) -> tuple[Ids, np.ndarray]:
    """The rows in which every value can equal another, and a hash of each."""
    rows = ids_where(np.logical_and.reduce([column >= 0 for column in columns]))
    hashes = np.zeros(len(rows), np.int64)
    for column in columns:
        hashes = hashes * _HASH_MULTIPLIER + column.take(rows)
    return rows, hashes


def _entries_between(starts: np.ndarray, ends: np.ndarray) -> tuple[Ids, np.ndarray]:
    """For each position in some ranges: the number of its range, and the position."""
    lengths = ends - starts
    return range_numbers(lengths), range_positions(starts, lengths)


def _ways(direction: Direction) -> tuple[Direction, ...]:
    return (Direction.OUT, Direction.IN) if direction is Direction.BOTH else (direction,)
