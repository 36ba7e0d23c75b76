"""The properties of a subject as proposers read them: the shards' counts added up, with values for codes."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gdbplug.graph.arrays import Codes, joined
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.values import Kind, Value
from gdbplug.mining.profile.row_sample import RowSample
from gdbplug.mining.profile.subjects import Subject
from gdbplug.mining.profile.value_counts import ValueCounts, Writing

NUMBERS = frozenset({Kind.INTEGER, Kind.FLOAT})
_MAIN_KIND_SHARE = 0.9


@dataclass(frozen=True)
class TableCounts:
    """What one shard counts of one subject."""

    columns: Mapping[str, ValueCounts]
    sample: RowSample

    def __add__(self, other: "TableCounts") -> "TableCounts":
        keys, none = sorted({*self.columns, *other.columns}), ValueCounts()
        columns = {key: self.columns.get(key, none) + other.columns.get(key, none) for key in keys}
        return TableCounts(columns, self.sample + other.sample)

    def codes(self) -> Codes:
        """All that need a value."""
        listed = [
            code for each in self.columns.values() for code in (*(each.by_code or ()), *each.placeholders)
        ]
        return joined([np.array(listed, np.int32), *self.sample.columns.values()])


@dataclass(frozen=True, eq=False)
class ColumnProfile:
    """One property of one subject. Only `sample` and what is said to come from it are estimates."""

    subject: Subject
    key: str
    counts: ValueCounts
    sample_codes: Codes  # for the same rows in each column of the subject
    decoded: Mapping[int, Value] = field(repr=False)

    @cached_property
    def present(self) -> int:
        return self.counts.kinds.total()

    def count_of(self, kinds: Iterable[Kind]) -> int:
        return sum(self.counts.kinds[kind] for kind in kinds)

    def is_mostly(self, *kinds: Kind) -> bool:
        return self.count_of(kinds) >= _MAIN_KIND_SHARE * self.present

    @property
    def is_text(self) -> bool:
        """Whether it is text that rules can look into."""
        return self.is_mostly(Kind.STRING) and not self.counts.long_texts

    def written(self, writing: Writing) -> int:
        return self.counts.writing[writing]

    @cached_property
    def values(self) -> list[tuple[Value, int]] | None:
        """With their counts, commonest first. None if there are too many to list."""
        return None if self.counts.by_code is None else self._listed(self.counts.by_code)

    @cached_property
    def placeholders(self) -> list[tuple[Value, int]]:
        return self._listed(self.counts.placeholders)

    def _listed(self, by_code: Counter[int]) -> list[tuple[Value, int]]:
        counted = ((self.decoded[code], count) for code, count in by_code.items())
        return sorted(counted, key=lambda each: (-each[1], repr(each[0])))

    @cached_property
    def sample(self) -> list[Value]:
        """None where the property is missing."""
        return list(map(self.decoded.get, self.sample_codes.tolist()))

    @cached_property
    def sample_texts(self) -> list[str]:
        return [value for value in self.sample if type(value) is str]

    @cached_property
    def _sample_repeats(self) -> np.ndarray:
        return np.unique(self.sample_codes[self.sample_codes != MISSING], return_counts=True)[1]

    @property
    def sample_size(self) -> int:
        """How many rows of the sample have the property."""
        return int(self._sample_repeats.sum())

    @property
    def sample_distinct(self) -> int:
        return len(self._sample_repeats)

    @cached_property
    def chance_of_equality(self) -> float:
        """That two rows of the sample have the same value. Never 0."""
        size, repeats = self.sample_size, self._sample_repeats
        return (int(repeats @ (repeats - 1)) + 1) / (size * (size - 1) + 1)


Table = list[ColumnProfile]  # the columns of one subject, by key


def decoded_table(subject: Subject, counts: TableCounts, decoded: Mapping[int, Value]) -> Table:
    return [
        ColumnProfile(subject, key, counts.columns[key], counts.sample.columns[key], decoded)
        for key in sorted(counts.columns)
    ]
