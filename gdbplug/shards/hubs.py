"""Divides a shard's pivots so that one hub does not hold up the rest."""

from typing import NamedTuple

import numpy as np

from gdbplug.graph.arrays import Ids, Mask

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


def divide(pivots: Ids, degrees: Ids, parts: int, hub_degree: int = HUB_DEGREE) -> list[Portion]:
    """The ordinary pivots as one portion, and the hubs, if there are any, as `parts` more."""
    is_hub = degrees >= hub_degree
    if parts == 1 or not np.any(is_hub):
        return [Portion(pivots)]
    return [Portion(pivots[~is_hub]), *(Portion(pivots[is_hub], part, parts) for part in range(parts))]
