"""Picks from a sample the properties, alone or together, that may tell the nodes of a label apart.

A composite starts from the most varied property, and takes on whichever other one parts the most of the nodes
that are still alike. A property that the others determine parts none, so it is never taken.
"""

from collections.abc import Iterator, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from gdbplug.graph.values import Kind
from gdbplug.matching.grouping import group_ids
from gdbplug.mining.profile.roles import is_counter, is_identifier
from gdbplug.mining.profile.subjects import Subject
from gdbplug.mining.profile.tables import ColumnProfile, Table
from gdbplug.mining.profile.value_counts import Writing

MOST_KEY_PROPERTIES = 4
_NEARLY_ALL = 0.9
# A copy with a typo in one property still agrees on the other of two composites that share none.
_COMPOSITES = 2
_MOST_TRIED = 16
_FEWEST_FOR_A_COMPOSITE = 20
# A further property must part at least this share of the nodes that are still alike.
_WORTH_ADDING = 1 / 3
_MOST_ALIKE = 0.03


class KeyCandidate(NamedTuple):
    subject: Subject
    keys: tuple[str, ...]
    folded: tuple[str, ...] = ()  # those compared without letter case and outer spaces


def key_candidates(table: Table) -> Iterator[KeyCandidate]:
    singles = [column for column in table if _is_nearly_unique(column)]
    for columns in (*([column] for column in singles), *_composites(table)):
        subject, keys = columns[0].subject, tuple(sorted(column.key for column in columns))
        yield KeyCandidate(subject, keys)
        if texts := sorted(column.key for column in columns if _may_fold(column)):
            yield KeyCandidate(subject, keys, tuple(texts))


def pairs_by_chance(columns: Sequence[ColumnProfile]) -> float:
    """How many pairs of nodes would agree on all these properties, if they were dealt out independently."""
    nodes = min(column.present for column in columns)
    return nodes * (nodes - 1) / 2 * prod(column.chance_of_equality for column in columns)


def _may_fold(column: ColumnProfile) -> bool:
    has_both_cases = column.written(Writing.CAPITALS) and column.written(Writing.SMALL_LETTERS)
    return column.is_text and bool(has_both_cases or column.written(Writing.PADDED))


def _is_nearly_unique(column: ColumnProfile) -> bool:
    if column.sample_size < 3 or not (column.is_mostly(Kind.STRING) or column.is_mostly(Kind.INTEGER)):
        return False
    return column.sample_distinct >= min(_NEARLY_ALL * column.sample_size, column.sample_size - 1)


def _composites(table: Table) -> Iterator[list[ColumnProfile]]:
    usable = [
        column
        for column in table
        if column.present >= max(_FEWEST_FOR_A_COMPOSITE, _NEARLY_ALL * column.subject.size)
        and column.sample_distinct > 1
        and not _is_key_by_itself(column)
    ]
    usable = sorted(usable, key=lambda column: column.chance_of_equality)[:_MOST_TRIED]
    for _ in range(_COMPOSITES):
        if len(usable) < 2 or not (found := _grown(usable)):
            return
        yield found
        usable = [column for column in usable if column not in found]


def _is_key_by_itself(column: ColumnProfile) -> bool:
    """With such a property, a composite would miss a copy that was given a new id."""
    is_unique = column.sample_distinct >= (1 - _MOST_ALIKE) * column.sample_size - 1
    return is_unique and (is_identifier(column) or is_counter(column))


def _grown(usable: Table) -> list[ColumnProfile] | None:
    chosen, rows, nodes = usable[:1], len(usable[0].sample_codes), usable[0].subject.size
    alike = _alike_pairs(chosen)
    while len(chosen) < MOST_KEY_PROPERTIES and (others := [each for each in usable if each not in chosen]):
        left, best = min(((_alike_pairs([*chosen, each]), each) for each in others), key=lambda it: it[0])
        # A sample of a large label runs out of pairs long before the label does.
        too_few_to_tell = not alike and pairs_by_chance(chosen) > _MOST_ALIKE * nodes and rows < nodes
        if left >= (1 - _WORTH_ADDING) * alike and len(chosen) > 1 and not too_few_to_tell:
            break
        chosen.append(best)
        alike = left
    return chosen if alike * (nodes / rows) ** 2 <= max(1, _MOST_ALIKE * nodes) else None


def _alike_pairs(columns: Sequence[ColumnProfile]) -> int:
    """A missing value counts as a value here, or the emptiest property would seem to part the most."""
    groups, _ = group_ids([column.sample_codes for column in columns], len(columns[0].sample_codes))
    sizes = np.bincount(groups)
    return int(sizes @ (sizes - 1)) // 2
