"""Writes output files whole or not at all, so that a failure never costs the previous one."""

import errno
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from gdbplug.atomic import replacing
from gdbplug.errors import InputError, UnfinishedError

_OUT_OF_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_writable(path: Path) -> None:
    """Refuse a path that cannot be written, before the work that would fill it."""
    target = Path(os.path.realpath(path))
    if os.path.isdir(path):
        raise InputError(f"Cannot write {path}: it is a folder.", "Name a file in it.")
    if _is_stream(path):
        return
    if not os.path.isdir(target.parent):
        raise InputError(f"Cannot write {path}: there is no folder {target.parent}.")
    if not os.access(target.parent, os.W_OK) or (os.path.exists(target) and not os.access(target, os.W_OK)):
        raise InputError(f"Cannot write {path}: permission denied.")


def write_text(path: Path, text: str) -> None:
    with writing(path) as file:
        file.write(text)


@contextmanager
def writing(path: Path) -> Iterator[TextIO]:
    """A UTF-8 file that replaces `path` when the block ends without an error. Line ends stay as written."""
    with writing_bytes(path) as file:
        text = io.TextIOWrapper(file, "utf-8", errors="backslashreplace", newline="")
        yield text
        text.detach()


@contextmanager
def writing_bytes(path: Path) -> Iterator[BinaryIO]:
    check_writable(path)
    try:
        with open(path, "wb") if _is_stream(path) else replacing(Path(os.path.realpath(path))) as file:
            yield file
    except OSError as error:
        failure = UnfinishedError if error.errno in _OUT_OF_ROOM else InputError
        raise failure(f"Cannot write {path}: {error.strerror or error}.") from None


def _is_stream(path: Path) -> bool:
    """True for a pipe or a device, which must be written in place."""
    return os.path.exists(path) and (not os.path.isfile(path) or str(path) in ("/dev/stdout", "/dev/stderr"))
