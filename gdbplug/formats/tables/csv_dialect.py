"""Settles how the CSV files of one graph quote their fields, and what an empty or padded field means."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, partial

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.formats.options import NO_QUOTE, ReadOptions
from gdbplug.formats.tables.conventions import ADMIN, Convention
from gdbplug.formats.tables.csv_table import CsvTable
from gdbplug.formats.tables.layout import TEXT, Field, Layout, Role
from gdbplug.formats.tables.quoting import Quoting

_ROWS_JUDGED = 10


def settle_dialects(layouts: Sequence[Layout], convention: Convention, options: ReadOptions) -> None:
    tables = {layout.table: layout.fields for layout in layouts if isinstance(layout.table, CsvTable)}
    undecided = {}
    for table, fields in tables.items():
        if options.quote is not None:
            table.quote = options.quote
        elif not convention.quotes_tab_separated and table.delimiter == "\t" and not table.header.quote:
            table.quote = NO_QUOTE
        else:
            undecided[table] = fields
    _settle_quotes(undecided)
    _share_escapes(tables)
    for table, fields in tables.items():
        table.empty_text_is_missing = not convention.keeps_empty_text or _quotes_everything(table)
        header_is_padded = table.header.text.count(table.delimiter + " ") == len(fields) - 1 > 0
        if convention.trims_spaces or (header_is_padded and convention is not ADMIN):
            table.trims_spaces = table.delimiter != " "
        elif _is_padded(table, fields):
            raise InputError(
                f"{table.heading}: the fields are padded with spaces, which would stay in their values.",
                f"Remove the spaces after each {table.delimiter!r}.",
            )


def _settle_quotes(tables: dict[CsvTable, tuple[Field, ...]]) -> None:
    """The files of one export share their quote, so one that shows it speaks for those that do not."""
    judged = {table: table.quoting(fields) for table, fields in tables.items()}
    single = {table.delimiter: table for table, (quoting, _) in judged.items() if quoting is Quoting.SINGLE}
    for table, (quoting, line) in judged.items():
        if table.delimiter in single and quoting is not Quoting.DOUBLE:
            table.quote = "'"
        else:
            table.quote_in_doubt = tables[table]
            table.keep_apostrophes(quoting, line)
    for table in single.values():
        progress.note(f"Took ' for the quote, as {table.name} shows. --quote names another.")


def _share_escapes(tables: Iterable[CsvTable]) -> None:
    """Spark doubles a backslash in every part of a table, but only one with a quote in a value shows it."""
    by_subject = defaultdict(list)
    for table in tables:
        by_subject[table.subject].append(table)
    for parts in by_subject.values():
        some_part_escapes = cache(partial(_any_needs_backslashes, parts))
        for table in parts:
            table.some_part_escapes = some_part_escapes


def _any_needs_backslashes(parts: list[CsvTable]) -> bool:
    return any(table.needs_backslashes for table in parts)


def _first_lines(table: CsvTable) -> list[str]:
    """Those of the file that holds the header, from the header on."""
    rows = table.start.lines[table.lines_above :][:_ROWS_JUDGED] if table.header.path == table.path else []
    return [table.header.text, *rows]


def _quotes_everything(table: CsvTable) -> bool:
    """Such a file cannot tell an empty text from a missing one."""
    if not table.quote or not table.header.text.startswith(table.quote):
        return False
    quote = re.escape(table.quote)
    quoted = f"{quote}(?:[^{quote}]|{quote}{quote})*+{quote}"
    all_quoted = re.compile(f"{quoted}(?:{re.escape(table.delimiter)}{quoted})*+")
    lines = _first_lines(table)
    return all(all_quoted.fullmatch(text) for text in lines[:-1] or lines if text)


def _is_padded(table: CsvTable, fields: Sequence[Field]) -> bool:
    """True if every unquoted text in the first rows starts with a space, as in `1, Ann, Oslo`."""
    positions = [
        field.position
        for field in fields[1:]
        if (field.key or field.role is Role.END_ID) and field.value_type.name == TEXT.name
    ]
    lines = table.start.lines[table.lines_above :][:_ROWS_JUDGED]
    if not any(table.delimiter + " " in line for line in lines):
        return False
    quote = re.escape(table.quote or "\0")
    rows = [re.sub(f"{quote}[^{quote}]*{quote}", "", line).split(table.delimiter) for line in lines]
    texts = [
        row[position] for row in rows if len(row) == len(fields) for position in positions if row[position]
    ]
    fewest = 1 if table.delimiter + " " in table.header.text else 3
    return len(texts) >= fewest and all(text.startswith(" ") for text in texts)
