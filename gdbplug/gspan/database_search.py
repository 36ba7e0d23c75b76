"""Runs gSpan over a database of graphs in parallel, with results in the order of one thread.

A task is a part of the search tree. In each round, tasks run for a fixed amount of work and return their
patterns and what is left to do. That rest is split again, so no worker is stuck with one large subtree.
"""

from collections.abc import Iterator

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.gspan.batches import Batch, Decoder
from gdbplug.gspan.growth import SearchLimits
from gdbplug.gspan.index import IndexedDatabase
from gdbplug.gspan.options import MAX_EDGES, PatternOptions, too_many_edges
from gdbplug.gspan.stopping import Stop
from gdbplug.gspan.tasks import RowLimit, SubtreeResult, SubtreeTask, TaskInputs, first_task, run_task
from gdbplug.shards.interface import Workers

# Work is counted in steps of about a nanosecond. Tasks start short, so that there is soon enough to share.
_FIRST_WORK = 1 << 21
_MOST_WORK = 1 << 26
_TASKS_PER_WORKER = 12


class DatabaseSearch:
    """Iterate over it for batches of patterns. `min_support` may be raised on the way."""

    def __init__(
        self,
        indexed: IndexedDatabase,
        options: PatternOptions,
        min_support: int,
        workers: Workers,
        deadline: Deadline,
        row_limit: RowLimit | None = None,
    ) -> None:
        self.min_support = min_support
        self.complete = False
        self._indexed, self._options, self._workers = indexed, options, workers
        self._shared = TaskInputs.of(indexed.index, row_limit or RowLimit(), Stop(deadline))

    def __iter__(self) -> Iterator[Batch]:
        decoder = Decoder(self._indexed)
        task_count = 1 if self._workers.size == 1 else self._workers.size * _TASKS_PER_WORKER
        queue: list[SubtreeTask | Batch] = (
            [first_task(self._indexed)] if len(self._indexed.label_supports) else []
        )
        work = _FIRST_WORK
        while queue and not self._shared.stop.is_due:
            queue = _split(queue, task_count)
            tasks = [item for item in queue if isinstance(item, SubtreeTask)][:task_count]
            replacements: dict[SubtreeTask | Batch, list[SubtreeTask | Batch]] = {}
            for task, (code, found, rest) in zip(tasks, self._run(tasks, self._goal(work)), strict=True):
                if found.steps["level"].max(initial=0) > MAX_EDGES:
                    raise too_many_edges()
                replacements[task] = [part for part in (Batch(decoder, code, found), rest) if part]
            queue = [part for item in queue for part in replacements.get(item, [item])]
            while queue and isinstance(ready := queue[0], Batch):
                yield ready
                del queue[0]
            work = min(2 * work, _MOST_WORK)
        yield from (item for item in queue if isinstance(item, Batch))
        self.complete = not queue

    def _run(self, tasks: list[SubtreeTask], goal: SearchLimits) -> list[SubtreeResult]:
        jobs = [(goal, task) for task in tasks]
        return self._shared.stop.interruptibly(lambda: list(self._workers.map(run_task, self._shared, jobs)))

    def _goal(self, work: int) -> SearchLimits:
        options = self._options
        return SearchLimits(
            int(min(self.min_support, np.iinfo(np.int32).max)),
            int(options.fewest_edges),
            MAX_EDGES + 1 if options.max_edges is None else int(options.max_edges),
            bool(options.closed),
            bool(options.maximal),
            bool(options.graph_ids),
            work,
        )


def _split(queue: list[SubtreeTask | Batch], task_count: int) -> list[SubtreeTask | Batch]:
    """Halve tasks, the earliest first, until there are enough or none can be halved."""
    missing = task_count - sum(isinstance(item, SubtreeTask) for item in queue)
    while missing > 0:
        halved: list[SubtreeTask | Batch] = []
        for item in queue:
            parts = item.split() if missing > 0 and isinstance(item, SubtreeTask) else [item]
            missing -= len(parts) - 1
            halved += parts
        if len(halved) == len(queue):
            break
        queue = halved
    return queue
