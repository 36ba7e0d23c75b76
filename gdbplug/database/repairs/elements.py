"""Reads, locks and edits nodes and relationships by their ids."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from gdbplug.database.annotations.state import BATCH_ROWS, Transaction
from gdbplug.database.connection import Database, Row
from gdbplug.database.property_columns import readable
from gdbplug.database.queries import Fragment, load_query
from gdbplug.errors import GdbplugError
from gdbplug.graph.names import SHARD_PROPERTY
from gdbplug.repairs.model import Element, Mark

_PATTERNS = {False: Fragment("(element)"), True: Fragment("()-[element]->()")}


def query(name: str, /, **names: str) -> str:
    return load_query(f"repair/{name}", **names)


def read_whole(
    database: Database, nodes: list[str], relationships: list[int]
) -> tuple[dict[str, Element], dict[int, Element]]:
    """For the planner, whose snapshot knows relationships by number."""

    def read(text: str, ids: Sequence[Any]) -> dict[Any, Element]:
        batches = (ids[start : start + BATCH_ROWS] for start in range(0, len(ids), BATCH_ROWS))
        return _elements(row for batch in batches for row in database.read(text, ids=batch))

    by_number = query("read_relationships", identify=Fragment("id"))
    return read(query("read_nodes"), nodes), read(by_number, relationships)


def _elements(rows: Iterable[Any]) -> dict[Any, Element]:
    """One with a value that cannot be read cannot be compared, so it counts as gone."""
    elements = {}
    for row in rows:
        properties = {key: value for key, value in row["properties"].items() if key != SHARD_PROPERTY}
        try:
            if all(readable(key, value) is not None for key, value in properties.items()):
                labels, ends = tuple(sorted(row["labels"])), tuple(row["ends"])
                elements[row["asked"]] = Element(row["id"], labels, properties, ends)
        except GdbplugError:
            continue
    return elements


class Writer:
    """One transaction. A row is about one element: it has its `id`, and `ends` if it is a relationship."""

    def __init__(self, transaction: Transaction) -> None:
        self._transaction = transaction

    def run(self, name: str, /, **parameters: Any) -> list[Row]:
        return self._run(query(name), parameters)

    def lock(self, ids: Iterable[str], *, relationships: bool = False) -> None:
        if ordered := sorted(set(ids)):
            self._run(query("lock", element=_PATTERNS[relationships]), {"ids": ordered})

    def locked(self, marks: Sequence[Mark]) -> dict[str, Element]:
        """The marked elements as they are, and as they stay until this transaction ends."""
        self.lock(mark.id for mark in marks if not mark.ends)
        self.lock((mark.id for mark in marks if mark.ends), relationships=True)
        return self.read(marks)

    def read(self, marks: Sequence[Mark]) -> dict[str, Element]:
        rows = self.run("read_nodes", ids=list({mark.id for mark in marks if not mark.ends}))
        if links := list({mark.id for mark in marks if mark.ends}):
            rows += self._run(query("read_relationships", identify=Fragment("elementId")), {"ids": links})
        return _elements(rows)

    def edit(self, name: str, rows: Iterable[Row]) -> dict[str, str]:
        """Runs cypher/repair/NAME.cypher on the rows. Returns the new ids of what it creates, by the old."""
        by_query: dict[str, list[Row]] = defaultdict(list)
        texts: dict[str | None, str] = {}
        for row in rows:
            of_type = row["labels"][0] if row["ends"] else None
            if of_type not in texts:
                texts[of_type] = query(name, element=_PATTERNS[bool(row["ends"])], type=of_type or "")
            by_query[texts[of_type]].append(row)
        return {
            row["old"]: row["new"]
            for text, alike in by_query.items()
            for row in self._run(text, {"rows": alike})
        }

    def _run(self, text: str, parameters: Row) -> list[Row]:
        return [dict(record.items()) for record in self._transaction.run(text, parameters)]
