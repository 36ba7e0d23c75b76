"""Takes repairs back from their journal. An entry is deleted in the transaction that undoes it."""

from collections.abc import Sequence
from functools import partial

from gdbplug.database.connection import Database, Row
from gdbplug.database.repairs import journal
from gdbplug.database.repairs.batches import CHANGED, Outcome, Skipped, commit_all
from gdbplug.database.repairs.elements import Writer, query
from gdbplug.errors import InputError
from gdbplug.repairs.model import Action

_DAMAGED = "Part of its journal entry has been deleted."


def entries_of(database: Database, repair_id: str) -> list[str]:
    rows = database.read(query("list_entries"), repair=repair_id)
    if not rows:
        raise InputError(
            f"The journal has no repair {repair_id!r}.",
            "`gdbplug repair --list` shows those that can be undone.",
        )
    if (stored := max(row["format"] for row in rows)) > journal.FORMAT:
        message = f"The journal has format {stored}; this gdbplug knows format {journal.FORMAT}."
        raise InputError(message, "Upgrade gdbplug.")
    return [row["entry"] for row in rows]


def undo_repairs(database: Database, repair_id: str) -> Outcome:
    """What is skipped stays in the journal, and can be tried again."""

    def describe(entry: str) -> str:
        return "".join(
            it["summary"] for it in database.read(query("read_entries"), ids=[entry], repair=repair_id)
        )

    outcome = Outcome(repair_id)
    commit_all(
        database, entries_of(database, repair_id), partial(_undo, repair_id), describe, outcome, "Undoing"
    )
    return outcome


def _undo(repair_id: str, writer: Writer, batch: Sequence[str]) -> tuple[int, list[Skipped]]:
    writer.lock(batch)  # so that two undos do not both create a node again
    entries = [
        (row, *journal.unpacked(row)) for row in writer.run("read_entries", ids=batch, repair=repair_id)
    ]
    found = writer.locked([mark for _, _, marks in entries for mark in marks])
    due: list[Row] = []
    rows: list[Row] = []
    skipped = []
    for entry, edits, marks in entries:
        if entry["whole"] and all(mark.fits(found.get(mark.id)) for mark in marks):
            due.append(entry)
            rows += ({**edit, "entry": entry["entry"], "number": place} for place, edit in enumerate(edits))
        else:
            skipped.append(Skipped(entry["summary"], CHANGED if entry["whole"] else _DAMAGED))
    if not due:
        return 0, skipped

    def of(*actions: Action) -> list[Row]:
        return [row for row in rows if row["action"] in actions]

    nodes = writer.edit("create_nodes", (row for row in of(Action.DELETE) if not row["ends"]))
    rows = [{**row, "ends": [nodes.get(end, end) for end in row["ends"]]} for row in rows]
    moved = writer.edit("move", ({**row, "id": row["movedTo"]} for row in of(Action.MOVE)))
    links = writer.edit("create_relationships", (row for row in of(Action.DELETE) if row["ends"]))
    created = nodes | links
    restored = [{**row, "id": created[row["id"]]} for row in of(Action.DELETE)]
    writer.edit("restore_values", restored + of(Action.SET, Action.SWAP))
    writer.edit("remove_label", of(Action.LABEL))
    writer.run("delete_entries", ids=[entry["entry"] for entry in due])
    if renamed := created | {row["id"]: moved[row["movedTo"]] for row in of(Action.MOVE)}:
        writer.run("rename_in_entries", renamed=renamed, before=due[0]["appliedAt"])
    return len(due), skipped
