"""The indexes by which a trigger gets from one part of a rule to others that no relationship leads to."""

import hashlib
import json
import time
from collections.abc import Collection, Iterator
from typing import NamedTuple

import networkx

from gdbplug import progress
from gdbplug.database.connection import Database, Row
from gdbplug.database.queries import Fragment, load_query
from gdbplug.errors import UnfinishedError
from gdbplug.graph.names import quote_name
from gdbplug.rules.expressions.literals import as_literal
from gdbplug.rules.expressions.subqueries import Subquery
from gdbplug.rules.expressions.terms import Property
from gdbplug.rules.influences import influences
from gdbplug.rules.model import Rule

INDEX_PREFIX = "gdbplug_enforce_"
_POLL_SECONDS = 0.1


class Index(NamedTuple):
    entity: str  # "NODE" or "RELATIONSHIP"
    label: str  # or type
    keys: tuple[str, ...]

    @property
    def name(self) -> str:
        return INDEX_PREFIX + hashlib.sha256(json.dumps(self).encode()).hexdigest()[:12]

    @classmethod
    def described_by(cls, row: Row) -> "Index":
        return cls(row["entityType"], row["label"], tuple(sorted(row["keys"])))


class Lookups(NamedTuple):
    indexes: list[Index]
    scans: bool  # from some change, no index or relationship leads to the matches that it concerns


def lookups_for(rule: Rule) -> Lookups:
    parts = _parts(rule)
    indexes = set(_subquery_lookups(rule))
    scans = any(influence.anchor is None for influence in influences(rule))
    for start in parts:
        reached = set(start)
        while waiting := [part for part in parts if not part <= reached]:
            ways = [
                (rank, index, part) for part in waiting for rank, index in _ways_into(rule, part, reached)
            ]
            if not ways:
                scans = True
                break
            _, index, part = max(ways, key=lambda way: way[:2])
            indexes.add(index)
            reached |= part
    return Lookups(sorted(indexes), scans)


def _subquery_lookups(rule: Rule) -> Iterator[Index]:
    """For subqueries such as a foreign key's, which find their nodes by the values of the match."""
    for subquery in (it for each in rule.conditions for it in each.walk() if isinstance(it, Subquery)):
        inner = Rule(rule.name, subquery.pattern, subquery.conditions)
        for part in _parts(inner):
            if part <= subquery.local and (ways := list(_ways_into(inner, part, set(subquery.variables)))):
                yield max(ways)[1]


def _parts(rule: Rule) -> list[set[str]]:
    """The variables of each connected part of the pattern."""
    graph = networkx.Graph()
    graph.add_nodes_from(node.name for node in rule.pattern.nodes)
    for each in rule.pattern.relationships:
        graph.add_edges_from((each.source, end) for end in (each.target, each.name) if end)
    return list(networkx.connected_components(graph))


def _ways_into(rule: Rule, part: set[str], reached: set[str]) -> Iterator[tuple[int, Index]]:
    """Indexes that find a variable of `part`, each with the number of its keys that join it to `reached`."""
    kinds = {node.name: ("NODE", min(node.labels)) for node in rule.pattern.nodes if node.labels}
    kinds |= {
        each.name: ("RELATIONSHIP", each.type)
        for each in rule.pattern.relationships
        if each.name and each.type
    }
    for variable in part & set(kinds):
        joined, constant = set(), set()
        for each in filter(None, map(as_literal, rule.premises)):
            for own, other in ((each.left, each.right), (each.right, each.left)):
                if not (isinstance(own, Property) and own.variable == variable):
                    continue
                if not isinstance(other, Property) and each.sign in ("=", "IN"):
                    constant.add(own.key)
                elif isinstance(other, Property) and other.variable in reached and each.sign == "=":
                    joined.add(own.key)
        if joined or constant:
            yield len(joined), Index(*kinds[variable], tuple(sorted(joined or constant)))


def ensure_index(database: Database, index: Index) -> str:
    """Creates the index unless the database has its like, waits until it is online, and returns its name."""
    if not find_index(database, index):
        label = quote_name(index.label)
        element = f"(x:{label})" if index.entity == "NODE" else f"()-[x:{label}]-()"
        keys = ", ".join(f"x.{quote_name(key)}" for key in index.keys)
        database.run(
            load_query(
                "enforcement/create_index", name=index.name, element=Fragment(element), keys=Fragment(keys)
            )
        )
    with progress.task(f"Waiting for the index on {index.label}"):
        while True:
            found = find_index(database, index)
            if found is None or found["state"] == "FAILED":
                raise UnfinishedError(
                    f"Neo4j could not build an index on {', '.join(index.keys)} of {index.label}.",
                    "An index takes no value longer than about 8 kB. Neo4j's debug.log has the cause.",
                )
            if found["state"] == "ONLINE":
                return str(found["name"])
            time.sleep(_POLL_SECONDS)


def drop_indexes_but(database: Database, needed: Collection[str]) -> None:
    """Drops the indexes that enforcement made, and no other."""
    for row in _read_indexes(database):
        if row["name"].startswith(INDEX_PREFIX) and row["name"] not in needed:
            drop_index(database, row["name"])


def drop_index(database: Database, name: str) -> None:
    database.run(load_query("enforcement/drop_index", name=name))


def find_index(database: Database, index: Index) -> Row | None:
    """Of two with their keys in another order, a constraint's comes first."""
    alike = (row for row in _read_indexes(database) if Index.described_by(row) == index)
    return min(alike, key=lambda row: row["owner"] is None, default=None)


def _read_indexes(database: Database) -> list[Row]:
    return database.write(load_query("enforcement/read_indexes"))  # on a cluster, the leader's view
