"""Reads gdbplug.toml."""

import re
import tomllib
from pathlib import Path
from typing import Any

from gdbplug.errors import InputError
from gdbplug.formats.text import MEBIBYTE, read_text

DEFAULT_PATH = Path("gdbplug.toml")
# The names in this table are the user's labels, and no settings.
_AS_WRITTEN = ("annotations", "keys")

# A mistake is named, but its line is never quoted: it may hold a password.
_HINTS = (
    ("[“”‘’„]", "That line has curly quotes. Use straight ones."),
    ("[\u00a0\u200b\u202f\u3000\ufeff]", "That line has an invisible or non-breaking space. Retype it."),
    (r'"[^"]*\\', "Put text with backslashes, such as a Windows path, in single quotes."),
    (r"=\s*(True|False|TRUE|FALSE)\s*$", "Write true and false in lower case."),
    (r"""=\s*[^\s"'\[{]""", 'Put text in quotes, as in every = "10m".'),
)


def read_settings(path: Path | None) -> dict[str, Any]:
    """The tables of a settings file, with names in lower case. None means ./gdbplug.toml, if it exists."""
    if path is None and not DEFAULT_PATH.exists():
        return {}
    path = path or DEFAULT_PATH
    text = read_text(path, MEBIBYTE)
    try:
        return _with_plain_names(tomllib.loads(text), path)
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}.", _hint(text, str(error))) from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a settings file.") from None


def _with_plain_names(table: dict[str, Any], path: Path, place: tuple[str, ...] = ()) -> dict[str, Any]:
    if place == _AS_WRITTEN:
        return table
    plain: dict[str, Any] = {}
    for written, value in table.items():
        name = written.lower().replace("-", "_")
        if name in plain:
            raise InputError(f"{path} sets {name} twice, in different spellings.")
        plain[name] = _with_plain_names(value, path, (*place, name)) if isinstance(value, dict) else value
    return plain


def _hint(text: str, complaint: str) -> str | None:
    place = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    return next((hint for pattern, hint in _HINTS if re.search(pattern, line)), None)
