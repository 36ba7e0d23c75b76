"""Copies a source into tables, a batch at a time, so that Python never holds the graph."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import compress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.graph.batches import GraphSource, Locate, Selection
from gdbplug.placement.sql.workspace import ScratchDatabase
from gdbplug.placement.weights import column_weights, no_such_weight

ROWS_PER_INSERT = 250_000


def take_in(space: ScratchDatabase, source: GraphSource, selection: Selection, weight: str | None) -> None:
    """Make `given_edges (source, target[, weight])` and `given_nodes (key, id, degree)`.

    An edge may still end at a key that is not in `given_nodes`, if a filter left that node out.
    """
    selection = replace(
        selection, node_properties=frozenset(), relationship_properties=frozenset([weight] if weight else [])
    )
    # An edge list has no nodes but the ends of its edges; listing them would take Python's memory.
    declared = not getattr(source, "nodes_are_implied", False) or selection.labels is not None
    if declared and not _insert(space, "listed", _node_tables(source, selection), "Reading nodes"):
        space.run("CREATE TABLE listed (key BIGINT, id VARCHAR, wanted BOOLEAN)")
    if not _insert(space, "given_edges", _edge_tables(source, selection, weight), "Reading relationships"):
        keys = "listed" if declared else "range(0) t(key)"
        space.store("given_edges", f"SELECT key AS source, key AS target FROM {keys} LIMIT 0")

    ends = "SELECT source AS key FROM given_edges UNION ALL SELECT target FROM given_edges"
    space.store("ends", f"SELECT key, count(*) AS degree FROM ({ends}) GROUP BY key")
    if declared:
        if source.live:
            space.store("listed", "SELECT DISTINCT ON (key) * FROM listed")
        else:
            _require_consistent(space, source, selection)
        nodes = """SELECT key, id, coalesce(degree, 0) AS degree
                   FROM listed LEFT JOIN ends USING (key) WHERE wanted"""
    else:
        nodes = "SELECT key, key AS id, degree FROM ends"
    space.store("given_nodes", nodes)
    space.drop("listed", "ends")


def _node_tables(source: GraphSource, selection: Selection) -> Iterator[pa.Table]:
    for batch in source.nodes(selection):
        wanted = np.array([selection.wants_labels(labels) for labels in batch.label_sets], np.bool_)
        yield pa.table(
            {"key": _plain(batch.join_keys), "id": _plain(batch.ids), "wanted": wanted[batch.label_codes]}
        )


def _edge_tables(source: GraphSource, selection: Selection, weight: str | None) -> Iterator[pa.Table]:
    weight_seen = False
    for batch in source.relationships(selection):
        table = pa.table({"source": _plain(batch.sources), "target": _plain(batch.targets)})
        kept = None
        if selection.types is not None:
            kept = pc.is_in(_plain(batch.types), pa.array(sorted(selection.types), pa.large_string()))
            table = table.filter(kept)
        if weight:
            values = batch.properties.get(weight, pa.nulls(len(batch), pa.float64()))
            if kept is not None:
                values = (
                    list(compress(values, kept.to_pylist()))
                    if isinstance(values, list)
                    else values.filter(kept)
                )
            weight_seen |= (values.count(None) if isinstance(values, list) else values.null_count) < len(
                values
            )
            table = table.append_column(
                "weight", pa.array(column_weights(values, weight, batch.locate if kept is None else None))
            )
        yield table
    if weight and not weight_seen:
        raise no_such_weight(weight)


def _plain(column: pa.Array) -> pa.Array:
    return column.cast(pa.int64() if pa.types.is_integer(column.type) else pa.large_string())


def _insert(space: ScratchDatabase, table: str, parts: Iterable[pa.Table], description: str) -> bool:
    """Whether there was any part to make the table from."""
    created = False
    with progress.task(description) as advance:
        for rows in _gathered(parts):
            space.connection.register("batch", rows)
            space.run(f"INSERT INTO {table} FROM batch" if created else f"CREATE TABLE {table} AS FROM batch")
            space.connection.unregister("batch")
            created = True
            advance(len(rows))
    return created


def _gathered(parts: Iterable[pa.Table]) -> Iterator[pa.Table]:
    waiting: list[pa.Table] = []
    for part in parts:
        waiting.append(part)
        if sum(map(len, waiting)) >= ROWS_PER_INSERT:
            yield pa.concat_tables(waiting)
            waiting = []
    if waiting:
        yield pa.concat_tables(waiting)


def _require_consistent(space: ScratchDatabase, source: GraphSource, selection: Selection) -> None:
    for (key,) in space.rows("SELECT key FROM listed GROUP BY key HAVING count(*) > 1 LIMIT 1"):
        mentions = (([batch.join_keys], batch.locate) for batch in source.nodes(selection))
        place = _place_of(key, mentions, skipped=1) or source.name
        raise InputError(f"{place}: two nodes have the id {key!r}.", "Give each node an id of its own.")
    for (key,) in space.rows("SELECT key FROM ends ANTI JOIN listed USING (key) LIMIT 1"):
        mentions = (([it.sources, it.targets], it.locate) for it in source.relationships(selection))
        place = _place_of(key, mentions) or source.name
        raise InputError(
            f"{place}: a relationship starts or ends at {key!r}, but no node has that id.",
            "Add the node, or correct or remove the relationship.",
        )


def _place_of(
    key: object, batches: Iterable[tuple[list[pa.Array], Locate | None]], skipped: int = 0
) -> str | None:
    """Where a column has `key`, after `skipped` rows that have it. The tables keep no line numbers."""
    for columns, locate in batches:
        rows = np.flatnonzero(np.any([pc.equal(column, key) for column in columns], axis=0))
        if len(rows) > skipped:
            return locate(int(rows[skipped])) if locate else None
        skipped -= len(rows)
    return None
