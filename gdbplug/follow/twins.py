"""Leaves out most of a crowd whose members the rule cannot tell apart.

Round a hub, or in a large value group, nearly all members have the same labels and values: they are twins.
Once twins outnumber everyone else there, more of them change no verdict. So only that many are checked.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gdbplug.follow.changes import Difference
from gdbplug.follow.search import Neighbours, Search
from gdbplug.graph.arrays import Ids, Mask, joined, range_positions


class Thinned(NamedTuple):
    """The crowds that lost members."""

    crowds: np.ndarray  # hubs, or value groups
    models: Ids  # one of the twins that stayed
    left_out: np.ndarray


@dataclass(frozen=True)
class Thinner:
    """For one rule and one change. `spared` crowds stay whole, as their twins turned out to be at fault."""

    search: Search
    difference: Difference
    keys: Collection[str]
    spared: list[int] = field(default_factory=list)

    def kept(
        self,
        crowds: np.ndarray,
        owners: Ids,
        nodes: Ids,
        plain: Mask,
        margin: Callable[[Ids], int] = lambda others: 0,
    ) -> tuple[np.ndarray, Thinned]:
        """Which entries to keep, where `nodes[i]` is in `crowds[owners[i]]`.

        Only `plain` entries can go; they are sorted by owner. Twins keep a lead of more than the
        `margin` that is asked for the other nodes.
        """
        rewritten = (rows for key, rows in self.difference.rewritten.items() if key in self.keys)
        plain = plain & ~self.search.among(nodes, joined([self.difference.renewed, *rewritten]))
        if self.spared:
            plain &= ~np.isin(crowds, self.spared).take(owners)
        twin, models = self._twins(len(crowds), owners, nodes, plain)
        others, twins = np.flatnonzero(~twin), np.flatnonzero(twin)
        counts = np.bincount(owners.take(others), minlength=len(crowds))
        ends = np.searchsorted(owners.take(twins), np.arange(len(crowds), dtype=np.int32), side="right")
        sizes = np.diff(ends, prepend=0)
        staying = np.minimum(sizes, counts + margin(nodes.take(others)) + 2)
        lasts = range_positions(ends - staying, staying)
        lost = sizes > staying
        return np.concatenate([others, twins.take(lasts)]), Thinned(
            crowds[lost], models[lost], (sizes - staying)[lost]
        )

    def plain_neighbours(self, found: Neighbours, hubs: Ids) -> Mask:
        """Those that hang on their hub by just one relationship, which has been there since the snapshot."""
        graph, nodes = self.search.graph, found.nodes
        odd = found.relationships >= graph.base.relationship_count
        odd[1:] |= nodes[1:] == nodes[:-1]
        changed = [ends.take(self.difference.relationships) for ends in (graph.sources, graph.targets)]
        return ~self.search.among(nodes, joined([nodes.compress(odd), hubs, *changed]))

    def _twins(self, crowd_count: int, owners: Ids, nodes: Ids, plain: Mask) -> tuple[Mask, Ids]:
        """A crowd's last plain member is its model. If most differ from it, the last of those gets a turn."""
        models = np.zeros(crowd_count, np.int32)
        twin = self._like_the_last(models, owners, nodes, plain)
        unlike = np.flatnonzero(plain & ~twin)
        outvoted = 2 * np.bincount(owners.take(unlike), minlength=crowd_count) > np.bincount(
            owners, minlength=crowd_count
        )
        if outvoted.any():
            again = np.flatnonzero(outvoted.take(owners))
            twin[again] = self._like_the_last(
                models, owners[again], nodes[again], plain[again] & ~twin[again]
            )
        return twin, models

    def _like_the_last(self, models: Ids, owners: Ids, nodes: Ids, plain: Mask) -> Mask:
        rows = np.flatnonzero(plain)
        runs = owners.take(rows)
        lasts = rows.compress(np.append(runs[1:] != runs[:-1], True)) if len(rows) else rows
        models[owners.take(lasts)] = nodes.take(lasts)
        version, alike = self.search.graph.after, plain.copy()
        for column in (version.label_codes, *(version.node_columns[key] for key in self.keys)):
            alike &= column.take(nodes) == column.take(models).take(owners)
        return alike
