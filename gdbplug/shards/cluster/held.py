"""The wrapper round all that Dask carries for us: opaque to it, and honest about its size."""

from collections.abc import Mapping
from typing import Any

_DEEPEST = 6
_SAMPLED_ITEMS = 64


class Held:
    __slots__ = ("item",)

    def __init__(self, item: Any) -> None:
        self.item = item

    def __repr__(self) -> str:
        # Dask logs the arguments of a failed task, and ours are users' data.
        return f"<{type(self.item).__name__}>"

    def __sizeof__(self) -> int:
        """Dask decides by this whether to move data or work, and when to spill."""
        return array_bytes(self.item)


def run_held(work: Held, *arguments: Held | list[Held]) -> Held:
    opened = [[part.item for part in given] if isinstance(given, list) else given.item for given in arguments]
    return Held(work.item(*opened))


def array_bytes(item: Any, depth: int = _DEEPEST) -> int:
    """The bytes of the arrays inside `item`. Long collections are judged by their first items."""
    size = getattr(item, "nbytes", None)
    if isinstance(size, int):
        return size
    if isinstance(item, Mapping):
        parts = list(item.values())
    elif isinstance(item, list | tuple):
        parts = item  # type: ignore[assignment]
    else:
        parts = list(getattr(item, "__dict__", {}).values())
    if not parts or not depth or isinstance(item, type):
        return 0
    sample = parts[:_SAMPLED_ITEMS]
    return sum(array_bytes(part, depth - 1) for part in sample) * len(parts) // len(sample)
