"""The kinds of `Spread` on Dask: items on the workers, items made when needed, and items in transit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeVar

from distributed import Future

from gdbplug.shards.cluster.connection import Cluster
from gdbplug.shards.cluster.packet import Packet
from gdbplug.shards.interface import Item, Result, Spread

Other = TypeVar("Other")
Placed = tuple[int, Future]


@dataclass(frozen=True)
class _OnCluster(Spread[Item]):
    cluster: Cluster
    shard_count: int

    def kept(self) -> "ClusterSpread[Item]":
        """With all its items made."""
        raise NotImplementedError

    def apply(self, work: Callable[[Item], Result]) -> "ClusterSpread[Result]":
        return self._of(
            [(place, self.cluster.submit(place, work, item)) for place, item in self.kept().items]
        )

    def collect(self, work: Callable[[Item], Result]) -> list[Result]:
        return self.cluster.gather([result for _, result in self.apply(work).items])

    def regroup(self, split: Callable[[Item, int], Sequence[Result]]) -> Spread[list[Result]]:
        bundles = self.apply(partial(_split, split, self.shard_count)).items
        return _Exchange(self.cluster, self.shard_count, bundles, range(len(bundles)))

    def beside(self, other: Spread[Other]) -> Spread[tuple[Item, Other]]:
        assert isinstance(other, _OnCluster)
        paired = zip(self.kept().items, other.kept().items, strict=True)
        return self._of([(place, self.cluster.submit(place, tuple, [a, b])) for (place, a), (_, b) in paired])

    def _of(self, items: list[Placed]) -> "ClusterSpread[Any]":
        return ClusterSpread(self.cluster, self.shard_count, items)


@dataclass(frozen=True)
class ClusterSpread(_OnCluster[Item]):
    items: list[Placed]

    def kept(self) -> "ClusterSpread[Item]":
        return self


@dataclass(frozen=True)
class SpreadInTurns(_OnCluster[Item]):
    """For more items than workers. Each use makes them anew, and a worker holds one at a time."""

    # Each waits for the future that it is given.
    makers: Sequence[tuple[int, Callable[[Future | None], Future]]]

    def kept(self) -> ClusterSpread[Item]:
        return self._of([(place, make(None)) for place, make in self.makers])

    def apply(self, work: Callable[[Item], Result]) -> ClusterSpread[Result]:
        submit, latest, results = self.cluster.submit, dict[int, Future](), []
        for place, make in self.makers:
            earlier = latest.get(worker := place % self.cluster.size)
            latest[worker] = submit(place, work, make(earlier and submit(place, _done, earlier)))
            results.append((place, latest[worker]))
        return self._of(results)


# The numbers of the bundles that make up an item, or a pair of such for a pair of items.
_Layout = range | tuple["_Layout", "_Layout"]


@dataclass(frozen=True)
class _Exchange(_OnCluster[Item]):
    """Nothing is sent until the items are used, so two exchanges that are paired can travel as one."""

    bundles: list[Placed]  # each has a share for every place
    layout: _Layout

    def beside(self, other: Spread[Other]) -> Spread[tuple[Item, Other]]:
        if not isinstance(other, _Exchange):
            return super().beside(other)
        layout = self.layout, _shifted(other.layout, len(self.bundles))
        return _Exchange(self.cluster, self.shard_count, self.bundles + other.bundles, layout)

    def kept(self) -> ClusterSpread[Item]:
        return self._delivered

    @cached_property
    def _delivered(self) -> ClusterSpread[Item]:
        submit, by_origin = self.cluster.submit, dict[int, dict[int, Future]]()
        for number, (origin, bundle) in enumerate(self.bundles):
            by_origin.setdefault(origin, {})[number] = bundle

        def received(place: int) -> Future:
            packets = [submit(at, _packet, [*own], [*own.values()], place) for at, own in by_origin.items()]
            return submit(place, _opened, self.layout, packets)

        return self._of([(place, received(place)) for place in range(self.shard_count)])


def _shifted(layout: _Layout, by: int) -> _Layout:
    if isinstance(layout, range):
        return range(layout.start + by, layout.stop + by)
    return _shifted(layout[0], by), _shifted(layout[1], by)


def _packet(numbers: list[int], bundles: list[Sequence[Any]], place: int) -> Packet:
    return Packet({number: bundle[place] for number, bundle in zip(numbers, bundles, strict=True)})


def _opened(layout: _Layout, packets: list[Packet]) -> Any:
    if isinstance(layout, tuple):
        return tuple(_opened(side, packets) for side in layout)
    shares = {number: share for packet in packets for number, share in packet.contents.items()}
    return [shares[number] for number in layout]


def _split(split: Callable[[Item, int], Sequence[Result]], places: int, item: Item) -> Sequence[Result]:
    return split(item, places)


def _done(result: Any) -> None:
    """Stands for a result that need not travel."""
