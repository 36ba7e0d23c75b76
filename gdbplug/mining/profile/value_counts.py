"""Counts the values of one property in one shard. Each distinct value is looked at once."""

import datetime
from collections import Counter
from dataclasses import dataclass, field
from enum import Enum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.graph.arrays import Codes, Mask, run_starts
from gdbplug.graph.dictionary import FLOATS, INTEGERS, MISSING, STRINGS, Values
from gdbplug.graph.values import Kind, Value
from gdbplug.mining.profile.magnitudes import count_magnitudes
from gdbplug.rules.expressions.functions import ToLower, ToUpper, Trim
from gdbplug.rules.expressions.terms import Property

MOST_LISTED_VALUES = 2000

_WORDS_FOR_NOTHING = (
    "n/a", "n.a.", "null", "none", "undefined", "unknown", "not available", "not applicable", "not specified",
    "missing", "empty", "tbd", "tba",
)  # fmt: skip
# What people and programs write where they have no value. Whether it is one depends on its column.
PLACEHOLDERS: tuple[Value, ...] = (
    *dict.fromkeys(
        form for word in _WORDS_FOR_NOTHING for form in (word, word.upper(), word.capitalize(), word.title())
    ),
    *(
        "",
        " ",
        "-",
        "--",
        "---",
        "?",
        "??",
        "???",
        ".",
        "NA",
        "NaN",
        "nan",
        "NaT",
        "nil",
        "#N/A",
        "\\N",
        "\\\\N",
    ),
    *("(null)", "<null>", "xxx", "XXX", "0000-00-00", "0001-01-01", "1900-01-01", "9999-12-31"),
    *(datetime.date.min, datetime.date(1900, 1, 1), datetime.date.max),
    *(-1, -9, -99, -999, -9999, -99999, 999, 9999, 99999, 999999, 9999999, 99999999, 999999999),
)

_TRIM, _LOWER, _UPPER = (
    function(Property("n", "text")).apply_to_arrays for function in (Trim, ToLower, ToUpper)
)


class Writing(Enum):
    PADDED = "with spaces at an end"
    CAPITALS = "with a capital letter"
    SMALL_LETTERS = "with a small letter"
    MIXED_CASE = "with both"


@dataclass
class ValueCounts:
    kinds: Counter[Kind] = field(default_factory=Counter)
    by_code: Counter[int] | None = field(default_factory=Counter)  # None if there are too many to list
    placeholders: Counter[int] = field(default_factory=Counter)  # by code
    magnitudes: Counter[int] = field(default_factory=Counter)  # by bin
    writing: Counter[Writing] = field(default_factory=Counter)
    long_texts: int = 0  # kept as digests, so no rule can look into them

    def __add__(self, other: "ValueCounts") -> "ValueCounts":
        by_code = None if self.by_code is None or other.by_code is None else self.by_code + other.by_code
        return ValueCounts(
            self.kinds + other.kinds,
            by_code if len(by_code or ()) <= MOST_LISTED_VALUES else None,
            self.placeholders + other.placeholders,
            self.magnitudes + other.magnitudes,
            self.writing + other.writing,
            self.long_texts + other.long_texts,
        )


def count_values(column: Codes, floats: Mask, values: Values, placeholders: Codes) -> ValueCounts:
    """`floats` marks the rows that hold one, since 2.0 has the code of 2."""
    ascending = np.sort(column[column != MISSING])
    starts = np.flatnonzero(run_starts(ascending))
    codes, repeats = ascending[starts], np.diff(starts, append=len(ascending))

    def by_code(chosen: np.ndarray | slice) -> Counter[int]:
        return Counter(dict(zip(codes[chosen].tolist(), repeats[chosen].tolist(), strict=True)))

    kinds = np.bincount(values.kinds(codes), repeats)
    counts = ValueCounts(
        Counter({Kind(kind): int(kinds[kind]) for kind in np.flatnonzero(kinds).tolist()}),
        by_code(slice(None)) if len(codes) <= MOST_LISTED_VALUES else None,
        by_code(np.isin(codes, placeholders, kind="sort")),
    )
    for kind, segment in ((Kind.INTEGER, INTEGERS), (Kind.FLOAT, FLOATS)):
        if kind in counts.kinds:
            positions, numbers = values.in_segment(segment, codes)
            counts.magnitudes += count_magnitudes(numbers.to_numpy(), repeats[positions])
    if Kind.STRING in counts.kinds:
        positions, texts = values.in_segment(STRINGS, codes)
        counts.writing = _count_writing(texts, repeats[positions])
        counts.long_texts = counts.kinds[Kind.STRING] - int(repeats[positions].sum())
    if whole := int(np.count_nonzero(values.kinds(column[floats]) == Kind.INTEGER)):
        counts.kinds += Counter({Kind.INTEGER: -whole, Kind.FLOAT: whole})
    return counts


def folded(texts: pa.Array) -> pa.Array:
    """What `toLower(trim(text))` gives in a rule."""
    return _LOWER(_TRIM(texts))


def _count_writing(texts: pa.Array, repeats: np.ndarray) -> Counter[Writing]:
    padded, capitals, small = (
        pc.not_equal(texts, change(texts)).to_numpy(zero_copy_only=False)
        for change in (_TRIM, _LOWER, _UPPER)
    )
    marks = zip(Writing, (padded, capitals, small, capitals & small), strict=True)
    return +Counter({writing: int(repeats[marked].sum()) for writing, marked in marks})
