"""Counts the values and nodes in a sample's columns.

A search asks for such counts many thousand times, each of a few thousand rows. One pass with a hash table is
far quicker than a sort. It also lists values in the order of their first rows, which breaks ties alike
everywhere, whereas codes differ on a cluster.
"""

from typing import NamedTuple

import numpy as np

from gdbplug.compiled import kernel
from gdbplug.graph.arrays import Codes, Ids, Mask


class Distinct(NamedTuple):
    """The different numbers of a column, in the order of their first rows."""

    values: Codes
    counts: Ids
    places: Ids  # for each row, where its number stands in `values`

    @classmethod
    def of(cls, column: np.ndarray) -> "Distinct":
        """
        >>> [part.tolist() for part in Distinct.of(np.array([7, -1, 7, 3]))]
        [[7, -1, 3], [2, 1, 1], [0, 1, 0, 2]]
        """
        return cls(*_distinct(np.ascontiguousarray(column, np.int32)))

    def commonest(self) -> int:
        return int(self.values[self.counts.argmax()])


@kernel
def _distinct(column: Codes) -> tuple[Codes, Ids, Ids]:
    size, bits = len(column), 1
    while 1 << bits < 2 * size:
        bits += 1
    slots = np.zeros(1 << bits, np.int32)  # a place plus one, or 0 if free
    values, counts, places = np.zeros(size, np.int32), np.zeros(size, np.int32), np.zeros(size, np.int32)
    found = 0
    for row in range(size):
        slot = (column[row] * 0x9E3779B1 & 0xFFFFFFFF) >> (32 - bits)
        while slots[slot] and values[slots[slot] - 1] != column[row]:
            slot = (slot + 1) & (len(slots) - 1)
        if not slots[slot]:
            values[found] = column[row]
            found += 1
            slots[slot] = found
        places[row] = slots[slot] - 1
        counts[places[row]] += 1
    return values[:found], counts[:found], places


@kernel
def seen(places: Ids, place_count: int, rows: Mask) -> tuple[int, int, int]:
    """How many places occur in these rows at all, just once, and just twice."""
    visits = np.zeros(place_count, np.int32)
    for row in range(len(rows)):
        visits[places[row]] += rows[row]
    at_all = once = twice = 0
    for place in range(place_count):
        times = int(visits[place])
        at_all += times > 0
        once += times == 1
        twice += times == 2
    return at_all, once, twice


@kernel
def equal_pairs(one: Codes, other: Codes) -> int:
    """The pairs of a row of `one` and a row of `other` that have the same value."""
    both = np.zeros(len(one) + len(other), np.int32)
    for row in range(len(both)):
        both[row] = one[row] if row < len(one) else other[row - len(one)]
    values, counts, places = _distinct(both)
    in_one = np.zeros(len(values), np.int64)
    for place in places[: len(one)]:
        in_one[place] += 1
    pairs = 0
    for place in range(len(values)):
        if values[place] >= 0:
            pairs += in_one[place] * (counts[place] - in_one[place])
    return pairs


@kernel
def agreement_in_groups(causes: Codes, places: Ids, effects: Codes) -> tuple[int, int]:
    """Compares each row with the one before it that has the same cause: how many agree, of how many.

    `causes` and `places` are those of a `Distinct`. Only two rows that both have an effect are compared.
    """
    agreeing = compared = 0
    before, is_met = np.zeros(len(causes), np.int32), np.zeros(len(causes), np.int32)
    for row in range(len(places)):
        place, effect = places[row], effects[row]
        if is_met[place] and causes[place] >= 0 and before[place] >= 0 and effect >= 0:
            compared += 1
            agreeing += before[place] == effect
        before[place], is_met[place] = effect, 1
    return agreeing, compared
