"""Ends running kernels when the deadline passes or the user interrupts."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from gdbplug.budget import Deadline

Result = TypeVar("Result")


class Stop:
    """One search's flag, which kernels poll. Once it is set, their last answers cannot be trusted."""

    def __init__(self, deadline: Deadline) -> None:
        self.deadline = deadline
        self._flag = np.zeros(1, np.uint8)

    def __reduce__(self) -> tuple[Any, ...]:
        return Stop, (self.deadline,)

    @property
    def is_due(self) -> bool:
        return bool(self._flag[0]) or self.deadline.passed

    @contextmanager
    def armed(self) -> Iterator[np.ndarray]:
        """The flag, which is set on time while the block runs."""
        if self.is_due:
            self._flag.fill(1)
        if self._flag[0] or self.deadline.remaining > threading.TIMEOUT_MAX:
            yield self._flag
            return
        timer = threading.Timer(self.deadline.remaining, self._flag.fill, [1])
        timer.daemon = True
        timer.start()
        try:
            yield self._flag
        finally:
            timer.cancel()

    def interruptibly(self, call: Callable[[], Result]) -> Result:
        """Python sees Ctrl-C only in its main thread, which must therefore not be inside a kernel."""
        helper = ThreadPoolExecutor(1, thread_name_prefix="gdbplug")
        try:
            return helper.submit(call).result()
        except BaseException:
            self._flag.fill(1)
            raise
        finally:
            helper.shutdown(wait=False)
