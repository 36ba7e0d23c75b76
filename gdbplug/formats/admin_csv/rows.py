"""Cuts a CSV file into blocks of whole rows and has Arrow split them. Only errors pay for line numbers."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.csv

from gdbplug.errors import InputError
from gdbplug.formats.admin_csv.header import Header
from gdbplug.formats.text import LONGEST_RECORD, MEBIBYTE, has_line_feeds, utf8_chunks

BLOCK_BYTES = 4 * MEBIBYTE
_LONE_RETURN = re.compile(rb"\r[^\r\n]")  # Arrow would end a row there


@dataclass(frozen=True)
class _Grammar:
    """Arrow forgives a quote that never closes by swallowing rows, so quoting is checked here first."""

    quoted: re.Pattern[bytes]
    row_start: re.Pattern[bytes]
    row: re.Pattern[bytes]
    rows: re.Pattern[bytes]
    filler: re.Pattern[bytes]  # a blank row or a repeated header, with the line end before it

    @classmethod
    def of(cls, header: Header) -> "_Grammar":
        delimiter = re.escape(header.delimiter.encode())
        quoted = rb'(?<![^%s\n])"[^"]*+(?:""[^"]*+)*+"' % delimiter
        literal_quote = rb'(?<=[^%s\n])"' % delimiter
        row_start = rb'[^"\n]*+(?:(?:%s(?=[%s\r\n])|%s)[^"\n]*+)*+' % (quoted, delimiter, literal_quote)
        repeated_header = b"(?:\xef\xbb\xbf)?" + re.escape(header.text.encode())
        filler = rb'\n(?:(?:[%s \t\r\x1a]|"")*+|%s\r?)\n' % (delimiter, repeated_header)
        return cls(
            *map(re.compile, (quoted, row_start, row_start + b"\n", b"(?:%s\n)*+" % row_start, filler))
        )


@dataclass(frozen=True)
class Table:
    """A file of rows, and the header that describes it, which may be in another file."""

    path: Path
    header: Header

    @cached_property
    def _grammar(self) -> _Grammar:
        return _Grammar.of(self.header)

    def blocks(self, positions: Collection[int]) -> Iterator[tuple[int, dict[int, pa.Array]]]:
        """The number of each block's first row, and the columns at `positions` as text."""
        first_row = 0
        for line, block in self._raw_blocks():
            rows = b"\n" + block  # also keeps Arrow from taking a first character for a byte-order mark
            if self._grammar.filler.search(rows):
                rows = b"\n" + b"".join(row for _, row in self._rows(line, block))
            if rows == b"\n":
                continue
            if b"\r" in block and _LONE_RETURN.search(block):
                self._check_each_row(line, block)
            try:
                table = self._split(rows, positions)
            except pa.ArrowInvalid as error:
                self._check_each_row(line, block)
                raise InputError(f"{self.path}, after line {line}: {error}") from None
            yield first_row, {int(name): table[name].combine_chunks() for name in table.column_names}
            first_row += len(table)

    def place(self, first_row: int, row: int) -> str:
        lines = (line for start, block in self._raw_blocks() for line, _ in self._rows(start, block))
        return f"{self.path}, line {next(islice(lines, first_row + row, None), '?')}"

    def has_rows(self) -> bool:
        return any(row for line, block in self._raw_blocks() for _, row in self._rows(line, block))

    def _split(self, rows: bytes, positions: Collection[int]) -> pa.Table:
        wanted = [str(position) for position in sorted(positions)]
        return pyarrow.csv.read_csv(
            pa.BufferReader(rows),
            pyarrow.csv.ReadOptions(
                use_threads=False,
                block_size=len(rows) + 1,
                column_names=[str(field.position) for field in self.header.fields],
            ),
            pyarrow.csv.ParseOptions(delimiter=self.header.delimiter, newlines_in_values=b'"' in rows),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(wanted, pa.string()),
                include_columns=wanted,
                null_values=[""],
                strings_can_be_null=True,
                quoted_strings_can_be_null=self.header.quotes_everything,
            ),
        )

    def _raw_blocks(self) -> Iterator[tuple[int, bytes]]:
        """Whole rows after the header, and the line that they start on."""
        above = self.header.line if self.header.path == self.path else 0
        line, pending, wanted_size = 1, bytearray(), BLOCK_BYTES
        chunks = utf8_chunks(self.path, keep_line_ends=has_line_feeds(self.path))
        while True:
            chunk = next(chunks, None)
            pending += b"\n" if chunk is None and not pending.endswith(b"\n") else chunk or b""
            if chunk is not None and len(pending) < wanted_size:
                continue
            while line <= above and b"\n" in pending:
                del pending[: pending.index(b"\n") + 1]
                line += 1
            end = _end(self._grammar.rows, pending) if b'"' in pending else pending.rfind(b"\n") + 1
            if end:
                block = bytes(memoryview(pending)[:end])
                del pending[:end]
                yield line, block
                line += block.count(b"\n")
            if pending:
                self._check_unfinished_row(line, pending, at_end=chunk is None)
            if chunk is None:
                return
            wanted_size = max(BLOCK_BYTES, 2 * len(pending))

    def _check_unfinished_row(self, line: int, rest: bytearray, at_end: bool) -> None:
        stop = _end(self._grammar.row_start, rest)
        line += rest.count(b"\n", 0, stop)
        place = f"{self.path}, line {line}"
        hint = 'Close the field with a quote, and write a quote inside it as "", not as \\".'
        if 0 < _end(self._grammar.quoted, rest, stop) < len(rest):
            raise InputError(f"{place}: a quoted field does not end at its closing quote.", hint)
        if at_end:
            raise InputError(f"{place}: a quoted field is never closed.", hint)
        if len(rest) > LONGEST_RECORD:
            message = f"{place}: a row is longer than {LONGEST_RECORD // MEBIBYTE} MiB, which is the limit."
            raise InputError(message, "Look for a quote that is never closed.")

    def _rows(self, line: int, block: bytes) -> Iterator[tuple[int, bytes]]:
        for row in map(re.Match.group, self._grammar.row.finditer(block)):
            if not self._grammar.filler.fullmatch(b"\n" + row):
                yield line, row
            line += row.count(b"\n")

    def _check_each_row(self, first_line: int, block: bytes) -> None:
        delimiter, expected = self.header.delimiter, len(self.header.fields)
        for line, row in self._rows(first_line, block):
            bare = self._grammar.quoted.sub(b"", row).strip(b"\r\n")
            found = bare.count(delimiter.encode()) + 1
            if b"\r" in bare:
                raise InputError(f"{self.path}, line {line}: a carriage return in a field without quotes.")
            if found != expected:
                raise InputError(
                    f"{self.path}, line {line}: the header has {expected} fields, but this row has {found}.",
                    f"Put quotes round a value that holds {delimiter!r} or a line break.",
                )


def _end(pattern: re.Pattern[bytes], text: bytearray, start: int = 0) -> int:
    match = pattern.match(text, start)
    return match.end() if match else 0
