"""Keeps a region small by leaving out nodes that the rule cannot tell apart.

A *group* is the neighbours of one hub, or the nodes that share the values on which a pattern is joined. Two
members are *equivalent* if they have the same labels, and the same values in all that the rule reads. In a
large group nearly all members usually are: think of a million people in one city, all with the same country.

Blame goes by majority. Once the equivalent members outnumber all the others, more of them change no verdict,
so only that many are kept. One that is kept is the group's *representative*. If the check blames it, then
those left out are suspects too, and the caller tries again with the whole group.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gdbplug.follow.changes import Difference
from gdbplug.follow.graph_index import GraphIndex, NeighbourRows
from gdbplug.graph.arrays import Ids, Mask, joined, range_positions


class ReducedGroups(NamedTuple):
    """The groups from which members were left out."""

    groups: np.ndarray  # hubs, or value groups
    representatives: Ids  # for each, a node that stayed and is equivalent to those left out
    left_out: np.ndarray  # how many


@dataclass(frozen=True)
class GroupReducer:
    """Chooses the members to leave out, for one rule and one batch of changes."""

    index: GraphIndex
    difference: Difference
    keys: Collection[str]
    kept_whole: list[int] = field(default_factory=list)  # groups whose representative was blamed

    def kept(
        self,
        groups: np.ndarray,
        owners: Ids,
        nodes: Ids,
        eligible: Mask,
        margin: Callable[[Ids], int] = lambda others: 0,
    ) -> tuple[np.ndarray, ReducedGroups]:
        """Which entries to keep, where `nodes[i]` is in `groups[owners[i]]`.

        Only `eligible` entries may be left out, and they must be sorted by owner. The equivalent members
        that stay outnumber the other nodes by more than `margin(other nodes)`.
        """
        changed_values = (rows for key, rows in self.difference.changed_values.items() if key in self.keys)
        eligible = eligible & ~self.index.among(
            nodes, joined([self.difference.changed_nodes, *changed_values])
        )
        if self.kept_whole:
            eligible &= ~np.isin(groups, self.kept_whole).take(owners)
        is_equivalent, representatives = self._equivalent(len(groups), owners, nodes, eligible)
        others, equivalent = np.flatnonzero(~is_equivalent), np.flatnonzero(is_equivalent)
        counts = np.bincount(owners.take(others), minlength=len(groups))
        ends = np.searchsorted(owners.take(equivalent), np.arange(len(groups), dtype=np.int32), side="right")
        sizes = np.diff(ends, prepend=0)
        staying = np.minimum(sizes, counts + margin(nodes.take(others)) + 2)
        lasts = range_positions(ends - staying, staying)
        shrunk = sizes > staying
        return np.concatenate([others, equivalent.take(lasts)]), ReducedGroups(
            groups[shrunk], representatives[shrunk], (sizes - staying)[shrunk]
        )

    def eligible_neighbours(self, found: NeighbourRows, hubs: Ids) -> Mask:
        """Marks the neighbours that may be left out: those with one unchanged relationship to their hub."""
        graph, nodes = self.index.graph, found.nodes
        irregular = found.relationships >= graph.base.relationship_count
        irregular[1:] |= nodes[1:] == nodes[:-1]
        changed = [ends.take(self.difference.relationships) for ends in (graph.sources, graph.targets)]
        return ~self.index.among(nodes, joined([nodes.compress(irregular), hubs, *changed]))

    def _equivalent(self, group_count: int, owners: Ids, nodes: Ids, eligible: Mask) -> tuple[Mask, Ids]:
        """Picks a representative for each group, and marks the members that are equivalent to it.

        Any member is likely to be in the majority, so the last eligible one is tried. If most of the group
        differs from it, one of those is tried instead. A poor pick only leaves the region larger.
        """
        representatives = np.zeros(group_count, np.int32)
        is_equivalent = self._compare_with_last(representatives, owners, nodes, eligible)
        unlike = np.flatnonzero(eligible & ~is_equivalent)
        in_minority = 2 * np.bincount(owners.take(unlike), minlength=group_count) > np.bincount(
            owners, minlength=group_count
        )
        if in_minority.any():
            again = np.flatnonzero(in_minority.take(owners))
            is_equivalent[again] = self._compare_with_last(
                representatives, owners[again], nodes[again], eligible[again] & ~is_equivalent[again]
            )
        return is_equivalent, representatives

    def _compare_with_last(self, representatives: Ids, owners: Ids, nodes: Ids, eligible: Mask) -> Mask:
        rows = np.flatnonzero(eligible)
        runs = owners.take(rows)
        lasts = rows.compress(np.append(runs[1:] != runs[:-1], True)) if len(rows) else rows
        representatives[owners.take(lasts)] = nodes.take(lasts)
        version, alike = self.index.graph.after, eligible.copy()
        floats = (version.floats[key] for key in self.keys if key in version.floats)
        for column in (version.label_codes, *(version.node_columns[key] for key in self.keys), *floats):
            alike &= column.take(nodes) == column.take(representatives).take(owners)
        return alike
