"""Answers the questions of weighing from a live Neo4j, for findings that were stored earlier."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress

import numpy as np

from gdbplug.database.connection import Database, Row
from gdbplug.database.queries import Fragment, load_query
from gdbplug.database.stream import Neo4jSource
from gdbplug.graph.captions import PEERS, Caption, NodeRef, describe_nodes, naming_keys, telling_captions
from gdbplug.graph.loading import load_snapshot
from gdbplug.graph.names import OWN_TYPE_PREFIX, quote_name
from gdbplug.graph.records import Node, RecordSource
from gdbplug.graph.snapshot import Snapshot
from gdbplug.graph.values import shortened
from gdbplug.suspects.lookup import MOST_COMMON, FetchedRelationship, Properties, commonest

_ANY_NUMBER = 2**31


@dataclass
class Neo4jLookup:
    database: Database
    directed = True
    _captions: dict[frozenset[str], list[Caption]] = field(default_factory=dict)

    def values(self, nodes: Collection[str], keys: Collection[str]) -> dict[str, Properties]:
        rows = self.database.read(load_query("lookup/nodes"), ids=list(nodes), keys=list(keys))
        return {row["id"]: _properties(keys, row) for row in rows}

    def links(
        self, nodes: Collection[str], types: Collection[str], keys: Collection[str] = ()
    ) -> list[FetchedRelationship]:
        query = load_query("lookup/links", types=_joined(types, "|"))
        rows = self.database.read(query, ids=list(nodes), keys=list(keys), own=OWN_TYPE_PREFIX)
        named = self.named({row[end] for row in rows for end in ("source", "target")})
        return [
            FetchedRelationship(
                named[row["source"]], row["type"], named[row["target"]], _properties(keys, row)
            )
            for row in sorted(rows, key=lambda row: row["id"])
            if row["source"] in named and row["target"] in named
        ]

    def has_nodes_with(self, labels: frozenset[str]) -> bool:
        return bool(self._peers(labels, _ANY_NUMBER, limit=1))

    def common_texts(self, labels: frozenset[str], key: str) -> list[str]:
        query = load_query("lookup/common_values", labels=_joined(labels, ":"))
        rows = self.database.read(query, key=key, limit=MOST_COMMON + 1)
        common = commonest(np.array([row["holders"] for row in rows]))
        return sorted(row["text"] for row in compress(rows, common))

    @cached_property
    def _naming_keys(self) -> list[str]:
        return naming_keys(Neo4jSource(self.database).vocabulary().keys)

    def named(self, nodes: Collection[str]) -> dict[str, NodeRef]:
        rows = self.database.read(load_query("lookup/nodes"), ids=list(nodes), keys=self._naming_keys)
        graph = self._snapshot(rows)
        # Nodes without a label could be found only by reading the whole graph, so these stand for them.
        for labels in set(graph.catalog.label_sets) - self._captions.keys():
            peers = (
                self._peers(labels, len(labels), PEERS) if labels else [it for it in rows if not it["labels"]]
            )
            self._captions[labels] = telling_captions(self._snapshot(peers), labels)
        return {node.id: node for node in describe_nodes(graph, self._captions)}

    def _peers(self, labels: frozenset[str], most_labels: int, limit: int) -> list[Row]:
        query = load_query("lookup/peers", labels=_joined(labels, ":"))
        return self.database.read(query, most=most_labels, keys=self._naming_keys, limit=limit)

    def _snapshot(self, rows: Sequence[Row]) -> Snapshot:
        keys = self._naming_keys
        nodes = [
            Node(row["id"], frozenset(row["labels"]), dict(zip(keys, row["values"], strict=True)))
            for row in rows
        ]
        return load_snapshot(RecordSource(nodes))


def _properties(keys: Collection[str], row: Row) -> Properties:
    return {key: shortened(value) for key, value in zip(keys, row["values"], strict=True)}


def _joined(names: Collection[str], separator: str) -> Fragment:
    return Fragment(":" + separator.join(map(quote_name, sorted(names))) if names else "")
