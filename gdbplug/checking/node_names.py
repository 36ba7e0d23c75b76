"""Nodes as findings name them, each fetched from the shards once."""

import numpy as np

from gdbplug.graph.arrays import distinct
from gdbplug.graph.captions import NodeRef
from gdbplug.shards.interface import Shards
from gdbplug.shards.naming import named_nodes


class NodeNames:
    def __init__(self, shards: Shards) -> None:
        self._shards = shards
        self.known: dict[int, NodeRef] = {}

    def fetch(self, nodes: np.ndarray) -> None:
        if new := [node for node in distinct(nodes).tolist() if node not in self.known]:
            self.known |= zip(new, named_nodes(self._shards, np.array(new, np.int32)), strict=True)

    def of(self, nodes: np.ndarray) -> list[NodeRef]:
        self.fetch(nodes)
        return [self.known[node] for node in nodes.tolist()]
