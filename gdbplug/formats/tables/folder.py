"""Finds the tables of a file, a folder or a zip archive. Every file is either read or named as skipped."""

import os
import re
from collections import Counter
from pathlib import Path

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.formats.archives import is_parquet, zip_members
from gdbplug.formats.options import ReadOptions
from gdbplug.formats.tables.conventions import ADMIN, end_positions
from gdbplug.formats.tables.csv_header import Header, Opening
from gdbplug.formats.tables.csv_table import CsvTable
from gdbplug.formats.tables.header_files import HeaderFiles, is_header_file
from gdbplug.formats.tables.layout import InputTable
from gdbplug.formats.tables.listing import (
    is_named_as_header,
    is_named_as_part,
    is_named_as_table,
    list_files,
    name_skipped,
    subject,
    subject_with_number,
)
from gdbplug.formats.text import plain_suffix
from gdbplug.formats.typed_text import shown

_NO_HEADER_HINT = (
    "Add a line of column names. If its first line has them, pass --format table. "
    "If each row is an edge, pass --format edges."
)


def holds_files(path: Path) -> bool:
    return os.path.isdir(path) or len(zip_members(path) or ()) > 1


def find_tables(path: Path, options: ReadOptions) -> list[InputTable]:
    """In the order of their names."""
    if holds_files(path):
        return _folder_tables(path, options)
    if is_parquet(path):
        return [_parquet(path)]
    start = Opening.of(path, options)
    header = start.admin_header() if options.format != "table" else None
    return [_with_own_header(start, header) if header else _plain_table(start)]


def _folder_tables(root: Path, options: ReadOptions) -> list[InputTable]:
    files, skipped = list_files(root)
    tables: dict[Path, InputTable] = {}
    texts: dict[Opening, Header | None] = {}
    unreadable: dict[Path, InputError] = {}
    for file in files:
        try:
            if plain_suffix(file) not in (".csv", ".tsv") and is_parquet(file):
                tables[file] = _parquet(file)
            else:
                start = Opening.of(file, options)
                header = start.admin_header() if options.format != "table" else None
                # A text file of notes may quote a header further down.
                texts[start] = header if is_named_as_table(file) or (header and header.line == 1) else None
        except InputError as error:
            unreadable[file] = error
    header_only = [own for start, own in texts.items() if own and is_header_file(start, own)]
    if header_only:
        named = {header.path for header in header_only if is_named_as_header(header.path)}
        others = {start: own for start, own in texts.items() if start.path not in named}
        tables |= HeaderFiles(root, header_only).tables(others)
    for start, header in texts.items():
        if header and start.path not in tables:
            tables[start.path] = _with_own_header(start, header)
    follows_admin = options.format in (None, "csv") and any(map(ADMIN.is_shown_by, tables.values()))
    _keep_numbers_of_lone_files(root, tables)
    first_lines = Counter(start.lines[0] for start in texts)
    for start in texts:
        if start.path in tables:
            continue
        if not is_named_as_table(start.path) or not any(map(str.strip, start.lines)):
            skipped.append(start.path)
        elif follows_admin:
            progress.warn(f"Skipped {start.path}: {ADMIN.lacks}.")
        else:
            tables[start.path] = _plain_table(start, shares_first_line=first_lines[start.lines[0]] > 1)
    for file, failure in unreadable.items():
        if is_named_as_table(file) and (file.parent == root or root not in {it.parent for it in tables}):
            raise failure
        progress.warn(f"Skipped a file. {failure.message}")
    name_skipped(root, skipped)
    if not tables:
        raise InputError(
            f"{root} holds no CSV, TSV or Parquet table.",
            "For a graph in another format, name the file itself.",
        )
    _name_subfolders(root, list(tables))
    return [tables[file] for file in files if file in tables]


def _keep_numbers_of_lone_files(root: Path, tables: dict[Path, InputTable]) -> None:
    """Without other parts, sales_data_2020.csv is no part of `sales`."""
    subjects = Counter(table.subject for table in tables.values())
    for path, table in tables.items():
        is_lone = path.parent == root and subjects[table.subject] == 1 and not path.name.startswith("part-")
        if is_lone and isinstance(table, CsvTable) and table.header.path == path:
            table.subject = subject_with_number(path) or table.subject


def _name_subfolders(root: Path, files: list[Path]) -> None:
    folders = {file.parent for file in files}
    if root in folders and (below := {it.relative_to(root).parts[0] for it in folders - {root}}):
        progress.note(f"Read {root} with its subfolders and archives: {', '.join(sorted(below))}.")
    if values := sorted(part for it in folders for part in it.relative_to(root).parts if "=" in part):
        progress.warn(f"{root}: the value in a folder's name, such as {values[0]}, is not read as a column.")


def _parquet(path: Path) -> InputTable:
    from gdbplug.formats.tables.arrow_tables import ParquetTable

    return ParquetTable(path)


def _with_own_header(start: Opening, header: Header) -> CsvTable:
    return CsvTable(start, header, subject(start.path), header.line)


def _plain_table(start: Opening, shares_first_line: bool = False) -> CsvTable:
    first, asked = start.first_row(), start.options.format
    if first is None:
        raise InputError(f"{start.path} has no header in its first lines.", _NO_HEADER_HINT)
    has_names = bool(end_positions(first.names)) or start.holds_names(first)
    if asked == "edges" and not has_names:
        names = ("source", "target", "weight", *[""] * len(first.names))[: len(first.names)]
        header = Header(start.path, 0, "", first.delimiter, names, first.quote)
        return CsvTable(start, header, subject(start.path), first.line - 1)
    if asked != "table" and has_names is False:
        raise InputError(f"{first}: this looks like a row of data, not like a header.", _NO_HEADER_HINT)
    if not asked and has_names is None and not shares_first_line:
        # Spark writes its parts without a header, and a file that was split has one only in its first part.
        is_unlike_names = any(re.search(r"^/|://|\w@\w", name) for name in first.names)
        if len(first.names) < 3 or is_unlike_names or is_named_as_part(start.path):
            raise InputError(
                f"{first}: nothing shows whether this is a header or a row of data.", _NO_HEADER_HINT
            )
        progress.warn(
            f"{first}: took {', '.join(map(shown, first.names[:3]))} for column names. "
            "If this is a row of data, add a header above it."
        )
    return _with_own_header(start, first)
