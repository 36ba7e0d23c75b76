"""What DOT statements say, in columns, before repeated nodes and defaults are settled."""

from dataclasses import dataclass, field
from enum import IntEnum

import pyarrow as pa

Attributes = dict[str, str]


class Mention(IntEnum):
    DECLARED = 0  # in a node statement
    ENDPOINT = 1


MENTIONS = pa.schema({"id": pa.large_string(), "how": pa.int8(), "line": pa.int32()})
EDGES = pa.schema({"source": pa.int32(), "target": pa.int32()})  # numbers of mentions
# The owner is the number of a mention or of an edge. A default counts only where its owner is new.
ATTRIBUTES = pa.schema(
    {
        "owner": pa.int32(),
        "key": pa.dictionary(pa.int32(), pa.large_string()),
        "value": pa.large_string(),
        "is_default": pa.bool_(),
    }
)


@dataclass
class GrowingTable:
    """A growing table that takes single rows and whole columns, and keeps their order."""

    schema: pa.Schema
    count: int = 0
    _batches: list[pa.RecordBatch] = field(default_factory=list)
    _loose: list[tuple] = field(default_factory=list)

    def append(self, *row: object) -> int:
        self._loose.append(row)
        self.count += 1
        if len(self._loose) >= 50_000:
            self._pack()
        return self.count - 1

    def extend(self, *columns: object) -> None:
        self._pack()
        self._batches.append(pa.record_batch(list(columns), schema=self.schema))
        self.count += len(self._batches[-1])

    def take_table(self) -> pa.Table:
        self._pack()
        batches, self._batches = self._batches, []
        return pa.Table.from_batches(batches, self.schema)

    def _pack(self) -> None:
        if self._loose:
            self._batches.append(pa.record_batch(list(zip(*self._loose, strict=True)), schema=self.schema))
            self._loose = []


@dataclass
class Statements:
    name: str = ""
    directed: bool = False
    strict: bool = False
    mentions: GrowingTable = field(default_factory=lambda: GrowingTable(MENTIONS))
    edges: GrowingTable = field(default_factory=lambda: GrowingTable(EDGES))
    node_attributes: GrowingTable = field(default_factory=lambda: GrowingTable(ATTRIBUTES))
    edge_attributes: GrowingTable = field(default_factory=lambda: GrowingTable(ATTRIBUTES))
