"""A property is always there, and has one type: every order has a `freight`, which is a float."""

from collections.abc import Iterator

import numpy as np

from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.values import Kind
from gdbplug.mining.claims import LIKELY, NEARLY_CERTAIN, PLAUSIBLE, Claim, is_believed, proposer, term
from gdbplug.mining.observations import Observations
from gdbplug.mining.profile.roles import is_name, is_own_id
from gdbplug.mining.profile.tables import NUMBERS, ColumnProfile
from gdbplug.rules.expressions.type_test import TYPE_NAMES, ValueType, kind_noun
from gdbplug.rules.syntax.spelling import value_text

_FEWEST_EXPLAINED = 5
_MOST_STATES = 12
# A state explains the gaps if it has most of them, and nearly all of its own nodes have the gap.
_MOST_GAPS, _NEARLY_ALL = 2 / 3, 0.95


@proposer(weight=0.4, precision=0.85)
def propose(observed: Observations) -> Iterator[Claim]:
    for column in observed.profile.columns:
        subject, key, size = column.subject, column.key, column.subject.size
        supports, missing = () if subject.is_type else (size,), size - column.present
        odds = LIKELY if is_own_id(column) or is_name(column) else PLAUSIBLE
        excuse = _excuse_for_gaps(column, observed) if missing else None
        is_required = excuse is None and is_believed(observed, missing, size, odds)
        kinds = _usual_kinds(column)
        mistyped = column.present - column.count_of(NUMBERS if kinds & NUMBERS else kinds)
        if kinds and is_believed(observed, mistyped, column.present, NEARLY_CERTAIN):
            noun = "number" if len(kinds) > 1 else kind_noun(min(kinds))
            test = f"{term(column)} IS :: {ValueType(kinds, nullable=not is_required)}"
            if is_required:
                odds = odds if missing > mistyped else NEARLY_CERTAIN
                yield Claim(
                    subject,
                    f"has {key} as {noun}",
                    test,
                    max(missing, mistyped),
                    size,
                    odds,
                    supports=supports,
                )
            else:
                yield Claim(
                    subject, f"{key} is {noun}", test, mistyped, size, NEARLY_CERTAIN, supports=supports
                )
        elif is_required:
            yield Claim(
                subject, f"has {key}", f"{term(column)} IS NOT NULL", missing, size, odds, supports=supports
            )
        if excuse:
            yield from _required_unless(column, *excuse)


def _usual_kinds(column: ColumnProfile) -> frozenset[Kind]:
    """None if the language has no name for the type."""
    kind = max(
        sorted(column.counts.kinds), key=lambda each: column.count_of(NUMBERS if each in NUMBERS else [each])
    )
    if kind not in NUMBERS:
        return frozenset([kind] if kind in TYPE_NAMES or kind is Kind.LIST else [])
    # Many programs write 2.0 as 2, so one among the other is no error.
    return NUMBERS.intersection(column.counts.kinds)


def _excuse_for_gaps(column: ColumnProfile, observed: Observations) -> tuple[ColumnProfile, int] | None:
    """Another property and the code of a value on which the gaps gather: open orders have no `shipped`."""
    gaps = column.sample_codes == MISSING
    if not _FEWEST_EXPLAINED <= gaps.sum() <= len(gaps) / 2:
        return None
    for other in observed.profile.tables[column.subject]:
        codes, counts = np.unique(other.sample_codes[gaps], return_counts=True)
        code, explained = int(codes[counts.argmax()]), counts.max()
        if code >= 0 and explained >= max(
            _MOST_GAPS * gaps.sum(), _NEARLY_ALL * np.sum(other.sample_codes == code)
        ):
            return other, code
    return None


def _required_unless(column: ColumnProfile, other: ColumnProfile, code: int) -> Iterator[Claim]:
    state = other.decoded[code]
    if other.sample_distinct <= _MOST_STATES and type(state) in (str, bool, int):
        tested = (other.sample_codes != code) & (other.sample_codes != MISSING)
        yield Claim(
            column.subject,
            f"has {column.key} unless {other.key} is {state}",
            f"{term(column)} IS NOT NULL",
            int(np.sum(tested & (column.sample_codes == MISSING))),
            int(tested.sum()),
            PLAUSIBLE,
            where=f"{term(other)} <> {value_text(state)}",
        )
