"""Finds the CSV files of a graph, and pairs header files with their data files."""

import re
from pathlib import Path

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.formats.admin_csv.header import Header, Role, find_header
from gdbplug.formats.admin_csv.rows import Table
from gdbplug.formats.text import opening, plain_suffix

SUFFIXES = (".csv", ".tsv")
_HEADER_HINT = "Nodes need an :ID column, and relationships need :START_ID, :END_ID and :TYPE."


def find_tables(path: Path) -> list[Table]:
    """The tables of a folder, in the order of their names, or the one table of a file."""
    files = csv_files(path) if path.is_dir() else [path]
    headers = {file: find_header(file) for file in files}
    tables = {file: Table(file, header) for file, header in headers.items() if header}
    header_files = [table.header for table in tables.values() if not table.has_rows()]
    for file in files:
        if file not in tables and (header := _header_for(file, header_files)):
            tables[file] = Table(file, header)
    if not any(table.header.of_nodes for table in tables.values()):
        raise _no_nodes(path, [file for file in files if file not in tables])
    for file in files:
        if file not in tables:
            progress.warn(f"Skipped {file}: it has no neo4j-admin header. {_HEADER_HINT}")
        elif headers[file]:
            _warn_of_gaps(tables[file].header)
    return [tables[file] for file in files if file in tables]


def csv_files(folder: Path) -> list[Path]:
    try:
        names = {
            file.name for file in folder.iterdir() if plain_suffix(file) in SUFFIXES and not file.is_dir()
        }
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from None
    for name in sorted(names):
        if f"{name}.gz" in names:
            raise InputError(f"{folder} has both {name} and {name}.gz.", "Move one of them away.")
    # Editors and archivers leave hidden and lock files beside the real ones.
    return [folder / name for name in sorted(names) if not name.startswith((".", "~$"))]


def subject(path: Path) -> str:
    """What a file is about: `acted_in` for both acted_in.csv.gz and acted_in_header.csv."""
    stem = re.sub(r"(?i)\.[ct]sv(\.gz)?$", "", path.name)
    return re.sub(r"(?i)[-_. ]?headers?", "", stem).strip("-_. ")


def _header_for(file: Path, header_files: list[Header]) -> Header | None:
    name = subject(file).lower()
    fitting = [header for header in header_files if name.startswith(subject(header.path).lower())]
    return max(fitting, key=lambda header: len(subject(header.path)), default=None)


def _no_nodes(path: Path, headless: list[Path]) -> InputError:
    if headless and b"_labels" in opening(headless[0]).partition(b"\n")[0]:
        return InputError(
            f"{headless[0]} is APOC's CSV export, which does not keep the types of values.",
            "Export with apoc.export.json.all, or with {bulkImport: true}.",
        )
    if headless:
        empty = not opening(headless[0]).strip()
        return InputError(
            f"{headless[0]} {'is empty' if empty else 'has no neo4j-admin header'}.", _HEADER_HINT
        )
    if path.is_dir():
        return InputError(f"{path} has no CSV file of nodes.", _HEADER_HINT)
    return InputError(f"{path} holds only relationships.", "Name the folder that also holds the nodes.")


def _warn_of_gaps(header: Header) -> None:
    if unnamed := [str(field.position + 1) for field in header.fields if not field.written]:
        progress.warn(f"{header.path}: skipped the columns without a name (number {', '.join(unnamed[:5])}).")
    if not header.of_nodes and not header.having(Role.TYPE):
        progress.warn(f"{header.path} has no :TYPE column, so its relationships are {subject(header.path)}.")
    if header.of_nodes and not header.having(Role.LABEL) and not any(field.label for field in header.fields):
        progress.warn(
            f"{header.path} has no :LABEL column, so its nodes have no label. "
            "A header such as :ID{label:Person} gives them all one."
        )
