"""How long work tells the user what it is doing, without knowing who listens."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

Advance = Callable[[int], None]

_log = logging.getLogger("gdbplug")


class Listener:
    """Sends messages to the `gdbplug` logger. The command line replaces it with one that draws bars."""

    @contextmanager
    def task(self, description: str, total: int | None) -> Iterator[Advance]:
        _log.debug("%s", description)
        yield lambda amount: None

    def note(self, message: str) -> None:
        _log.info("%s", message)

    def warn(self, message: str) -> None:
        _log.warning("%s", message)


# Process-wide rather than a context variable, so that shard threads report to the same place.
_listeners = [Listener()]


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def task(description: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """Use as `with task("Reading nodes", total) as advance: advance(done_just_now)`."""
    return _listeners[-1].task(description, total)


def note(message: str) -> None:
    _listeners[-1].note(message)


def warn(message: str) -> None:
    _listeners[-1].warn(message)
