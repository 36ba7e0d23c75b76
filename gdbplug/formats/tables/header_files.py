"""Pairs the files that hold only a header with the files of rows that they describe."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.formats.tables.admin_header import KEY_COLUMN, marked_columns
from gdbplug.formats.tables.csv_header import Header, Opening, are_names
from gdbplug.formats.tables.csv_table import CsvTable
from gdbplug.formats.tables.listing import is_named_as_header, is_named_as_table, own_subject, subject

_NUMBERING = re.compile(r"[-_. ]*(?:data|rows|part)?[-_. \d]*")


class HeaderFiles:
    """A header describes the files that have its name, perhaps with a number or as their folder's name.

    A file whose name only starts alike must also have rows that fit, and no column names of its own.
    """

    def __init__(self, root: Path, headers: Sequence[Header]) -> None:
        self._root = root
        self._by_subject: dict[str, list[Header]] = defaultdict(list)
        # A data file of one row can look like a header file, so those named as headers come first.
        for header in sorted(headers, key=lambda header: not is_named_as_header(header.path)):
            is_at_top = header.path.parent == root
            self._by_subject[(own_subject if is_at_top else subject)(header.path).lower()].append(header)
        self._markers: dict[Header, set[str]] = defaultdict(set)  # the labels or types seen under each

    def tables(self, files: dict[Opening, Header | None]) -> dict[Path, CsvTable]:
        """The files that are rows under another file's header. Each comes with its own header, if any."""
        tables = {}
        claims = [(start, *claim) for start in files if (claim := self._claim(start.path))]
        for start, header, is_sure in sorted(claims, key=lambda claim: not claim[2]):
            own = files[start]
            if own and _is_header_of_its_own(own, header):
                continue
            rows = start.rows(header.delimiter, quote=header.quote)
            if is_sure and (is_named_as_table(start.path) or _fits(start, header)):
                self._markers[header].update(_marker(header, row) for row in rows)
                lines_above = _repeats_names(start, header, rows)
            elif is_named_as_table(start.path) and self._belongs(start, header, rows):
                progress.note(
                    f"Read {start.path} with the header in {header.path}, as their names start alike."
                )
                lines_above = 0
            else:
                continue
            tables[start.path] = CsvTable(start, header, subject(header.path), lines_above)
        return tables

    def _claim(self, path: Path) -> tuple[Header, bool] | None:
        """The header with the longest fitting name, and whether the rest of the name is a mere number."""
        folders = [folder for folder in path.parents if folder.is_relative_to(self._root)]
        names = [own_subject(each).lower() for each in (path, *folders[:-1])]
        loose = None
        for name in names:
            for length in range(len(name), -1, -1):
                if (length or name is names[0]) and (header := self._nearest(name[:length], path)):
                    if _NUMBERING.fullmatch(name[length:]) and (length or len(names) == 1):
                        return header, True
                    loose = loose or header
                    break
        return (loose, False) if loose else None

    def _nearest(self, name: str, path: Path) -> Header | None:
        headers = [header for header in self._by_subject.get(name, ()) if header.path != path]
        nearest = [header for header in headers if header.path.parent == path.parent] or headers
        if len({header.path.parent for header in nearest}) > 1 and len({it.names for it in nearest}) > 1:
            raise InputError(
                f"Both {nearest[0].path} and {nearest[-1].path} could be the header of {path}.",
                "Put the right one in its folder.",
            )
        return nearest[0] if nearest else None

    def _belongs(self, start: Opening, header: Header, rows: list[list[str]]) -> bool:
        if not rows:
            return True
        if not _fits(start, header) or are_names(rows[0], rows[1:]) or _shared_names(header, rows[0]):
            return False
        seen = self._markers[header] | {_marker(header, row) for row in rows[1:]}
        return not self._markers[header] or _marker(header, rows[0]) in seen


def is_header_file(start: Opening, header: Header) -> bool:
    """A part file with one row, and a value such as user:id in it, is none."""
    is_plain = marked_columns(header.names) > 1 or any(
        ":ID" in it or it.startswith(":") for it in header.names
    )
    return (is_plain or is_named_as_header(start.path)) and not start.rows(header.delimiter, header.line)


def _is_header_of_its_own(own: Header, other: Header) -> bool:
    """False if that line could as well be a row under the `other` header, with a value such as user:id."""
    if own.delimiter == other.delimiter and len(own.names) == len(other.names):
        pairs = zip(own.names, other.names, strict=True)
        has_key_in_place = any(KEY_COLUMN.search(a) and KEY_COLUMN.search(b) and "ID" in a for a, b in pairs)
        return own.names == other.names or has_key_in_place or marked_columns(own.names) > 1
    return len(own.names) > 1 or (own.line == 1 and own.names[0] == own.names[0].replace(other.delimiter, ""))


def _fits(start: Opening, header: Header) -> bool:
    first_rows = (start.rows(header.delimiter, quote=quote)[:1] for quote in "\"'")
    return any(len(row) == len(header.names) for rows in first_rows for row in rows)


def _marker(header: Header, row: list[str]) -> str:
    pairs = zip(header.names, row, strict=False)
    return "".join(cell for name, cell in pairs if name.upper().endswith((":LABEL", ":TYPE")))


def _shared_names(header: Header, row: list[str]) -> int:
    """How many cells say what the header does of their column, as `id` does under `:ID`."""
    pairs = zip(header.names, row, strict=False)
    return sum(cell.lower() in re.split(r"[:({]", name.lower())[:2] for name, cell in pairs if cell)


def _repeats_names(start: Opening, header: Header, rows: list[list[str]]) -> int:
    """1 if the first line has plain names for the header's columns, which the header file replaces."""
    if not rows or not start.lines[0] or 2 * _shared_names(header, rows[0]) <= len(header.names):
        if (
            rows
            and len(rows[0]) == len(header.names)
            and are_names(rows[0], rows[1:])
            and _shared_names(header, rows[0])
        ):
            progress.warn(f"{start.path}, line 1: this looks like a header, but is read as a row.")
        return 0
    progress.warn(f"{start.path}, line 1: skipped these column names, since {header.path} has the header.")
    return 1
