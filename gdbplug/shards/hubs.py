"""Divides a shard's pivots so that one hub does not hold up the rest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Ids, Mask
from gdbplug.graph.catalog import Catalog
from gdbplug.shards.interface import Hop

# A pivot with fewer neighbours than this is cheaper to match than to share out.
HUB_DEGREE = 2048


class Portion(NamedTuple):
    """Some pivots, with only every `parts`-th node allowed as the split variable."""

    pivots: Ids
    part: int = 0
    parts: int = 1

    def allows(self, global_nodes: Ids) -> Mask:
        return global_nodes % self.parts == self.part

    def share(self, global_nodes: Ids) -> Mask | None:
        return None if self.parts == 1 else self.allows(global_nodes)


class HubArcs(NamedTuple):
    """How many relationships of each type leave and enter each hub, for a caller that holds no graph."""

    nodes: np.ndarray
    type_codes: np.ndarray
    is_outgoing: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, leaving: tuple[np.ndarray, np.ndarray], entering: tuple[np.ndarray, np.ndarray]) -> "HubArcs":
        """Each has node and type in one number, and the counts."""
        packed, counts = map(np.append, leaving, entering)
        return cls(packed >> 32, packed.astype(np.int32), np.arange(len(packed)) < len(leaving[0]), counts)

    @classmethod
    def united(cls, parts: Sequence["HubArcs"]) -> "HubArcs":
        return cls(
            *(np.concatenate([np.empty(0, np.int64), *(part[at] for part in parts)]) for at in range(4))
        )

    def hubs_over(self, hop: Hop, catalog: Catalog, hub_degree: int) -> Ids:
        """The ascending nodes that are hubs by the relationships that `hop` follows."""
        followed = np.array([hop.type in (None, name) for name in catalog.types], np.bool_)[self.type_codes]
        if catalog.directed and hop.direction is not Direction.BOTH:
            followed &= self.is_outgoing == (hop.direction is Direction.OUT)
        nodes, places = np.unique(self.nodes[followed], return_inverse=True)
        hubs: Ids = nodes[np.bincount(places, self.counts[followed]) >= hub_degree].astype(np.int32)
        return hubs


def divide(pivots: Ids, degrees: Ids, parts: int, hub_degree: int = HUB_DEGREE) -> list[Portion]:
    """The ordinary pivots as one portion, and the hubs, if there are any, as `parts` more."""
    is_hub = degrees >= hub_degree
    if parts == 1 or not np.any(is_hub):
        return [Portion(pivots)]
    return [Portion(pivots[~is_hub]), *(Portion(pivots[is_hub], part, parts) for part in range(parts))]
