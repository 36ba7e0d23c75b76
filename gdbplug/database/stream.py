"""Reads a live Neo4j as bounded batches of columns.

Ids are read in ascending chunks, so a node is never read twice, and one that lives through the whole
scan is always read. One that appears or vanishes meanwhile may or may not be.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from gdbplug import progress
from gdbplug.database.connection import Database
from gdbplug.database.failures import DatabaseError
from gdbplug.database.property_columns import UnknownValues, as_columns, rough_bytes
from gdbplug.database.queries import Fragment, load_query
from gdbplug.graph.batches import NodeBatch, RelationshipBatch, Selection, Vocabulary
from gdbplug.graph.names import ANNOTATION_PREFIX, SHARD_PROPERTY, quote_name

OWN_TYPE_PREFIX = "GDBPLUG_"
CHUNK_IDS = 500
CHUNKS_PER_QUERY = 200
BATCH_ROWS = 20_000
BATCH_BYTES = 16 << 20
_MOST_RETRIES = 5

# Parallel lists with an entry per node or relationship. The first holds the properties.
Lists = list[list[Any]]


@dataclass(frozen=True)
class Neo4jSource:
    """The user's graph in a database, without what gdbplug wrote there."""

    database: Database
    share: tuple[int, int] = (0, 1)  # which part of how many
    directed = True
    live = True

    @property
    def name(self) -> str:
        return self.database.full_name

    def part(self, number: int, count: int) -> "Neo4jSource":
        """One of `count` disjoint shares of the nodes and relationships. The ids alone decide which."""
        return replace(self, share=(number, count))

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]:
        if selection.labels is not None and not selection.labels:
            return
        survey = load_query("stream/node_chunks", labels=_any_of(selection.labels))
        wanted = None if selection.node_properties is None else selection.wants_node_property
        query = load_query("stream/nodes", properties=self._properties("n", wanted))
        unknown = UnknownValues()
        for properties, ids, keys, labels in self._batches(
            "Reading nodes", survey, query, own=ANNOTATION_PREFIX, labels=_listed(selection.labels)
        ):
            numbers: dict[tuple[str, ...], int] = {}
            codes = [numbers.setdefault(names, len(numbers)) for names in map(tuple, labels)]
            columns = as_columns(properties, unknown)
            columns.pop(SHARD_PROPERTY, None)
            yield NodeBatch(
                pa.array(ids, pa.large_string()),
                list(map(frozenset, numbers)),
                np.array(codes, np.int32),
                columns,
                keys=pa.array(keys, pa.int64()),
            )

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        if selection.types is not None and not selection.types:
            return
        survey = load_query("stream/relationship_chunks", types=_any_of(selection.types))
        wanted = None if selection.relationship_properties is None else selection.wants_relationship_property
        query = load_query("stream/relationships", properties=self._properties("r", wanted))
        unknown = UnknownValues()
        for properties, ids, sources, targets, types in self._batches(
            "Reading relationships", survey, query, own=OWN_TYPE_PREFIX, types=_listed(selection.types)
        ):
            yield RelationshipBatch(
                pa.array(sources, pa.int64()),
                pa.array(targets, pa.int64()),
                pa.array(types, pa.large_string()),
                as_columns(properties, unknown),
                ids=pa.array(ids, pa.int64()),
            )

    def vocabulary(self) -> Vocabulary:
        (names,) = self.database.read(load_query("stream/vocabulary"))
        return Vocabulary(
            frozenset(label for label in names["labels"] if not label.startswith(ANNOTATION_PREFIX)),
            frozenset(name for name in names["types"] if not name.startswith(OWN_TYPE_PREFIX)),
            frozenset(names["keys"]) - {SHARD_PROPERTY},
        )

    def _properties(self, variable: str, wanted: Callable[[str], bool] | None) -> Fragment:
        return projection(variable, None if wanted is None else filter(wanted, self.vocabulary().keys))

    def _batches(self, task: str, survey: str, query: str, **parameters: Any) -> Iterator[Lists]:
        (found,) = self.database.read(survey, width=CHUNK_IDS)
        number, count = self.share
        chunks = [chunk for chunk in found["chunks"] if chunk % count == number]
        batch: Lists = []
        size = 0
        with progress.task(task, found["total"] // count) as advance:
            for lists in self._chunks(query, chunks, parameters):
                batch = batch or [[] for _ in lists]
                for gathered, more in zip(batch, lists, strict=True):
                    gathered += more
                size += rough_bytes(lists[0])
                advance(len(lists[0]))
                if len(batch[0]) >= BATCH_ROWS or size >= BATCH_BYTES:
                    yield batch
                    batch, size = [], 0
        if batch and batch[0]:
            yield batch

    def _chunks(self, query: str, chunks: list[int], parameters: dict[str, Any]) -> Iterator[Lists]:
        done = retries = 0
        while done < len(chunks):
            asked = chunks[done : done + CHUNKS_PER_QUERY]
            try:
                for record in self.database.stream(query, chunks=asked, width=CHUNK_IDS, **parameters):
                    done, retries = done + 1, 0
                    yield list(record)
            except DatabaseError as error:
                retries += 1
                if retries > _MOST_RETRIES or not error.caused_by_concurrent_write:
                    raise


def projection(variable: str, keys: Iterable[str] | None) -> Fragment:
    """Cypher for a map of these properties of `variable`, or of all."""
    if keys is None:
        return Fragment(f"properties({variable})")
    entries = (f"{quote_name(key)}: {variable}.{quote_name(key)}" for key in sorted(keys))
    return Fragment("{" + ", ".join(entries) + "}")


def _any_of(names: frozenset[str] | None) -> Fragment:
    return Fragment("" if names is None else ":" + "|".join(map(quote_name, sorted(names))))


def _listed(names: frozenset[str] | None) -> list[str] | None:
    return None if names is None else sorted(names)
