"""The few things that weighing asks of the graph, beyond what the findings hold."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Ids, distinct, mask_of
from gdbplug.graph.captions import NodeRef
from gdbplug.graph.values import Value
from gdbplug.shards.interface import Hop, Piece, Reach, Shards
from gdbplug.shards.naming import named_nodes

Properties = Mapping[str, Value]
MOST_COMMON = 1_000


class FetchedRelationship(NamedTuple):
    source: NodeRef
    type: str
    target: NodeRef
    properties: Properties


class Lookup(Protocol):
    """Nodes are given by id. One that is gone is left out of the answer."""

    @property
    def directed(self) -> bool: ...

    def values(self, nodes: Collection[str], keys: Collection[str]) -> dict[str, Properties]:
        """These properties of each node, with None for a missing one."""

    def links(
        self, nodes: Collection[str], types: Collection[str], keys: Collection[str] = ()
    ) -> list[FetchedRelationship]:
        """The relationships that start or end at the nodes, each once. No types means all."""

    def has_nodes_with(self, labels: frozenset[str]) -> bool: ...

    def common_texts(self, labels: frozenset[str], key: str) -> list[str]:
        """The texts that several nodes with these labels have as `key`; of very many, the commonest."""


def commonest(counts: np.ndarray) -> np.ndarray:
    """Which of these counts are common. Equal counts fare alike, so that no order matters."""
    return counts > max(1, int(np.sort(counts)[-MOST_COMMON - 1]) if len(counts) > MOST_COMMON else 0)


@dataclass
class ShardLookup:
    """`named` has every id that may be asked for, so that one pass over `node_ids` finds them all."""

    shards: Shards
    node_ids: pa.Array
    named: Iterable[str]

    @property
    def directed(self) -> bool:
        return self.shards.catalog.directed

    def values(self, nodes: Collection[str], keys: Collection[str]) -> dict[str, Properties]:
        fetched = self.shards.fetch(self._numbered(nodes), keys)
        columns = {
            key: fetched.node_values(key, np.arange(fetched.node_count, dtype=np.int32)) for key in keys
        }
        return {
            node: {key: column[row] for key, column in columns.items()}
            for row, node in enumerate(fetched.node_ids.to_pylist())
        }

    def links(
        self, nodes: Collection[str], types: Collection[str], keys: Collection[str] = ()
    ) -> list[FetchedRelationship]:
        shards, wanted, keys = self.shards, self._numbered(nodes), tuple(keys)
        tables = [
            table
            for name in sorted(types) or (None,)
            for table in shards.pieces(_one_hop(name, keys)).collect(partial(_incident, wanted, name, keys))
        ]
        rows = np.concatenate(tables, axis=1)
        _, sources, type_codes, targets, *codes = rows[:, np.unique(rows[0], return_index=True)[1]]
        ends = distinct(np.concatenate([sources, targets]))
        refs = dict(zip(ends.tolist(), named_nodes(shards, ends), strict=True))
        columns = {
            key: [shards.catalog.as_stored(key, value) for value in shards.values.decode(column)]
            for key, column in zip(keys, codes, strict=True)
        }
        return [
            FetchedRelationship(
                refs[source],
                shards.catalog.types[code],
                refs[target],
                {key: columns[key][row] for key in keys},
            )
            for row, (source, code, target) in enumerate(np.stack([sources, type_codes, targets], 1).tolist())
        ]

    def has_nodes_with(self, labels: frozenset[str]) -> bool:
        return self.shards.catalog.count_with(labels) > 0

    def common_texts(self, labels: frozenset[str], key: str) -> list[str]:
        pieces = self.shards.pieces(Reach((labels,), node_properties=frozenset({key})))
        codes, counts = np.concatenate(pieces.collect(partial(_code_counts, key)), axis=1)
        codes, positions = np.unique(codes, return_inverse=True)
        values = self.shards.values.decode(codes[commonest(np.bincount(positions, counts))])
        return sorted(value for value in values if type(value) is str)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        found = pc.indices_nonzero(
            pc.is_in(self.node_ids, pa.array(list(set(self.named)), self.node_ids.type))
        )
        return dict(zip(self.node_ids.take(found).to_pylist(), found.to_pylist(), strict=True))

    def _numbered(self, nodes: Collection[str]) -> Ids:
        return np.array(sorted({self._numbers[node] for node in nodes}), np.int32)


def _code_counts(key: str, piece: Piece) -> np.ndarray:
    return np.stack(np.unique(piece.graph.node_codes(key)[piece.pivots], return_counts=True))


def _one_hop(type_name: str | None, keys: Collection[str]) -> Reach:
    hop = Hop(0, 1, type_name, Direction.BOTH)
    return Reach((frozenset(), frozenset()), (hop,), relationship_properties=frozenset(keys))


def _incident(wanted: Ids, type_name: str | None, keys: Collection[str], piece: Piece) -> np.ndarray:
    """A column for each relationship at a wanted pivot: its number, start, type, end and property codes."""
    graph, pivots = piece.graph, piece.pivots
    known = piece.global_nodes(pivots)
    nearest = np.searchsorted(known, wanted).clip(max=len(known) - 1)
    chosen = pivots.take(nearest[known.take(nearest) == wanted]) if len(pivots) else pivots
    found = graph.relationships_of(type_name) if len(chosen) else chosen
    is_chosen = mask_of(chosen, graph.node_count)
    found = found[is_chosen.take(graph.sources.take(found)) | is_chosen.take(graph.targets.take(found))]
    return np.stack(
        [
            piece.global_relationships(found),
            piece.global_nodes(graph.sources[found]),
            graph.type_codes[found],
            piece.global_nodes(graph.targets[found]),
            *(graph.relationship_codes(key)[found] for key in keys),
        ]
    ).astype(np.int32)
