"""Batches for graphs that are only numbers: nodes without labels, and edges of one type."""

import numpy as np
import pyarrow as pa

from gdbplug.graph.batches import ColumnData, NodeBatch, RelationshipBatch

WEIGHT = "weight"
EDGE_TYPE = "EDGE"


def numbered_nodes(numbers: pa.Array) -> NodeBatch:
    return NodeBatch(
        numbers.cast(pa.large_string()), [frozenset()], np.zeros(len(numbers), np.int32), keys=numbers
    )


def untyped_relationships(
    sources: np.ndarray, targets: np.ndarray, weights: pa.Array | None
) -> RelationshipBatch:
    types = pa.DictionaryArray.from_arrays(np.zeros(len(sources), np.int32), [EDGE_TYPE])
    properties: dict[str, ColumnData] = {} if weights is None else {WEIGHT: weights}
    return RelationshipBatch(pa.array(sources), pa.array(targets), types, properties)
