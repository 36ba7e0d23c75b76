"""Turns a relationship property into edge weights. A relationship without it weighs 1."""

import math

import numpy as np
import pyarrow as pa

from gdbplug.errors import InputError
from gdbplug.graph.batches import ColumnData, GraphSource, Locate, Selection
from gdbplug.graph.datetimes import python_values
from gdbplug.graph.snapshot import Snapshot

MAX_WEIGHT = 1e100  # so that no sum of weights overflows


def snapshot_weights(graph: Snapshot, key: str) -> np.ndarray:
    if key not in graph.relationship_columns:
        raise no_such_weight(key)
    rows, codes = graph.relationship_columns[key].present()
    distinct, positions = np.unique(codes, return_inverse=True)
    weights = np.ones(graph.relationship_count)
    weights[rows] = column_weights(graph.values.decode(distinct), key)[positions]
    return weights


def check_weights(source: GraphSource, selection: Selection, key: str) -> None:
    """Reads the source to raise the error of `column_weights` with its line."""
    for batch in source.relationships(selection):
        if key in batch.properties:
            column_weights(batch.properties[key], key, batch.locate)


def column_weights(column: ColumnData, key: str, locate: Locate | None = None) -> np.ndarray:
    if isinstance(column, pa.Array) and (
        pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
    ):
        weights = column.cast(pa.float64(), safe=False).fill_null(1.0).to_numpy()
    else:
        column = python_values(column)
        weights = np.array([_number(value) for value in column], np.float64)
    usable = (weights >= 0) & (weights <= MAX_WEIGHT)
    if not usable.all():
        row = int(np.argmin(usable))
        value, start = column[row], f"{locate(row)}: the" if locate else "The"
        raise InputError(
            f"{start} weight {key!r} must be a finite number that is not negative, "
            f"but a relationship has {value.as_py() if isinstance(value, pa.Scalar) else value!r:.60}."
        )
    return weights


def no_such_weight(key: str) -> InputError:
    return InputError(
        f"No relationship has the property {key!r}.",
        "Check its spelling. In METIS files and edge lists the weight is called weight.",
    )


def _number(value: object) -> float:
    if value is None:
        return 1.0
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else math.nan
