"""Properties as Neo4j has them, one map per node, and as batches hold them, one column per key."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain

import numpy as np
import pyarrow as pa

from gdbplug import progress
from gdbplug.database.failures import undecodable
from gdbplug.errors import InputError
from gdbplug.graph.batches import ColumnData
from gdbplug.graph.values import Value, kind_of

Properties = dict[str, Value]

_ARROW_TYPES = {str: pa.large_string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}
_SCALAR_BYTES = 32
_SAMPLE_STEP = 7  # a prime, so that it falls in step with few patterns in the data
_COLUMN_SAMPLE_STEP = 31
_UNDECODED = "BrokenHydrationObject"


class UnknownValues:
    """Leaves out values of a type that a newer Neo4j has added, with one warning for each property."""

    def __init__(self) -> None:
        self._warned: set[str] = set()

    def without(self, key: str, values: list[Value]) -> list[Value]:
        distinct = dict(zip(map(id, values), values, strict=True))
        unknown = {number for number, value in distinct.items() if readable(key, value) is not value}
        if not unknown:
            return values
        if key not in self._warned:
            self._warned.add(key)
            progress.warn(
                f"The property {key!r} has values of a type that gdbplug does not know. They are read as "
                "missing, so rules on that property are not fully checked."
            )
        return [None if id(value) in unknown else value for value in values]


def as_column(key: str, values: list[Value], unknown: UnknownValues) -> "ColumnData | None":
    """None if there is no value."""
    if values and type(values[0]) is str:
        # Arrow infers text only if every value is text or null, so their types need no pass of ours.
        with suppress(pa.ArrowException):
            if isinstance(texts := pa.array(values), pa.StringArray):
                return texts.cast(pa.large_string())
    types = set(map(type, values))
    if types == {int}:
        return pa.array(as_integers(values))
    types -= {type(None)}
    if not types <= _ARROW_TYPES.keys():
        values = unknown.without(key, values)
        types = set(map(type, values)) - {type(None)}
    if not types:
        return None
    # Only a column of one type goes to Arrow, which would turn 1 beside 1.5 into a float.
    arrow_type = _ARROW_TYPES.get(types.pop()) if len(types) == 1 else None
    return values if arrow_type is None else pa.array(values, arrow_type)


def as_integers(numbers: Sequence[int]) -> np.ndarray:
    """Several times quicker than NumPy's or Arrow's own conversion of a list."""
    return np.frombuffer(struct.pack(f"{len(numbers)}q", *numbers), np.int64)


def readable(key: str, value: Value) -> Value:
    """`value`, or None if its type is unknown. A date or zone that the driver cannot decode is refused."""
    if type(value).__name__ == _UNDECODED or (type(value) is list and _UNDECODED in _type_names(value)):
        raise undecodable(f"a value of the property {key!r}")
    sample = value[0] if type(value) is list and value else value  # a stored list has items of one type
    try:
        if sample is not None:
            kind_of(sample)
    except InputError:
        return None
    return value


def _type_names(values: list[Value]) -> set[str]:
    return {holder.__name__ for holder in set(map(type, values))}


def as_maps(columns: Mapping[str, ColumnData], size: int) -> list[Properties]:
    maps: list[Properties] = [{} for _ in range(size)]
    for key, column in columns.items():
        for properties, value in zip(
            maps, column if isinstance(column, list) else column.to_pylist(), strict=True
        ):
            if value is not None:
                properties[key] = value
    return maps


def rough_bytes(maps: Sequence[Properties]) -> int:
    """About how much memory the values take, to keep batches of long texts or embeddings short."""
    return _bytes(chain.from_iterable(map(dict.values, maps[::_SAMPLE_STEP]))) * min(_SAMPLE_STEP, len(maps))


def rough_column_bytes(values: Sequence[Value]) -> int:
    return _bytes(values[::_COLUMN_SAMPLE_STEP]) * min(_COLUMN_SAMPLE_STEP, len(values))


def _bytes(values: Iterable[Value]) -> int:
    total = 0
    for value in values:
        total += _SCALAR_BYTES
        holder = type(value)
        if holder is str or holder is bytes:
            total += len(value)
        elif holder is list and value:
            total += _SCALAR_BYTES * len(value) + (sum(map(len, value)) if type(value[0]) is str else 0)
        elif holder.__name__ == "Vector":
            total += len(value.raw())
    return total
