"""The one place that opens users' text. It undoes compression, encodings and foreign line ends."""

import codecs
import io
import os
import re
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO, TextIO

import numpy as np

from gdbplug.errors import InputError
from gdbplug.formats.archives import plain_name, refuse_binary, unpacked

ENCODING_VARIABLE = "GDBPLUG_ENCODING"
MEBIBYTE = 1 << 20
LONGEST_RECORD = 64 * MEBIBYTE  # a row, a line or an element of a graph file

_CHUNK = MEBIBYTE
# UTF-32 comes first, since its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)""")
STARTS_DOT = re.compile(
    rb"(?:\s|//[^\n]*+|\#[^\n]*+|/\*.*?\*/)*+(?:strict\s+)?(?:di)?graph\b[^\n{]*+\s*\{",
    re.DOTALL | re.IGNORECASE,
)
_DOT_CHARSET = re.compile(rb'[\s{;,\[]"?charset"?\s*=\s*"?([\w-]+)')
_WINDOWS_CODE_PAGES = [f"cp{number}" for number in range(1250, 1259)]


def plain_suffix(path: Path) -> str:
    """The suffix that names the format.

    >>> plain_suffix(Path("Nodes.CSV.gz"))
    '.csv'
    """
    return Path(plain_name(path).lower()).suffix


def read_text(path: Path, limit: int = 16 * MEBIBYTE) -> str:
    """A whole file of at most `limit` bytes, with LF line ends."""
    return read_utf8(path, limit).decode()


def read_utf8(path: Path, limit: int) -> bytes:
    content = io.BytesIO()
    for chunk in utf8_chunks(path):
        content.write(chunk)
        if content.tell() > limit:
            raise InputError(f"{path} is larger than {limit / MEBIBYTE:,.0f} MiB, which is the limit.")
    return content.getvalue()


@contextmanager
def open_utf8(path: Path) -> Iterator[BinaryIO]:
    """The file as valid UTF-8 bytes with LF line ends. It cannot seek."""
    with closing(utf8_chunks(path)) as chunks, io.BufferedReader(_ChunkStream(chunks), _CHUNK) as stream:
        yield stream


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """The file as text with LF line ends."""
    with open_utf8(path) as stream, io.TextIOWrapper(stream, "utf-8", newline="\n") as text:
        yield text


def line_blocks(path: Path, size: int, longest_line: int) -> Iterator[tuple[int, bytes]]:
    """About `size` bytes of whole lines at a time, with the number of the first."""
    number, unfinished = 1, bytearray()
    with open_utf8(path) as file:
        while chunk := file.read(size):
            end = chunk.rfind(b"\n") + 1
            if len(unfinished) + (chunk.find(b"\n") if end else len(chunk)) > longest_line:
                limit = f"{longest_line // MEBIBYTE} MiB"
                raise InputError(f"{path}, line {number}: longer than {limit}, which is the limit.")
            if end:
                block = b"".join([unfinished, memoryview(chunk)[:end]])
                yield number, block
                number += block.count(b"\n")
                unfinished.clear()
            unfinished += memoryview(chunk)[end:]
    if unfinished:
        yield number, bytes(unfinished + b"\n")


def line_feeds(text: bytes) -> int:
    """Several times quicker than `bytes.count`. Every reader of a part runs this on the whole file."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))


def opening(path: Path) -> bytes:
    """The start of a file, for telling its format."""
    with closing(utf8_chunks(path)) as chunks:
        return next(chunks, b"")


def has_line_feeds(path: Path) -> bool:
    """False if its lines end in a bare carriage return, as on old Macs."""
    with closing(utf8_chunks(path, keep_line_ends=True)) as chunks:
        start = next(chunks, b"")
    return start.partition(b"\n")[0].rstrip(b"\r").count(b"\r") == 0


def utf8_chunks(path: Path, keep_line_ends: bool = False) -> Generator[bytes, None, None]:
    """The file as valid UTF-8, in pieces that split neither a character nor a CRLF."""
    held = b""
    for piece in _decoded(path):
        chunk = held + piece
        chunk, held = (chunk[:-1], b"\r") if chunk.endswith(b"\r") else (chunk, b"")
        if not keep_line_ends and b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if chunk:
            yield chunk
    if held:
        yield held if keep_line_ends else b"\n"


def _decoded(path: Path) -> Iterator[bytes]:
    with closing(_unzipped(path)) as chunks:
        chunk = next(chunks, b"")
        encoding, mark_length = _encoding_of(path, chunk)
        decoder = codecs.getincrementaldecoder(encoding)()
        chunk, line = chunk[mark_length:], 1
        may_be_code_page = encoding == "utf-8" and not mark_length
        not_utf8: InputError | None = None  # raised once the code pages disagree
        while True:
            if encoding == "utf-8" and chunk.isascii() and not decoder.getstate()[0]:
                text = chunk
            elif not_utf8:
                text = _in_any_code_page(chunk, not_utf8)
            else:
                try:
                    text = decoder.decode(chunk, final=not chunk).encode()
                    may_be_code_page = False
                except UnicodeDecodeError as error:
                    not_utf8 = _undecodable(path, encoding, line, error)
                    if not may_be_code_page:
                        raise not_utf8 from None
                    text = _in_any_code_page(chunk, not_utf8)
            if (zero := text.find(b"\0")) >= 0:
                line += text.count(b"\n", 0, zero)
                raise InputError(f"{path}, line {line}: a zero byte, so this is damaged or not a text file.")
            if not chunk:
                return
            yield text
            line += line_feeds(text)
            chunk = next(chunks, b"")


def _in_any_code_page(chunk: bytes, otherwise: InputError) -> bytes:
    if chunk.translate(None, _bytes_read_alike()):
        raise otherwise from None
    return chunk.decode("cp1252").encode()


@cache
def _bytes_read_alike() -> bytes:
    """ASCII, and such signs as curly quotes and dashes, on which the Windows code pages agree."""
    pages = [bytes(range(256)).decode(page, "replace") for page in _WINDOWS_CODE_PAGES]
    readings = map(set, zip(*pages, strict=True))
    return bytes(byte for byte, signs in enumerate(readings) if len(signs) == 1 and signs != {"\ufffd"})


def _unzipped(path: Path) -> Generator[bytes, None, None]:
    with unpacked(path) as stream:
        while chunk := stream.read(_CHUNK):
            yield chunk


def _encoding_of(path: Path, start: bytes) -> tuple[str, int]:
    """The encoding, and the length of the mark that gave it away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, len(mark)
    refuse_binary(path, start)
    # Every format starts with mostly ASCII, which in UTF-16 has a zero in every other byte.
    even, odd = start[0:64:2].count(0), start[1:64:2].count(0)
    if max(even, odd) > len(start[:64]) // 4 and not min(even, odd):
        return ("utf-16-be" if even else "utf-16-le"), 0
    declared = _DECLARED_ENCODING.match(start)
    if declared and not declared[1].lower().startswith(b"utf"):
        return _known_encoding(declared[1].decode(), f"{path}, line 1"), 0
    declared = _DOT_CHARSET.search(start) if b"charset" in start and STARTS_DOT.match(start) else None
    if declared and not _is_utf8(path, start):
        line = start.count(b"\n", 0, declared.end()) + 1
        charset = declared[1].decode().lower().replace("big-5", "big5")
        return _known_encoding(charset, f"{path}, line {line}"), 0
    fallback = os.environ.get(ENCODING_VARIABLE)
    if fallback and not _is_utf8(path, start):
        return _known_encoding(fallback, ENCODING_VARIABLE), 0
    return "utf-8", 0


def _known_encoding(name: str, place: str) -> str:
    try:
        b"text".decode(name, "replace")
    except (LookupError, UnicodeError):
        raise InputError(f"{place}: there is no encoding {name!r}.", "Try cp1252 or utf-8.") from None
    return codecs.lookup(name).name


def _is_utf8(path: Path, start: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        # A pipe can be read only once, so its start has to do.
        for chunk in _unzipped(path) if os.path.isfile(path) else [start]:
            decoder.decode(chunk)
    except UnicodeDecodeError:
        return False
    return True


def _undecodable(path: Path, encoding: str, line: int, error: UnicodeDecodeError) -> InputError:
    line += error.object[: error.start].decode(encoding, "replace").count("\n")
    if encoding != "utf-8":
        return InputError(f"{path}, line {line}: this is not valid {encoding} text.", "Save it as UTF-8.")
    if b"\0" in error.object[:1024]:
        return InputError(f"Cannot read {path}: it is binary, in a format that gdbplug does not know.")
    byte = error.object[error.start : error.start + 1]
    return InputError(
        f"{path}, line {line}: the byte 0x{byte.hex().upper()} is not UTF-8. It may be "
        f"{byte.decode('cp1252', 'replace')!r} in Windows-1252, but the file does not name its encoding.",
        f"Save it as UTF-8, or name its code page: {ENCODING_VARIABLE}=cp1252.",
    )


class _ChunkStream(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._unread = memoryview(next(chunks, b""))  # so that a missing file fails on opening

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._unread:
            self._unread = memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._unread))
        buffer[:size] = self._unread[:size]
        self._unread = self._unread[size:]
        return size
