"""Puts questions about premise sets to all shards, and combines their answers exactly."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from gdbplug.graph.arrays import Ids, Mask, ids_where
from gdbplug.mining.layout import LEFT, RIGHT, Literals, Placement, layout_of, place
from gdbplug.mining.limits import Budget, OverBudget
from gdbplug.mining.scan import Scratch, Side, scan
from gdbplug.mining.shapes import Atom, Shape
from gdbplug.mining.tables import Bits
from gdbplug.mining.workspace import Workspace
from gdbplug.shards.interface import Spread

Task = TypeVar("Task")
Reply = TypeVar("Reply")

_EVERY_NODE = 2**31
_ROWS_BETWEEN_CLOCK_CHECKS = 1 << 27


class Questions(NamedTuple):
    shape: Shape
    atoms: Sequence[Atom]
    placement: Placement
    premises: Ids  # a line of atoms for each question
    open: Bits  # for each question, the atoms that might follow from its premises


class Answers(NamedTuple):
    holding: Bits  # the open atoms that every match satisfies
    occurs: Mask
    # Exact unless no atom holds and the caller did not ask, when it is only true of what occurs at all.
    frequent: Mask
    supports: NDArray[np.int64]  # exact where `ask` was told to count


def on_each_shard(
    workspaces: Spread[Workspace], work: Callable[[Workspace, Task], Reply], tasks: list[Task], budget: Budget
) -> list[list[Reply] | None]:
    """One round. For each task, the replies of all shards, or None if a budget stopped one of them."""
    if not tasks:
        return []
    replies: list[list[Reply] | None] = []
    for from_shards in zip(*workspaces.collect(partial(_do_each, work, tasks)), strict=True):
        stop = next((reply for reply in from_shards if isinstance(reply, OverBudget)), None)
        if stop:
            budget.note(str(stop))
        replies.append(None if stop else list(from_shards))
    return replies


def _do_each(work: Callable[[Workspace, Task], Reply], tasks: list[Task], workspace: Workspace) -> list[Any]:
    replies: list[Any] = []
    for task in tasks:
        try:
            workspace.allowance.check_time()
            replies.append(work(workspace, task))
        except OverBudget as stop:
            replies.append(OverBudget(*stop.args))
    return replies


def ask(
    workspaces: Spread[Workspace],
    asked: list[Questions],
    min_support: int,
    budget: Budget,
    *,
    weigh_all: bool,
) -> list[Answers | None]:
    """Without `weigh_all`, only premises that some atom follows from are tested for frequency."""
    enough = min_support if weigh_all else 1
    answers: list[Answers | None] = []
    recounts: list[tuple[int, Ids]] = []
    for number, replies in enumerate(on_each_shard(workspaces, partial(_answer, enough), asked, budget)):
        if replies is None:
            answers.append(None)
            continue
        holding = np.bitwise_and.reduce([bits for bits, _ in replies])
        counts = np.array([counts for _, counts in replies])
        # A node that is not the pivot can appear in several shards, so the counts only bound its union.
        at_most, at_least = counts.sum(axis=0), counts.max(axis=0)
        at_least[:, 0] = at_most[:, 0]
        upper, lower = at_most.min(axis=1), at_least.min(axis=1)
        concludes = holding.any(axis=1)
        frequent = upper >= np.where(concludes, min_support, enough)
        answers.append(Answers(holding, upper > 0, frequent, lower))
        unsure = ids_where(frequent & (lower < upper) & (concludes | (lower < enough)))
        if len(unsure):
            recounts.append((number, unsure))

    tasks = [_premises_only(asked[number], unsure) for number, unsure in recounts]
    for (number, unsure), images in zip(
        recounts, on_each_shard(workspaces, _images, tasks, budget), strict=True
    ):
        answer = answers[number]
        if images is None or answer is None:
            answers[number] = None
            continue
        answer.supports[unsure] = [_smallest_union(parts) for parts in zip(*images, strict=True)]
        answer.frequent[unsure] = answer.supports[unsure] >= min_support
    return answers


def _premises_only(questions: Questions, lines: Ids) -> Questions:
    used, premises = np.unique(questions.premises[lines], return_inverse=True)
    atoms = [questions.atoms[number] for number in used]
    nothing_open = np.zeros((1, (len(atoms) + 63) // 64), np.uint64)
    return Questions(
        questions.shape,
        atoms,
        place(questions.shape, atoms),
        premises.reshape(len(lines), questions.premises.shape[1]).astype(np.int32),
        nothing_open,
    )


def _smallest_union(from_shards: Sequence[tuple[int, list[Ids]]]) -> int:
    smallest = sum(pivots for pivots, _ in from_shards)
    for parts in zip(*(others for _, others in from_shards), strict=True):
        if max(map(len, parts)) < smallest:
            nodes = np.sort(np.concatenate(parts))
            smallest = min(smallest, 1 + int(np.count_nonzero(nodes[1:] != nodes[:-1])))
    return smallest


def _answer(enough: int, workspace: Workspace, questions: Questions) -> tuple[Bits, NDArray[np.int64]]:
    holding = questions.open.copy()
    counts = np.zeros((len(holding), len(questions.shape.labels)), np.int64)
    if sides := _sides(workspace, questions):
        step = max(1, _ROWS_BETWEEN_CLOCK_CHECKS // (len(sides[0].pivot_of) + len(sides[1].pivot_of)))
        for start in range(0, len(holding), step):
            workspace.allowance.check_time()
            part = slice(start, start + step)
            premises = questions.premises[part].copy()
            with workspace.stamps(len(premises)) as (seen, stamp):
                scan(*sides, premises, holding[part], enough, seen, stamp, counts[part])
    return holding, counts


def _images(workspace: Workspace, questions: Questions) -> list[tuple[int, list[Ids]]]:
    """For each question, how many pivots match, and which nodes each other variable takes."""
    size = len(questions.shape.labels)
    if not (sides := _sides(workspace, questions)):
        return [(0, [np.empty(0, np.int32)] * (size - 1))] * len(questions.premises)
    images = []
    for premises in questions.premises:
        workspace.allowance.check_time()
        counts = np.zeros((1, size), np.int64)
        with workspace.stamps(1) as (seen, stamp):
            scan(*sides, premises[None].copy(), questions.open, _EVERY_NODE, seen, stamp, counts)
        taken = [
            nodes[:count].copy() for nodes, count in zip(sides[-1].taken[1:], counts[0, 1:], strict=True)
        ]
        images.append((int(counts[0, 0]), [workspace.piece.global_nodes(nodes) for nodes in taken]))
    return images


def _sides(workspace: Workspace, questions: Questions) -> tuple[Side, Side, Literals, Scratch] | None:
    layout = layout_of(questions.shape)
    tables = [workspace.table(arm.shape) for arm in layout]
    if not all(tables):
        return None
    literals, lines = questions.placement
    sides = []
    for table, (atoms, terms) in zip(tables, lines, strict=True):
        workspace.allowance.reserve(len(table) * (len(atoms) // 4 + 8 * len(terms)))
        bits = np.array([table.bits(atom) for atom in atoms], np.uint64).reshape(-1, (len(table) + 63) // 64)
        codes = np.array([table.codes(term) for term in terms], np.int32).reshape(-1, len(table))
        sides.append(Side(table.pivot_of, table.offsets, table.nodes, bits, codes))
    scratch = Scratch.sized(
        max(map(len, tables)),
        max(table.most_per_pivot for table in tables),
        len(questions.atoms),
        len(questions.shape.labels),
    )
    return sides[LEFT], sides[RIGHT], literals, scratch
