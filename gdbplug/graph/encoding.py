"""Turns batches of property values into dictionary codes, a column at a time."""

from collections.abc import Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.errors import InputError
from gdbplug.graph.arrays import Codes, joined
from gdbplug.graph.batches import ColumnData
from gdbplug.graph.datetimes import packed_value
from gdbplug.graph.dictionary import (
    FLOATS,
    INTEGERS,
    LOCAL_DATETIMES,
    MISSING,
    SEGMENT_KINDS,
    SEGMENT_TYPES,
    STRINGS,
    Dictionary,
    segment_of,
)
from gdbplug.graph.values import LONGEST_TEXT, Kind, Value, equals_nothing, kind_of, shortened, value_key

MAX_VALUES = 2_000_000_000
_SAMPLED_ROWS = 1024
_WORTH_A_THREAD = 20_000  # values
_SEGMENT_OF_PYTHON_TYPE = {str: 0, int: 1, float: 2, bool: 3}


@dataclass
class _ValueBlock:
    """Entries of one segment, and the provisional codes that they were given."""

    entries: pa.Array
    provisional: Codes


class _Merged(NamedTuple):
    """The different entries of one segment, and the position among them of each provisional code."""

    entries: pa.Array
    provisional: Codes
    positions: Codes


class Encoder:
    """Hands out provisional codes batch by batch; `finish` merges equal values across batches."""

    def __init__(self) -> None:
        self._issued = 0
        self._blocks: list[list[_ValueBlock]] = [[] for _ in SEGMENT_TYPES]
        self._objects: dict[Hashable, tuple[int, Value]] = {}
        self._merging: dict[int, Future[_Merged]] = {}  # by segment

    def encode(self, column: ColumnData, keep_whole: bool = False) -> tuple[Codes, set[Kind]]:
        """Provisional codes for a column without nulls, and the kinds of its values."""
        array = _as_segment_array(column)
        if array is None:
            return self._encode_objects(
                column if isinstance(column, list) else column.to_pylist(), keep_whole
            )
        segment = SEGMENT_TYPES.index(array.type)
        # `finish` merges equal values anyway, so doing it here as well pays only if there are many.
        distinct = None if _seldom_repeats(array) else pc.dictionary_encode(array)
        entries = array if distinct is None else distinct.dictionary
        if segment == FLOATS:
            provisional = self._encode_floats(entries.to_numpy())
        elif segment == STRINGS and pc.max(pc.binary_length(entries)).as_py() > LONGEST_TEXT:
            provisional = self._encode_texts(entries, keep_whole)
        else:
            provisional = self._add(segment, entries)
        codes = provisional if distinct is None else provisional[distinct.indices.to_numpy()]
        return codes, {SEGMENT_KINDS[segment]}

    def _add(self, segment: int, entries: pa.Array) -> Codes:
        first = self._issue(len(entries))
        provisional = np.arange(first, first + len(entries), dtype=np.int32)
        self._blocks[segment].append(_ValueBlock(entries, provisional))
        return provisional

    def _issue(self, count: int) -> int:
        if self._issued + count > MAX_VALUES:
            message = f"The selected properties hold more than {MAX_VALUES:,} values, which is the limit."
            raise InputError(message, "Select part of the graph with --label or --type.")
        self._issued += count
        return self._issued - count

    def _encode_texts(self, texts: pa.Array, keep_whole: bool) -> Codes:
        provisional = np.empty(len(texts), np.int32)
        long = pc.utf8_length(texts).to_numpy() > LONGEST_TEXT
        provisional[~long] = self._add(STRINGS, texts.filter(~long))
        provisional[long] = self._encode_objects(texts.filter(long).to_pylist(), keep_whole)[0]
        return provisional

    def _encode_floats(self, numbers: np.ndarray) -> Codes:
        provisional = np.empty(len(numbers), np.int32)
        not_a_number = np.isnan(numbers)
        whole = (numbers == np.floor(numbers)) & (numbers >= -(2.0**63)) & (numbers < 2.0**63)
        fractional = ~whole & ~not_a_number
        provisional[whole] = self._add(INTEGERS, pa.array(numbers[whole].astype(np.int64)))
        provisional[fractional] = self._add(FLOATS, pa.array(numbers[fractional]))
        if not_a_number.any():
            provisional[not_a_number] = self._object_code(float("nan"))
        return provisional

    def _encode_objects(self, values: list[Value], keep_whole: bool) -> tuple[Codes, set[Kind]]:
        # Sources hand over one object for all the rows that repeat a list or a time.
        identities = np.fromiter(map(id, values), np.uint64, len(values))
        _, first_rows, repeats = np.unique(identities, return_index=True, return_inverse=True)
        provisional = np.empty(len(values), np.int32)
        kinds = set()
        plain: dict[int, dict[int, Value]] = {}
        for row in np.sort(first_rows).tolist():
            kinds.add(kind_of(values[row]))
            value = shortened(values[row], keep_whole)
            if home := segment_of(value):
                plain.setdefault(home[0], {})[row] = home[1]
            else:
                provisional[row] = self._object_code(value)
        for segment, by_row in plain.items():
            provisional[list(by_row)] = self._add(segment, pa.array(by_row.values(), SEGMENT_TYPES[segment]))
        return provisional[first_rows[repeats]], kinds

    def _object_code(self, value: Value) -> int:
        key = value_key(value)
        known = self._objects.get(key)
        if known is None:
            known = self._objects[key] = (self._issue(1), value)
        elif getattr(value, "whole", None) is not None:
            self._objects[key] = (known[0], value)
        return known[0]

    def merge_meanwhile(self) -> None:
        """Starts on `finish` in a thread, while the caller waits for more values. Call it at most once."""
        pool = ThreadPoolExecutor(1, thread_name_prefix="gdbplug")
        for segment, blocks in enumerate(self._blocks):
            if sum(len(block.entries) for block in blocks) > _WORTH_A_THREAD:
                self._merging[segment] = pool.submit(_merged, blocks, SEGMENT_TYPES[segment], None)
                self._blocks[segment] = []
        pool.shutdown(wait=False)

    def _pack_datetimes(self) -> None:
        """Where some came packed and some as objects, equal ones must still share a code."""
        for key, (code, value) in list(self._objects.items()):
            if entry := packed_value(value):
                entries = pa.array([entry], pa.binary(len(entry)))
                block = _ValueBlock(entries, np.array([code], np.int32))
                self._blocks[SEGMENT_TYPES.index(entries.type)].append(block)
                del self._objects[key]

    def finish(self) -> tuple[Dictionary, Codes]:
        """The dictionary, and the final code of each provisional one. MISSING indexes to MISSING."""
        if any(self._blocks[LOCAL_DATETIMES:]) or max(self._merging, default=0) >= LOCAL_DATETIMES:
            self._pack_datetimes()
        final = np.full(self._issued + 1, MISSING, np.int32)
        segments, size = [], 0
        for segment, blocks in enumerate(self._blocks):
            earlier = self._merging.pop(segment, None)
            merged = _merged(blocks, SEGMENT_TYPES[segment], earlier.result() if earlier else None)
            final[merged.provisional] = merged.positions + size
            segments.append(merged.entries)
            size += len(merged.entries)
        objects: list[Value] = []
        unequal: list[Value] = []
        for code, value in self._objects.values():
            if equals_nothing(value):
                final[code] = MISSING - 1 - len(unequal)
                unequal.append(value)
            else:
                final[code] = size + len(objects)
                objects.append(value)
        return Dictionary(tuple(segments), objects, unequal), final


def _merged(blocks: list[_ValueBlock], arrow_type: pa.DataType, earlier: _Merged | None) -> _Merged:
    """It empties `blocks`. The earlier entries come first, and so keep their positions."""
    if earlier and not blocks:
        return earlier
    earlier = earlier or _Merged(pa.array([], arrow_type), joined([]), joined([]))
    entries = pa.concat_arrays([earlier.entries, *(block.entries for block in blocks)])
    provisional = joined([earlier.provisional, *(block.provisional for block in blocks)])
    blocks.clear()
    distinct = pc.dictionary_encode(entries)
    positions = joined([earlier.positions, distinct.indices.to_numpy()[len(earlier.entries) :]])
    return _Merged(distinct.dictionary, provisional, positions)


def _seldom_repeats(array: pa.Array) -> bool:
    if len(array) < 8 * _SAMPLED_ROWS:
        return False
    # Half from the start, which shows runs of one value, and half from all over.
    half = _SAMPLED_ROWS // 2
    spread = np.random.default_rng(0).choice(len(array) - half, half, replace=False) + half
    return len(pc.unique(array.take(np.append(np.arange(half), spread)))) > 0.998 * _SAMPLED_ROWS


def _as_segment_array(column: ColumnData) -> pa.Array | None:
    """The column as an Arrow array of a segment's type, if all its values are of that one type."""
    if isinstance(column, list):
        # Arrow's own inference would turn [True, 2.5] or [2**53 + 1, 0.5] into floats.
        holders = set(map(type, column))
        segment = _SEGMENT_OF_PYTHON_TYPE.get(holders.pop()) if len(holders) == 1 else None
        try:
            return None if segment is None else pa.array(column, SEGMENT_TYPES[segment])
        except OverflowError:
            return None
    if pa.types.is_string(column.type):
        return column.cast(pa.large_string())
    if pa.types.is_signed_integer(column.type):
        return column.cast(pa.int64())
    if pa.types.is_floating(column.type):
        return column.cast(pa.float64())
    return column if column.type in SEGMENT_TYPES else None
