"""A property holds no stand-in for a missing value, such as 'N/A' or -999."""

from collections.abc import Iterator

import numpy as np

from gdbplug.graph.values import Value
from gdbplug.mining.claims import PLAUSIBLE, Claim, about_values, proposer, term
from gdbplug.mining.observations import Observations
from gdbplug.mining.profile.magnitudes import bins_of
from gdbplug.mining.profile.roles import is_prose
from gdbplug.mining.profile.tables import ColumnProfile
from gdbplug.rules.syntax.spelling import value_text

_LONGEST_CODE = 4
_LIKE_MANY_OTHERS = 0.1


@proposer(weight=0.35, precision=0.8)
def propose(observed: Observations) -> Iterator[Claim]:
    for column in observed.profile.main_columns:
        strays = (each for each in column.placeholders if each[0] not in observed.profile.conventions)
        if found := {value: count for value, count in strays if _stands_out(value, count, column)}:
            require = f"NOT {term(column)} IN {value_text(sorted(found, key=repr))}"
            yield about_values(column, "is no placeholder", require, sum(found.values()), PLAUSIBLE)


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
