"""Opens a file's bytes through gzip, bzip2, xz and zip, and names the binary files that are not read.

A file inside a zip archive has a path below the archive's, such as `export.zip/people.csv`.
"""

import bz2
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from gdbplug.errors import InputError

PACKED_SUFFIX = re.compile(r"(?:\.(?:gz|bz2|xz|zip))+$", re.IGNORECASE)
_ZIP = b"PK\x03\x04"
_PARQUET = b"PAR1\x15"
_COMPRESSIONS: dict[re.Pattern[bytes], Callable[[Any], Any]] = {
    re.compile(rb"\x1f\x8b"): gzip.open,
    re.compile(rb"BZh[1-9](?:1AY&SY|\x17rE8P)"): bz2.open,
    re.compile(rb"\xfd7zXZ"): lzma.open,
}
_LOAD_DUMP = "Load it with `neo4j-admin database load`, start Neo4j, and run gdbplug with --uri."
_SPREADSHEET = "Unpack it, or save the sheet as CSV."
_REPACK = "Unpack it, or compress it with gzip."
_NOT_TEXT = (
    (rb"D[GZ]V1[^\w \t,;|]", "a Neo4j dump", _LOAD_DUMP),
    (rb"B[GZ]V[12][^\w \t,;|]", "a Neo4j backup", _LOAD_DUMP.replace("load`", "restore`")),
    (_ZIP, "a zip archive or a spreadsheet", _SPREADSHEET),
    (rb"\xd0\xcf\x11\xe0", "an Office document", "Save it as plain text or CSV."),
    (rb"\{\\rtf", "a rich text document", "Save it as plain text."),
    (rb"%PDF-", "a PDF document", "Name the file of data that it was made from."),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "Name the file of data that it was made from."),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", _REPACK),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", _REPACK),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", "Unpack it, and name the folder."),
    (rb".{257}ustar[\0 ]", "a tar archive", "Unpack it, and name the folder."),
    (_PARQUET, "a Parquet table", "Name it as the graph, without --format."),
    (rb"ARROW1\0|ORC[\0-\x1f]|Obj\x01", "an Arrow, ORC or Avro table", "Save it as Parquet or CSV."),
    (rb"SQLite format 3\0|.{8}DUCK.\0", "a SQLite or DuckDB database", "Export its tables as CSV."),
    (rb"\x80[\x02-\x05]", "a Python pickle", "Unpickle it yourself, and give the graph to gdbplug.load."),
    (rb"\x93NUMPY|\x89HDF|MATLAB 5", "a NumPy, HDF5 or MATLAB file", "Save its edges as an edge list."),
    (rb"gio\0", "TinkerPop's Gryo", "Export the graph as GraphML."),
)
_SIGNATURES = re.compile(b"|".join(b"(%s)" % signature for signature, _, _ in _NOT_TEXT), re.DOTALL)


def plain_name(path: Path) -> str:
    """The file's name without the suffix of its compression."""
    return PACKED_SUFFIX.sub("", path.name)


def refuse_binary(path: Path, start: bytes) -> None:
    """Raises an error that says what the file is, if its first bytes show a binary format."""
    if found := _SIGNATURES.match(start):
        _, what, hint = _NOT_TEXT[(found.lastindex or 0) - 1]
        # Before version 5, a dump was a bare compressed archive.
        if path.suffix.lower() == ".dump" and ("zstd" in what or "tar" in what):
            what, hint = "a Neo4j dump", _LOAD_DUMP
        raise InputError(f"Cannot read {path}: it is {what}.", hint)


def is_parquet(path: Path) -> bool:
    with unpacked(path) as stream:
        return bool(stream.read(len(_PARQUET)) == _PARQUET)


def zip_members(path: Path) -> list[Path] | None:
    """The files in a zip archive, or None if `path` is no such archive."""
    with _explained(path), ExitStack() as files:
        if _opened(path, files).peek(4)[:4] != _ZIP or not os.path.isfile(path):
            return None
        return [path / name for name in _members(path)]


@contextmanager
def unpacked(path: Path) -> Iterator[Any]:
    """The bytes of a file, or of the one file in a zip archive."""
    with _explained(path), ExitStack() as files:
        stream = _opened(path, files)
        if stream.peek(4)[:4] == _ZIP and os.path.isfile(path):
            members = _members(path)
            if len(members) != 1:
                raise InputError(f"Cannot read {path}: it holds {len(members)} files, not one.", "Unpack it.")
            stream = _opened(path / members[0], files)
        start = stream.peek(10)
        for signature, decompressing in _COMPRESSIONS.items():
            if signature.match(start):
                stream = files.enter_context(decompressing(stream))
        yield stream


def _opened(path: Path, files: ExitStack) -> Any:
    try:
        return files.enter_context(open(path, "rb"))
    except (NotADirectoryError, FileNotFoundError):
        archive = next(filter(os.path.isfile, path.parents), None)
        if archive is None or not zipfile.is_zipfile(archive):
            raise
    try:
        return files.enter_context(_archive(archive).open(path.relative_to(archive).as_posix()))
    except KeyError:
        raise FileNotFoundError from None
    except (RuntimeError, NotImplementedError):
        raise InputError(
            f"Cannot read {path}: it is encrypted, or packed in an unusual way.", _REPACK
        ) from None


def _members(path: Path) -> list[str]:
    names = _archive(path).namelist() if zipfile.is_zipfile(path) else None
    if names is None or {"[Content_Types].xml", "mimetype"} & set(names):
        what = "a damaged zip archive or spreadsheet" if names is None else "a spreadsheet or a document"
        raise InputError(f"Cannot read {path}: it is {what}.", _SPREADSHEET)
    if odd := [name for name in names if name.startswith("/") or ".." in name.split("/")]:
        raise InputError(f"Cannot read {path}: the name {odd[0]!r} leads out of the archive.", "Unpack it.")
    return sorted(name for name in names if not name.endswith("/") and not name.startswith("__MACOSX/"))


def _archive(path: Path) -> zipfile.ZipFile:
    status = os.stat(path)
    return _last_archive(os.path.abspath(path), status.st_mtime_ns, status.st_size, os.getpid())


@lru_cache(maxsize=1)
def _last_archive(path: str, *version: int) -> zipfile.ZipFile:
    """Stays open, or each of thousands of members would pay for reading the list of all."""
    return zipfile.ZipFile(path)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    damaged = InputError(f"Cannot read {path}: its compressed data is damaged or cut short.")
    try:
        yield
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise damaged from None
    except FileNotFoundError:
        raise InputError(f"There is no file {path}.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder, but a file is needed.") from None
    except OSError as error:
        raise (InputError(f"Cannot read {path}: {error.strerror}.") if error.strerror else damaged) from None
