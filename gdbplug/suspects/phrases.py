"""Wording that several kinds of entry share."""

from collections.abc import Iterable
from itertools import islice

from gdbplug.rules.english.grammar import listed

_NAMED = 3


def first_few(names: Iterable[str], count: int, conjunction: str = "and") -> str:
    """
    >>> first_few("ab", 2), first_few("abcde", 5)
    ('a and b', 'a, b, c and 2 more')
    """
    return listed([*islice(names, _NAMED), *[f"{count - _NAMED:,} more"] * (count > _NAMED)], conjunction)
