"""A worker reads its part of the source. Nodes are known by the hashes of their keys until all are read."""

import zlib
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug import progress
from gdbplug.graph.arrays import Codes, Ids, joined, run_starts
from gdbplug.graph.batches import GraphSource, NodeBatch, RelationshipBatch, Selection, Vocabulary
from gdbplug.graph.columns import Column
from gdbplug.graph.dictionary import Dictionary
from gdbplug.graph.encoding import Encoder
from gdbplug.graph.loading import ColumnCollector
from gdbplug.graph.node_keys import chunked
from gdbplug.graph.structure import NameCodes, StructureReader
from gdbplug.graph.values import Kind
from gdbplug.shards.cluster.hashing import Hashes, stable_hashes
from gdbplug.shards.cluster.runs import Runs
from gdbplug.shards.cluster.values import content_hashes, in_hash_order

Reopen = Callable[[], AbstractContextManager[GraphSource]]
Result = TypeVar("Result")


class PartNodes(NamedTuple):
    ids: pa.Array
    key_hashes: Hashes
    label_sets: tuple[frozenset[str], ...]
    label_codes: np.ndarray
    runs: Runs


class PartRelationships(NamedTuple):
    source_hashes: Hashes
    target_hashes: Hashes
    types: tuple[str, ...]
    type_codes: np.ndarray
    runs: Runs


class PartReport(NamedTuple):
    """What the coordinator is told. It does not grow with the relationships."""

    nodes: PartNodes
    relationship_count: int
    node_kinds: Mapping[str, frozenset[Kind]]
    relationship_kinds: Mapping[str, frozenset[Kind]]
    vocabulary: Vocabulary
    directed: bool
    live: bool
    messages: list[tuple[bool, str]]  # whether it is a warning, and its text
    checksum: int = 0


@dataclass(frozen=True, eq=False)
class Part:
    """Its rows are in the order of the source, and its values have codes of its own."""

    report: PartReport
    node_columns: Mapping[str, Column]
    relationships: PartRelationships
    relationship_columns: Mapping[str, Column]
    values: Dictionary


class _Messages(progress.Listener):
    """A worker has no terminal, so the coordinator says these for it."""

    def __init__(self) -> None:
        self.given: list[tuple[bool, str]] = []

    def note(self, message: str) -> None:
        self.given.append((False, message))

    def warn(self, message: str) -> None:
        self.given.append((True, message))


def read_part(reopen: Reopen, selection: Selection, number: int, count: int) -> Part:
    def read() -> Part:
        messages = _Messages()
        with progress.listening(messages), reopen() as whole:
            source = whole.part(number, count) if count > 1 else whole  # type: ignore[attr-defined]
            return _read(source, selection, messages)

    return unprofiled(read)


def raise_first_fault(reopen: Reopen, selection: Selection) -> None:
    """Read the whole structure as one process would, which knows where in the source a fault is."""

    def read() -> None:
        with reopen() as source:
            reader = StructureReader(source, selection)
            for nodes in source.nodes(selection):
                reader.add_nodes(nodes)
            for relationships in source.relationships(selection):
                reader.add_relationships(relationships)
            reader.finish()

    unprofiled(read)


def unprofiled(read: Callable[[], Result]) -> Result:
    """Dask's profiler holds on to the frames of a task's thread. Those of the Neo4j driver pin its buffer,
    which then cannot grow. Another thread's frames are held only for an instant, and rarely twice.
    """
    with ThreadPoolExecutor(1) as other_thread:
        with suppress(BufferError):
            return other_thread.submit(read).result()
        return other_thread.submit(read).result()


def _read(source: GraphSource, selection: Selection, messages: _Messages) -> Part:
    encoder, ordered = Encoder(), selection.ordered_properties
    of_nodes = _Rows(ColumnCollector(encoder, selection.wants_node_property, ordered), source.live)
    of_links = _Rows(ColumnCollector(encoder, selection.wants_relationship_property, ordered), source.live)
    nodes = _read_nodes(source.nodes(selection), of_nodes)
    relationships = _read_relationships(source.relationships(selection), of_links)
    values, final_codes = encoder.finish()
    if source.live:
        # A second read may bring the rows in another order, and must still give the same codes.
        values, new_codes = in_hash_order(values)
        final_codes = new_codes[final_codes]
    declared = source.vocabulary()
    vocabulary = Vocabulary(
        declared.labels.union(*nodes.label_sets),
        declared.types.union(relationships.types),
        declared.keys | of_nodes.keys | of_links.keys,
    )
    report = PartReport(
        nodes,
        len(relationships.type_codes),
        of_nodes.columns.kinds,
        of_links.columns.kinds,
        vocabulary,
        source.directed,
        source.live,
        messages.given,
    )
    part = Part(report, of_nodes.finish(final_codes), relationships, of_links.finish(final_codes), values)
    pa.default_memory_pool().release_unused()
    return replace(part, report=report._replace(checksum=_checksum(part)))


class _Rows:
    """What nodes and relationships have in common: properties, and a place in the source's order."""

    def __init__(self, columns: ColumnCollector, live: bool) -> None:
        self.columns, self._live = columns, live
        self.keys: set[str] = set()
        self._ids: list[pa.Array] = []
        self._batches: list[tuple[int, int]] = []
        self._order: Ids | None = None

    def add(self, batch: NodeBatch | RelationshipBatch, ids: pa.Array | None) -> None:
        self.columns.add(batch.properties, len(batch))
        self.keys.update(batch.properties)
        self._batches.append((batch.position, len(batch)))
        if self._live and ids is not None and pa.types.is_integer(ids.type):
            self._ids.append(ids)

    def sort(self) -> Runs:
        """A database's rows are ordered by their ids, and one that came twice is kept once."""
        if not self._ids:
            return Runs(*np.array(self._batches, np.int64).reshape(-1, 2).T)
        ids, self._ids = chunked(self._ids).to_numpy(), []
        if np.any(ids[1:] <= ids[:-1]):
            order = np.argsort(ids, kind="stable")
            self._order = order[run_starts(ids[order])].astype(np.int32)
        return Runs.of(self.sorted(ids))

    def sorted(self, column: Any) -> Any:
        return column if self._order is None else column.take(self._order)

    def finish(self, final_codes: Codes) -> dict[str, Column]:
        return self.columns.finish(final_codes, self._order)


def _read_nodes(batches: Iterable[NodeBatch], rows: _Rows) -> PartNodes:
    names, ids, hashes, codes = NameCodes(), [], [], []
    for batch in batches:
        rows.add(batch, batch.join_keys)
        ids.append(batch.ids)
        hashes.append(stable_hashes(batch.join_keys))
        codes.append(names.codes(batch.label_sets)[batch.label_codes])
    runs = rows.sort()
    label_sets, _, label_codes = names.used(rows.sorted(joined(codes)), sorted)
    all_ids = rows.sorted(chunked(ids).combine_chunks())
    return PartNodes(all_ids, rows.sorted(_drained(hashes)), label_sets, narrow(label_codes), runs)


def _read_relationships(batches: Iterable[RelationshipBatch], rows: _Rows) -> PartRelationships:
    names, sources, targets, codes = NameCodes(), [], [], []
    for batch in batches:
        rows.add(batch, batch.ids)
        sources.append(stable_hashes(batch.sources))
        targets.append(stable_hashes(batch.targets))
        types = pc.dictionary_encode(batch.types)
        codes.append(names.codes(types.dictionary.to_pylist())[types.indices.to_numpy()])
    runs = rows.sort()
    used, _, type_codes = names.used(rows.sorted(joined(codes)), str)
    type_codes, codes = narrow(type_codes), []
    return PartRelationships(
        rows.sorted(_drained(sources)), rows.sorted(_drained(targets)), used, type_codes, runs
    )


def _drained(parts: list[Hashes]) -> Hashes:
    whole = np.concatenate([np.empty(0, np.uint64), *parts])
    parts.clear()
    return whole


def narrow(numbers: np.ndarray) -> np.ndarray:
    """Numbers that are not negative, in the smallest type that holds them."""
    return numbers.astype(np.min_scalar_type(numbers.max(initial=0)))


def _checksum(part: Part) -> int:
    """Of all that a shard is made from."""
    links, columns = part.relationships, [*part.node_columns.values(), *part.relationship_columns.values()]
    names = [*part.node_columns], [*part.relationship_columns], links.types, part.values.unequal
    arrays = [
        part.report.nodes.key_hashes,
        links.source_hashes,
        links.target_hashes,
        links.type_codes,
        *links.runs,
        content_hashes(part.values),
        *(array for it in columns for array in (it.codes, it.rows, it.float_bits) if array is not None),
    ]
    checksum = zlib.crc32(ascii(names).encode())
    for array in arrays:
        checksum = zlib.crc32(np.ascontiguousarray(array).data, checksum)
    return checksum
