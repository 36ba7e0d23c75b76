"""The value dictionary: one code per value, shared by all columns.

Two codes that are >= 0 are the same exactly when Cypher calls their values equal. So, in a hot loop,
`a = b` is `a == b and a >= 0`, and `a IS NULL` is `a == MISSING`. Codes below MISSING are values that
equal nothing, such as NaN. The order of codes means nothing, and differs on a cluster: break no tie by it.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gdbplug.graph.arrays import Codes, Ids, distinct, ids_where
from gdbplug.graph.datetimes import LOCAL_TYPE, ZONED_TYPE, packed_value, unpacked_value
from gdbplug.graph.values import Kind, Value, equals_nothing, kind_of, shortened, value_key

MISSING = -1
# The code of a constant that no property equals. No column holds it.
ABSENT = 2**31 - 1

# Values of these types live in Arrow arrays, in this order; the rest are Python objects.
# Datetimes do so only if their source packs them. Otherwise they stay the objects that it gave.
SEGMENT_KINDS = (
    Kind.STRING,
    Kind.INTEGER,
    Kind.FLOAT,
    Kind.BOOLEAN,
    Kind.DATE,
    Kind.LOCAL_DATETIME,
    Kind.DATETIME,
)
SEGMENT_TYPES = (pa.large_string(), pa.int64(), pa.float64(), pa.bool_(), pa.date32(), LOCAL_TYPE, ZONED_TYPE)
STRINGS, INTEGERS, FLOATS, BOOLEANS, DATES, LOCAL_DATETIMES, DATETIMES = range(7)


class Values(Protocol):
    """Translates between values and codes. Call it in bulk: on a cluster each call is a round trip."""

    def __len__(self) -> int:
        """Every code of a value is below this."""

    def codes_of(self, values: Sequence[Value]) -> Codes:
        """The code that each constant equals, or ABSENT."""

    def decode(self, codes: Codes | Sequence[int]) -> list[Value]:
        """The values, None for MISSING. Whole floats come back as ints: see `Catalog.as_stored`."""

    def kinds(self, codes: Codes) -> NDArray[np.int8]:
        """The `Kind` of each code's value, -1 for MISSING. Whole floats count as INTEGER."""

    def in_segment(self, segment: int, codes: Codes) -> tuple[Ids, pa.Array]:
        """Where among `codes` the values of one segment stand, in no set order, and those values."""


def segment_of(value: Value) -> tuple[int, Value] | None:
    """The segment that holds a shortened value and its form there, or None if it stays an object."""
    holder = type(value)
    if holder is str:
        return STRINGS, value
    if holder is bool:
        return BOOLEANS, value
    if holder in (int, float):
        if -(2**63) <= value < 2**63 and value == int(value):
            return INTEGERS, int(value)
        exact = holder is float or (abs(value) < 2**1023 and float(value) == value)
        return (FLOATS, float(value)) if exact and value == value else None
    if kind_of(value) is Kind.DATE:
        return DATES, value.to_native() if hasattr(value, "to_native") else value
    return None


@dataclass(frozen=True, eq=False)
class Dictionary:
    """`Values` held in one process: the segments' entries in order, then the objects."""

    segments: tuple[pa.Array, ...]
    objects: list[Value]
    unequal: list[Value]  # entry i has the code MISSING - 1 - i

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        """The first code of each segment, and of the objects."""
        return np.cumsum([0, *map(len, self.segments)])

    @cached_property
    def _object_codes(self) -> dict[Hashable, int]:
        first = int(self.starts[-1])
        return {value_key(value): first + index for index, value in enumerate(self.objects)}

    @cached_property
    def _unpacked(self) -> Callable[[bytes], Value]:
        return cache(unpacked_value)

    def __getstate__(self) -> dict[str, object]:
        return {"segments": self.segments, "objects": self.objects, "unequal": self.unequal}

    def __len__(self) -> int:
        return int(self.starts[-1]) + len(self.objects)

    @property
    def nbytes(self) -> int:
        return sum(segment.nbytes for segment in self.segments)

    def home_of(self, value: Value) -> tuple[int, Value] | None:
        """As `segment_of`, but a datetime is at home in its segment if this dictionary uses that."""
        home = segment_of(value)
        if home is None and any(map(len, self.segments[LOCAL_DATETIMES:])) and (entry := packed_value(value)):
            segment = LOCAL_DATETIMES if len(entry) == LOCAL_TYPE.byte_width else DATETIMES
            return (segment, entry) if len(self.segments[segment]) else None
        return home

    def codes_of(self, values: Sequence[Value]) -> Codes:
        codes = np.full(len(values), ABSENT, np.int32)
        wanted: dict[int, dict[int, Value]] = {}
        for position, value in enumerate(map(shortened, values)):
            if equals_nothing(value):
                continue
            if home := self.home_of(value):
                wanted.setdefault(home[0], {})[position] = home[1]
            else:
                codes[position] = self._object_codes.get(value_key(value), ABSENT)
        for segment, by_position in wanted.items():
            # Hashing the few constants and scanning the segment beats hashing the segment.
            entries = self.segments[segment]
            hits = pc.indices_nonzero(pc.is_in(entries, pa.array(by_position.values(), entries.type)))
            found = dict(zip(entries.take(hits).to_pylist(), hits.to_pylist(), strict=True))
            for position, value in by_position.items():
                if value in found:
                    codes[position] = self.starts[segment] + found[value]
        return codes

    def decode(self, codes: Codes | Sequence[int]) -> list[Value]:
        wanted = np.asarray(codes, np.int64)
        homes = np.searchsorted(self.starts, wanted, side="right") - 1
        values: list[Value] = [None] * len(wanted)
        for home in distinct(homes).tolist():
            positions = np.flatnonzero(homes == home)
            if home < 0:
                decoded = [self._negative(code) for code in wanted[positions].tolist()]
            elif home == len(self.segments):
                decoded = [self.objects[index] for index in (wanted[positions] - self.starts[home]).tolist()]
            else:
                decoded = self.segments[home].take(wanted[positions] - self.starts[home]).to_pylist()
                if home in (LOCAL_DATETIMES, DATETIMES):
                    decoded = list(map(self._unpacked, decoded))
            if len(decoded) == len(values):
                return decoded
            for position, value in zip(positions.tolist(), decoded, strict=True):
                values[position] = value
        return values

    def _negative(self, code: int) -> Value:
        return None if code == MISSING else self.unequal[MISSING - 1 - code]

    @cached_property
    def _kind_table(self) -> NDArray[np.int8]:
        """Indexed by code; negative codes reach its end."""
        plain = np.repeat(np.array(SEGMENT_KINDS, np.int8), np.diff(self.starts))
        rest = [*map(kind_of, self.objects), *map(kind_of, reversed(self.unequal)), MISSING]
        return np.concatenate([plain, np.array(rest, np.int8)])

    def kinds(self, codes: Codes) -> NDArray[np.int8]:
        return self._kind_table[codes]

    def in_segment(self, segment: int, codes: Codes) -> tuple[Ids, pa.Array]:
        first, end = map(int, self.starts[segment : segment + 2])
        positions = ids_where((codes >= first) & (codes < end))
        return positions, self.segments[segment].take(codes[positions] - first)
