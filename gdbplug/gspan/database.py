"""A database of graphs, held as one set of flat arrays."""

from array import array
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gdbplug.errors import InputError
from gdbplug.gspan.labels import Label


@dataclass(frozen=True, eq=False, repr=False)
class GraphDatabase:
    """Graph g has the vertices `graph_starts[g]:graph_starts[g + 1]`. Labels index the lists of names."""

    graph_ids: Sequence[Any]
    graph_starts: np.ndarray
    vertex_ids: Sequence[Any]
    vertex_labels: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    edge_labels: np.ndarray
    vertex_label_names: Sequence[Label]
    edge_label_names: Sequence[Label]
    directed: bool = False  # how to read the edges unless the user says otherwise

    def __len__(self) -> int:
        return len(self.graph_ids)

    def __repr__(self) -> str:
        return (
            f"<{len(self):,} graphs of {len(self.vertex_labels):,} vertices and {len(self.sources):,} edges>"
        )

    def graph_of_vertices(self) -> np.ndarray:
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.graph_starts))

    def restricted(self, labels: Collection[str] | None, types: Collection[str] | None) -> "GraphDatabase":
        """The same graphs with only the vertices and edges whose labels read as these. None keeps all."""
        vertices = _wanted(self.vertex_label_names, labels, "vertex")[self.vertex_labels]
        edges = _wanted(self.edge_label_names, types, "edge")[self.edge_labels]
        edges &= vertices[self.sources] & vertices[self.targets]
        kept_before = np.append(0, np.cumsum(vertices))
        return replace(
            self,
            graph_starts=kept_before[self.graph_starts],
            vertex_ids=[self.vertex_ids[vertex] for vertex in np.flatnonzero(vertices).tolist()],
            vertex_labels=self.vertex_labels[vertices],
            sources=kept_before[self.sources[edges]].astype(np.int32),
            targets=kept_before[self.targets[edges]].astype(np.int32),
            edge_labels=self.edge_labels[edges],
        )


def _wanted(names: Sequence[Label], asked: Collection[str] | None, what: str) -> np.ndarray:
    if asked is None:
        return np.ones(len(names), bool)
    texts = set(map(str, asked))
    if unknown := texts.difference(map(str, names)):
        raise InputError(f"No {what} has the label {min(unknown)!r}.")
    return np.array([str(name) in texts for name in names], bool)


class Numbering(dict[Any, int]):
    """Gives each key the next number when it is first looked up."""

    def __missing__(self, key: Hashable) -> int:
        number = self[key] = len(self)
        return number


class DatabaseBuilder:
    """Collects graphs one after another."""

    def __init__(self) -> None:
        self.graph_ids: list[Any] = []
        self._graph_starts = array("q")
        self._vertex_ids: list[Any] = []
        self._vertex_labels, self._edges = array("i"), array("i")
        self._vertex_numbering, self._edge_numbering = Numbering(), Numbering()

    def start_graph(self, graph_id: Any) -> None:
        self.graph_ids.append(graph_id)
        self._graph_starts.append(len(self._vertex_ids))

    def add_vertex(self, vertex_id: Any, label: Label) -> int:
        """Returns the number by which edges refer to the vertex."""
        self._vertex_labels.append(self._vertex_numbering[label])
        self._vertex_ids.append(vertex_id)
        return len(self._vertex_ids) - 1

    def add_edge(self, source: int, target: int, label: Label) -> None:
        self._edges.extend((source, target, self._edge_numbering[label]))

    def build(self, *, directed: bool = False) -> GraphDatabase:
        sources, targets, edge_labels = np.asarray(self._edges, np.int32).reshape(-1, 3).T
        return GraphDatabase(
            self.graph_ids,
            np.array([*self._graph_starts, len(self._vertex_ids)], np.int64),
            self._vertex_ids,
            np.asarray(self._vertex_labels, np.int32),
            sources,
            targets,
            edge_labels,
            list(self._vertex_numbering),
            list(self._edge_numbering),
            directed,
        )
