"""What every source of a graph delivers: bounded batches of columns, nodes first."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

import pyarrow as pa

from gdbplug.graph.arrays import Codes
from gdbplug.graph.names import caption_rank, is_identifier
from gdbplug.graph.values import Value

# One entry per row, null or None where the property is missing. Arrow arrays (not chunked) are the fast
# path; lists carry mixed types, times, durations and points. A source gives all its datetimes as objects,
# or all packed (`graph.datetimes`), so that the shards of a cluster hash them alike.
ColumnData: TypeAlias = "pa.Array | list[Value]"
# From a row of a batch to its place for an error message, such as "nodes.csv, line 12".
Locate = Callable[[int], str]


@dataclass
class NodeBatch:
    ids: pa.Array  # strings, as users see them
    label_sets: Sequence[frozenset[str]]
    label_codes: Codes  # per row, an index into `label_sets`
    properties: dict[str, ColumnData] = field(default_factory=dict)
    keys: pa.Array | None = None  # what relationships refer to (strings or int64), if not `ids`
    locate: Locate | None = None
    position: int = 0  # in a part of a file: the batches of all parts come in this order

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def join_keys(self) -> pa.Array:
        return self.ids if self.keys is None else self.keys


@dataclass
class RelationshipBatch:
    sources: pa.Array  # node keys
    targets: pa.Array
    types: pa.Array  # strings, dictionary-encoded or not
    properties: dict[str, ColumnData] = field(default_factory=dict)
    ids: pa.Array | None = None  # given for all batches of a source, or for none
    locate: Locate | None = None
    position: int = 0

    def __len__(self) -> int:
        return len(self.sources)


@dataclass(frozen=True)
class Selection:
    """The part of a graph to read. None means all."""

    labels: frozenset[str] | None = None  # nodes with any of these
    types: frozenset[str] | None = None
    node_properties: frozenset[str] | None = None
    relationship_properties: frozenset[str] | None = None
    ordered_properties: frozenset[str] = frozenset()  # long values of these are kept whole, for < and >
    captions: bool = False  # also the properties that name a node for people

    def wants_node_property(self, key: str) -> bool:
        if self.node_properties is None or key in self.node_properties:
            return True
        return self.captions and (caption_rank(key) is not None or is_identifier(key))

    def wants_relationship_property(self, key: str) -> bool:
        return self.relationship_properties is None or key in self.relationship_properties

    def wants_labels(self, labels: frozenset[str]) -> bool:
        return self.labels is None or not self.labels.isdisjoint(labels)


STRUCTURE_ONLY = Selection(node_properties=frozenset(), relationship_properties=frozenset())


@dataclass(frozen=True)
class Vocabulary:
    """Every name in the source, selected or not, so that a typo can be told from a filter."""

    labels: frozenset[str] = frozenset()
    types: frozenset[str] = frozenset()
    keys: frozenset[str] = frozenset()


class GraphSource(Protocol):
    """A graph that can be read any number of times. Sources of files and databases can be pickled.

    A source may leave out properties that are not selected. Only a `live` one may leave out rows.
    One that several processes can read side by side also has `part(number, count)`, which gives a source.
    """

    @property
    def name(self) -> str:
        """For messages, and the key of its stored placement. Never holds a password."""

    @property
    def directed(self) -> bool:
        """False if each relationship stands for an undirected edge."""

    @property
    def live(self) -> bool:
        """True if it may change while read: repeated nodes and dangling relationships are then dropped."""

    def nodes(self, selection: Selection) -> Iterator[NodeBatch]: ...

    def relationships(self, selection: Selection) -> Iterator[RelationshipBatch]: ...

    def vocabulary(self) -> Vocabulary:
        """Asked after reading. Names that appeared in a batch may be left out."""
