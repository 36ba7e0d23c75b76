"""Runs a few readers at once, so that Neo4j works on the next batches while one is decoded."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import chain, islice
from queue import Empty, Queue
from typing import Generic, TypeVar

Item = TypeVar("Item")
Reader = Generator[Item, None, None]

READERS = 3
_STOP_SECONDS = 1


def read_ahead(readers: Iterable[Reader[Item]]) -> Iterator[Item]:
    """What the readers yield, in their order. Each is at most two items ahead."""
    waiting = iter(readers)
    first = list(islice(waiting, 2))
    if len(first) < 2:
        yield from chain(*first)
        return
    waiting = chain(first, waiting)
    running = deque(map(_Running, islice(waiting, READERS)))
    try:
        while running:
            yield from running[0]
            running.popleft()
            running.extend(map(_Running, islice(waiting, 1)))
    finally:
        for each in running:
            each.stop()


@contextmanager
def meanwhile(read: Callable[[], Item]) -> Iterator[Callable[[], Item]]:
    """Runs one read beside the body, which may call what it is given, once, to wait for the answer."""
    running = _Running(read() for _ in range(1))
    try:
        yield lambda: next(iter(running))
    finally:
        running.stop()


class _Running(Generic[Item]):
    """A reader on a thread of its own. It is a daemon, so that Ctrl-C does not wait for Neo4j."""

    def __init__(self, reader: Reader[Item]) -> None:
        self._queue: Queue[list[Item]] = Queue(1)  # one item at a time, and none at the end
        self._error: BaseException | None = None
        self._stopped = False
        self._thread = threading.Thread(target=self._run, args=(reader,), name="gdbplug-reader", daemon=True)
        self._thread.start()

    def __iter__(self) -> Iterator[Item]:
        while items := self._queue.get():
            yield from items
        if self._error:
            raise self._error

    def stop(self) -> None:
        """Waits a moment for the reader to give back its connection, since the driver may be closed next."""
        self._stopped = True
        with suppress(Empty):
            self._queue.get_nowait()
        self._thread.join(_STOP_SECONDS)

    def _run(self, reader: Reader[Item]) -> None:
        try:
            with closing(reader):
                for item in reader:
                    self._queue.put([item])
                    if self._stopped:
                        return
        except BaseException as error:
            self._error = error
        if not self._stopped:
            self._queue.put([])
