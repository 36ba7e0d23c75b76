"""Reads a live Neo4j as bounded batches of columns.

A survey says which ids to read. They are read in ascending chunks, so a node is never read twice, and one
that lives through the whole scan is always read. One that appears or vanishes meanwhile may or may not be.
Relationships whose ids are sparse are reached from the nodes at which they start.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from gdbplug import progress
from gdbplug.database import chunks
from gdbplug.database.chunks import Chunk, Span, chunks_of, share_of, spans_of, split
from gdbplug.database.column_groups import (
    Group,
    batched,
    column_clauses,
    node_batch,
    relationship_batch,
    with_ids,
)
from gdbplug.database.connection import Database
from gdbplug.database.property_columns import UnknownValues
from gdbplug.database.queries import Fragment, load_query
from gdbplug.database.read_ahead import Reader, read_ahead
from gdbplug.database.resuming import read_chunks
from gdbplug.database.survey import SMALL_GRAPH, any_of, survey_nodes, survey_relationships, vocabulary_of
from gdbplug.graph.batches import NodeBatch, RelationshipBatch, Selection, Vocabulary
from gdbplug.graph.names import ANNOTATION_PREFIX, OWN_TYPE_PREFIX, quote_name

CHUNKS_PER_QUERY = 25
MOST_AT_NODES = 20_000  # relationships in one answer, when they are reached from their nodes
BEFORE_ID = ":"  # in an element id

Batch = TypeVar("Batch", NodeBatch, RelationshipBatch)
# Reads some chunks, and yields the groups of each.
Fetch = Callable[[list[Chunk]], Iterator[list[Group]]]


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
        keys = _listed(selection.node_properties)
        if keys is not None and selection.captions:
            keys = sorted(filter(selection.wants_node_property, self.vocabulary().keys))
        survey = survey_nodes(self.database, selection.labels)
        fetch = self._node_fetch(keys, selection.labels, survey.is_large)
        spans = share_of(survey.spans, *self.share)
        yield from self._scan("Reading nodes", survey.selected, spans, fetch, node_batch)

    def nodes_at(self, ids: Sequence[int], keys: frozenset[str]) -> Iterator[NodeBatch]:
        """The nodes that have these ids now, ascending, with these properties."""
        fetch = self._node_fetch(sorted(keys), None, many_rows=len(ids) >= SMALL_GRAPH)
        return self._scan("Reading names", len(ids), spans_of(ids, 1), fetch, node_batch)

    def _node_fetch(self, keys: list[str] | None, labels: frozenset[str] | None, many_rows: bool) -> Fetch:
        query = load_query("stream/nodes", **column_clauses(keys, many_rows))
        parameters = {
            "keys": keys,
            "own": ANNOTATION_PREFIX,
            "labels": _listed(labels),
            "separator": BEFORE_ID,
        }
        return partial(self._by_id, query, parameters)

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]:
        if selection.types is not None and not selection.types:
            return
        keys = _listed(selection.relationship_properties)

        def query(matching: str, many_rows: bool, **names: Fragment) -> str:
            text = Fragment(load_query(f"stream/{matching}", **names))
            return load_query("stream/relationships", matching=text, **column_clauses(keys, many_rows))

        parameters: dict[str, Any] = {"keys": keys, "own": OWN_TYPE_PREFIX, "types": _listed(selection.types)}
        spans: Iterable[Span]
        if survey := survey_relationships(self.database, selection.types):
            spans, total = share_of(survey.spans, *self.share), survey.selected
            fetch = partial(self._by_id, query("by_id", survey.is_large), parameters)
        else:
            survey = survey_nodes(self.database, selection.labels)
            spans, total = survey.spans, None
            parameters |= {
                "width": chunks.CHUNK_IDS,
                "part": self.share[0],
                "parts": self.share[1],
                "most": MOST_AT_NODES,
            }
            unordered, ordered = (
                query("by_start_node", survey.is_large, types=any_of(selection.types), order=Fragment(order))
                for order in ("", "ORDER BY id(it)")
            )
            fetch = partial(self._by_start_node, unordered, ordered, parameters)
        yield from self._scan("Reading relationships", total, spans, fetch, relationship_batch)

    def vocabulary(self) -> Vocabulary:
        return vocabulary_of(self.database)

    def _scan(
        self,
        task: str,
        total: int | None,
        spans: Iterable[Span],
        fetch: Fetch,
        assemble: Callable[[list[Group], UnknownValues], Batch],
    ) -> Iterator[Batch]:
        unknown, waiting = UnknownValues(), chunks_of(spans, chunks.CHUNK_IDS)

        def reader(asked: list[Chunk]) -> Reader[Batch]:
            for groups in batched(fetch(asked)):
                yield assemble(groups, unknown)

        with progress.task(task, total and total // self.share[1]) as advance:
            for batch in read_ahead(map(reader, iter(lambda: list(islice(waiting, CHUNKS_PER_QUERY)), []))):
                advance(len(batch))
                yield batch

    def _by_id(self, query: str, parameters: dict[str, Any], asked: list[Chunk]) -> Iterator[list[Group]]:
        return (groups for _, groups in self._answers(query, parameters, asked))

    def _answers(
        self, query: str, parameters: dict[str, Any], asked: list[Chunk]
    ) -> Iterator[tuple[Chunk, list[Group]]]:
        for chunk, groups in read_chunks(self.database, query, asked, **parameters):
            yield chunk, with_ids(groups)

    def _by_start_node(
        self, unordered: str, ordered: str, parameters: dict[str, Any], asked: list[Chunk]
    ) -> Iterator[list[Group]]:
        """A full answer may be cut short. Its nodes are then read a few at a time, and a hub in pages."""
        while asked:
            crowded = []
            for chunk, groups in self._answers(unordered, parameters | {"after": -1}, asked):
                if _is_full(groups):
                    crowded.append(chunk)
                else:
                    yield groups
            asked = []
            for pieces in map(split, crowded):
                if len(pieces) > 1:
                    asked += pieces
                else:
                    yield from self._at_hub(ordered, parameters, pieces)

    def _at_hub(self, query: str, parameters: dict[str, Any], hub: list[Chunk]) -> Iterator[list[Group]]:
        after = -1
        while True:
            (groups,) = self._by_id(query, parameters | {"after": after}, hub)
            yield groups
            if not _is_full(groups):
                return
            after = max(max(group["ids"]) for group in groups)


def projection(variable: str, keys: Iterable[str] | None) -> Fragment:
    """Cypher for a map of these properties of `variable`, or of all."""
    if keys is None:
        return Fragment(f"properties({variable})")
    entries = (f"{quote_name(key)}: {variable}.{quote_name(key)}" for key in sorted(keys))
    return Fragment("{" + ", ".join(entries) + "}")


def _is_full(groups: list[Group]) -> bool:
    return sum(len(group["ids"]) for group in groups) >= MOST_AT_NODES


def _listed(names: frozenset[str] | None) -> list[str] | None:
    return None if names is None else sorted(names)
