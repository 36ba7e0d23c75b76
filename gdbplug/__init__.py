"""Finds the rules that a Neo4j graph follows, and reports when they break.

The names here are the whole public interface; the modules beneath may change.
"""

from typing import TYPE_CHECKING, Any

from gdbplug.errors import GdbplugError, InputError, UnfinishedError

if TYPE_CHECKING:
    from gdbplug.api.functions import check, load, mine, patterns, place, repair

__all__ = [
    "GdbplugError",
    "InputError",
    "UnfinishedError",
    "check",
    "load",
    "mine",
    "patterns",
    "place",
    "repair",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line starts without NumPy.
    if name not in __all__:
        raise AttributeError(f"module 'gdbplug' has no attribute {name!r}")
    from gdbplug.api import functions

    return getattr(functions, name)


def __dir__() -> list[str]:
    return __all__
