"""One date or number never exceeds another: an order ships on or after the day it is placed.

Dates may be ISO text, which sorts as time does. Two numbers must overlap, so that chance would often put them
the other way round: that a stadium's capacity exceeds its number of gates is no rule.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from gdbplug.graph.ordering import place_in_order
from gdbplug.graph.values import Kind, kind_of
from gdbplug.mining.claims import LIKELY, PLAUSIBLE, Claim, beats_chance, is_believed, proposer, term
from gdbplug.mining.observations import Observations
from gdbplug.mining.profile.roles import ISO_MOMENT, is_counter, is_named_as_identifier
from gdbplug.mining.profile.tables import NUMBERS, ColumnProfile, Table
from gdbplug.rules.syntax.spelling import value_text

_MOMENTS = (Kind.DATE, Kind.LOCAL_DATETIME, Kind.DATETIME, Kind.LOCAL_TIME, Kind.TIME)
_ISO = re.compile(ISO_MOMENT)
_MOST_COMPARED = 30
_FEWEST, _FEWEST_DISTINCT_NUMBERS = 8, 8
# Two properties that are equal more often than this are copies of each other, which is another kind of rule.
_MOST_EQUAL = 0.9
_LEAST_OVERLAP = 0.1


@proposer(weight=0.65, precision=0.9)
def propose(observed: Observations) -> Iterator[Claim]:
    for subject, table in observed.profile.tables.items():
        if subject in observed.profile.secondary:
            continue
        families = defaultdict(list)
        for column in table:
            families[_family(column)].append(column)
        for kind, columns in families.items():
            if kind is not None and len(columns) > 1:
                yield from _orders(observed, kind, columns[:_MOST_COMPARED])


def _family(column: ColumnProfile) -> Kind | None:
    if column.is_mostly(*NUMBERS):
        is_measure = not is_named_as_identifier(column) and not is_counter(column)
        return Kind.INTEGER if is_measure and column.sample_distinct >= _FEWEST_DISTINCT_NUMBERS else None
    if column.is_text:
        texts = column.sample_texts[:100]
        return Kind.STRING if 2 * sum(bool(_ISO.fullmatch(text)) for text in texts) > len(texts) else None
    return next((kind for kind in _MOMENTS if column.is_mostly(kind)), None)


def _ranks(kind: Kind, columns: Table) -> dict[ColumnProfile, np.ndarray]:
    """Each value's place among those of all the columns; NaN if it is missing or of another family."""
    places = {}
    for code in np.unique([column.sample_codes for column in columns]).tolist():
        value = columns[0].decoded[code]
        is_iso = type(value) is str and _ISO.fullmatch(value)
        if code >= 0 and (
            is_iso if kind is Kind.STRING else kind_of(value) in ({kind} if kind in _MOMENTS else NUMBERS)
        ):
            places[code] = place_in_order(value)
    ranks = {code: rank for rank, code in enumerate(sorted(places, key=places.__getitem__))}  # type: ignore[arg-type]
    return {
        each: np.array([ranks.get(code, np.nan) for code in each.sample_codes.tolist()]) for each in columns
    }


def _orders(observed: Observations, kind: Kind, columns: Table) -> Iterator[Claim]:
    ranks, claims = _ranks(kind, columns), {}
    odds = PLAUSIBLE if kind is Kind.INTEGER else LIKELY
    for low, high in permutations(columns, 2):
        both = ~np.isnan(ranks[low] + ranks[high])
        lows, highs = ranks[low][both], ranks[high][both]
        backward, count = int(np.sum(lows > highs)), len(lows)
        if (
            count < _FEWEST
            or np.mean(lows == highs) > _MOST_EQUAL
            or not is_believed(observed, backward, count, odds)
        ):
            continue
        by_chance = np.sum(count - np.searchsorted(np.sort(lows), highs, "right")) / count
        if kind is not Kind.INTEGER or (
            by_chance >= _LEAST_OVERLAP * count and beats_chance(10 * backward + 2, by_chance)
        ):
            says = f"{low.key} is {'at most' if kind is Kind.INTEGER else 'not after'} {high.key}"
            where = " AND ".join(_guard(each, kind, ranks[each]) for each in (low, high))
            claims[low, high] = Claim(
                low.subject, says, f"{term(low)} <= {term(high)}", backward, count, odds, where
            )
    for (low, high), claim in claims.items():
        between = (each for each in columns if (low, each) in claims and (each, high) in claims)
        if not any(each.present >= 0.99 * min(low.present, high.present) for each in between):
            yield claim


def _guard(column: ColumnProfile, kind: Kind, ranks: np.ndarray) -> str:
    if kind is Kind.STRING and np.sum(~np.isnan(ranks)) < column.sample_size:
        return f"{term(column)} =~ {value_text(ISO_MOMENT)}"
    return f"{term(column)} IS NOT NULL"
