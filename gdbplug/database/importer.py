"""Copies a graph into Neo4j. It is read twice: once to find its faults, and only then to write it."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from gdbplug import progress
from gdbplug.database.connection import Database
from gdbplug.database.failures import DatabaseError
from gdbplug.database.property_columns import Properties, as_maps, rough_bytes
from gdbplug.database.queries import Fragment, load_query
from gdbplug.database.storable import check_names, check_values, sendable
from gdbplug.errors import GdbplugError, InputError, UnfinishedError
from gdbplug.graph.batches import GraphSource, NodeBatch, RelationshipBatch, Selection
from gdbplug.graph.names import ANNOTATION_PREFIX, quote_name
from gdbplug.graph.structure import Structure, StructureReader

TRANSACTION_ROWS = 10_000
TRANSACTION_BYTES = 16 << 20
_UNWRITTEN = -1

Group = TypeVar("Group", bound=Hashable)


class Imported(NamedTuple):
    nodes: int
    relationships: int


def import_graph(database: Database, source: GraphSource, append: bool = False) -> Imported:
    """Writes all of `source`, or, as far as the connection allows, none of it."""
    if not append and database.read(load_query("import/any_node"), own=ANNOTATION_PREFIX):
        raise InputError(
            f"The database {database.actual_name} already holds nodes.",
            hint="Import into an empty one, or pass --append to add these nodes beside them.",
        )
    structure = _validated(source)
    created = np.full(len(structure.label_codes), _UNWRITTEN, np.int64)
    try:
        _write_nodes(database, source, created)
        _write_relationships(database, source, structure, created)
    except BaseException as error:
        _undo(database, created[created != _UNWRITTEN].tolist())
        if isinstance(error, DatabaseError) and error.code.endswith("ConstraintValidationFailed"):
            raise InputError(error.message, hint="Correct the file, or drop that constraint.") from error
        raise
    return Imported(len(created), len(structure.sources))


def _validated(source: GraphSource) -> Structure:
    reader = StructureReader(source, Selection())

    def check_properties(batch: NodeBatch | RelationshipBatch) -> None:
        check_names(batch.properties, "property key", source.name)
        check_values(batch.properties, batch.locate or (lambda row: source.name))

    for nodes in source.nodes(Selection()):
        reader.add_nodes(nodes)
        check_properties(nodes)
    for relationships in source.relationships(Selection()):
        reader.add_relationships(relationships)
        check_properties(relationships)
    structure = reader.finish()
    if not len(structure.label_codes):
        raise InputError(f"{source.name} holds no nodes.", hint="Check that this is the file you meant.")
    check_names(frozenset().union(*structure.catalog.label_sets), "label", source.name)
    check_names(structure.catalog.types, "relationship type", source.name)
    return structure


def _write_nodes(database: Database, source: GraphSource, created: np.ndarray) -> None:
    start = 0
    with progress.task("Writing nodes", len(created)) as advance:
        for batch in source.nodes(Selection()):
            _expect(start + len(batch) <= len(created), source)
            maps = as_maps(sendable(batch.properties), len(batch))
            for code, rows in _transactions(batch.label_codes.tolist(), maps):
                labels = "".join(f":{quote_name(label)}" for label in sorted(batch.label_sets[code]))
                query = load_query("import/create_nodes", labels=Fragment(labels))
                (answer,) = database.write(query, rows=[maps[row] for row in rows])
                created[start + np.array(rows)] = answer["ids"]
                advance(len(rows))
            start += len(batch)
    _expect(start == len(created), source)


def _write_relationships(
    database: Database, source: GraphSource, structure: Structure, created: np.ndarray
) -> None:
    start = 0
    with progress.task("Writing relationships", len(structure.sources)) as advance:
        for batch in source.relationships(Selection()):
            span = slice(start, start + len(batch))
            _expect(span.stop <= len(structure.sources), source)
            sources, targets = (
                created[structure.sources[span]].tolist(),
                created[structure.targets[span]].tolist(),
            )
            maps = as_maps(sendable(batch.properties), len(batch))
            for code, rows in _transactions(structure.type_codes[span].tolist(), maps):
                query = load_query("import/create_relationships", type=structure.catalog.types[code])
                (answer,) = database.write(
                    query, rows=[(sources[row], targets[row], maps[row]) for row in rows]
                )
                if answer["created"] != len(rows):
                    raise UnfinishedError(
                        "Someone deleted nodes while they were imported.", hint="Try again."
                    )
                advance(len(rows))
            start = span.stop
    _expect(start == len(structure.sources), source)


def _transactions(groups: Iterable[Group], maps: list[Properties]) -> Iterator[tuple[Group, list[int]]]:
    """The rows of each group, in portions that one transaction can hold."""
    rows_of: dict[Group, list[int]] = defaultdict(list)
    for row, group in enumerate(groups):
        rows_of[group].append(row)
    for group, rows in rows_of.items():
        size = 1 + rough_bytes([maps[row] for row in rows])
        step = min(max(len(rows) * TRANSACTION_BYTES // size, 1), TRANSACTION_ROWS)
        for start in range(0, len(rows), step):
            yield group, rows[start : start + step]


def _expect(unchanged: bool, source: GraphSource) -> None:
    if not unchanged:
        raise UnfinishedError(f"{source.name} changed while it was imported.", hint="Try again.")


def _undo(database: Database, ids: list[int]) -> None:
    try:
        with progress.task("Removing what was imported", len(ids)) as advance:
            while ids:
                portion = ids[-TRANSACTION_ROWS:]
                database.run(load_query("import/undo_relationships"), ids=portion)
                database.write(load_query("import/undo_nodes"), ids=portion)
                del ids[-TRANSACTION_ROWS:]
                advance(len(portion))
    except GdbplugError:
        progress.warn(f"{len(ids):,} nodes of the failed import could not be removed from the database.")
