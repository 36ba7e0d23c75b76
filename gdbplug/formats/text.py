"""The one place that opens users' text. It undoes gzip, byte-order marks, UTF-16 and foreign line ends."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from gdbplug.errors import InputError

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
_NOT_TEXT = {
    b"PK\x03\x04": ("a zip archive or a spreadsheet", "Unpack it, or save the sheet as CSV."),
    b"\xd0\xcf\x11\xe0": ("an Office document", "Save it as plain text or CSV."),
    b"{\\rtf": ("a rich text document", "Save it as plain text."),
    b"\xfd7zXZ": ("compressed with xz", "Unpack it, or compress it with gzip."),
    b"\x28\xb5\x2f\xfd": ("compressed with zstd", "Unpack it, or compress it with gzip."),
    b"BZh91AY": ("compressed with bzip2", "Unpack it, or compress it with gzip."),
}
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)""")


def plain_suffix(path: Path) -> str:
    """The suffix that names the format.

    >>> plain_suffix(Path("Nodes.CSV.gz"))
    '.csv'
    """
    return Path(path.name.lower().removesuffix(".gz")).suffix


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
        while True:
            if encoding == "utf-8" and chunk.isascii() and not decoder.getstate()[0]:
                text = chunk
            else:
                try:
                    text = decoder.decode(chunk, final=not chunk).encode()
                except UnicodeDecodeError as error:
                    raise _undecodable(path, encoding, line, error) from None
            if (zero := text.find(b"\0")) >= 0:
                line += text.count(b"\n", 0, zero)
                raise InputError(f"{path}, line {line}: a zero byte, so this is damaged or not a text file.")
            if not chunk:
                return
            yield text
            line += text.count(b"\n")
            chunk = next(chunks, b"")


def _unzipped(path: Path) -> Generator[bytes, None, None]:
    try:
        with ExitStack() as files:
            stream: Any = files.enter_context(open(path, "rb"))
            if stream.peek(2)[:2] == b"\x1f\x8b":
                stream = files.enter_context(gzip.GzipFile(fileobj=stream))
            while chunk := stream.read(_CHUNK):
                yield chunk
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"Cannot read {path}: its gzip data is damaged or cut short.") from None
    except FileNotFoundError:
        raise InputError(f"There is no file {path}.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder, but a file is needed.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _encoding_of(path: Path, start: bytes) -> tuple[str, int]:
    """The encoding, and the length of the mark that gave it away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, len(mark)
    for signature, (what, hint) in _NOT_TEXT.items():
        if start.startswith(signature):
            raise InputError(f"Cannot read {path}: it is {what}.", hint)
    # Every format starts with mostly ASCII, which in UTF-16 has a zero in every other byte.
    even, odd = start[0:64:2].count(0), start[1:64:2].count(0)
    if max(even, odd) > len(start[:64]) // 4 and not min(even, odd):
        return ("utf-16-be" if even else "utf-16-le"), 0
    declared = _DECLARED_ENCODING.match(start)
    if declared and not declared[1].lower().startswith(b"utf"):
        return _known_encoding(declared[1].decode(), f"{path}, line 1"), 0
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
