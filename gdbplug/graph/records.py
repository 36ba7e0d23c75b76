"""A graph given as one Python record per node and relationship, for sources that are not columnar."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from gdbplug.errors import InputError
from gdbplug.graph.batches import ColumnData, Locate, NodeBatch, RelationshipBatch, Selection, Vocabulary
from gdbplug.graph.values import Value

BATCH_ROWS = 10_000
MOST_KEYS = 10_000
DEFAULT_TYPE = "RELATED"  # of an edge that its format lets go without one
_BATCH_ITEMS = 1_000_000
_SIZED = frozenset((str, bytes, list))
_NO_PROPERTIES: Mapping[str, Value] = MappingProxyType({})


class Node(NamedTuple):
    id: str
    labels: frozenset[str] = frozenset()
    properties: Mapping[str, Value] = _NO_PROPERTIES
    place: str | None = None  # for error messages, such as "graph.dot, line 3"


class Relationship(NamedTuple):
    source: str
    target: str
    type: str
    properties: Mapping[str, Value] = _NO_PROPERTIES
    place: str | None = None


Record = TypeVar("Record", Node, Relationship)


def node_batches(nodes: Iterable[Node]) -> Iterator[NodeBatch]:
    for chunk in _chunks(nodes):
        numbers: dict[frozenset[str], int] = {}
        codes = np.array(
            [numbers.setdefault(frozenset(node.labels), len(numbers)) for node in chunk], np.int32
        )
        ids = _strings(chunk, lambda node: node.id)
        yield NodeBatch(ids, list(numbers), codes, _columns(chunk), locate=_locator(chunk))


def relationship_batches(relationships: Iterable[Relationship]) -> Iterator[RelationshipBatch]:
    for chunk in _chunks(relationships):
        yield RelationshipBatch(
            _strings(chunk, lambda record: record.source),
            _strings(chunk, lambda record: record.target),
            _strings(chunk, lambda record: record.type),
            _columns(chunk),
            locate=_locator(chunk),
        )


@dataclass(frozen=True)
class RecordSource:
    """A `GraphSource` over records in memory."""

    node_records: Sequence[Node]
    relationship_records: Sequence[Relationship] = ()
    name: str = "the graph"
    directed: bool = True
    live: bool = False

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        return node_batches(self.node_records)

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        return relationship_batches(self.relationship_records)

    def vocabulary(self) -> Vocabulary:
        return Vocabulary()


def too_many_keys(place: str) -> InputError:
    return InputError(f"{place}: more than {MOST_KEYS:,} different property names, which is the limit.")


def _chunks(records: Iterable[Record]) -> Iterator[list[Record]]:
    """Batches of bounded size, however long the values are and however many keys the records differ in."""
    chunk: list[Record] = []
    keys: set[str] = set()
    items = 0
    for record in records:
        chunk.append(record)
        keys.update(record.properties)
        for value in record.properties.values():
            if type(value) in _SIZED:
                items += len(value)
        if len(keys) > MOST_KEYS:
            raise too_many_keys(record.place or "the graph")
        if len(chunk) >= BATCH_ROWS or items + len(chunk) * len(keys) > _BATCH_ITEMS:
            yield chunk
            chunk, keys, items = [], set(), 0
    if chunk:
        yield chunk


def _strings(chunk: list[Record], part: Callable[[Record], str]) -> pa.Array:
    return pa.array([part(record) for record in chunk], pa.large_string())


def _columns(chunk: list[Record]) -> dict[str, ColumnData]:
    columns: dict[str, ColumnData] = {}
    for row, record in enumerate(chunk):
        for key, value in record.properties.items():
            if key not in columns:
                columns[key] = [None] * len(chunk)
            columns[key][row] = value
    return columns


def _locator(chunk: list[Record]) -> Locate | None:
    places = [record.place or "" for record in chunk]
    return places.__getitem__ if places[0] else None
