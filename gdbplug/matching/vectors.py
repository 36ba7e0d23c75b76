"""The values of an expression over many rows, kept so that each distinct value is worked on once.

A vector is a list of entries and, for each row, the number of its entry. Entries of one plain type lie
together in an Arrow array, where an operation can treat them all at once. Any others are Python objects.
"""

import datetime
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import groupby, product
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.budget import Deadline
from gdbplug.graph.arrays import Codes, Mask
from gdbplug.graph.dictionary import (
    BOOLEANS,
    DATES,
    INTEGERS,
    MISSING,
    SEGMENT_KINDS,
    SEGMENT_TYPES,
    STRINGS,
    Dictionary,
    Values,
)
from gdbplug.graph.encoding import Encoder
from gdbplug.graph.values import Digest, Kind, Value, kind_of
from gdbplug.matching.grouping import dense_ids, ranked
from gdbplug.matching.stopping import Stopped, check_time
from gdbplug.rules.expressions.base import Operation

Block: TypeAlias = "pa.Array | list[Value]"  # without nulls

NULL = -1
_PLAIN_SEGMENTS = range(DATES + 1)
_SEGMENT_OF_TYPE = {holder: at for at, holder in enumerate((str, int, float, bool, datetime.date))}
_TRUTHS = pa.array([False, True])
_MOST_COMBINATIONS_TO_TRY = 16
_VALUES_BETWEEN_TIME_CHECKS = 1 << 14


@dataclass(frozen=True, eq=False)
class Vector:
    blocks: tuple[Block, ...]
    index: np.ndarray  # for each row, its position among the entries of all the blocks, or NULL
    is_constant: bool = False

    @classmethod
    def constant(cls, value: Value, size: int) -> "Vector":
        return cls((_block_of([value], _segment_of(value)),), np.broadcast_to(0, size), is_constant=True)

    @classmethod
    def of_truths(cls, truths: Mask) -> "Vector":
        return cls((_TRUTHS,), truths.view(np.int8))

    @classmethod
    def of_integers(cls, numbers: np.ndarray) -> "Vector":
        """For numbers that are not negative."""
        highest = int(numbers.max(initial=0))
        if highest <= len(numbers):
            return cls((pa.array(np.arange(highest + 1)),), numbers)
        index, firsts = dense_ids([numbers], len(numbers))
        return cls((pa.array(numbers.take(firsts), pa.int64()),), index)

    @classmethod
    def of_codes(cls, values: Values, codes: Codes, floats: Mask | None) -> "Vector":
        """`floats` marks the rows that hold 2.0, not 2, since the two have one code."""
        index, codes, floats = _distinct_entries(codes, floats)
        found, plain = _Collector(len(codes)), np.zeros(len(codes), np.bool_)
        for segment in _PLAIN_SEGMENTS:
            positions, entries = values.in_segment(segment, codes)
            plain[positions] = True
            if segment == INTEGERS and (marked := floats.take(positions)).any():
                found.add(positions[marked], entries.filter(marked).cast(pa.float64(), safe=False))
                positions, entries = positions[~marked], entries.filter(~marked)
            found.add(positions, entries)
        rest = np.flatnonzero(~plain)
        objects = [*map(_as_stored, values.decode(codes.take(rest)), floats.take(rest).tolist())]
        return found.with_values(rest, objects).taken(index)

    @property
    def entry_count(self) -> int:
        return sum(map(len, self.blocks))

    def taken(self, rows: np.ndarray) -> "Vector":
        return Vector(self.blocks, self.index.take(rows))

    def is_true(self) -> Mask:
        if len(self.blocks) == 1 and self.blocks[0] is _TRUTHS:
            return np.equal(self.index, 1)
        truths = [
            np.asarray(block) if _kind_of(block) is Kind.BOOLEAN else np.zeros(len(block), bool)
            for block in self.blocks
        ]
        passed: Mask = np.concatenate([*truths, [False]]).take(self.index)
        return passed

    def to_list(self) -> list[Value]:
        entries = [*(value for block in self.blocks for value in _listed(block)), None]
        return [entries[position] for position in self.index.tolist()]


def _distinct_entries(codes: Codes, floats: Mask | None) -> tuple[np.ndarray, Codes, Mask]:
    """Each row's entry, and each entry's code and whether it is a float."""
    lowest = int(codes.min()) if len(codes) else 0
    keys = codes.astype(np.int64)
    keys -= lowest
    floats = np.zeros(len(codes), np.bool_) if floats is None else floats
    has_floats = bool(floats.any())
    is_mixed = has_floats and not np.all(floats | (codes == MISSING))
    if is_mixed:
        keys <<= 1
        keys |= floats
    index, keys = ranked(keys, int(keys.max(initial=0)) + 1)
    marks = keys & 1 == 1 if is_mixed else np.full(len(keys), has_floats)
    return index, ((keys >> is_mixed) + lowest).astype(np.int32), marks


def _as_stored(value: Value, has_floats: bool) -> Value:
    """A list shares its code with any equal one, whose numbers may be of the other type."""
    if isinstance(value, Digest) and value.whole is not None:
        value = value.whole
    if type(value) not in (list, tuple):
        return float(value) if has_floats and type(value) is int else value
    if has_floats == (float in map(type, value)):
        return list(value)
    old, new = (int, float) if has_floats else (float, int)
    return [new(item) if type(item) is old and item % 1 == 0 else item for item in value]


class _Collector:
    """Builds a vector from blocks of results, each with the rows that it is for."""

    def __init__(self, size: int) -> None:
        self._blocks: list[Block] = []
        self._index = np.full(size, NULL, np.int32)
        self._entry_count = 0
        self._truths_start: int | None = None

    def add(self, rows: np.ndarray, block: Block) -> None:
        if not isinstance(block, list) and block.null_count:
            rows, block = rows[block.is_valid().to_numpy(zero_copy_only=False)], block.drop_null()
        if not len(block):
            return
        if _kind_of(block) is not Kind.BOOLEAN:
            self._index[rows] = np.arange(start := self._appended(block), start + len(block), dtype=np.int32)
            return
        if self._truths_start is None:
            self._truths_start = self._appended(_TRUTHS)
        self._index[rows] = np.asarray(block) + np.int32(self._truths_start)

    def add_values(self, rows: np.ndarray, values: list[Value]) -> None:
        by_segment: dict[int | None, list[int]] = {}
        for position, value in enumerate(values):
            if value is not None:
                by_segment.setdefault(_segment_of(value), []).append(position)
        for segment, positions in by_segment.items():
            self.add(rows.take(positions), _block_of([values[position] for position in positions], segment))

    def with_values(self, rows: np.ndarray, values: list[Value]) -> Vector:
        self.add_values(rows, values)
        return self.vector()

    def vector(self) -> Vector:
        """Neighbouring blocks of one type become one, since an operation takes each in turn."""
        blocks: list[Block] = []
        for kind, alike in groupby(self._blocks, _kind_of):
            run = list(alike)
            blocks += run if kind is None or len(run) == 1 else [pa.concat_arrays(run)]
        return Vector(tuple(blocks), self._index)

    def _appended(self, block: Block) -> int:
        self._blocks.append(block)
        self._entry_count += len(block)
        return self._entry_count - len(block)


def _segment_of(value: Value) -> int | None:
    segment = _SEGMENT_OF_TYPE.get(type(value))
    if segment is None:
        return DATES if kind_of(value) is Kind.DATE else None
    return None if segment == INTEGERS and not -(2**63) <= value < 2**63 else segment


def _block_of(values: list[Value], segment: int | None) -> Block:
    if segment == DATES:
        values = [datetime.date(day.year, day.month, day.day) for day in values]
    return values if segment is None else pa.array(values, SEGMENT_TYPES[segment])


def _kind_of(block: Block) -> Kind | None:
    return None if isinstance(block, list) else SEGMENT_KINDS[SEGMENT_TYPES.index(block.type)]


def _listed(block: Block) -> list[Value]:
    return block if isinstance(block, list) else list(block.to_pylist())


def applied(operation: Operation, operands: Sequence[Vector], deadline: Deadline) -> Vector:
    """`operation` on each row, computed once for each combination of entries."""
    varying = [at for at, operand in enumerate(operands) if not operand.is_constant] or [0]
    combinations, chosen = _combinations([operands[at] for at in varying])
    entries = dict(zip(varying, chosen, strict=True))
    results = _Collector(len(chosen[0]))
    for spans in product(*(_spans(operands[at], entries[at], operation.passes_null) for at in varying)):
        rows = np.flatnonzero(reduce(np.logical_and, (inside for *_, inside in spans)))
        if not len(rows):
            continue
        blocks: list[Block] = [operand.blocks[0] if operand.is_constant else [] for operand in operands]
        for at, (start, block, _) in zip(varying, spans, strict=True):
            blocks[at] = block if len(varying) == 1 else _taken(block, entries[at].take(rows) - start)
        result = _on_arrays(operation, blocks, varying, len(rows))
        if result is None:
            results.add_values(rows, _on_values(operation, blocks, varying, len(rows), deadline))
        else:
            results.add(rows, result)
    return results.vector() if combinations is None else results.vector().taken(combinations)


def _spans(vector: Vector, entries: np.ndarray, skips_null: bool) -> Iterator[tuple[int, Block, Mask]]:
    """Each block with its first entry, and which of `entries` are in it. Null is a block of its own."""
    if not skips_null:
        yield NULL, [None], entries == NULL
    start = 0
    for block in vector.blocks:
        yield start, block, (start <= entries) & (entries < start + len(block))
        start += len(block)


def _taken(block: Block, positions: np.ndarray) -> Block:
    return [block[at] for at in positions.tolist()] if isinstance(block, list) else block.take(positions)


def _combinations(vectors: Sequence[Vector]) -> tuple[np.ndarray | None, list[np.ndarray]]:
    """Each row's combination, or None if each has its own, and each vector's entry in each combination."""
    size, counts = len(vectors[0].index), [vector.entry_count + 1 for vector in vectors]
    if len(vectors) == 1:
        # With null last, an index of -1 finds it.
        return vectors[0].index, [np.append(np.arange(counts[0] - 1), NULL)]
    if math.prod(counts) <= _MOST_COMBINATIONS_TO_TRY:
        numbers = np.zeros(size, np.int8)
        for vector, count in zip(vectors, counts, strict=True):
            numbers = numbers * np.int8(count) + vector.index.astype(np.int8) + np.int8(1)
        return numbers, list(np.indices(counts).reshape(len(counts), -1) - 1)
    in_arrow = not any(isinstance(block, list) for vector in vectors for block in vector.blocks)
    if in_arrow and math.prod(counts) > size:
        return None, [vector.index for vector in vectors]
    numbers, firsts = dense_ids([vector.index for vector in vectors], size)
    return numbers, [vector.index.take(firsts) for vector in vectors]


def _on_arrays(operation: Operation, blocks: list[Block], varying: list[int], size: int) -> "pa.Array | None":
    if any(isinstance(blocks[at], list) for at in varying):
        return None
    if any(kind not in operation.accepts for kind in map(_kind_of, blocks) if kind is not None):
        return pa.nulls(size, SEGMENT_TYPES[BOOLEANS])
    arrays = [
        block if at in varying else pa.scalar(None) if isinstance(block, list) else block[0]
        for at, block in enumerate(blocks)
    ]
    return operation.apply_to_arrays(*arrays)


def _on_values(
    operation: Operation, blocks: list[Block], varying: list[int], size: int, deadline: Deadline
) -> list[Value]:
    columns = [_listed(block) * (1 if at in varying else size) for at, block in enumerate(blocks)]
    for at, block in enumerate(blocks):
        has_digest = isinstance(block, list) and Digest in map(type, block)
        if has_digest and operation.children[at] in operation.whole_operands:
            raise Stopped("it needs long values that were loaded only as digests")
    results: list[Value] = []
    for first in range(0, size, _VALUES_BETWEEN_TIME_CHECKS):
        check_time(deadline)
        results += map(
            operation.value_on, *(it[first : first + _VALUES_BETWEEN_TIME_CHECKS] for it in columns)
        )
    return results


def encoded(vectors: Sequence[Vector]) -> tuple[list[Codes], Dictionary]:
    """Each row's code, in one dictionary for all the vectors. A negative code equals nothing."""
    blocks = [block for vector in vectors for block in vector.blocks]
    if blocks and all(not isinstance(it, list) and it.type == SEGMENT_TYPES[STRINGS] for it in blocks):
        # The commonest case, which the encoder would hash twice.
        texts = pc.dictionary_encode(pa.concat_arrays(blocks) if len(blocks) > 1 else blocks[0])
        empty = Encoder().finish()[0]
        codes, dictionary = (
            texts.indices.to_numpy(),
            replace(empty, segments=(texts.dictionary, *empty.segments[1:])),
        )
    else:
        encoder = Encoder()
        provisional = [encoder.encode(block, keep_whole=True)[0] for block in blocks if len(block)]
        dictionary, final = encoder.finish()
        codes = final.take(np.concatenate([np.empty(0, np.int32), *provisional]))
    by_vector = np.split(codes, np.cumsum([vector.entry_count for vector in vectors])[:-1])
    return [
        np.append(entries, np.int32(MISSING)).take(vector.index)
        for entries, vector in zip(by_vector, vectors, strict=True)
    ], dictionary
