"""Cuts a CSV file into blocks of whole rows and has Arrow split them. Only errors pay for line numbers."""

import codecs
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gdbplug import progress
from gdbplug.errors import InputError
from gdbplug.formats.tables.csv_header import Header, Opening
from gdbplug.formats.tables.layout import Field
from gdbplug.formats.tables.quoting import Quoting, judge_quoting
from gdbplug.formats.tables.turns import Turns
from gdbplug.formats.text import LONGEST_RECORD, MEBIBYTE, has_line_feeds, line_feeds, opening, utf8_chunks

BLOCK_BYTES = 4 * MEBIBYTE
_LONE_RETURN = re.compile(rb"\r[^\r\n]")  # Arrow would end a row there
_STAND_IN = "\x1f"  # for a delimiter outside ASCII, which Arrow does not take


@dataclass(frozen=True)
class _Grammar:
    """Arrow forgives a quote that never closes by swallowing rows, so quoting is checked here first."""

    quote: bytes  # a zero byte, which no text holds, if nothing is quoted
    quoted: re.Pattern[bytes]
    row_start: re.Pattern[bytes]
    row: re.Pattern[bytes]
    rows: re.Pattern[bytes]
    padding: re.Pattern[bytes]  # spaces round a field, or a quoted field in group 1
    blank: re.Pattern[bytes]  # a row without values, with the line end before it


@cache
def _grammar(delimiter: str, quote: str, backslash_escapes: bool) -> _Grammar:
    mark = quote.encode() or b"\0"
    inside = rb"[^Q\\]*+(?:(?:QQ|\\[Q\\]?+)[^Q\\]*+)*+" if backslash_escapes else rb"[^Q]*+(?:QQ[^Q]*+)*+"
    quoted = rb"(?<![^D\n])Q%sQ" % inside
    row_start = rb"[^Q\n]*+(?:(?:%s(?=[D\r\n])|(?<=[^D\n])Q)[^Q\n]*+)*+" % quoted
    padding = rb"(?<=[D\n]) *+(Q%sQ)|(?<=[D\n]) ++|(?<! ) ++(?=[D\r\n])" % inside
    blank = rb"\n(?:[D \t\r\x1a]|QQ)*+\n"
    marks = {b"Q": re.escape(mark), b"D": re.escape(delimiter.encode())}
    patterns = (quoted, row_start, row_start + b"\n", b"(?:%s\n)*+" % row_start, padding, blank)
    return _Grammar(mark, *(re.compile(re.sub(b"[QD]", lambda at: marks[at[0]], each)) for each in patterns))


class _BadQuoting(InputError):
    pass


@dataclass(eq=False)
class CsvTable:
    """A file of rows, and the header that describes it, which may be in another file."""

    start: Opening
    header: Header
    subject: str
    lines_above: int  # those before the first row
    quote: str = '"'
    empty_text_is_missing: bool = True
    trims_spaces: bool = False
    # While no row has shown which quote the file has: its fields, to judge later rows by.
    quote_in_doubt: Sequence[Field] = ()
    some_part_escapes: Callable[[], bool] = lambda: False  # whether any part of its table needs backslashes

    @property
    def path(self) -> Path:
        return self.start.path

    @property
    def name(self) -> str:
        return str(self.path)

    @property
    def heading(self) -> str:
        return str(self.header)

    @property
    def delimiter(self) -> str:
        return self.header.delimiter

    @property
    def columns(self) -> Sequence[str]:
        return self.header.names

    def first_values(self, position: int) -> list[str]:
        rows = self.start.rows(self.delimiter, self.lines_above, self.header.quote)
        return [row[position] for row in rows if len(row) == len(self.columns) and row[position]]

    def quoting(self, fields: Sequence[Field]) -> tuple[Quoting, int]:
        """What the start of the file shows of its quote, and on which line."""
        if self.header.quote:
            return Quoting.SINGLE if self.header.quote == "'" else Quoting.DOUBLE, self.header.line
        if not self.start.has_apostrophes:
            return Quoting.UNSEEN, 0
        rows = b"".join(opening(self.path).split(b"\n", self.lines_above)[self.lines_above :])
        quoting, lines_before = judge_quoting(rows, self.delimiter, fields)
        return quoting, self.lines_above + lines_before + 1

    def keep_apostrophes(self, quoting: Quoting, line: int) -> None:
        """Reads them as part of their fields, unless they may well be quotes."""
        place = f"{self.path}, line {line}"
        if quoting in (Quoting.SINGLE, Quoting.DOUBTFUL):
            raise InputError(
                f"{place}: a field stands in apostrophes, which may be quotes or part of its text.",
                """Pass --quote "'" if they are quotes, or --quote '"' if they are not.""",
            )
        if quoting is Quoting.STRAY:
            progress.warn(
                f"""{place}: kept the apostrophes round a field. --quote "'" takes them for quotes."""
            )
        if quoting is not Quoting.UNSEEN:
            self.quote_in_doubt = ()

    def blocks(
        self, positions: Collection[int], turns: Turns | None = None
    ) -> Iterator[tuple[int, dict[int, pa.Array]]]:
        first_row = 0
        for line, block, grammar in self._raw_blocks():
            if self.quote_in_doubt and b"'" in block:
                quoting, lines_before = judge_quoting(block, self._separator, self.quote_in_doubt)
                self.keep_apostrophes(quoting, line + lines_before)
            if turns and not turns.take():
                continue
            rows = b"\n" + block  # also keeps Arrow from taking a first character for a byte-order mark
            if grammar.blank.search(rows) or self._repeats_header(rows):
                rows = b"\n" + b"".join(row for _, row in self._rows(line, block, grammar))
            if rows == b"\n":
                continue
            if b"\r" in block and _LONE_RETURN.search(block):
                self._check_each_row(line, block, grammar)
            if self.trims_spaces and b" " in rows:
                rows = grammar.padding.sub(rb"\1", rows)
                if not grammar.rows.fullmatch(rows):
                    raise InputError(
                        f"{self.path}, after line {line}: a quote after a space is not closed on its line.",
                        f"Remove the spaces after each {self.delimiter!r}.",
                    )
            if grammar is not self._plain_grammar:
                rows = grammar.quoted.sub(self._with_doubled_quotes, rows)
            try:
                table = self._split(rows, positions)
            except pa.ArrowInvalid as error:
                self._check_each_row(line, block, grammar)
                raise InputError(f"{self.path}, after line {line}: {error}") from None
            columns = {int(name): table[name].combine_chunks() for name in table.column_names}
            if self._separator != self.delimiter:
                columns = {
                    at: pc.replace_substring(texts, _STAND_IN, self.delimiter)
                    for at, texts in columns.items()
                }
            yield first_row, columns
            first_row += len(table)

    def place(self, row: int) -> str:
        lines = (line for block in self._raw_blocks() for line, _ in self._rows(*block))
        return f"{self.path}, line {next(islice(lines, row, None), '?')}"

    @property
    def _separator(self) -> str:
        return self.delimiter if self.delimiter.isascii() else _STAND_IN

    @property
    def _plain_grammar(self) -> _Grammar:
        return _grammar(self._separator, self.quote, False)

    @cached_property
    def _header_row(self) -> bytes:
        """As it stands where files were joined with their headers. No row holds a zero byte."""
        return self.header.text.replace(self.delimiter, self._separator).encode() or b"\0"

    def _repeats_header(self, rows: bytes) -> bool:
        return self._header_row in rows and any(self._header_row + end in rows for end in (b"\n", b"\r"))

    @cached_property
    def _backslash_grammar(self) -> _Grammar:
        escaping = _grammar(self._separator, self.quote, True)
        escapes = self.needs_backslashes or (self.some_part_escapes() and self._parses(escaping))
        return escaping if escapes else self._plain_grammar

    @cached_property
    def needs_backslashes(self) -> bool:
        r"""Spark writes a quote inside a field as \". That reading is taken only if the usual one fails."""
        escaped = b"\\" + self._plain_grammar.quote
        last = b""
        for chunk in self._chunks():
            if escaped in chunk or last + chunk[:1] == escaped:
                escaping = _grammar(self._separator, self.quote, True)
                return not self._parses(self._plain_grammar) and self._parses(escaping)
            last = chunk[-1:]
        return False

    def _parses(self, grammar: _Grammar) -> bool:
        try:
            for _ in self._raw_blocks(grammar):
                pass
        except _BadQuoting:
            return False
        return True

    def _with_doubled_quotes(self, field: re.Match[bytes]) -> bytes:
        quote = self._plain_grammar.quote
        parts = field[0].split(b"\\\\")
        return b"\\".join(part.replace(b"\\" + quote, quote * 2) for part in parts)

    def _split(self, rows: bytes, positions: Collection[int]) -> pa.Table:
        wanted = [str(position) for position in sorted(positions)]
        return pyarrow.csv.read_csv(
            pa.BufferReader(rows),
            pyarrow.csv.ReadOptions(
                use_threads=False,
                block_size=len(rows) + 1,
                column_names=list(map(str, range(len(self.columns)))),
            ),
            pyarrow.csv.ParseOptions(
                delimiter=self._separator,
                quote_char=self.quote or False,
                newlines_in_values=self._plain_grammar.quote in rows,
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(wanted, pa.string()),
                include_columns=wanted,
                null_values=[""],
                strings_can_be_null=True,
                quoted_strings_can_be_null=self.empty_text_is_missing,
            ),
        )

    @cached_property
    def _has_line_feeds(self) -> bool:
        return has_line_feeds(self.path)

    def _chunks(self) -> Iterator[bytes]:
        for chunk in utf8_chunks(self.path, keep_line_ends=self._has_line_feeds):
            if self._separator == self.delimiter:
                yield chunk
            elif _STAND_IN.encode() in chunk:
                raise InputError(f"{self.path} holds U+001F, so its delimiter must be an ASCII character.")
            else:
                yield chunk.replace(self.delimiter.encode(), _STAND_IN.encode())

    def _raw_blocks(self, only: _Grammar | None = None) -> Iterator[tuple[int, bytes, _Grammar]]:
        """Whole rows after the header, the line that they start on, and their grammar."""
        grammar, chunks = only or self._plain_grammar, self._chunks()
        line, pending, wanted_size = 1, bytearray(), BLOCK_BYTES
        while True:
            chunk = next(chunks, None)
            pending += b"\n" if chunk is None and not pending.endswith(b"\n") else chunk or b""
            if chunk is not None and len(pending) < wanted_size:
                continue
            while line <= self.lines_above and b"\n" in pending:
                del pending[: pending.index(b"\n") + 1]
                line += 1
            has_quotes = grammar.quote in pending
            if has_quotes and not only and b"\\" in pending:
                grammar = self._backslash_grammar
            if len(pending) > LONGEST_RECORD and _end(grammar.row, pending) > LONGEST_RECORD:
                raise self._too_long(line)
            end = _end(grammar.rows, pending) if has_quotes else pending.rfind(b"\n") + 1
            if end:
                block = bytes(memoryview(pending)[:end])
                del pending[:end]
                yield line, block, grammar
                line += line_feeds(block)
            if pending:
                self._check_unfinished_row(line, pending, grammar, at_end=chunk is None)
            if chunk is None:
                return
            wanted_size = min(max(BLOCK_BYTES, 2 * len(pending)), LONGEST_RECORD + 1)

    def _check_unfinished_row(self, line: int, rest: bytearray, grammar: _Grammar, at_end: bool) -> None:
        stop = _end(grammar.row_start, rest)
        line += rest.count(b"\n", 0, stop)
        hint = (
            f"Close the field with {self.quote}, and write that sign twice inside it. "
            "If it is no quote in this file, pass --quote with the one that is, or --quote none."
        )
        if 0 < _end(grammar.quoted, rest, stop) < len(rest):
            raise _BadQuoting(
                f"{self.path}, line {line}: a quoted field does not end at its closing quote.", hint
            )
        if at_end:
            raise _BadQuoting(f"{self.path}, line {line}: a quoted field is never closed.", hint)
        if len(rest) > LONGEST_RECORD:
            raise self._too_long(line)

    def _too_long(self, line: int) -> InputError:
        limit = LONGEST_RECORD // MEBIBYTE
        return _BadQuoting(
            f"{self.path}, line {line}: a row is longer than {limit} MiB, which is the limit.",
            "Look for a quote that is never closed.",
        )

    def _rows(self, line: int, block: bytes, grammar: _Grammar) -> Iterator[tuple[int, bytes]]:
        for row in map(re.Match.group, grammar.row.finditer(block)):
            is_header = row.removeprefix(codecs.BOM_UTF8).rstrip(b"\r\n") == self._header_row
            if not (is_header or grammar.blank.fullmatch(b"\n" + row)):
                yield line, row
            line += row.count(b"\n")

    def _check_each_row(self, first_line: int, block: bytes, grammar: _Grammar) -> None:
        for line, row in self._rows(first_line, block, grammar):
            bare = grammar.quoted.sub(b"", row).strip(b"\r\n")
            found, expected = bare.count(self._separator.encode()) + 1, len(self.columns)
            if b"\r" in bare:
                raise InputError(f"{self.path}, line {line}: a carriage return in a field without quotes.")
            if found != expected:
                header = (
                    "the header" if self.header.path == self.path else f"the header in {self.header.path}"
                )
                raise InputError(
                    f"{self.path}, line {line}: {header if self.header.line else 'the first row'} has "
                    f"{expected} fields, but this row has {found}.",
                    f"Put quotes round a value that holds {self.delimiter!r} or a line break. "
                    "If the file has another delimiter or quote, name it with --delimiter or --quote.",
                )


def _end(pattern: re.Pattern[bytes], text: bytearray, start: int = 0) -> int:
    match = pattern.match(text, start)
    return match.end() if match else 0
