"""A snapshot's value dictionary that takes new values, at a cost that does not depend on its size."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gdbplug.follow.lookup import NOT_FOUND, SortedIndex
from gdbplug.graph.arrays import Codes, Ids
from gdbplug.graph.dictionary import ABSENT, MISSING, SEGMENT_TYPES, Dictionary, segment_of
from gdbplug.graph.values import Digest, Value, equals_nothing, kind_of, shortened, value_key

_NO_POSITIONS = np.empty(0, np.int32)


class GrowingValues:
    """`Values` in which the snapshot's codes keep their meaning."""

    def __init__(self, base: Dictionary) -> None:
        self._base = base
        self._lookups = [SortedIndex(segment) for segment in base.segments]
        self._codes: dict[Hashable, int] = {
            value_key(value): MISSING - 1 - position for position, value in enumerate(base.unequal)
        }
        self._added: dict[int, Value] = {}
        self._homes: dict[int, tuple[int, Value]] = {}  # `segment_of` the added values
        self._added_segments: set[int] = set()
        self._next_code, self._next_unequal = len(base), MISSING - 1 - len(base.unequal)

    def __len__(self) -> int:
        return self._next_code

    @property
    def remembered(self) -> int:
        """How many values it holds beside the snapshot's."""
        return len(self._codes)

    def encode(self, values: Sequence[Value], keep_whole: bool = False) -> Codes:
        """The codes of property values, where None is MISSING. A new value gets a new code."""
        stored = [shortened(value, keep_whole) for value in values]
        keys = list(map(value_key, stored))
        self._assign_codes({key: value for key, value in zip(keys, stored, strict=True) if self._is_new(key)})
        codes = [MISSING if key is None else self._codes[key] for key in keys]
        if keep_whole:  # the same value may have come before, under a property that needs no order
            pairs = zip(codes, stored, strict=True)
            self._added.update((code, value) for code, value in pairs if isinstance(value, Digest))
        return np.array(codes, np.int32)

    def codes_of(self, values: Sequence[Value]) -> Codes:
        codes = self.encode(values)
        codes[codes < 0] = ABSENT
        return codes

    def decode(self, codes: Codes | Sequence[int]) -> list[Value]:
        wanted = np.asarray(codes, np.int64)
        older = self._base.decode(np.where(self._in_base(wanted), wanted, MISSING))
        return list(map(self._added.get, wanted.tolist(), older))

    def kinds(self, codes: Codes) -> NDArray[np.int8]:
        in_base = self._in_base(codes)
        kinds = self._base.kinds(np.where(in_base, codes, MISSING))
        kinds[~in_base] = [kind_of(self._added[code]) for code in codes[~in_base].tolist()]
        return kinds

    def in_segment(self, segment: int, codes: Codes) -> tuple[Ids, pa.Array]:
        if not len(self._base.segments[segment]) and segment not in self._added_segments:
            return _NO_POSITIONS, self._base.segments[segment]
        positions, entries = self._base.in_segment(segment, codes)
        newer = np.flatnonzero(codes >= len(self._base))
        homes = zip(newer.tolist(), map(self._homes.get, codes.take(newer).tolist()), strict=True)
        if found := {position: home[1] for position, home in homes if home and home[0] == segment}:
            positions = np.append(positions, np.array(list(found), np.int32))
            entries = pa.concat_arrays([entries, pa.array(found.values(), SEGMENT_TYPES[segment])])
        return positions, entries

    def _in_base(self, codes: np.ndarray) -> np.ndarray:
        return (codes < len(self._base)) & (codes >= MISSING - len(self._base.unequal))

    def _is_new(self, key: Hashable) -> bool:
        return key is not None and key not in self._codes

    def _assign_codes(self, new: dict[Hashable, Value]) -> None:
        by_segment: dict[int, dict[Hashable, Value]] = defaultdict(dict)
        for key, value in new.items():
            if equals_nothing(value):
                self._codes[key], self._added[self._next_unequal] = self._next_unequal, value
                self._next_unequal -= 1
            elif home := segment_of(value):
                by_segment[home[0]][key] = home[1]
            elif (code := int(self._base.codes_of([value])[0])) != ABSENT:
                self._codes[key] = code
            else:
                self._add(key, value)
        for segment, entries in by_segment.items():
            positions = self._lookups[segment].positions(list(entries.values())).tolist()
            for (key, value), position in zip(entries.items(), positions, strict=True):
                if position == NOT_FOUND:
                    self._add(key, value)
                else:
                    self._codes[key] = int(self._base.starts[segment]) + position

    def _add(self, key: Hashable, value: Value) -> None:
        self._codes[key], self._added[self._next_code] = self._next_code, value
        if home := segment_of(value):
            self._homes[self._next_code] = home
            self._added_segments.add(home[0])
        self._next_code += 1
