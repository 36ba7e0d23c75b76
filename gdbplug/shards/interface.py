"""What an analysis sees of a sharded graph, whether the shards are in threads or on a cluster.

An analysis says how far its pattern reaches from a pivot, and gets pieces. Each match lies whole in exactly
one piece that answers for it. Work runs where the piece is, so it must be picklable (a module-level
function, or a `functools.partial` of one), must not change its input, and may be run again. Results must not
depend on how many pieces there are: add counts, unite node sets, and never break a tie by value code.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Ids, Mask
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.dictionary import Values
from gdbplug.graph.snapshot import Snapshot, positions_in

Item = TypeVar("Item")
Item_co = TypeVar("Item_co", covariant=True)
Result = TypeVar("Result")


class Hop(NamedTuple):
    """From a variable that is already reached, to a new one or back to a reached one."""

    start: int
    end: int
    type: str | None
    direction: Direction


@dataclass(frozen=True)
class Reach:
    """The part of the graph that matches of a connected pattern can touch, seen from their pivot."""

    labels: tuple[frozenset[str], ...]  # per variable
    hops: tuple[Hop, ...] = ()
    pivot: int = 0
    node_properties: frozenset[str] = frozenset()
    relationship_properties: frozenset[str] = frozenset()
    # On a cluster, a piece can decode only the values of these properties. Work otherwise sees codes
    # alone: encode constants before, and decode results after, through `Shards.values`.
    decoded_properties: frozenset[str] = frozenset()
    # Set them if the work honours `Piece.share`; a hub pivot is then spread over several pieces.
    # With more than one, a match may span pieces, which the work must put together.
    split_variables: tuple[int, ...] = ()

    @property
    def split_hops(self) -> list[Hop]:
        """The first hop to each of those."""
        return [next(hop for hop in self.hops if hop.end == variable) for variable in self.split_variables]


@dataclass(frozen=True, eq=False)
class Piece:
    """Answers for the matches whose pivot is in `pivots` and whose split variables are in `share`.

    `graph` holds at least those matches. In one process it is the whole shared snapshot, at no cost.
    Local ids keep the order of global ones.
    """

    graph: Snapshot
    pivots: Ids  # ascending local ids, all with the pivot's labels
    share: Mask | None = None  # over local nodes; None allows all
    node_map: Ids | None = None  # local to global; None if they are the same
    relationship_map: Ids | None = None

    def global_nodes(self, nodes: Ids) -> Ids:
        return nodes if self.node_map is None else self.node_map[nodes]

    def local_nodes(self, nodes: Ids) -> Ids:
        return nodes if self.node_map is None else positions_in(self.node_map, nodes)

    def global_relationships(self, relationships: Ids) -> Ids:
        return relationships if self.relationship_map is None else self.relationship_map[relationships]


class Spread(Protocol[Item_co]):
    """Items that stay where their shards are, until nothing refers to the spread."""

    def apply(self, work: Callable[[Item_co], Result]) -> "Spread[Result]":
        """Run `work` on each item and leave the results there, for later rounds."""

    def collect(self, work: Callable[[Item_co], Result]) -> list[Result]:
        """Run `work` on each item and bring the results here."""

    def regroup(self, split: Callable[[Item_co, int], Sequence[Result]]) -> "Spread[list[Result]]":
        """Exchange: `split(item, k)` makes k parcels, and place i receives every item's parcel i.

        Disconnected patterns meet this way, by a hash of the joined value.
        """

    def beside(self, other: "Spread[Item]") -> "Spread[tuple[Item_co, Item]]":
        """Pair the items of two spreads that came from the same pieces, or both from `regroup`."""


class Workers(Protocol):
    """Runs tasks that need no shard."""

    @property
    def size(self) -> int:
        """How many tasks run at once."""

    def map(
        self, work: Callable[[Any, Item], Result], shared: Any, tasks: Iterable[Item]
    ) -> Iterator[Result]:
        """`work(shared, task)` for each task, lazily and in order. `shared` travels once to each worker."""


class Shards(Protocol):
    @property
    def catalog(self) -> Catalog: ...

    @property
    def values(self) -> Values: ...

    @property
    def workers(self) -> Workers: ...

    @property
    def share_one_graph(self) -> bool:
        """Whether every piece is the whole graph, at no cost."""

    def pieces(self, reach: Reach) -> Spread[Piece]:
        """At least one piece, and as many as there are shards, or more where hubs are split."""

    def gather(self, reach: Reach, pivots: Ids | None = None) -> Piece:
        """One piece for these ascending pivots, or for all, brought here. In one process it is free."""

    def fetch(self, nodes: Ids, keys: Collection[str]) -> Snapshot:
        """A few ascending global nodes with their ids and these properties, all decodable."""
