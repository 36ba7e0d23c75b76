"""Tells which of the usual stand-ins for a missing value are such in their column."""

from collections.abc import Iterable

import numpy as np

from gdbplug.graph.values import Value
from gdbplug.mining.profile.magnitudes import bins_of
from gdbplug.mining.profile.roles import is_prose
from gdbplug.mining.profile.tables import ColumnProfile

_LONGEST_CODE = 4
_LIKE_MANY_OTHERS = 0.1
_FEWEST_OF_A_CONVENTION, _SHARE_OF_A_CONVENTION = 10, 0.05


def placeholders_in(column: ColumnProfile) -> dict[Value, int]:
    return {value: count for value, count in column.placeholders if _stands_out(value, count, column)}


def conventions_in(columns: Iterable[ColumnProfile]) -> frozenset[str]:
    """The placeholders that fill much of some column. They are the graph's own way to say "no value"."""
    return frozenset(
        value
        for column in columns
        for value, count in placeholders_in(column).items()
        if type(value) is str
        and count >= max(_FEWEST_OF_A_CONVENTION, _SHARE_OF_A_CONVENTION * column.present)
    )


def _stands_out(value: Value, count: int, column: ColumnProfile) -> bool:
    """'NA' is Namibia among country codes, and -1 is fair among other negative numbers."""
    if type(value) is int:
        magnitudes, own = column.counts.magnitudes, int(bins_of(np.array(value)))
        first = own - 1 if value > 0 else min(magnitudes)
        near = range(first, max(magnitudes) + 1 if value > 0 else 0)
        return magnitudes.total() > count == sum(magnitudes[each] for each in near)
    if type(value) is str and value.isupper() and value.isalpha() and len(value) <= _LONGEST_CODE:
        texts = column.sample_texts
        alike = sum(text != value and len(text) == len(value) and text.isupper() for text in texts)
        return alike <= _LIKE_MANY_OTHERS * len(texts)
    return not (type(value) is str and value.startswith(("?", ".")) and is_prose(column))
