"""Tells whether the apostrophes round a field, as in 'Salt Roads', are quotes or part of its text."""

import re
from collections.abc import Sequence
from enum import Enum, auto

from gdbplug.formats.tables.layout import TEXT, Field, Role

_JUDGED_BYTES = 1 << 16


class Quoting(Enum):
    UNSEEN = auto()  # no field is in apostrophes
    DOUBLE = auto()
    SINGLE = auto()
    STRAY = auto()  # a few fields are in apostrophes, which are theirs
    DOUBTFUL = auto()


def judge_quoting(rows: bytes, delimiter: str, fields: Sequence[Field]) -> tuple[Quoting, int]:
    """What `rows` show, and how many of their lines come before the first field in apostrophes."""
    mark = re.escape(delimiter.encode())
    first = re.search(rb"'(?:(?<=^')|(?<=\n')|(?<=%s'))(?:[^']++|'(?!%s|\r?$))*+'" % (mark, mark), rows, re.M)
    if first is None:
        return Quoting.UNSEEN, 0
    lines_before, start = rows.count(b"\n", 0, first.start()), 0
    if first.start() > _JUDGED_BYTES:
        start = rows.rfind(b"\n", 0, first.start()) + 1
        if re.search(rb'(?:^|%s)"' % mark, rows[:start], re.M):
            return Quoting.DOUBLE, lines_before
    end = rows.rfind(b"\n", first.end(), first.end() + _JUDGED_BYTES) + 1 or len(rows)
    is_whole = end >= len(rows) and len(rows) < _JUDGED_BYTES
    return _judged(rows[start:end].decode(), delimiter, fields, is_whole), lines_before


def _judged(text: str, delimiter: str, fields: Sequence[Field], is_whole: bool) -> Quoting:
    doubles, singles = (_cells(text, delimiter, quote, fields, is_whole) for quote in "\"'")
    if doubles is None:
        if singles is None:  # broken either way; the likelier quote gives the better message
            has_doubles = re.search(rf'(?:^|{re.escape(delimiter)})"', text, re.M)
            return Quoting.DOUBLE if has_doubles else Quoting.SINGLE
        return Quoting.DOUBTFUL if any(cell.startswith('"') for _, cell in singles) else Quoting.SINGLE
    wrapped = [(field, cell) for field, cell in doubles if _is_wrapped(cell)]
    # No label, type or number has apostrophes of its own at both ends.
    is_plain = any(field.role in (Role.LABEL, Role.TYPE) or _is_typed(field) for field, _ in wrapped)
    is_escaped = any(re.search(r"['\\]'", cell[1:-1]) for _, cell in wrapped)
    if any(cell.startswith('"') for _, cell in doubles):
        return Quoting.DOUBTFUL if singles is not None and (is_plain or is_escaped) else Quoting.DOUBLE
    if not wrapped:
        return Quoting.UNSEEN if singles is None else Quoting.DOUBTFUL
    texts = [cell for field, cell in doubles if field.role is Role.PROPERTY and not _is_typed(field)]
    texts = [cell for cell in texts if not re.fullmatch(r"[-+\d.]*", cell)]
    if is_plain or (len(texts) > 1 and all(map(_is_wrapped, texts))):
        return Quoting.SINGLE
    # A program that quotes with apostrophes would have quoted O'Brien.
    has_bare_apostrophes = any("'" in cell and not _is_wrapped(cell) for _, cell in doubles)
    if is_escaped and not has_bare_apostrophes:
        return Quoting.DOUBTFUL if singles is None else Quoting.SINGLE
    positions = {field.position for field, _ in wrapped}
    beside = sum(field.position in positions for field, _ in doubles)
    is_rare = len(wrapped) * (2 if has_bare_apostrophes else 3) < beside + has_bare_apostrophes
    return Quoting.STRAY if is_rare else Quoting.DOUBTFUL


def _is_wrapped(cell: str) -> bool:
    return len(cell) > 1 and cell[0] == cell[-1] == "'"


def _is_typed(field: Field) -> bool:
    return field.value_type.name not in (TEXT.name, "char")


def _cells(
    text: str, delimiter: str, quote: str, fields: Sequence[Field], is_whole: bool
) -> list[tuple[Field, str]] | None:
    """The fields that are not empty, with their quotes. None if the rows do not parse with this quote."""
    mark = re.escape(delimiter)
    quoted = f"{quote}(?:[^{quote}]++|{quote}{quote})*+"
    cell = re.compile(f"({quoted}{quote}|(?!{quote})[^{mark}\\r\\n]*+)(?:({mark})|\\r*\\n|\\r*\\Z)")
    cells: list[tuple[Field, str]] = []
    row: list[str] = []
    position = 0
    while position < len(text) or row:
        found = cell.match(text, position)
        if found is None:
            is_cut_off = not is_whole and re.fullmatch(quoted, text[position:])
            return cells if is_cut_off else None
        row.append(found[1])
        position = found.end()
        if not found[2]:
            if len(row) == len(fields):
                cells += [pair for pair in zip(fields, row, strict=True) if pair[1]]
            elif "".join(row).strip():
                return None
            row = []
    return cells
