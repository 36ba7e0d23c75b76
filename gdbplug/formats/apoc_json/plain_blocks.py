"""The fast path: turns a block of JSON lines into columns, with no Python code run for each line.

It takes only what is in order. Anything else returns None, and is then read, or refused, line by line.
"""

from collections.abc import Callable, Iterable
from itertools import chain, repeat
from operator import attrgetter
from typing import Any, Literal

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.formats.storable import storable_value
from gdbplug.graph.batches import ColumnData, Locate, NodeBatch, RelationshipBatch
from gdbplug.graph.records import MOST_KEYS

_MOST_CELLS = 1 << 21
_ARROW_TYPES = {str: pa.large_string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}


class _End(msgspec.Struct, gc=False):
    id: str | int


class _Entry(msgspec.Struct, gc=False):
    type: Literal["node", "relationship"]
    id: str | int | None = None
    labels: tuple[str, ...] = ()
    label: str | None = None
    start: _End | None = None
    end: _End | None = None
    properties: dict[str, Any] = {}


_decode_lines = msgspec.json.Decoder(_Entry).decode_lines
_IRREGULAR = (ValueError, msgspec.DecodeError, AttributeError, OverflowError, RecursionError)


def plain_nodes(block: bytes, wanted: Callable[[str], bool], place: Locate) -> list[NodeBatch] | None:
    """`place` locates a line of the block, counted from 0."""
    try:
        entries, locate = _entries(block, "node", place)
        written = list(map(attrgetter("labels"), entries))
        numbers = {labels: number for number, labels in enumerate(dict.fromkeys(written))}
        if "" in chain.from_iterable(numbers):
            return None
        codes = np.fromiter(map(numbers.__getitem__, written), np.int32, len(written))
        ids, properties = _names(entries, "id"), _columns(entries, wanted)
    except _IRREGULAR:
        return None
    return (
        [NodeBatch(ids, list(map(frozenset, numbers)), codes, properties, locate=locate)] if entries else []
    )


def plain_relationships(
    block: bytes, wanted: Callable[[str], bool], place: Locate
) -> list[RelationshipBatch] | None:
    try:
        entries, locate = _entries(block, "relationship", place)
        sources, targets, types = (_names(entries, part) for part in ("start.id", "end.id", "label"))
        properties = _columns(entries, wanted)
    except _IRREGULAR:
        return None
    return [RelationshipBatch(sources, targets, types, properties, locate=locate)] if entries else []


def _entries(block: bytes, kind: str, place: Locate) -> tuple[list[_Entry], Locate]:
    entries = _decode_lines(block)
    if len(entries) != block.count(b"\n"):
        raise ValueError("blank lines would shift the line numbers")
    kinds = list(map(attrgetter("type"), entries))
    if kinds.count(kind) == len(kinds):
        return entries, place
    lines = np.flatnonzero(np.array(kinds, object) == kind)
    return list(map(entries.__getitem__, lines.tolist())), lambda row: place(int(lines[row]))


def _names(entries: Iterable[_Entry], part: str) -> pa.Array:
    names = list(map(attrgetter(part), entries))
    try:
        texts = pa.array(names, pa.large_string())
    except pa.ArrowTypeError:
        texts = pa.array([None if name is None else str(name) for name in names], pa.large_string())
    if texts.null_count or pc.min(pc.binary_length(texts)).as_py() == 0:
        raise ValueError("a name is missing")
    return texts


def _columns(entries: list[_Entry], wanted: Callable[[str], bool]) -> dict[str, ColumnData]:
    maps = list(map(attrgetter("properties"), entries))
    keys = dict.fromkeys(chain.from_iterable(maps))
    if len(keys) > MOST_KEYS or sum(map(wanted, keys)) * len(maps) > _MOST_CELLS:
        raise ValueError("too sparse for whole columns")
    unread = pa.nulls(len(maps))
    return {key: _column(list(map(dict.get, maps, repeat(key)))) if wanted(key) else unread for key in keys}


def _column(values: list[Any]) -> ColumnData:
    holders = set(map(type, values)) - {type(None)}
    # Only a column of one type goes to Arrow, which would turn 1 beside 1.5 into a float.
    if len(holders) == 1 and (arrow_type := _ARROW_TYPES.get(holders.pop())) is not None:
        return pa.array(values, arrow_type)
    return list(map(storable_value, values))
