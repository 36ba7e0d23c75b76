"""Adjacency lists: on each line a node, then the nodes that it points to."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.formats.edge_files.lines import BLANKS_AND_COMMAS, split_lines
from gdbplug.formats.edge_files.numbered_graph import named_nodes, untyped_relationships
from gdbplug.formats.file_source import FileSource
from gdbplug.graph.arrays import range_positions
from gdbplug.graph.batches import NodeBatch, RelationshipBatch, Selection


@dataclass(frozen=True)
class AdjacencyList(FileSource):
    """A `GraphSource` with one relationship for each entry."""

    separators: bytes = BLANKS_AND_COMMAS
    directed = True

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        yield named_nodes(pa.chunked_array([pc.unique(ids) for ids, _ in self._entries()], pa.string()))

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        for ids, heads in self._entries():
            entries = np.flatnonzero(heads != np.arange(len(ids)))
            if len(entries):
                yield untyped_relationships(ids.take(heads[entries]), ids.take(entries), None, None)

    def _entries(self) -> Iterator[tuple[pa.Array, np.ndarray]]:
        """The ids on some lines, and for each the position of the first on its line."""
        for block in split_lines(self.path, self.separators):
            lines = block.only(block.counts > 0).without_remarks()
            ids = pc.ascii_trim(lines.fields.take(range_positions(lines.firsts, lines.counts)), " ")
            heads = np.repeat(np.cumsum(lines.counts) - lines.counts, lines.counts)
            is_head = heads == np.arange(len(ids))
            ids = pc.if_else(is_head, pc.ascii_rtrim(ids, ":"), ids)  # as in `1: 2 3`
            is_odd = pc.match_substring_regex(ids, r"""^(?:$|["{\[(]|:$|-+>?$)""")
            if is_odd.true_count:
                position = pc.index(is_odd, True).as_py()
                line = int(np.count_nonzero(is_head[: position + 1])) - 1
                lines.refuse(line, f"{ids[position].as_py()[:40]!r} is not a node id")
            yield ids, heads
