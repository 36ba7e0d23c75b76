"""The two kinds of `Spread` on Dask: items that stay on the workers, and items that are made when needed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from distributed import Future

from gdbplug.shards.cluster.connection import Cluster
from gdbplug.shards.interface import Item, Result, Spread

Other = TypeVar("Other")


@dataclass(frozen=True)
class ClusterSpread(Spread[Item]):
    cluster: Cluster
    shard_count: int
    items: list[tuple[int, Future]]  # each with its place

    def apply(self, work: Callable[[Item], Result]) -> "ClusterSpread[Result]":
        return self._of([(place, self.cluster.submit(place, work, item)) for place, item in self.items])

    def collect(self, work: Callable[[Item], Result]) -> list[Result]:
        return self.cluster.gather([result for _, result in self.apply(work).items])

    def regroup(self, split: Callable[[Item, int], Sequence[Result]]) -> "ClusterSpread[list[Result]]":
        return self.apply(partial(_split, split, self.shard_count)).exchanged()

    def exchanged(self) -> "ClusterSpread[Any]":
        """Each item is a list of parcels, one for each place."""
        places, bundles = zip(*self.items, strict=True)
        received = enumerate(self.cluster.exchange(bundles, self.shard_count, places))
        return self._of([(place, self.cluster.submit(place, list, parcels)) for place, parcels in received])

    def beside(self, other: Spread[Other]) -> "ClusterSpread[tuple[Item, Other]]":
        paired = zip(self.items, _kept(other).items, strict=True)
        return self._of([(place, self.cluster.submit(place, tuple, [a, b])) for (place, a), (_, b) in paired])

    def _of(self, items: list[tuple[int, Future]]) -> "ClusterSpread[Any]":
        return replace(self, items=items)


@dataclass(frozen=True)
class SpreadInTurns(Spread[Item]):
    """For more items than workers. Each use makes them anew, and a worker holds one at a time."""

    cluster: Cluster
    shard_count: int
    makers: Sequence[
        tuple[int, Callable[[Future | None], Future]]
    ]  # each waits for the future that it is given

    def apply(self, work: Callable[[Item], Result]) -> ClusterSpread[Result]:
        submit, latest, results = self.cluster.submit, dict[int, Future](), []
        for place, make in self.makers:
            earlier = latest.get(worker := place % self.cluster.size)
            latest[worker] = submit(place, work, make(earlier and submit(place, _done, earlier)))
            results.append((place, latest[worker]))
        return ClusterSpread(self.cluster, self.shard_count, results)

    def collect(self, work: Callable[[Item], Result]) -> list[Result]:
        return self.cluster.gather([result for _, result in self.apply(work).items])

    def regroup(self, split: Callable[[Item, int], Sequence[Result]]) -> ClusterSpread[list[Result]]:
        return self.apply(partial(_split, split, self.shard_count)).exchanged()

    def beside(self, other: Spread[Other]) -> ClusterSpread[tuple[Item, Other]]:
        return _kept(self).beside(other)


def _kept(spread: Spread[Item]) -> ClusterSpread[Item]:
    if isinstance(spread, SpreadInTurns):
        return ClusterSpread(
            spread.cluster, spread.shard_count, [(at, make(None)) for at, make in spread.makers]
        )
    assert isinstance(spread, ClusterSpread)
    return spread


def _split(split: Callable[[Item, int], Sequence[Result]], places: int, item: Item) -> Sequence[Result]:
    return split(item, places)


def _done(result: Any) -> None:
    """Stands for a result that need not travel."""
