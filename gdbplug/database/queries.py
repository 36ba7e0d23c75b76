"""Loads the named queries in cypher/."""

import re
from functools import cache
from pathlib import Path

from gdbplug.graph.names import quote_name

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds the folder inside the package, a checkout beside it.
_FOLDER = _PACKAGE / "cypher" if (_PACKAGE / "cypher").is_dir() else _PACKAGE.parent / "cypher"
_PLACEHOLDER = re.compile(r"\{\{(\w+)\}\}")


class Fragment(str):
    """Cypher that goes into a query as it is. Any name in it must be quoted already."""


def load_query(name: str, /, **names: str) -> str:
    """The text of cypher/NAME.cypher, with each `{{placeholder}}` filled by a quoted name or a Fragment.

    Values belong in query parameters. Placeholders are for what Cypher cannot take as one.
    """

    def fill(placeholder: re.Match[str]) -> str:
        text = names[placeholder[1]]
        return text if isinstance(text, Fragment) else quote_name(text)

    return _PLACEHOLDER.sub(fill, _read(name))


@cache
def _read(name: str) -> str:
    return (_FOLDER / f"{name}.cypher").read_text(encoding="utf-8").strip()
