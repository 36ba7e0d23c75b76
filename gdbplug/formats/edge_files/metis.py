"""METIS graph files: a header `nodes edges [format [weights per node]]`, then each node's neighbours."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.formats.edge_files.lines import Lines, split_lines
from gdbplug.formats.edge_files.numbered_graph import WEIGHT, numbered_nodes, untyped_relationships
from gdbplug.formats.file_source import FileSource
from gdbplug.graph.arrays import range_positions
from gdbplug.graph.batches import NodeBatch, RelationshipBatch, Selection

_HEADER_HINT = "A METIS file starts with the numbers of nodes and edges. If this is none, pass --format."


class _Header(NamedTuple):
    nodes: int
    edges: int
    leading_fields: int  # a node's size and weights, which are skipped
    weighted: bool
    node_weights: int


class MetisSource(FileSource):
    """A `GraphSource` with the nodes 1 to n, and one relationship for each edge's two entries."""

    directed = False

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        for _, nodes, _ in self._node_lines():
            yield numbered_nodes(pa.array(nodes))

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        header, imbalance, edges, loops = None, 0, 0, 0
        for header, nodes, lines in self._node_lines():
            sources, targets, weights = _entries(header, nodes, lines)
            forward, backward = sources < targets, sources > targets
            imbalance += int(_signed_marks(sources, targets, weights).sum())
            edges, loops = edges + int(forward.sum()), loops + int((sources == targets).sum())
            wanted = weights is not None and selection.wants_relationship_property(WEIGHT)
            kept_weights = pa.array(weights[~backward]) if weights is not None and wanted else None
            yield untyped_relationships(
                pa.array(sources[~backward]), pa.array(targets[~backward]), kept_weights, None
            )
        if imbalance % 2**64:
            raise self._asymmetry()
        if header and not edges <= header.edges <= edges + loops:
            progress.warn(f"{self.path}: the header says {header.edges:,} edges, but there are {edges:,}.")

    def is_valid(self) -> bool:
        """Whether the file is a METIS graph with the nodes that its first line says. Edges get miscounted."""
        entries, due, imbalance = 0, 0, np.zeros(1, np.uint64)
        try:
            for header, nodes, lines in self._node_lines():
                sources, targets, weights = _entries(header, nodes, lines)
                entries, due = entries + len(sources), 2 * header.edges
                imbalance += _signed_marks(sources, targets, weights).sum()
                if (sources == targets).any():
                    return False
        except InputError:
            return False
        return (entries > 0 or not due) and not imbalance[0]

    @property
    def has_node_weights(self) -> bool:
        return next((header.node_weights > 0 for header, _, _ in self._node_lines()), False)

    def _asymmetry(self) -> InputError:
        """Names the first entry that its reverse does not cancel. Only such nodes' entries are gathered."""
        sums = np.zeros(next(self._node_lines())[0].nodes + 1, np.uint64)
        for header, nodes, lines in self._node_lines():
            sources, targets, weights = _entries(header, nodes, lines)
            for ends in (sources, targets):
                np.add.at(sums, ends, _signed_marks(sources, targets, weights))
        parts = []
        for header, nodes, lines in self._node_lines():
            sources, targets, weights = _entries(header, nodes, lines)
            marks = _signed_marks(np.minimum(sources, targets), np.maximum(sources, targets), weights)
            columns = (sources, targets, marks.view(np.int64), lines.numbers[sources - nodes[0]])
            parts.append(np.array(columns)[:, (sums[sources] != 0) & (sums[targets] != 0)])
        sources, targets, marks, numbers = np.concatenate(parts, axis=1)
        edges, signs = np.unique(marks, return_inverse=True)[1], np.sign(targets - sources)
        first = np.argmax(np.bincount(edges, signs)[edges] * signs > 0)
        node, other = sources[first], targets[first]
        how = " as often and with that weight" if ((sources == other) & (targets == node)).any() else ""
        return InputError(
            f"{self.path}, line {numbers[first]}: node {node} lists {other}, "
            f"which does not list {node}{how}.",
            "In a METIS file, if node u lists v, then v lists u, with the same weight.",
        )

    def _node_lines(self) -> Iterator[tuple[_Header, np.ndarray, Lines]]:
        header, seen = None, 0
        for lines in split_lines(self.path):
            if header is None:
                if not lines.counts.any():
                    continue
                at = int(np.argmax(lines.counts > 0))
                header, lines = _read_header(lines, at), lines.only(slice(at + 1, None))
            due = header.nodes - seen
            if lines.counts[due:].any():
                extra = due + int(np.argmax(lines.counts[due:] > 0))
                lines.refuse(
                    extra, f"the header says {header.nodes:,} nodes, but here is one more", _HEADER_HINT
                )
            lines = lines.only(slice(due))
            if len(lines.counts):
                yield header, np.arange(seen + 1, seen + 1 + len(lines.counts)), lines
                seen += len(lines.counts)
        if header is None:
            raise InputError(f"{self.path} has no header.", _HEADER_HINT)
        if seen < header.nodes:
            raise InputError(
                f"{self.path} ends after {seen:,} of the {header.nodes:,} nodes that its header says.",
                "Is the file cut short? A node without neighbours still needs its empty line.",
            )


def _read_header(lines: Lines, at: int) -> _Header:
    if not 2 <= lines.counts[at] <= 4:
        lines.refuse(at, "this is not a METIS header", _HEADER_HINT)
    given = lines.integers(lines.firsts[at] + np.arange(lines.counts[at]), "a whole number").tolist()
    nodes, edges, flags, node_weights = given + [0] * (4 - len(given))
    if flags > 111 or set(str(flags)) - set("01"):
        lines.refuse(at, f"the format {flags} is not up to three digits that are each 0 or 1")
    sizes, weighted_nodes, weighted_edges = map(int, f"{flags:03}")
    node_weights = weighted_nodes * min(node_weights or 1, 2**31)
    return _Header(nodes, edges, sizes + node_weights, bool(weighted_edges), node_weights)


def _entries(
    header: _Header, nodes: np.ndarray, lines: Lines
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    stride = 2 if header.weighted else 1
    degrees, left_over = np.divmod(lines.counts - header.leading_fields, stride)
    lines.refuse_any(
        (degrees < 0) | (left_over > 0), "a weight that the header's format calls for is missing"
    )
    lines.integers((lines.firsts[:, None] + np.arange(header.leading_fields)).ravel(), "a whole number")
    ranks = range_positions(np.zeros_like(degrees), degrees)
    positions = np.repeat(lines.firsts + header.leading_fields, degrees) + stride * ranks
    targets = lines.integers(positions, "a node number")
    if (unknown := (targets < 1) | (targets > header.nodes)).any():
        entry = int(np.argmax(unknown))
        problem = f"there is no node {targets[entry]}; nodes are numbered from 1 to {header.nodes}"
        lines.refuse(lines.line_of(positions[entry]), problem)
    weights = lines.integers(positions + 1, "a weight, which is a whole number") if header.weighted else None
    return np.repeat(nodes, degrees), targets, weights


def _signed_marks(sources: np.ndarray, targets: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """A 64-bit hash of each entry, which its reverse cancels. So a sum of 0 shows symmetry in no memory."""
    lower, marks = np.minimum(sources, targets), np.zeros(len(sources), np.uint64)
    for part in (lower, np.maximum(sources, targets), lower if weights is None else weights):
        marks = (marks + part.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        marks ^= marks >> 29
    return marks * np.sign(targets - sources).astype(np.uint64)
