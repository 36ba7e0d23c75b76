"""A property holds no stand-in for a missing value, such as 'N/A' or -999."""

from collections.abc import Iterator

from gdbplug.mining.claims import PLAUSIBLE, Claim, about_values, proposer, term
from gdbplug.mining.observations import Observations
from gdbplug.mining.profile.placeholders import placeholders_in
from gdbplug.rules.syntax.spelling import value_text


@proposer(weight=0.35, precision=0.8)
def propose(observed: Observations) -> Iterator[Claim]:
    for column in observed.profile.main_columns:
        counted = placeholders_in(column).items()
        if found := {value: count for value, count in counted if value not in observed.profile.conventions}:
            require = f"NOT {term(column)} IN {value_text(sorted(found, key=repr))}"
            yield about_values(column, "is no placeholder", require, sum(found.values()), PLAUSIBLE)
