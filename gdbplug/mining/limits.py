"""The time and memory that mining may take."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import psutil

from gdbplug.budget import Deadline

TIME_BUDGET = "time budget"
MEMORY_BUDGET = "memory budget"


# The rest of a time budget is for measuring and reducing what the search found.
_SHARE_OF_TIME_TO_SEARCH = 0.6


class OverBudget(Exception):
    """Ends one step of the search. It never leaves this package: the result is marked as partial."""


@dataclass(frozen=True)
class Allowance:
    """What one task may take."""

    deadline: Deadline
    memory: int

    def check_time(self) -> None:
        if self.deadline.passed:
            raise OverBudget(TIME_BUDGET)

    def reserve(self, size: int) -> None:
        if size > self.memory:
            raise OverBudget(MEMORY_BUDGET)


@dataclass
class Budget:
    """The coordinator's account of a whole run."""

    deadline: Deadline
    memory: int
    stopped_by: str | None = None
    _resident_at_start: int = field(default_factory=lambda: psutil.Process().memory_info().rss)

    @classmethod
    def of(cls, seconds: float | None, memory: int | None) -> "Budget":
        return cls(Deadline.after(seconds), memory or psutil.virtual_memory().available // 2)

    def allowance(self, tasks_at_once: int) -> Allowance:
        """Half of the memory is for running tasks; the rest is for what they keep and find."""
        return Allowance(self.deadline, self.memory // (2 * tasks_at_once))

    @contextmanager
    def only(self, share: float = _SHARE_OF_TIME_TO_SEARCH) -> Iterator[None]:
        """Within this, the time is up once this share of what remains has gone."""
        whole, self.deadline = self.deadline, Deadline.after(self.deadline.remaining * share)
        try:
            yield
        finally:
            self.deadline = whole

    def note(self, cause: str) -> None:
        self.stopped_by = self.stopped_by or cause

    def spent(self) -> bool:
        """Whether the search must end now. Ask only if work is left, since a yes marks the result."""
        if self.deadline.passed:
            self.note(TIME_BUDGET)
        elif psutil.Process().memory_info().rss - self._resident_at_start > self.memory:
            self.note(MEMORY_BUDGET)
        else:
            return False
        return True
