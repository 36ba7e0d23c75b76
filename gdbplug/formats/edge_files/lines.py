"""Splits a text file into fields, in bounded blocks of whole lines, without a Python object for each."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.errors import InputError
from gdbplug.formats.text import line_blocks
from gdbplug.graph.batches import Locate

BLOCK_BYTES = 1 << 21
MAX_LINE_BYTES = 1 << 27
BLANKS = b" \t"
BLANKS_AND_COMMAS = b" \t,"
_OPENING_COMMENTS = re.compile(rb"(?:[#%].*\n)*+")
_NEWLINE, _HASH, _ZERO = b"\n#0"


@dataclass(frozen=True)
class Lines:
    """Some lines that are not comments. Line i has `counts[i]` fields, from `fields[firsts[i]]` on."""

    path: Path
    numbers: np.ndarray
    firsts: np.ndarray
    counts: np.ndarray
    fields: pa.Array
    text: bytes
    starts: np.ndarray  # of each field in `text`
    has_wide_gaps: bool  # False if exactly one character follows each field

    def only(self, kept: np.ndarray | slice) -> "Lines":
        return replace(self, numbers=self.numbers[kept], firsts=self.firsts[kept], counts=self.counts[kept])

    def without_remarks(self) -> "Lines":
        """Each line up to the first field that starts with #."""
        if b"#" not in self.text:
            return self
        remarks = np.append(np.flatnonzero(self._characters[self.starts] == _HASH), len(self.starts))
        before = remarks[np.searchsorted(remarks, self.firsts)] - self.firsts
        return replace(self, counts=np.minimum(self.counts, before))

    def marks_in_gaps(self, mark: bytes, gaps: int) -> np.ndarray:
        """Row k counts, for each line, the marks between field k and what comes before it on the line."""
        line_ends = np.append(-1, np.flatnonzero(self._characters == _NEWLINE))
        bounds = [line_ends[np.searchsorted(line_ends, self.starts[self.firsts]) - 1]]
        bounds += [self.starts[self.firsts + np.minimum(field, self.counts - 1)] for field in range(gaps)]
        return np.diff(self._marks_before(mark, np.array(bounds)), axis=0)

    def marks_between_fields(self, mark: bytes) -> np.ndarray:
        first, last = self._marks_before(mark, self.starts[[self.firsts, self.firsts + self.counts - 1]])
        return np.asarray(last - first)

    def integers(
        self, positions: np.ndarray, what: str, hint: str | None = None, padded: bool = True
    ) -> np.ndarray:
        """The fields at these ascending positions: whole numbers without a sign, perhaps `padded` with 0."""
        fields = self.fields.take(positions)
        digits_only = pc.ascii_is_decimal(fields)
        if digits_only.false_count:
            self._refuse_field(positions[pc.index(digits_only, False).as_py()], what, hint)
        if not padded and len(zeros := positions[self._characters[self.starts[positions]] == _ZERO]):
            longer = pc.not_equal(self.fields.take(zeros), "0")
            if longer.true_count:
                self._refuse_field(zeros[pc.index(longer, True).as_py()], what, hint)
        return self._converted(fields, positions, pa.int64(), what, hint)

    def reals(self, positions: np.ndarray, what: str, hint: str | None = None) -> np.ndarray:
        return self._converted(self.fields.take(positions), positions, pa.float64(), what, hint)

    def refuse(self, line: int, problem: str, hint: str | None = None) -> NoReturn:
        raise InputError(f"{self.path}, line {self.numbers[line]}: {problem}.", hint)

    def refuse_any(self, wrong: np.ndarray, problem: str, hint: str | None = None) -> None:
        if wrong.any():
            self.refuse(int(np.argmax(wrong)), problem, hint)

    def locator(self) -> Locate:
        """For a batch that has a row for each line. It does not keep the text alive."""
        path, numbers = self.path, self.numbers
        return lambda row: f"{path}, line {numbers[row]}"

    def line_of(self, position: int) -> int:
        return int(np.searchsorted(self.firsts, position, side="right")) - 1

    @property
    def _characters(self) -> np.ndarray:
        return np.frombuffer(self.text, np.uint8)

    def _marks_before(self, mark: bytes, offsets: np.ndarray) -> np.ndarray:
        return np.searchsorted(np.flatnonzero(self._characters == ord(mark)), offsets)

    def _converted(
        self, fields: pa.Array, positions: np.ndarray, to: pa.DataType, what: str, hint: str | None
    ) -> np.ndarray:
        try:
            return fields.cast(to).to_numpy()
        except pa.ArrowInvalid:
            if len(fields) == 1:
                self._refuse_field(positions[0], what, hint)
        half = len(fields) // 2  # Arrow does not say which field it was, so halve until one is left
        self._converted(fields[:half], positions[:half], to, what, hint)
        return self._converted(fields[half:], positions[half:], to, what, hint)

    def _refuse_field(self, position: int, what: str, hint: str | None) -> NoReturn:
        text = self.fields[position].as_buffer().to_pybytes()[:40].decode(errors="replace")
        self.refuse(self.line_of(position), f"{text!r} is not {what}", hint)


def split_lines(path: Path, separators: bytes = BLANKS_AND_COMMAS) -> Iterator[Lines]:
    """Lines that start with # or % are dropped; blank ones are kept."""
    for first_number, text in line_blocks(path, BLOCK_BYTES, MAX_LINE_BYTES):
        # The prose of an opening comment would send its whole block down the slower paths.
        comments = _OPENING_COMMENTS.match(text).end()  # type: ignore[union-attr]
        yield _split(path, text[comments:], first_number + text.count(b"\n", 0, comments), separators)


def _split(path: Path, text: bytes, first_number: int, separators: bytes) -> Lines:
    characters = np.frombuffer(text, np.uint8)
    in_field = characters - np.uint8(_NEWLINE) > 3  # not \n to \r
    for separator in separators:
        in_field &= characters != separator
    edges = np.flatnonzero(np.diff(in_field, prepend=False))
    starts, ends = edges[0::2], edges[1::2]
    offsets = np.zeros(len(starts) + 1, np.int32)
    np.cumsum(ends - starts, out=offsets[1:])
    fields = pa.Array.from_buffers(
        pa.string(), len(starts), [None, pa.py_buffer(offsets), pa.py_buffer(characters[in_field])]
    )
    lasts = np.searchsorted(starts, np.flatnonzero(characters == _NEWLINE))
    counts = np.diff(lasts, prepend=0)
    has_wide_gaps = int(offsets[-1]) + len(starts) < len(text)
    lines = Lines(
        path,
        first_number + np.arange(len(counts)),
        lasts - counts,
        counts,
        fields,
        text,
        starts,
        has_wide_gaps,
    )
    if b"#" not in text and b"%" not in text:
        return lines
    initials = characters[starts[np.minimum(lines.firsts, len(starts) - 1)]]
    return lines.only((counts == 0) | ~np.isin(initials, list(b"#%")))
