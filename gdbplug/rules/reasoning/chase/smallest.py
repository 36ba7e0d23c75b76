"""Finds which few of many things are to blame (Junker, "QuickXplain", AAAI 2004)."""

from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")


def smallest_sufficient(items: Sequence[Item], suffices: Callable[[list[Item]], bool]) -> list[Item]:
    """A part of `items` that suffices, and would not with any item less. All of `items` must suffice.

    >>> smallest_sufficient(range(100), lambda some: {7, 42} <= set(some))
    [7, 42]
    """

    def needed(settled: list[Item], open_items: list[Item], settled_grew: bool) -> list[Item]:
        if settled_grew and suffices(settled):
            return []
        if len(open_items) <= 1:
            return open_items
        first, second = open_items[: len(open_items) // 2], open_items[len(open_items) // 2 :]
        of_second = needed(settled + first, second, True)
        return needed(settled + of_second, first, bool(of_second)) + of_second

    return needed([], list(items), True)
