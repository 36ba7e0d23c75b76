"""Reads a text file of numbers in bounded blocks of whole lines, without a Python object for each."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.errors import InputError
from gdbplug.formats.text import open_utf8

BLOCK_BYTES = 1 << 21
MAX_LINE_BYTES = 1 << 27
_NEWLINE, _SPACE, _COMMA = b"\n ,"


@dataclass(frozen=True)
class Lines:
    """Some lines that are not comments. Line i has `counts[i]` fields, from `fields[firsts[i]]` on."""

    path: Path
    numbers: np.ndarray
    firsts: np.ndarray
    counts: np.ndarray
    fields: pa.Array

    def only(self, kept: np.ndarray | slice) -> "Lines":
        return Lines(self.path, self.numbers[kept], self.firsts[kept], self.counts[kept], self.fields)

    def integers(self, positions: np.ndarray, what: str) -> np.ndarray:
        """The fields at these ascending positions, which must be whole numbers without a sign."""
        fields = self.fields.take(positions)
        digits_only = pc.ascii_is_decimal(fields)
        if digits_only.false_count:
            self._refuse_field(positions[pc.index(digits_only, False).as_py()], what)
        return self._converted(fields, positions, pa.int64(), what)

    def reals(self, positions: np.ndarray, what: str) -> np.ndarray:
        return self._converted(self.fields.take(positions), positions, pa.float64(), what)

    def refuse(self, line: int, problem: str, hint: str | None = None) -> NoReturn:
        raise InputError(f"{self.path}, line {self.numbers[line]}: {problem}.", hint)

    def line_of(self, position: int) -> int:
        return int(np.searchsorted(self.firsts, position, side="right")) - 1

    def _converted(self, fields: pa.Array, positions: np.ndarray, to: pa.DataType, what: str) -> np.ndarray:
        try:
            return fields.cast(to).to_numpy()
        except pa.ArrowInvalid:
            if len(fields) == 1:
                self._refuse_field(positions[0], what)
        half = len(fields) // 2  # Arrow does not say which field it was, so halve until one is left
        self._converted(fields[:half], positions[:half], to, what)
        return self._converted(fields[half:], positions[half:], to, what)

    def _refuse_field(self, position: int, what: str) -> NoReturn:
        text = self.fields[position].as_buffer().to_pybytes()[:40].decode(errors="replace")
        self.refuse(self.line_of(position), f"{text!r} is not {what}")


def number_lines(path: Path) -> Iterator[Lines]:
    """Blanks and commas separate fields. Lines that start with # or % are dropped; blank ones are kept."""
    line_number, rest = 1, b""
    with open_utf8(path) as file:
        while block := file.read(BLOCK_BYTES):
            end = block.rfind(b"\n") + 1
            if end:
                text, rest = rest + block[:end], block[end:]
                yield _split(path, text, line_number)
                line_number += text.count(b"\n")
            elif len(rest := rest + block) > MAX_LINE_BYTES:
                raise InputError(f"{path}, line {line_number}: over the {MAX_LINE_BYTES >> 20} MiB limit.")
    if rest:
        yield _split(path, rest + b"\n", line_number)


def _split(path: Path, text: bytes, first_number: int) -> Lines:
    characters = np.frombuffer(text, np.uint8)
    in_field = (
        (characters != _SPACE) & (characters != _COMMA) & (characters - np.uint8(9) > 4)
    )  # nor \t to \r
    edges = np.flatnonzero(np.diff(in_field, prepend=False))
    starts, ends = edges[0::2], edges[1::2]
    offsets = np.zeros(len(starts) + 1, np.int32)
    np.cumsum(ends - starts, out=offsets[1:])
    fields = pa.Array.from_buffers(
        pa.string(), len(starts), [None, pa.py_buffer(offsets), pa.py_buffer(characters[in_field])]
    )
    lasts = np.searchsorted(starts, np.flatnonzero(characters == _NEWLINE))
    counts = np.diff(lasts, prepend=0)
    lines = Lines(path, first_number + np.arange(len(counts)), lasts - counts, counts, fields)
    if b"#" not in text and b"%" not in text:
        return lines
    initials = characters[starts[np.minimum(lines.firsts, len(starts) - 1)]]
    return lines.only((counts == 0) | ~np.isin(initials, list(b"#%")))
