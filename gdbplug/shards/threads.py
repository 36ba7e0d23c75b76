"""Shard work in threads of this process. Kernels release the GIL, so threads run side by side."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from gdbplug.shards.interface import Item, Result, Spread

Other = TypeVar("Other")

# Results wait in order, so this bounds memory while a slow task is at the front.
_TASKS_AHEAD_PER_THREAD = 16


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    """`Workers` in this process."""

    def __init__(self, size: int | None = None) -> None:
        self.size = size or available_cores()

    def map(
        self, work: Callable[[Any, Item], Result], shared: Any, tasks: Iterable[Item]
    ) -> Iterator[Result]:
        if self.size == 1:
            yield from (work(shared, task) for task in tasks)
            return
        pool = ThreadPoolExecutor(self.size, thread_name_prefix="gdbplug")
        running: deque[Future[Result]] = deque()
        try:
            for task in tasks:
                running.append(pool.submit(work, shared, task))
                if len(running) > self.size * _TASKS_AHEAD_PER_THREAD:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class LocalSpread(Spread[Item]):
    """A `Spread` whose items are all in this process."""

    items: list[Item]
    threads: Threads
    places: int

    def collect(self, work: Callable[[Item], Result]) -> list[Result]:
        if len(self.items) == 1:
            return [work(self.items[0])]
        return list(self.threads.map(lambda _, item: work(item), None, self.items))

    def apply(self, work: Callable[[Item], Result]) -> "LocalSpread[Result]":
        return LocalSpread(self.collect(work), self.threads, self.places)

    def regroup(self, split: Callable[[Item, int], Sequence[Result]]) -> "LocalSpread[list[Result]]":
        parcels = self.collect(lambda item: split(item, self.places))
        return LocalSpread(
            [list(received) for received in zip(*parcels, strict=True)], self.threads, self.places
        )

    def beside(self, other: Spread[Other]) -> "LocalSpread[tuple[Item, Other]]":
        assert isinstance(other, LocalSpread)
        return LocalSpread(list(zip(self.items, other.items, strict=True)), self.threads, self.places)
