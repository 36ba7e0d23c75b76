"""Opens whatever holds a database of graphs: a gSpan text file, a TU folder, or a list of library graphs."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from gdbplug.errors import InputError
from gdbplug.formats.gspan_text import is_gspan_text, read_gspan_text
from gdbplug.formats.libraries import LABEL_ATTRIBUTES, TYPE_ATTRIBUTES, are_tables
from gdbplug.formats.options import GraphFile
from gdbplug.formats.tu_dataset import is_tu_dataset, read_tu_dataset
from gdbplug.graph.batches import NodeBatch, RelationshipBatch, Selection, Vocabulary
from gdbplug.graph.records import DEFAULT_TYPE
from gdbplug.gspan.database import DatabaseBuilder, GraphDatabase
from gdbplug.gspan.labels import Label, LabelSet


def read_graph_set(source: object) -> GraphDatabase | None:
    """None if `source` is not a set of graphs."""
    if isinstance(source, GraphDatabase):
        return source
    if are_tables(source) or (isinstance(source, GraphFile) and source.options.format):
        return None
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if is_tu_dataset(path):
            return read_tu_dataset(path)
        return read_gspan_text(path) if is_gspan_text(path) else None
    if isinstance(source, dict):
        return from_library_graphs(source.items())
    return from_library_graphs(enumerate(source)) if isinstance(source, list | tuple | Iterator) else None


def from_library_graphs(graphs: Iterable[tuple[Any, Any]]) -> GraphDatabase:
    """From networkx or rustworkx graphs and their ids. Labels and node ids stay the objects that they are."""
    builder = DatabaseBuilder()
    directions = set()
    for graph_id, graph in graphs:
        nodes, edges, directed = _parts(graph_id, graph)
        directions.add(directed)
        builder.start_graph(graph_id)
        try:
            numbers = {node: builder.add_vertex(node, _label(data, LABEL_ATTRIBUTES)) for node, data in nodes}
            for source, target, data in edges:
                builder.add_edge(numbers[source], numbers[target], _label(data, TYPE_ATTRIBUTES))
        except TypeError as error:
            raise InputError(f"Graph {graph_id!r} has a label that cannot be compared: {error}.") from None
    if not directions:
        raise InputError("The list of graphs is empty.")
    if len(directions) > 1:
        raise InputError("Some of the graphs are directed and some are not.", "Convert them to one kind.")
    return builder.build(directed=directions.pop())


def _parts(
    graph_id: Any, graph: Any
) -> tuple[Iterable[tuple[Any, Any]], Iterable[tuple[Any, Any, Any]], bool]:
    if hasattr(graph, "is_directed") and hasattr(graph, "adj"):
        return graph.nodes(data=True), graph.edges(data=True), graph.is_directed()
    if hasattr(graph, "weighted_edge_list"):
        nodes = zip(graph.node_indices(), graph.nodes(), strict=True)
        return nodes, graph.weighted_edge_list(), hasattr(graph, "predecessors")
    raise InputError(f"Graph {graph_id!r} is a {type(graph).__name__}, not a networkx or rustworkx graph.")


def _label(payload: Any, attributes: Sequence[str]) -> Label:
    label = payload
    if isinstance(payload, Mapping):
        label = next((payload[name] for name in attributes if name in payload), None)
    if isinstance(label, list | set | frozenset):
        return LabelSet.of(set(map(str, label)))
    if isinstance(label, np.generic):
        label = label.item()
    return None if isinstance(label, float) and label != label else label


@dataclass(frozen=True)
class UnitedGraph:
    """A database as one `GraphSource`. If it has several graphs, node ids are GRAPH:VERTEX."""

    database: GraphDatabase
    name: str
    live = False

    @property
    def directed(self) -> bool:
        return self.database.directed

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        database = self.database
        ids = list(map(str, database.vertex_ids))
        if len(database) > 1:
            graphs = database.graph_of_vertices().tolist()
            ids = [f"{database.graph_ids[graph]}:{vertex}" for graph, vertex in zip(graphs, ids, strict=True)]
        label_sets = [
            frozenset(label.names if isinstance(label, LabelSet) else () if label is None else [str(label)])
            for label in database.vertex_label_names
        ]
        keys = pa.array(np.arange(len(ids)))
        yield NodeBatch(pa.array(ids, pa.large_string()), label_sets, database.vertex_labels, keys=keys)

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        database = self.database
        names = [DEFAULT_TYPE if label is None else str(label) for label in database.edge_label_names]
        sources, targets, labels = (
            pa.array(column.astype(np.int64))
            for column in (database.sources, database.targets, database.edge_labels)
        )
        yield RelationshipBatch(sources, targets, pa.array(names, pa.large_string()).take(labels))

    def vocabulary(self) -> Vocabulary:
        return Vocabulary()
