"""A DOT file as a `GraphSource`. `label` is a node's label or an edge's type; other attributes are text."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug import progress
from gdbplug.formats.dot.graph import Attribute, DotGraph
from gdbplug.formats.dot.parser import parse_statements
from gdbplug.formats.dot.placeholders import with_placeholders_filled
from gdbplug.formats.file_source import FileSource
from gdbplug.formats.text import MEBIBYTE, read_utf8
from gdbplug.graph.batches import ColumnData, Locate, NodeBatch, RelationshipBatch, Selection, Vocabulary
from gdbplug.graph.records import DEFAULT_TYPE, MOST_KEYS, too_many_keys

LARGEST_FILE = 1024 * MEBIBYTE
_BATCH_CELLS = 1 << 20


class DotFile(FileSource):
    """DOT may mention a node before it declares it, so the whole file is parsed on first use."""

    @cached_property
    def _graph(self) -> DotGraph:
        with progress.task(f"Reading {self.path.name}"):
            statements = parse_statements(read_utf8(self.path, LARGEST_FILE), str(self.path))
            graph = with_placeholders_filled(DotGraph.settle(statements, str(self.path)), statements.name)
        if max(len(graph.node_attributes), len(graph.edge_attributes)) > MOST_KEYS:
            raise too_many_keys(str(self.path))
        return graph

    @property
    def directed(self) -> bool:
        return self._graph.directed

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        ids = self._graph.node_ids
        for rows, labels, properties in _batches(
            self._graph.node_attributes, len(ids), selection.wants_node_property
        ):
            distinct = pc.dictionary_encode(labels.fill_null(""))
            label_sets = [frozenset([label] if label else []) for label in distinct.dictionary.to_pylist()]
            keys = pa.array(np.arange(rows.start, rows.stop, dtype=np.int64))
            yield NodeBatch(
                ids[rows],
                label_sets,
                distinct.indices.to_numpy(),
                properties,
                keys,
                self._locator(self._graph.node_lines[rows]),
            )

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        graph, wanted = self._graph, selection.wants_relationship_property
        for rows, labels, properties in _batches(graph.edge_attributes, len(graph.sources), wanted):
            sources, targets = (pa.array(ends[rows], pa.int64()) for ends in (graph.sources, graph.targets))
            types = pc.if_else(pc.equal(labels, ""), None, labels).fill_null(DEFAULT_TYPE)
            yield RelationshipBatch(
                sources, targets, types, properties, locate=self._locator(graph.edge_lines[rows])
            )

    def _locator(self, lines: np.ndarray) -> Locate:
        return lambda row: f"{self.path}, line {lines[row]}"

    def vocabulary(self) -> Vocabulary:
        return Vocabulary(
            keys=frozenset({*self._graph.node_attributes, *self._graph.edge_attributes} - {"label"})
        )


def _batches(
    attributes: dict[str, Attribute], size: int, wanted: Callable[[str], bool]
) -> Iterator[tuple[slice, pa.Array, dict[str, ColumnData]]]:
    keys = [key for key in attributes if key != "label" and wanted(key)]
    step = max(1000, _BATCH_CELLS // (len(keys) + 4))
    for start in range(0, size, step):
        rows = slice(start, min(start + step, size))
        labels = _column(attributes["label"], rows) if "label" in attributes else None
        columns = {key: column for key in keys if (column := _column(attributes[key], rows)) is not None}
        yield rows, pa.nulls(rows.stop - start, pa.large_string()) if labels is None else labels, columns


def _column(attribute: Attribute, rows: slice) -> pa.Array | None:
    having, values = attribute
    first, last = np.searchsorted(having, np.array([rows.start, rows.stop], having.dtype))
    if first == last:
        return None
    positions = np.full(rows.stop - rows.start, -1)
    positions[having[first:last] - rows.start] = np.arange(first, last)
    return values.take(pa.array(positions, mask=positions < 0))
