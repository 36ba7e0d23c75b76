"""A slice of the search as a small picklable task: how to run one for a while, and how to split one."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gdbplug.gspan.embeddings import LEVEL, TALLY, SearchState
from gdbplug.gspan.existence import empty_marks
from gdbplug.gspan.extensions import DONE, TO_VISIT, ExtensionCounters
from gdbplug.gspan.growth import NEEDS_GROUPS, NEEDS_STEPS, SearchLimits, VisitedPatterns, grow
from gdbplug.gspan.index import DatabaseIndex, IndexedDatabase
from gdbplug.gspan.pattern_arrays import NONE, STEP, empty_pattern_arrays
from gdbplug.gspan.stopping import Stop

_PATTERNS_PER_TASK = 1 << 13
_GRAPH_IDS_PER_TASK = 1 << 20


@dataclass(frozen=True)
class RowLimit:
    """How many embeddings of one pattern a graph may keep."""

    fixed: int = 128
    per_arc: float = 0.5


class TaskInputs(NamedTuple):
    """What every task of one search reads."""

    arrays: DatabaseIndex
    largest_graph: int
    slots_per_vertex: int
    row_limit: RowLimit
    stop: Stop

    @classmethod
    def of(cls, index: DatabaseIndex, row_limit: RowLimit, stop: Stop) -> "TaskInputs":
        largest_graph, most_kinds = (
            int(np.diff(starts).max(initial=1)) for starts in (index.graph_starts, index.kind_starts)
        )
        return cls(index, largest_graph, most_kinds, row_limit, stop)


@dataclass(frozen=True, eq=False)
class SubtreeTask:
    """The subtrees under the pending steps. `code` leads to the deepest level of `steps`."""

    code: np.ndarray
    steps: np.ndarray
    group_room: int = 1 << 20
    step_room: int = 1 << 12

    def split(self) -> list["SubtreeTask"]:
        """Two tasks that do the same in the same order, or this one if only one step is pending."""
        pending = np.flatnonzero(self.steps["pending"])
        if len(pending) < 2:
            return [self]
        levels = self.steps["level"][pending]
        shallowest = pending[levels == levels[0]]
        later = shallowest[len(shallowest) // 2 :]
        first, second = self.steps.copy(), self.steps.copy()
        first["pending"][later] = DONE
        second["pending"] -= first["pending"]
        return [task for steps in (first, second) if (task := self.resumed(self.code, steps))]

    def resumed(self, code: np.ndarray, steps: np.ndarray) -> "SubtreeTask | None":
        """A task for what is pending in `steps`, if anything is."""
        pending = np.flatnonzero(steps["pending"])
        if not len(pending):
            return None
        depth = steps["level"][pending[-1]]
        return replace(self, code=code[:depth].copy(), steps=steps[steps["level"] <= depth])


class SubtreeResult(NamedTuple):
    code: np.ndarray  # where the task began, which the found steps continue
    found: VisitedPatterns
    rest: SubtreeTask | None


def first_task(indexed: IndexedDatabase) -> SubtreeTask:
    steps = np.zeros(len(indexed.label_supports), STEP)
    steps["start"], steps["pending"] = NONE, TO_VISIT
    steps["kind"], steps["support"] = np.arange(len(steps)), indexed.label_supports
    return SubtreeTask(np.empty(0, STEP), steps)


def run_task(shared: TaskInputs, job: tuple[SearchLimits, SubtreeTask]) -> SubtreeResult:
    goal, task = job
    depth = goal.max_edges + 2
    code = np.empty(depth, STEP)
    code[: len(task.code)] = task.code
    steps = np.empty(len(task.steps) + task.step_room, STEP)
    steps[: len(task.steps)] = task.steps
    graph_room = _GRAPH_IDS_PER_TASK + len(shared.arrays.graph_starts) if goal.list_graphs else 0
    found = VisitedPatterns(np.empty(_PATTERNS_PER_TASK, STEP), np.empty(graph_room, np.int32))
    counters = ExtensionCounters(
        np.empty(2 * min(depth, shared.largest_graph) * shared.slots_per_vertex, TALLY),
        shared.slots_per_vertex,
        *(np.empty(depth, np.int64) for _ in range(4)),
    )
    with shared.stop.armed() as stop:
        state = SearchState(
            code,
            np.empty(depth, LEVEL),
            np.empty(task.group_room, np.int32),
            empty_pattern_arrays(goal.max_edges),
            empty_marks(shared.largest_graph, stop),
            np.zeros(1, np.int64),
            shared.row_limit.per_arc,
            shared.row_limit.fixed,
            not (goal.closed or goal.maximal),
        )
        reason, top, step_count, graph_count = grow(
            shared.arrays, goal, state, counters, steps, len(task.steps), found
        )
    rest = replace(
        task,
        group_room=task.group_room * (4 if reason == NEEDS_GROUPS else 1),
        step_room=task.step_room * (4 if reason == NEEDS_STEPS else 1),
    ).resumed(code, steps[:top])
    return SubtreeResult(
        task.code, VisitedPatterns(found.steps[:step_count].copy(), found.graphs[:graph_count].copy()), rest
    )
