"""What the user may say about a graph file where its content leaves doubt."""

import re
from dataclasses import dataclass
from pathlib import Path

from gdbplug.errors import InputError

FORMATS = ("csv", "table", "edges", "adjacency", "metis", "matrix-market", "graphml", "dot", "json")
NO_QUOTE = ""


@dataclass(frozen=True)
class ReadOptions:
    """None means that the content decides."""

    format: str | None = None
    delimiter: str | None = None
    quote: str | None = None
    array_delimiter: str | None = None

    @classmethod
    def typed(
        cls,
        format: str | None = None,
        delimiter: str | None = None,
        quote: str | None = None,
        array_delimiter: str | None = None,
    ) -> "ReadOptions":
        """From options as people type them. Characters are spelled as for neo4j-admin.

        >>> ReadOptions.typed(delimiter="TAB", array_delimiter="U+007C")
        ReadOptions(format=None, delimiter='\\t', quote=None, array_delimiter='|')
        """
        if format is not None and format.lower() not in FORMATS:
            raise InputError(f"There is no format {format!r}.", f"--format is one of {', '.join(FORMATS)}.")
        options = cls(
            format and format.lower(),
            _character(delimiter, "--delimiter"),
            NO_QUOTE if quote is not None and quote.lower() in ("", "none") else _character(quote, "--quote"),
            _character(array_delimiter, "--array-delimiter"),
        )
        if options.quote and (options.quote == options.delimiter or not options.quote.isascii()):
            raise InputError("--quote must be an ASCII character other than the delimiter, or none.")
        return options


@dataclass(frozen=True)
class GraphFile:
    """A path that carries its options, and so can go wherever a path is taken."""

    path: Path
    options: ReadOptions

    def __fspath__(self) -> str:
        return str(self.path)

    __str__ = __fspath__


def _character(written: str | None, option: str) -> str | None:
    if written is None:
        return None
    character = written
    if written.lower() in ("tab", "\\t"):
        character = "\t"
    elif code := re.fullmatch(r"(?i)(?:U\+|\\u)((?!d[89a-f])[0-9a-f]{4})|\\(\d{1,3})", written):
        character = chr(int(code[1], 16) if code[1] else int(code[2]))
    if len(character) != 1 or character in "\0\r\n":
        raise InputError(f"{option} takes one character, not {written!r}.", "Write it as ';', TAB or U+007C.")
    return character
