"""How a text is written: without spaces at its ends, and in the letter case of its column."""

from collections.abc import Iterator

from gdbplug.graph.values import Kind
from gdbplug.mining.claims import DOUBTFUL, NEARLY_CERTAIN, PLAUSIBLE, Claim, about_values, proposer, term
from gdbplug.mining.observations import Observations
from gdbplug.mining.profile.roles import is_name, is_prose
from gdbplug.mining.profile.value_counts import Writing

_NEARLY_ALL = 0.95


@proposer(weight=0.3, precision=0.9)
def propose(observed: Observations) -> Iterator[Claim]:
    """Nearly every column obeys these rules, so they are mostly proposed where something breaks them."""
    for column in observed.profile.main_columns:
        if not column.is_text:
            continue
        text = term(column)
        padded, capitals, small, mixed = map(column.written, Writing)
        if padded or is_name(column):
            exceptions = padded + column.present - column.count_of([Kind.STRING])
            yield about_values(column, "is trimmed", f"{text} = trim({text})", exceptions, NEARLY_CERTAIN)
        if any(value in observed.profile.conventions for value, _ in column.placeholders):
            continue
        nearly_all = _NEARLY_ALL * column.present
        if small and capitals - mixed >= nearly_all:
            yield about_values(column, "is upper case", f"{text} = toUpper({text})", small, PLAUSIBLE)
        elif capitals and small - mixed >= nearly_all:
            yield about_values(column, "is lower case", f"{text} = toLower({text})", capitals, PLAUSIBLE)
        elif small > mixed >= nearly_all and not is_prose(column):
            require = f"{text} <> toLower({text}) OR {text} = toUpper({text})"
            yield about_values(column, "has a capital", require, small - mixed, DOUBTFUL)
