"""The journal: a node for each repair that was made, with what it takes to undo it. See docs/repair.md."""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from gdbplug.database.connection import Database, Row
from gdbplug.database.repairs.elements import query
from gdbplug.repairs.model import Mark

FORMAT = 1


class Journalled(NamedTuple):
    id: str
    applied_at: datetime
    changes: int  # that have not been undone


def list_repairs(database: Database) -> list[Journalled]:
    """The latest first."""
    rows = database.read(query("list_repairs"))
    return [Journalled(row["id"], row["appliedAt"].to_native(), row["changes"]) for row in rows if row["id"]]


def packed(edits: Sequence[Row], marks: Sequence[Mark]) -> Row:
    """An entry's `ids`, and its `detail`, which names elements by their places among those."""
    places: dict[str, int] = {}

    def place(element: str) -> int:
        return places.setdefault(element, len(places))

    def placed(row: Row) -> Row:
        ids = {name: place(row[name]) for name in ("id", "movedTo") if row.get(name)}
        return {**row, **ids, "ends": list(map(place, row["ends"]))}

    detail = {"edits": list(map(placed, edits)), "marks": [placed(mark._asdict()) for mark in marks]}
    return {"ids": list(places), "detail": json.dumps(detail, separators=(",", ":"))}


def unpacked(entry: Mapping[str, object]) -> tuple[list[Row], list[Mark]]:
    ids, detail = entry["ids"], json.loads(str(entry["detail"]))
    assert isinstance(ids, list)

    def named(row: Row) -> Row:
        found = {name: ids[row[name]] for name in ("id", "movedTo") if row.get(name) is not None}
        return {**row, **found, "ends": tuple(ids[place] for place in row["ends"])}

    return list(map(named, detail["edits"])), [Mark(**named(mark)) for mark in detail["marks"]]
