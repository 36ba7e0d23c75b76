"""A `Spread` whose items are Dask futures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import getitem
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
        submit = self.cluster.submit
        bundles = [(place, submit(place, split, item, self.shard_count)) for place, item in self.items]

        def received_at(target: int) -> Future:
            # Each parcel is picked where it was made, so that only it travels.
            return submit(target, list, [submit(place, getitem, bundle, target) for place, bundle in bundles])

        return self._of([(target, received_at(target)) for target in range(self.shard_count)])

    def beside(self, other: Spread[Other]) -> "ClusterSpread[tuple[Item, Other]]":
        assert isinstance(other, ClusterSpread)
        paired = zip(self.items, other.items, strict=True)
        return self._of([(place, self.cluster.submit(place, tuple, [a, b])) for (place, a), (_, b) in paired])

    def _of(self, items: list[tuple[int, Future]]) -> "ClusterSpread[Any]":
        return replace(self, items=items)
