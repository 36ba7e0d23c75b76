"""Tells the user how the columns of their tables were understood."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import islice

from gdbplug import progress
from gdbplug.formats.tables.conventions import ADMIN, APOC, PLAIN, Convention
from gdbplug.formats.tables.layout import TEXT, Layout, Role

_TABLES_SHOWN = 4
_COLUMNS_JUDGED = 50
_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,17})(?:\.\d+)?")


def describe(name: str, convention: Convention, layouts: Sequence[Layout], numbered: Collection[str]) -> None:
    """One line, unless the header says it all. `numbered` has the subjects whose ids are row numbers."""
    for layout in {layout.table.heading: layout for layout in layouts}.values():
        _warn_of_gaps(layout, convention)
    if convention is ADMIN:
        return
    parts = list(dict.fromkeys(_clause(layout, layout.table.subject in numbered) for layout in layouts))
    if len(parts) > _TABLES_SHOWN:
        parts[_TABLES_SHOWN:] = [f"and {len(parts) - _TABLES_SHOWN:,} more tables likewise"]
    if not any(layout.of_nodes for layout in layouts):
        parts.append("their ends are the nodes")
    line = f"Read {name} as {convention.name}: {'; '.join(parts)}."
    properties = [field for layout in layouts if layout.table.delimiter for field in layout.properties]
    if any(field.value_type == TEXT and ":" not in field.written for field in properties):
        if convention is APOC:
            line += " Values are text; apoc.export.json.all keeps types."
        elif typed := list(islice(_numeric_names(layouts[:_TABLES_SHOWN]), 3)):
            line += (
                f" Values are text, even numbers. To compare them, write {', '.join(typed)} in the header."
            )
        else:
            line += " Values are text; a name such as age:int gives a type."
    if convention is not PLAIN and convention.implies_nodes and len(layouts) == 1 and not layouts[0].of_nodes:
        line += " --format table makes each row a node."
    progress.note(line)


def _numeric_names(layouts: Sequence[Layout]) -> Iterator[str]:
    """Names with a type for the columns of text that start with numbers."""
    seen = set()
    for layout in layouts:
        for field in layout.properties[:_COLUMNS_JUDGED]:
            if field.role is Role.PROPERTY and field.value_type == TEXT and field.written not in seen:
                values = layout.table.first_values(field.position)
                if values and ":" not in field.written and all(map(_PLAIN_NUMBER.fullmatch, values)):
                    seen.add(field.written)
                    yield f"{field.written}:{'float' if any('.' in it for it in values) else 'long'}"


def _clause(layout: Layout, is_numbered: bool) -> str:
    def columns(role: Role) -> str:
        return " and ".join(repr(field.written) for field in layout.having(role))

    if not layout.of_nodes:
        kind = (
            f"with their type in {columns(Role.TYPE)}" if columns(Role.TYPE) else f"of type {layout.default}"
        )
        return f"relationships from {columns(Role.START_ID)} to {columns(Role.END_ID)}, {kind}"
    labels = f"labelled {layout.default}" if layout.default else "without labels"
    if columns(Role.LABEL):
        labels = f"with labels in {columns(Role.LABEL)}"
    ids = "numbered from 1" if is_numbered else f"with ids in {columns(Role.ID)}"
    return f"{'each row is a node' if layout.stands_alone else 'nodes'}, {labels}, {ids}"


def _warn_of_gaps(layout: Layout, convention: Convention) -> None:
    heading = layout.table.heading
    if unnamed := [str(field.position + 1) for field in layout.fields if not field.written]:
        progress.warn(f"{heading}: skipped the columns without a name (number {', '.join(unnamed[:5])}).")
    if convention is not ADMIN:
        return
    if not layout.of_nodes and not layout.having(Role.TYPE):
        progress.warn(f"{heading}: there is no :TYPE column, so these relationships are {layout.default}.")
    if layout.of_nodes and not layout.having(Role.LABEL) and not any(field.label for field in layout.fields):
        progress.warn(
            f"{heading}: there is no :LABEL column, so these nodes have no label. "
            "A header such as :ID{label:Person} gives them all one."
        )
