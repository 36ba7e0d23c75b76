"""What every step of one mining run shares."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from gdbplug.budget import Deadline
from gdbplug.mining.arm_lister import ArmLister
from gdbplug.mining.limits import TIME_BUDGET, Budget, OverBudget
from gdbplug.mining.options import MiningOptions
from gdbplug.mining.schema import FrequentSchema
from gdbplug.mining.shapes import PatternShape
from gdbplug.shards.interface import Piece, Shards, Spread

Task = TypeVar("Task")
Reply = TypeVar("Reply")


@dataclass
class MiningContext:
    shards: Shards
    pieces: Spread[Piece]  # all that any shape can touch
    listers: Spread[ArmLister]  # one for each of those
    schema: FrequentSchema
    options: MiningOptions
    min_support: int
    budget: Budget
    frequent: set[PatternShape] = field(default_factory=set)  # so far

    @property
    def directed(self) -> bool:
        return self.schema.catalog.directed

    def on_each_shard(
        self, work: Callable[[ArmLister, Task], Reply], tasks: list[Task]
    ) -> list[list[Reply] | None]:
        """One round. For each task, the replies of all shards, or None if a budget stopped one of them."""
        if not tasks:
            return []
        replies: list[list[Reply] | None] = []
        rounds = self.listers.collect(partial(_do_each, work, tasks, self.budget.deadline))
        for from_shards in zip(*rounds, strict=True):
            stop = next((reply for reply in from_shards if isinstance(reply, OverBudget)), None)
            if stop:
                self.budget.note(str(stop))
            replies.append(None if stop else list(from_shards))
        return replies


def _do_each(
    work: Callable[[ArmLister, Task], Reply], tasks: list[Task], deadline: Deadline, lister: ArmLister
) -> list[Any]:
    replies: list[Any] = []
    for task in tasks:
        try:
            replies.append(OverBudget(TIME_BUDGET) if deadline.passed else work(lister, task))
        except OverBudget as stop:
            # A new one, since the raised one holds on to the frames of the work.
            replies.append(OverBudget(*stop.args))
    return replies
