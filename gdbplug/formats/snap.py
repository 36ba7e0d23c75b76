"""SNAP edge lists: two whole-number node ids on each line, then perhaps a weight."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.formats.file_source import FileSource
from gdbplug.formats.number_lines import number_lines
from gdbplug.formats.numbered_graph import WEIGHT, numbered_nodes, untyped_relationships
from gdbplug.graph.batches import NodeBatch, RelationshipBatch, Selection


class SnapSource(FileSource):
    """A `GraphSource` whose nodes arrive in the order in which the file first names them."""

    directed = True
    nodes_are_implied = True

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        ends = pa.chunked_array([ends.ravel() for ends, _ in self._edges(False)], pa.int64())
        yield numbered_nodes(pc.unique(ends))

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        for ends, weights in self._edges(selection.wants_relationship_property(WEIGHT)):
            yield untyped_relationships(ends[:, 0], ends[:, 1], weights)

    def _edges(self, with_weights: bool) -> Iterator[tuple[np.ndarray, pa.Array | None]]:
        for block in number_lines(self.path):
            lines = block.only(block.counts > 0)
            if not len(lines.counts):
                continue
            ids = lines.firsts[:, None] + np.arange(2)
            if lines.counts.min() < 2:
                short = int(np.argmin(lines.counts))
                lines.integers(ids.ravel()[: 2 * short + 1], "a node id, which is a whole number")
                lines.refuse(short, "an edge needs two node ids, but this line has one")
            ends = lines.integers(ids.ravel(), "a node id, which is a whole number").reshape(-1, 2)
            weighted, weights = lines.counts > 2, np.ones(len(ends))
            weights[weighted] = lines.reals(lines.firsts[weighted] + 2, "a weight, which is a number")
            yield ends, pa.array(weights, mask=~weighted) if with_weights and weighted.any() else None
