"""Matrix Market files: a banner, the line `rows columns entries`, then each entry's row, column and value."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.formats.edge_files.lines import BLANKS, Lines, split_lines
from gdbplug.formats.edge_files.numbered_graph import WEIGHT, numbered_nodes, untyped_relationships
from gdbplug.formats.file_source import FileSource
from gdbplug.formats.text import opening
from gdbplug.graph.batches import NodeBatch, RelationshipBatch, Selection
from gdbplug.graph.structure import MAX_ROWS

_NODES_AT_ONCE = 1 << 20
# A line of a few bytes could otherwise ask for gigabytes of nodes.
_MOST_NODES_WITHOUT_ENTRIES = 10_000_000


class _Banner(NamedTuple):
    has_values: bool | None  # None if the file has no banner
    is_symmetric: bool


def has_banner(start: bytes) -> bool:
    return start.lstrip()[:20].lower().lstrip(b"% ").startswith(b"matrixmarket")


class MatrixMarket(FileSource):
    """A `GraphSource` with the nodes 1 to n. A symmetric matrix lists each undirected edge once."""

    @property
    def directed(self) -> bool:
        return not self._banner.is_symmetric

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        size, entries, _ = next(self._entry_lines())
        if size > _MOST_NODES_WITHOUT_ENTRIES:
            sum(1 for _ in self._entry_lines())  # proves that the entries are there
        if size > min(MAX_ROWS, _MOST_NODES_WITHOUT_ENTRIES + 2 * entries):
            raise InputError(
                f"{self.path} declares {size:,} nodes for {entries:,} entries. The limit is {MAX_ROWS:,} "
                f"nodes, and {_MOST_NODES_WITHOUT_ENTRIES:,} more than its entries can name."
            )
        for first in range(1, size + 1, _NODES_AT_ONCE):
            yield numbered_nodes(pa.array(np.arange(first, min(first + _NODES_AT_ONCE, size + 1))))

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        has_values, has_lower, has_upper = self._banner.has_values, False, False
        for size, _, lines in self._entry_lines():
            if not len(lines.counts):
                continue
            has_values = bool(lines.counts[0] > 2) if has_values is None else has_values
            lines.refuse_any(lines.counts != 2 + has_values, f"an entry here has {2 + has_values} fields")
            ends = lines.integers((lines.firsts[:, None] + np.arange(2)).ravel(), "a node number").reshape(
                -1, 2
            )
            lines.refuse_any(
                np.asarray(((ends < 1) | (ends > size)).any(axis=1)), f"nodes are numbered from 1 to {size}"
            )
            has_lower |= bool((ends[:, 0] > ends[:, 1]).any())
            has_upper |= bool((ends[:, 0] < ends[:, 1]).any())
            weights = pa.array(lines.reals(lines.firsts + 2, "a number")) if has_values else None
            wanted = selection.wants_relationship_property(WEIGHT)
            yield untyped_relationships(
                pa.array(ends[:, 0]), pa.array(ends[:, 1]), weights if wanted else None, lines.locator()
            )
        if has_lower and has_upper and not self.directed:
            progress.warn(
                f"{self.path}: this symmetric matrix has entries on both sides of its diagonal. "
                "Each is an edge, so one that stands on both sides counts twice."
            )

    @cached_property
    def _banner(self) -> _Banner:
        start = opening(self.path).lstrip()
        if not has_banner(start):
            return _Banner(None, False)
        kinds = start.partition(b"\n")[0].decode().lower().lstrip("% ").split()[1:]
        if (
            len(kinds) != 4
            or kinds[:2] != ["matrix", "coordinate"]
            or kinds[2] not in ("pattern", "real", "double", "integer")
            or kinds[3] not in ("general", "symmetric")
        ):
            raise InputError(
                f"{self.path}, line 1: a Matrix Market {' '.join(kinds)[:60]!r} is not read as a graph.",
                "Save it as a coordinate matrix: pattern, real or integer, and general or symmetric.",
            )
        return _Banner(kinds[2] != "pattern", kinds[3] == "symmetric")

    def _entry_lines(self) -> Iterator[tuple[int, int, Lines]]:
        """The number of nodes and of entries, with some of the entries."""
        size, due, seen, _ = None, 0, 0, self._banner  # a fault in the banner explains those below it
        for block in split_lines(self.path, BLANKS):
            lines = block.only(block.counts > 0)
            if size is None:
                if not len(lines.counts):
                    continue
                (size, due), lines = _sizes(lines), lines.only(slice(1, None))
            if seen + len(lines.counts) > due:
                lines.refuse(due - seen, f"the size line says {due:,} entries, but here is one more")
            seen += len(lines.counts)
            yield size, due, lines
        if size is None or seen < due:
            raise InputError(
                f"{self.path} ends after {seen:,} entries, before its matrix does.", "Is it cut short?"
            )


def _sizes(lines: Lines) -> tuple[int, int]:
    if lines.counts[0] != 3:
        lines.refuse(0, "a Matrix Market size line has the numbers of rows, columns and entries")
    rows, columns, entries = lines.integers(lines.firsts[0] + np.arange(3), "a whole number").tolist()
    if rows != columns:
        problem = f"this Matrix Market matrix is {rows:,} by {columns:,}, but that of a graph is square"
        lines.refuse(0, problem, "If rows and columns are different nodes, give them ids that differ.")
    return rows, entries
