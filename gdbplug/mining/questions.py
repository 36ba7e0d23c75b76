"""Asks all shards about sets of premises, and combines their answers exactly.

A question is one set of premises on one shape: does it occur, is it frequent, and which literals hold in
all its matches? A literal holds if it does on every shard. Counts of distinct nodes only bound the support,
so where the bounds leave it open, the shards send the nodes themselves.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbplug.graph.arrays import Ids, Mask, ids_where
from gdbplug.mining.arm_lister import ArmLister
from gdbplug.mining.context import MiningContext
from gdbplug.mining.layout import LEFT, RIGHT, AtomPlaces, AtomSlots, place
from gdbplug.mining.scan import ScanBuffers, ScannedArm, scan
from gdbplug.mining.shapes import Atom, PatternShape
from gdbplug.mining.tables import ArmTable, Bits

Counts = NDArray[np.int64]

_EVERY_NODE = 2**31
_ROWS_BETWEEN_CLOCK_CHECKS = 1 << 27


class Questions(NamedTuple):
    shape: PatternShape
    atoms: Sequence[Atom]
    placement: AtomPlaces
    premises: Ids  # a line of atoms for each question
    open: Bits  # for each question, the atoms that might follow from its premises
    needs_support: Mask  # the questions whose frequency matters even if nothing follows

    @classmethod
    def of_frequency(cls, shape: PatternShape, atoms: Sequence[Atom], premises: Ids) -> "Questions":
        """Only whether these premise sets are frequent."""
        used, places = np.unique(premises, return_inverse=True)
        atoms = [atoms[number] for number in used]
        nothing_open = np.zeros((len(premises), (len(atoms) + 63) // 64), np.uint64)
        premises = places.reshape(premises.shape).astype(np.int32)
        return cls(
            shape, atoms, place(shape, atoms), premises, nothing_open, np.ones(len(premises), np.bool_)
        )


class Answers(NamedTuple):
    holding: Bits  # the open atoms that every match satisfies
    occurs: Mask
    frequent: Mask  # exact where an atom holds or the support is needed; elsewhere "may be"
    supports: Counts  # exact where an atom holds


class _Reply(NamedTuple):
    holding: Bits
    counts: Counts  # question by variable; lower bounds if the scan ended early
    most_pivots: Counts


def ask(context: MiningContext, asked: list[Questions]) -> list[Answers | None]:
    """None where a budget stopped the work."""
    min_support = context.min_support
    answers: list[Answers | None] = []
    recounts: dict[int, Ids] = {}
    for questions, replies in zip(
        asked, context.on_each_shard(partial(_answer, min_support), asked), strict=True
    ):
        if replies is None:
            answers.append(None)
            continue
        holding = np.bitwise_and.reduce([reply.holding for reply in replies])
        counts = np.array([reply.counts for reply in replies])
        # A node that is not the pivot can appear in several shards, so the counts only bound its union.
        at_most, at_least = counts.sum(axis=0), counts.max(axis=0)
        at_least[:, 0] = at_most[:, 0]
        upper, lower = at_most.min(axis=1), at_least.min(axis=1)
        concludes = holding.any(axis=1)
        enough = np.where(concludes | questions.needs_support, min_support, 1)
        frequent = (upper >= enough) & (sum(reply.most_pivots for reply in replies) >= min_support)
        if len(unsure := ids_where(frequent & (lower < upper) & (concludes | (lower < enough)))):
            recounts[len(answers)] = unsure
        answers.append(Answers(holding, upper > 0, frequent, lower))

    tasks = [
        Questions.of_frequency(asked[number].shape, asked[number].atoms, asked[number].premises[unsure])
        for number, unsure in recounts.items()
    ]
    for (number, unsure), images in zip(recounts.items(), context.on_each_shard(_images, tasks), strict=True):
        answer = answers[number]
        if images is None or answer is None:
            answers[number] = None
            continue
        answer.supports[unsure] = [_smallest_union(parts) for parts in zip(*images, strict=True)]
        answer.frequent[unsure] = answer.supports[unsure] >= min_support
    return answers


def _smallest_union(from_shards: Sequence[tuple[int, list[Ids]]]) -> int:
    smallest = sum(pivots for pivots, _ in from_shards)
    for parts in zip(*(others for _, others in from_shards), strict=True):
        if max(map(len, parts)) < smallest:
            nodes = np.sort(np.concatenate(parts))
            smallest = min(smallest, 1 + int(np.count_nonzero(nodes[1:] != nodes[:-1])))
    return smallest


def _answer(min_support: int, lister: ArmLister, questions: Questions) -> _Reply:
    size = len(questions.premises)
    holding, counts = questions.open.copy(), np.zeros((size, len(questions.shape.labels)), np.int64)
    tables = lister.arms(questions.shape)
    if not all(tables):
        return _Reply(holding, counts, np.zeros(size, np.int64))
    inputs, enough = (
        _scan_inputs(lister, tables, questions),
        np.where(questions.needs_support, min_support, 1),
    )
    step = max(1, _ROWS_BETWEEN_CLOCK_CHECKS // sum(map(len, tables)))
    for start in range(0, size, step):
        lister.allowance.check_time()
        part = slice(start, start + step)
        premises = questions.premises[part].copy()
        with lister.stamps(len(premises)) as (seen, stamp):
            scan(*inputs, premises, holding[part], enough[part], seen, stamp, counts[part])
    return _Reply(holding, counts, _most_pivots(tables, questions, min_support))


def _most_pivots(tables: list[ArmTable], questions: Questions, min_support: int) -> Counts:
    """For a single premise within one arm, a cheap bound on its support. For the rest, no obstacle."""
    bounds = np.full(len(questions.premises), min_support)
    if questions.premises.shape[1] != 1:
        return bounds
    (sides, slots), atoms = questions.placement.literals, questions.premises[:, 0]
    for side in (LEFT, RIGHT):
        if len(lines := np.flatnonzero((sides[atoms] == side) & ~questions.needs_support)):
            own = questions.placement.supplies[side][0]
            bits = np.array([tables[side].pivot_bits(own[slot]) for slot in slots[side, atoms[lines]]])
            bounds[lines] = np.bitwise_count(bits & tables[1 - side].pivot_bits(None)).sum(axis=1)
    return bounds


def _images(lister: ArmLister, questions: Questions) -> list[tuple[int, list[Ids]]]:
    """For each question, how many pivots match, and which nodes each other variable takes."""
    size, tables = len(questions.shape.labels), lister.arms(questions.shape)
    if not all(tables):
        return [(0, [np.empty(0, np.int32)] * (size - 1))] * len(questions.premises)
    inputs, enough = _scan_inputs(lister, tables, questions), np.array([_EVERY_NODE])
    images = []
    for premises in questions.premises:
        lister.allowance.check_time()
        counts = np.zeros((1, size), np.int64)
        with lister.stamps(1) as (seen, stamp):
            scan(*inputs, premises[None].copy(), questions.open[:1].copy(), enough, seen, stamp, counts)
        taken = (
            nodes[:count].copy() for nodes, count in zip(inputs[-1].taken[1:], counts[0, 1:], strict=True)
        )
        images.append((int(counts[0, 0]), list(map(lister.piece.global_nodes, taken))))
    return images


def _scan_inputs(
    lister: ArmLister, tables: list[ArmTable], questions: Questions
) -> tuple[ScannedArm, ScannedArm, AtomSlots, ScanBuffers]:
    sides = []
    for table, (atoms, terms) in zip(tables, questions.placement.supplies, strict=True):
        lister.allowance.reserve(len(table) * (len(atoms) // 4 + 8 * len(terms)))
        bits = np.array([table.bits(atom) for atom in atoms], np.uint64).reshape(-1, (len(table) + 63) // 64)
        codes = np.array([table.codes(term) for term in terms], np.int32).reshape(-1, len(table))
        sides.append(ScannedArm(table.pivot_of, table.offsets, table.nodes, bits, codes))
    most_per_pivot = max(table.most_per_pivot for table in tables)
    scratch = ScanBuffers.sized(
        max(map(len, tables)), most_per_pivot, len(questions.atoms), len(questions.shape.labels)
    )
    return sides[LEFT], sides[RIGHT], questions.placement.literals, scratch
