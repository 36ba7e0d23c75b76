"""Applies a plan. Each batch locks what it needs, compares it with the marks, edits, and journals."""

import secrets
from collections.abc import Sequence
from functools import partial
from typing import Any

from gdbplug.database.connection import Database, Row
from gdbplug.database.repairs import journal
from gdbplug.database.repairs.batches import CHANGED, Outcome, Skipped, commit_all
from gdbplug.database.repairs.elements import Writer, query
from gdbplug.database.storable import sendable
from gdbplug.repairs.model import Action, Edit, Repair


def new_id() -> str:
    return secrets.token_hex(4)


def apply_repairs(database: Database, repairs: Sequence[Repair], repair_id: str) -> Outcome:
    outcome = Outcome(repair_id)
    stamp = {
        "repair": repair_id,
        "format": journal.FORMAT,
        "appliedAt": database.write(query("now"))[0]["now"],
    }
    numbered = list(enumerate(repairs))
    commit_all(database, numbered, partial(_apply, stamp), lambda it: it[1].sentence, outcome, "Repairing")
    outcome.id = repair_id if outcome.made else None
    return outcome


def _apply(stamp: Row, writer: Writer, batch: Sequence[tuple[int, Repair]]) -> tuple[int, list[Skipped]]:
    found = writer.locked([mark for _, repair in batch for mark in repair.marks])
    due = {number: it for number, it in batch if all(mark.fits(found.get(mark.id)) for mark in it.marks)}
    skipped = [Skipped(repair.sentence, CHANGED) for number, repair in batch if number not in due]
    if not due:
        return 0, skipped
    entries = {row["number"]: row["entry"] for row in writer.run("open_entries", numbers=list(due), **stamp)}
    rows = [
        (edit, {**_as_journalled(edit), "entry": entries[number], "number": place})
        for number, repair in due.items()
        for place, edit in enumerate(repair.edits)
    ]

    def of(*actions: Action) -> list[Row]:
        return [row for edit, row in rows if edit.action in actions]

    writer.edit("keep_values", of(Action.SET, Action.SWAP, Action.DELETE))
    values = sendable({"": [edit.value for edit, _ in rows if edit.action is Action.SET]})[""]
    writer.edit("set", ({**row, "value": value} for row, value in zip(of(Action.SET), values, strict=True)))
    writer.edit("swap", of(Action.SWAP))
    writer.edit("add_label", of(Action.LABEL))
    writer.edit("delete_relationships", (row for row in of(Action.DELETE) if row["ends"]))
    moved = writer.edit("move", ({**row, "ends": it.ends} for it, row in rows if it.action is Action.MOVE))
    writer.edit("delete_nodes", (row for row in of(Action.DELETE) if not row["ends"]))

    deleted = {row["id"] for row in of(Action.DELETE)}
    remaining = {
        number: [mark._replace(id=moved.get(mark.id, mark.id)) for mark in it.marks if mark.id not in deleted]
        for number, it in due.items()
    }
    found = writer.read([mark for marks in remaining.values() for mark in marks])
    closed = []
    for number, repair in due.items():
        edits = [{**_as_journalled(edit), "movedTo": moved.get(edit.element.id)} for edit in repair.edits]
        marks = [mark.taken_of(found[mark.id]) for mark in remaining[number]]
        closed.append({"entry": entries[number], "summary": repair.sentence, **journal.packed(edits, marks)})
    writer.run("close_entries", rows=closed)
    return len(due), skipped


def _as_journalled(edit: Edit) -> dict[str, Any]:
    element = edit.element
    return {
        "action": edit.action.value,
        "id": element.id,
        "labels": [edit.value] if edit.action is Action.LABEL else element.labels,
        "ends": element.ends,
        "keys": edit.keys or None,
    }
