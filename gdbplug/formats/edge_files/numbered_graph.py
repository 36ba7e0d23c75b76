"""Batches for graphs that are only structure: nodes without labels, and edges of one type."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.graph.batches import ColumnData, Locate, NodeBatch, RelationshipBatch

WEIGHT = "weight"
EDGE_TYPE = "EDGE"


def numbered_nodes(numbers: pa.Array) -> NodeBatch:
    return NodeBatch(
        numbers.cast(pa.large_string()), [frozenset()], np.zeros(len(numbers), np.int32), keys=numbers
    )


def named_nodes(mentions: pa.ChunkedArray) -> NodeBatch:
    """The nodes that edges name by numbers or by text, in the order in which they first do."""
    if pa.types.is_integer(mentions.type):
        return numbered_nodes(pc.unique(mentions))
    ids = pc.unique(mentions.cast(pa.large_string()))
    return NodeBatch(ids, [frozenset()], np.zeros(len(ids), np.int32))


def untyped_relationships(
    sources: pa.Array,
    targets: pa.Array,
    weights: pa.Array | None,
    locate: Locate | None,
    weight_key: str = WEIGHT,
) -> RelationshipBatch:
    types = pa.DictionaryArray.from_arrays(np.zeros(len(sources), np.int32), [EDGE_TYPE])
    properties: dict[str, ColumnData] = {} if weights is None else {weight_key: weights}
    return RelationshipBatch(sources, targets, types, properties, locate=locate)
