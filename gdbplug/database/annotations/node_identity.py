"""Recognises a node from one run to the next. Its element id is not enough, as Neo4j reuses those.

A node with a key is identified by its label and key. Any other node is identified by its element id together
with the properties that name it, or with all its properties if none does.
"""

import hashlib
from collections.abc import Collection, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

from gdbplug.database.annotations.state import BATCH_ROWS, query
from gdbplug.database.connection import Database, Row
from gdbplug.database.property_columns import readable
from gdbplug.errors import InputError
from gdbplug.graph.names import SHARD_PROPERTY, caption_rank, words
from gdbplug.graph.values import value_key

_NAMING_WORDS = {"id", "uuid", "guid", "key", "code", "email"}


class NodeIdentity(NamedTuple):
    best: str  # by its key if it has one, else the same as `local`
    local: str  # holds only while the node keeps its element id
    keyed_by: str  # which key, or empty


def digest(*parts: object) -> str:
    """Sixteen hex digits for plain values and tuples of them, the same in every process."""
    return hashlib.blake2b(ascii(parts).encode(), digest_size=8).hexdigest()


class NodeIdentities:
    """Looks nodes up in Neo4j, each once."""

    def __init__(self, database: Database, keys: Mapping[str, tuple[str, ...]]) -> None:
        self._database, self._named_keys = database, keys
        self._known: dict[str, NodeIdentity | None] = {}
        self._likely_keys: set[str] = set()  # those that have named a node so far

    def of(self, ids: Collection[str]) -> list[NodeIdentity] | None:
        """None if one of the nodes is gone."""
        self.load(ids)
        found = [identity for node in ids if (identity := self._known[node])]
        return found if len(found) == len(ids) else None

    def load(self, ids: Collection[str]) -> None:
        unknown = list({node for node in ids if node not in self._known})
        for start in range(0, len(unknown), BATCH_ROWS):
            batch = unknown[start : start + BATCH_ROWS]
            self._known.update(dict.fromkeys(batch))
            self._known.update(self._read(batch))

    def forget(self, ids: Collection[str]) -> None:
        for node in ids:
            self._known.pop(node, None)

    @cached_property
    def _keys(self) -> list[tuple[str, tuple[str, ...]]]:
        """Labels and their keys, best first: the settings, then the database's uniqueness constraints."""
        try:
            constraints = self._database.read(query("read_key_constraints"))
        except InputError:  # this user may not list them
            constraints = []
        return sorted(self._named_keys.items()) + [
            (row["label"], tuple(row["properties"])) for row in constraints
        ]

    def _read(self, ids: list[str]) -> dict[str, NodeIdentity]:
        # Names first and values after, so that articles and embeddings stay in the database.
        likely = sorted(self._likely_keys)
        plans, rows, wanted = {}, [], []
        for row in self._database.read(query("read_nodes"), ids=ids, keys=likely):
            _, key, naming = plans[row["id"]] = self._plan(row)
            given = dict(zip(likely, row["values"], strict=True))
            if given.keys() >= {*key, *naming}:
                rows.append({"id": row["id"], "values": [given[each] for each in (*key, *naming)]})
            else:
                wanted.append({"id": row["id"], "keys": [*key, *naming]})
                self._likely_keys.update(key, filter(_names_a_node, naming))
        if wanted:
            rows += self._database.read(query("read_node_values"), rows=wanted)
        identities = {}
        for row in rows:
            label, key, naming = plans[row["id"]]
            values = [value_key(readable(*each)) for each in zip([*key, *naming], row["values"], strict=True)]
            local = digest(row["id"], naming, values[len(key) :])
            identities[row["id"]] = (
                NodeIdentity(digest(label, key, values[: len(key)]), local, f"{label}({', '.join(key)})")
                if key
                else NodeIdentity(local, local, "")
            )
        return identities

    def _plan(self, node: Row) -> tuple[str, tuple[str, ...], list[str]]:
        names = set(node["keys"]) - {SHARD_PROPERTY}
        usable = (
            (label, key) for label, key in self._keys if label in node["labels"] and names.issuperset(key)
        )
        label, key = next(usable, ("", ()))
        return label, key, sorted(filter(_names_a_node, names)) or sorted(names)


@lru_cache(maxsize=4096)
def _names_a_node(key: str) -> bool:
    return caption_rank(key) is not None or not _NAMING_WORDS.isdisjoint(words(key)[-1:])
