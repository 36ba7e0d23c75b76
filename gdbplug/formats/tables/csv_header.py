"""Finds the delimiter and the header in the first lines of a CSV file, and tells a header from a row."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gdbplug.errors import InputError
from gdbplug.formats.options import ReadOptions
from gdbplug.formats.tables.admin_header import has_key_column, marked_columns
from gdbplug.formats.tables.conventions import is_usual_name
from gdbplug.formats.tables.layout import MOST_COLUMNS
from gdbplug.formats.text import opening

MOST_TITLE_LINES = 20
_LINES_KEPT = MOST_TITLE_LINES + 40
_DELIMITERS = ",;\t|"
# neo4j-admin takes any delimiter. An unusual one shows beside a column that has a role.
_BESIDE_ROLE = re.compile(
    r"([^\w\"':/]):(?:ID|START_ID|END_ID|LABEL|TYPE)\b"
    r"|:(?:ID|START_ID|END_ID|LABEL|TYPE)(?:\([^()]*\))?+(?:\{[^{}]*\})?+([^\w\"':({])"
)
_NUMBER = re.compile(r"[-+]?[.,]?\d[-+\d.,:/ ]*(?:[eET][-+]?\d[-+\d.:Z]*)?")
_YEAR = re.compile(r"(?:19|20)\d\d")
_PLAIN_NAME = re.compile(r"[^\W\d]\w*")


@dataclass(frozen=True)
class Header:
    path: Path
    line: int  # 0 if the names are in no file
    text: str
    delimiter: str
    names: tuple[str, ...]
    quote: str | None = None  # if the header itself shows it

    def __post_init__(self) -> None:
        if len(self.names) > MOST_COLUMNS:
            raise InputError(f"{self}: more than {MOST_COLUMNS:,} columns, which is the limit.")

    def __str__(self) -> str:
        return f"{self.path}, line {self.line}" if self.line else str(self.path)


@dataclass(frozen=True, eq=False)
class Opening:
    """The first lines of a file."""

    path: Path
    lines: list[str]
    options: ReadOptions
    has_apostrophes: bool

    @classmethod
    def of(cls, path: Path, options: ReadOptions) -> "Opening":
        start = opening(path)
        lines = start.split(b"\n", _LINES_KEPT)[:_LINES_KEPT]
        return cls(path, [line.decode() for line in lines], options, b"'" in start)

    def rows(self, delimiter: str, below: int = 0, quote: str | None = None) -> list[list[str]]:
        """The rows under line `below` that are not blank, split leniently."""
        rows = _split(self.lines[below:], delimiter, self._quote(quote))
        return [row for row in rows if any(row)]

    def admin_header(self) -> Header | None:
        """The first line that names an id column as neo4j-admin does, unless it is a row of a table."""
        for index, line in enumerate(self.lines[: MOST_TITLE_LINES + 1]):
            if line.startswith(("#", "//")) or not re.search(r"(?i):\s*(?:start_|end_)?id|:label", line):
                continue
            headers = [self._header(index, delimiter) for delimiter in self._admin_delimiters(line)]
            if headers := [header for header in headers if has_key_column(header.names)]:
                header = max(headers, key=lambda each: marked_columns(each.names))
                above = _split(self.lines[:index], header.delimiter, '"')
                is_row = any(len(row) == len(header.names) and sum(map(bool, row)) > 1 for row in above)
                if not is_row or marked_columns(header.names) > 1 or ":ID" in header.names:
                    return header
        return None

    def first_row(self) -> Header | None:
        """The first line that is no title or comment. Whether it holds names is for `holds_names` to say."""
        delimiter = self._likely_delimiter()
        width, _ = self._usual_width(delimiter)
        for index, line in enumerate(self.lines[: MOST_TITLE_LINES + 1]):
            header = self._header(index, delimiter)
            fits, filled = len(header.names) == width, sum(map(bool, header.names))
            is_comment = line.startswith(("#", "//", "%")) and (
                not fits or (width < 3 and line[1:2] in " #/")
            )
            is_title = filled == 1 and width > 1 and bool(header.names[0])
            is_set_apart = not fits and not "".join(self.lines[index + 1 : index + 2]).strip(delimiter + " ")
            if filled and not (is_comment or is_title or is_set_apart or line.startswith("sep=")):
                return header
        return None

    def holds_names(self, header: Header) -> bool | None:
        """Whether this line names the columns below it. None if nothing shows that either way."""
        rows = self.rows(header.delimiter, header.line, header.quote)
        return are_names(header.names, rows)

    def _quote(self, shown: str | None) -> str:
        return (shown or '"') if self.options.quote is None else self.options.quote

    def _header(self, index: int, delimiter: str) -> Header:
        line = self.lines[index]
        quotes = (mark for mark in "\"'" if re.search(rf"(?:^|{re.escape(delimiter)}){mark}.*{mark}", line))
        quote = next(quotes, None)
        names: list[str] = []
        for cell in next(iter(_split([line], delimiter, self._quote(quote), strip=False)), []):
            # Options may hold the delimiter, and people forget to quote them.
            if names and re.search(r":\w+(\([^()]*\))?\{[^{}]*$", names[-1][-200:]):
                names[-1] += delimiter + cell
            else:
                names.append(cell)
        return Header(self.path, index + 1, line, delimiter, tuple(map(str.strip, names)), quote)

    def _admin_delimiters(self, line: str) -> list[str]:
        if self.options.delimiter:
            return [self.options.delimiter]
        unusual = [before or after for before, after in _BESIDE_ROLE.findall(line)]
        if any(delimiter in line for delimiter in _DELIMITERS):
            unusual = [delimiter for delimiter in unusual if delimiter != " "]
        elif unusual and line == line.strip():
            return list(dict.fromkeys(unusual))
        return list(dict.fromkeys([*sorted(_DELIMITERS, key=line.count, reverse=True), *unusual]))

    def _usual_width(self, delimiter: str) -> tuple[int, float]:
        """The number of fields that most rows have, and the share of rows that have it."""
        rows = self.rows(delimiter, quote="'" if self.lines[0].startswith("'") else None)
        widths = Counter(len(row) for row in rows if not row[0].startswith(("# ", "//", "sep=")))
        width = max(widths, key=lambda each: (widths[each], each), default=1)
        return width, widths[width] / max(widths.total(), 1)

    def _likely_delimiter(self) -> str:
        if self.options.delimiter:
            return self.options.delimiter
        if declared := re.fullmatch(r"sep=(.)", self.lines[0]):
            return declared[1]
        widths = {delimiter: self._usual_width(delimiter) for delimiter in _DELIMITERS}
        shares = {delimiter: share for delimiter, (width, share) in widths.items() if width > 1}
        best = [delimiter for delimiter, share in shares.items() if share == max(shares.values())]
        if not best:
            return max(_DELIMITERS, key=self.lines[0].count)
        if "\t" in best:
            return "\t"
        if len(best) > 1 and self.lines[0].count(best[0]) and not _NUMBER.fullmatch(self.lines[0][:1]):
            raise InputError(
                f"{self.path}: both {best[0]!r} and {best[1]!r} could be what separates its fields.",
                f"Say which, as in --delimiter '{best[1]}'.",
            )
        return best[-1]


def is_number(text: str) -> bool:
    """True for numbers, dates and times, however they are spelled."""
    return bool(_NUMBER.fullmatch(text))


def are_names(cells: Sequence[str], rows: list[list[str]]) -> bool | None:
    """Whether `cells` name the columns of `rows`, or are a row like them. None if nothing shows which."""
    rows = [row for row in rows if len(row) == len(cells) and row != list(cells)]
    columns = [{row[position] for row in rows} - {""} for position in range(len(cells))]
    pairs = [(cell, values) for cell, values in zip(cells, columns, strict=True) if cell]
    numbers = list(filter(is_number, cells))
    if numbers and (len(numbers) in (1, len(cells)) or not all(map(_YEAR.fullmatch, numbers))):
        return False
    if names_a_pair(cells, rows) or any(is_usual_name(cell) and cell not in values for cell, values in pairs):
        return True
    if any(values and all(map(is_number, values)) and not is_number(cell) for cell, values in pairs):
        return True
    if any(values and not cell for cell, values in zip(cells[1:], columns[1:], strict=True)):
        return False
    everywhere = set().union(*columns) if len(pairs) in (2, 3) else set()
    if any(cell in values or cell in everywhere for cell, values in pairs):
        return False
    if any(_shape(cell) != cell and _shape(cell) in map(_shape, values) for cell, values in pairs):
        return False
    if all(_PLAIN_NAME.fullmatch(cell) and cell.islower() for cell, _ in pairs) and any(
        len(values) > 1 and not any(_PLAIN_NAME.fullmatch(value) and value.islower() for value in values)
        for _, values in pairs
    ):
        return True
    return None


def names_a_pair(cells: Sequence[str], rows: list[list[str]]) -> bool:
    """True for gene1 and gene2, or user_a and user_b, above ids that do not start so."""
    pair = re.fullmatch(r"(?i)([a-z]{3,}_?)(?:1 \1[2]|a \1b)", " ".join(cells[:2]))
    return bool(pair and rows) and not any(it.startswith(cells[0][:3]) for row in rows for it in row[:2])


def _shape(text: str) -> str:
    """The same for r1 and r27."""
    return re.sub(r"\d+", "#", text)


def _split(lines: list[str], delimiter: str, quote: str, strip: bool = True) -> list[list[str]]:
    reader = csv.reader(
        (line + "\n" for line in lines),
        delimiter=delimiter,
        quotechar=quote if quote not in ("", delimiter) else None,
        quoting=csv.QUOTE_MINIMAL if quote not in ("", delimiter) else csv.QUOTE_NONE,
        skipinitialspace=delimiter != " ",
    )
    rows = []
    try:
        for row in reader:
            rows.append([cell.strip() for cell in row] if strip else row)
    except csv.Error:
        pass  # a field too long for this module; the rows before it will do
    return rows
