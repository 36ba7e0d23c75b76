"""Graphs of networkx, rustworkx and py2neo as a `GraphSource`. None of these libraries is imported."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from typing import Any

from gdbplug.errors import InputError
from gdbplug.formats.storable import storable_properties
from gdbplug.graph.batches import GraphSource, NodeBatch, RelationshipBatch, Selection, Vocabulary
from gdbplug.graph.records import DEFAULT_TYPE, Node, Relationship, node_batches, relationship_batches

LABEL_ATTRIBUTES = ("labels", "label")
TYPE_ATTRIBUTES = ("label", "type")


def are_tables(graph: object) -> bool:
    """True for an Arrow table or a data frame, and for a list or a dict of them."""
    parts = (
        list(graph.values())
        if isinstance(graph, dict)
        else graph
        if isinstance(graph, list | tuple)
        else [graph]
    )
    return bool(parts) and all(
        hasattr(type(part), "__arrow_c_stream__") or type(part).__name__ == "DataFrame" for part in parts
    )


def library_source(graph: object) -> GraphSource:
    """A source that reads `graph` in place."""
    classes = {(base.__module__.partition(".")[0], base.__name__) for base in type(graph).__mro__}
    if ("networkx", "Graph") in classes:
        return _Networkx(graph, "the networkx graph", graph.is_directed())  # type: ignore[attr-defined]
    if classes & {("rustworkx", "PyGraph"), ("rustworkx", "PyDiGraph")}:
        return _Rustworkx(graph, "the rustworkx graph", ("rustworkx", "PyDiGraph") in classes)
    if ("py2neo", "Subgraph") in classes:
        return _Py2neo(graph, "the py2neo subgraph", directed=True)
    raise InputError(
        f"A {type(graph).__name__} is not a graph that gdbplug can read.",
        "Give a path, a Neo4j driver, data frames, or a graph of networkx, rustworkx or py2neo.",
    )


@dataclass(frozen=True)
class _LibraryGraph:
    graph: Any
    name: str
    directed: bool
    live = False

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        return node_batches(self._node_records(selection.wants_node_property))

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        return relationship_batches(self._relationship_records(selection.wants_relationship_property))

    def vocabulary(self) -> Vocabulary:
        return Vocabulary()

    def _node_records(self, wanted: Callable[[str], bool]) -> Iterator[Node]:
        for node, labels, attributes in self._labelled_nodes():
            place = f"{self.name}, node {node!r}"
            yield Node(str(node), _label_set(labels), storable_properties(attributes, wanted, place), place)

    def _relationship_records(self, wanted: Callable[[str], bool]) -> Iterator[Relationship]:
        for source, target, kind, attributes in self._typed_edges():
            place = f"{self.name}, edge {source!r} to {target!r}"
            if isinstance(kind, list | tuple | set | frozenset):
                raise InputError(f"{place}: a relationship has one type, but this has {kind!r}.")
            properties = storable_properties(attributes, wanted, place)
            yield Relationship(str(source), str(target), _name(kind) or DEFAULT_TYPE, properties, place)

    def _labelled_nodes(self) -> Iterable[tuple[Any, Any, Mapping[Any, Any]]]:
        raise NotImplementedError

    def _typed_edges(self) -> Iterable[tuple[Any, Any, Any, Mapping[Any, Any]]]:
        raise NotImplementedError


class _Networkx(_LibraryGraph):
    def _labelled_nodes(self) -> Iterable[tuple[Any, Any, Mapping[Any, Any]]]:
        return ((node, *split_marker(data, LABEL_ATTRIBUTES)) for node, data in self.graph.nodes(data=True))

    def _typed_edges(self) -> Iterable[tuple[Any, Any, Any, Mapping[Any, Any]]]:
        edges = self.graph.edges(data=True)
        return ((source, target, *split_marker(data, TYPE_ATTRIBUTES)) for source, target, data in edges)


class _Rustworkx(_LibraryGraph):
    def _labelled_nodes(self) -> Iterable[tuple[Any, Any, Mapping[Any, Any]]]:
        indices = self.graph.node_indices()
        return ((index, *split_marker(_attributes(self.graph[index]), LABEL_ATTRIBUTES)) for index in indices)

    def _typed_edges(self) -> Iterable[tuple[Any, Any, Any, Mapping[Any, Any]]]:
        edges = self.graph.weighted_edge_list()
        return (
            (source, target, *split_marker(_attributes(data), TYPE_ATTRIBUTES))
            for source, target, data in edges
        )


class _Py2neo(_LibraryGraph):
    """A subgraph from a query may hold several objects for one entity, not all of them filled in."""

    @cached_property
    def _nodes(self) -> dict[str, Any]:
        return _by_identity(self.graph.nodes)

    def _labelled_nodes(self) -> Iterable[tuple[Any, Any, Mapping[Any, Any]]]:
        return ((name, list(node.labels), dict(node)) for name, node in self._nodes.items())

    def _typed_edges(self) -> Iterable[tuple[Any, Any, Any, Mapping[Any, Any]]]:
        new = {id(node): name for name, node in self._nodes.items()}
        for edge in _by_identity(self.graph.relationships).values():
            source, target = (new.get(id(end), str(end.identity)) for end in (edge.start_node, edge.end_node))
            yield source, target, type(edge).__name__, dict(edge)


def _by_identity(entities: Iterable[Any]) -> dict[str, Any]:
    """The fullest object of each py2neo entity. Those that are in no database yet are numbered."""
    ordered = sorted(
        entities, key=lambda entity: (entity.identity is None, entity.identity or 0, len(dict(entity)))
    )
    return {
        f"new-{number}" if entity.identity is None else str(entity.identity): entity
        for number, entity in enumerate(ordered)
    }


def _attributes(payload: Any) -> Mapping[Any, Any]:
    """Of a rustworkx payload. Text is a label, and another plain value is the property `value`."""
    if isinstance(payload, Mapping):
        return payload
    if is_dataclass(payload):
        return {field.name: getattr(payload, field.name) for field in fields(payload)}
    if hasattr(payload, "_asdict"):
        return dict(payload._asdict())
    if payload is None:
        return {}
    return {"label" if isinstance(payload, str) else "value": payload}


def split_marker(attributes: Mapping[Any, Any], markers: tuple[str, ...]) -> tuple[Any, Mapping[Any, Any]]:
    """The first of the `markers` that is set, and the other attributes."""
    for marker in markers:
        if marker in attributes:
            return attributes[marker], {key: value for key, value in attributes.items() if key != marker}
    return None, attributes


def _label_set(labels: Any) -> frozenset[str]:
    if isinstance(labels, str):
        labels = labels.split(":") if labels.startswith(":") else [labels]
    return frozenset(filter(None, map(_name, labels if isinstance(labels, Iterable) else [labels])))


def _name(value: Any) -> str:
    return "" if value is None or value != value else str(value)
