"""A measure stays in a plausible range, which leaves it room to grow.

Towards the top of a column, each bin of sizes holds a fraction of the one before. That decay is carried on to
predict how many values lie beyond each round number. Values are out of range where there are far more than
predicted, so a long tail, as of incomes, seldom accuses anyone.
"""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from gdbplug.graph.names import words
from gdbplug.mining.claims import (
    DOUBTFUL,
    LIKELY,
    Claim,
    about_values,
    dirtiness,
    exceeds_chance,
    is_believed,
    proposer,
    term,
)
from gdbplug.mining.observations import Observations
from gdbplug.mining.profile.magnitudes import EDGES
from gdbplug.mining.profile.roles import is_counter, is_named_as_identifier
from gdbplug.mining.profile.tables import NUMBERS, ColumnProfile
from gdbplug.rules.syntax.spelling import value_text

_FEWEST, _FEWEST_DISTINCT = 20, 5
# The decay is measured below this many of the largest values, and this share, which may be the wrong ones.
_SET_ASIDE, _SHARE_SET_ASIDE = 8, 0.015
_FASTEST_DECAY, _SLOWEST_DECAY = 0.1, 0.8
_NEXT_TO_NONE, _FAR_MORE = 0.01, 4
_WIDEST_MARGIN = 12  # bins, of which three make a factor of ten
_COORDINATES = {"latitude": 90, "lat": 90, "longitude": 180, "lon": 180, "lng": 180}


@proposer(weight=0.35, precision=0.85)
def propose(observed: Observations) -> Iterator[Claim]:
    for column in observed.profile.main_columns:
        is_measure = (
            column.is_mostly(*NUMBERS) and not is_named_as_identifier(column) and not is_counter(column)
        )
        if is_measure and column.present >= _FEWEST:
            claim = _flag(column) or _coordinate(column) or _range(column, observed)
            yield from [claim] if claim else ()


def _flag(column: ColumnProfile) -> Claim | None:
    counts = {value: count for value, count in column.values or () if type(value) in (int, float)}
    zeros, ones = counts.pop(0, 0), counts.pop(1, 0)
    others = column.present - zeros - ones
    if min(zeros, ones) <= max(2 * others, column.present // 100) or any(abs(value) < 9 for value in counts):
        return None
    return about_values(column, "is 0 or 1", f"{term(column)} IN [0, 1]", others, LIKELY)


def _coordinate(column: ColumnProfile) -> Claim | None:
    if not (degrees := _COORDINATES.get((words(column.key) or [""])[-1])):
        return None
    outside = sum(type(value) in (int, float) and abs(value) > degrees for value in column.sample)
    require = f"{term(column)} >= -{degrees} AND {term(column)} <= {degrees}"
    return about_values(column, "is in range", require, outside, LIKELY, exact=False)


def _range(column: ColumnProfile, observed: Observations) -> Claim | None:
    magnitudes = column.counts.magnitudes
    above, below = (
        np.array([0, *(magnitudes[sign * at] for at in range(1, len(EDGES) + 1))]) for sign in (1, -1)
    )
    sizes = above + below
    top = _top_bin(sizes, dirtiness(observed))
    if top is not None and (fair := _largest_fair(column)) > EDGES[top]:
        top = min(int(np.searchsorted(EDGES, fair)) + 2, len(EDGES) - 1)
    negatives = int(below.sum())
    is_positive = not negatives or (
        _have_lost_their_sign(above, below) and is_believed(observed, negatives, column.present, DOUBTFUL)
    )
    bound = None if top is None else _as_number(EDGES[top])
    bounds = [">= 0"] if is_positive else [f">= {value_text(-bound)}"] if bound else []
    bounds += [f"<= {value_text(bound)}"] if bound else []
    beyond = 0 if top is None else int((above if is_positive else sizes)[top + 1 :].sum())
    outliers = beyond + negatives * is_positive
    is_worth_keeping = column.sample_distinct >= _FEWEST_DISTINCT and "year" not in words(column.key)
    if not bounds or not (outliers or is_worth_keeping):
        return None
    require = " AND ".join(f"{term(column)} {each}" for each in bounds)
    says = "is in range" if bound else "is not negative"
    return about_values(column, says, require, outliers + column.present - magnitudes.total(), LIKELY)


def _largest_fair(column: ColumnProfile) -> float:
    """A value that recurs was meant, as port 8080 is, unless it is another value in the wrong unit."""
    counts = {abs(value): count for value, count in column.values or () if type(value) in (int, float)}
    placeholders = {abs(value) for value, _ in column.placeholders if type(value) is int}
    seen = {round(size, 6) for size in counts}
    recurring = (
        size for size, count in counts.items() if count > 1 and size < EDGES[-1] and size not in placeholders
    )
    return max(
        (size for size in recurring if seen.isdisjoint(round(size / unit, 6) for unit in (100, 1000))),
        default=0,
    )


def _as_number(edge: float) -> float:
    return int(edge) if 1 <= edge < 2**62 else float(edge)


def _have_lost_their_sign(above: np.ndarray, below: np.ndarray) -> bool:
    """Where values reach down to zero, as altitudes do, a few small ones beyond it are no surprise."""
    low, middle = np.searchsorted(np.cumsum(above), [0.05 * above.sum(), 0.5 * above.sum()])
    return bool(middle - low <= 3 and not below[:low].any())


def _top_bin(sizes: np.ndarray, times_as_dirty: float) -> int | None:
    """The last bin of the range. None if the tail is too long, or the values too few, to tell."""
    set_aside = max(_SET_ASIDE, min(_SHARE_SET_ASIDE * times_as_dirty, 0.25) * sizes.sum())
    beyond = sizes.sum() - np.cumsum(sizes)
    anchor = int(np.argmax(beyond < set_aside))
    if sizes.sum() < 2 * _SET_ASIDE or anchor + 2 >= len(EDGES):
        return None
    following = _high_side(sizes[anchor + 1])
    decays = [following / (sizes[anchor] + 2)]
    if anchor >= 2:
        last_two = _high_side(sizes[anchor : anchor + 2].sum())
        decays += [
            (last_two / (sizes[anchor - back : anchor + 2 - back].sum() + 2)) ** (1 / back) for back in (1, 2)
        ]
    decay = max(_FASTEST_DECAY, min(decays))
    for top in range(anchor + 2, min(anchor + _WIDEST_MARGIN, len(EDGES))) if decay < _SLOWEST_DECAY else ():
        predicted = following * decay ** (top - anchor) / (1 - decay)
        is_past_a_valley = sizes[top - 1 : top + 1].sum() < beyond[top] >= _FAR_MORE * predicted
        if (
            is_past_a_valley
            or exceeds_chance(beyond[top], predicted)
            or beyond[top] + predicted < _NEXT_TO_NONE
        ):
            return top
    return None


def _high_side(count: int) -> float:
    """A tail that is underrated accuses fair values, so its counts are taken to be low by chance."""
    return count + 1 + 1.5 * sqrt(count + 1)
