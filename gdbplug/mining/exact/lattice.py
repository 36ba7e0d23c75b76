"""Finds the exact rules on each frequent shape.

Sets of premises are tried smallest first. For each set, a scan of the matches says which other literals
always hold; those are rules. A set is extended only while it is frequent and none of its premises follows
from the rest. What holds on a smaller or more general shape is inherited, and is neither tested nor
reported again.
"""

from collections.abc import Iterator
from itertools import chain, groupby
from typing import NamedTuple, cast

import numpy as np

from gdbplug import progress
from gdbplug.graph.arrays import Ids, ids_where
from gdbplug.mining.coded_rules import CodedRule
from gdbplug.mining.context import MiningContext
from gdbplug.mining.exact.census import Census
from gdbplug.mining.exact.theory import DEAD_END, Theory
from gdbplug.mining.growth import grow
from gdbplug.mining.layout import ACROSS, layout_of, place
from gdbplug.mining.limits import MEMORY_BUDGET
from gdbplug.mining.questions import Answers, Questions, ask
from gdbplug.mining.shapes import Atom, Equality, PatternShape, label_atoms, looser_parents, smaller_parents
from gdbplug.mining.tables import Bits, unpacked

# Shapes are asked about together until their questions take about this much room.
_ROUND_BYTES = 1 << 25
_ATOMS_BETWEEN_CLOCK_CHECKS = 1 << 25


class ExactRule(NamedTuple):
    """A rule with one conclusion, or a negative one."""

    coded: CodedRule
    support: int


class _ShapeLattice:
    """The walk on one shape."""

    def __init__(self, shape: PatternShape, atoms: list[Atom], rare: set[Atom]) -> None:
        self.shape, self.theory = shape, Theory(atoms)
        self._placement = place(shape, atoms)
        # Where two arms meet, a bound on support prunes nearly as well as the count, for far less.
        self._bounded = (self._placement.literals.sides != ACROSS) & bool(layout_of(shape).right.shape.edges)
        self.rare = rare  # literals that are infrequent here, and so on every shape that grows from this
        self.premises: Ids = np.empty((1, 0), np.int32)  # the sets of the current size that may be extended
        self._unknown: Bits = np.empty((0, 0), np.uint64)  # for each, the atoms that do not follow from it
        self._usable = np.array([isinstance(atom, Equality) for atom in atoms], np.bool_)

    def next_bytes(self) -> int:
        """At most how much room the questions with one more premise take."""
        usable = int(self._usable.sum())
        return len(self.premises) * usable * (len(self._usable) // 4 + 64) // (self.premises.shape[1] + 1)

    def extend(self) -> None:
        size = len(self._usable)
        fits = unpacked(self._unknown, size) & self._usable
        if self.premises.shape[1]:
            fits &= np.arange(size) > self.premises[:, -1:]
        lines, atoms = np.nonzero(fits)
        self.premises = np.column_stack([self.premises[lines], atoms]).astype(np.int32)

    def questions(self, context: MiningContext) -> Questions:
        step = max(1, _ATOMS_BETWEEN_CLOCK_CHECKS // len(self.theory.atoms))
        parts = [self.theory.unknown(self.premises[:step])]
        for start in range(step, len(self.premises), step):
            if context.budget.spent():
                break
            parts.append(self.theory.unknown(self.premises[start : start + step]))
        alive, unknown = map(np.concatenate, zip(*parts, strict=True))
        self.premises, self._unknown = self.premises[: len(alive)][alive], unknown[alive]
        size = self.premises.shape[1]
        needs_support = np.full(len(self.premises), 0 < size < context.options.max_premises)
        if size == 1:
            needs_support &= ~self._bounded[self.premises[:, 0]]
        return Questions(
            self.shape, self.theory.atoms, self._placement, self.premises, self._unknown, needs_support
        )

    def unconfirmed(self, answers: Answers) -> Ids:
        """The atoms that a negative rule would rest on, and whose frequency was only bounded."""
        if self.premises.shape[1] != 2:
            return np.empty(0, np.int32)
        atoms = np.unique(self.premises[~answers.occurs])
        return atoms[self._bounded[atoms]]

    def absorb(self, answers: Answers, infrequent: Ids, is_last: bool) -> Iterator[ExactRule]:
        """Learn from the answers, yield the new rules, and keep the sets that may be extended."""
        atoms, premises = self.theory.atoms, self.premises
        for line in premises[~answers.occurs & ~np.isin(premises, infrequent).any(axis=1)]:
            yield ExactRule(CodedRule(self.shape, self._literals(line)), 0)
        # A rare single literal is no dead end: a set that implies it may never occur, which is a rule.
        prunes_rare = premises.shape[1] > 1 and not is_last
        self.theory.learn(premises[~(answers.frequent if prunes_rare else answers.occurs)], DEAD_END)

        alive = answers.frequent.copy()
        concluding = ids_where(alive & answers.holding.any(axis=1))
        places, conclusions = np.nonzero(unpacked(answers.holding[concluding], len(atoms)))
        lines = concluding[places]
        is_label = np.array(
            [not isinstance(atoms[atom], Equality) for atom in conclusions.tolist()], np.bool_
        )
        alive[lines[is_label]] = False
        # What holds under just one label is left for the shape with that label to find.
        kept = is_label | alive[lines]
        self.theory.learn(premises[lines[kept]], conclusions[kept].astype(np.int32))
        for line, atom in zip(lines[alive[lines]], conclusions[alive[lines]], strict=True):
            coded = CodedRule(self.shape, self._literals(premises[line]), self._literals([atom]))
            yield ExactRule(coded, int(answers.supports[line]))

        if premises.shape[1] == 1 and not is_last:
            self.rare.update(atoms[atom] for atom in premises[~answers.frequent, 0])
            self._usable = np.isin(np.arange(len(atoms)), premises[alive, 0])
        self.premises, self._unknown = premises[alive], (self._unknown & ~answers.holding)[alive]

    def stop(self) -> None:
        self.premises, self._unknown = self.premises[:0].copy(), self._unknown[:0].copy()

    def _literals(self, places: Ids | list[int]) -> tuple[Equality, ...]:
        return tuple(cast(Equality, self.theory.atoms[number]) for number in places)


def connected_rules(context: MiningContext, census: Census) -> Iterator[ExactRule]:
    """All exact rules on connected shapes, bar those that follow from a rule on a more general shape."""
    lattices: dict[PatternShape, _ShapeLattice] = {}
    for size, level in enumerate(grow(context)):
        absent = set(level.absent)
        for shape in level.absent:
            if not any(parent.shape in absent for parent in looser_parents(shape, context.directed)):
                yield ExactRule(CodedRule(shape), 0)
        lattices = {shape: lattice for shape, lattice in lattices.items() if len(shape.edges) == size - 1}
        with progress.task(f"Searching patterns of size {size}", len(level.frequent)) as advance:
            # A shape waits for those with fewer labels, to inherit their rules.
            for _, wave in groupby(sorted(level.frequent, key=_label_count), _label_count):
                for batch in _batches((_begin(context, census, shape, lattices) for shape in wave), context):
                    yield from _walk(context, batch)
                    lattices.update((lattice.shape, lattice) for lattice in batch)
                    advance(len(batch))


def _label_count(shape: PatternShape) -> int:
    return sum(map(len, shape.labels))


def _begin(
    context: MiningContext, census: Census, shape: PatternShape, lattices: dict[PatternShape, _ShapeLattice]
) -> _ShapeLattice:
    related = chain(smaller_parents(shape, context.directed), looser_parents(shape, context.directed))
    parents = [(lattices[parent], elements) for parent, elements in related if parent in lattices]
    rare = {atom.moved(elements) for parent, elements in parents for atom in parent.rare}
    atoms: list[Atom] = [literal for literal in census.literals(shape) if literal not in rare]
    if atoms:
        atoms += label_atoms(shape, context.schema.catalog.labels)
    lattice = _ShapeLattice(shape, atoms, rare)
    lattice.theory.inherit([(parent.theory, elements) for parent, elements in parents])
    return lattice


def _batches(lattices: Iterator[_ShapeLattice], context: MiningContext) -> Iterator[list[_ShapeLattice]]:
    batch: list[_ShapeLattice] = []
    room = _ROUND_BYTES
    for lattice in lattices:
        if context.budget.deadline.passed and context.budget.spent():
            return
        batch.append(lattice)
        room -= lattice.next_bytes() * (len(lattice.theory.atoms) // 2) ** max(
            0, context.options.max_premises - 1
        )
        if room < 0:
            yield batch
            batch, room = [], _ROUND_BYTES
    if batch:
        yield batch


def _infrequent(context: MiningContext, unconfirmed: dict[_ShapeLattice, Ids]) -> dict[_ShapeLattice, Ids]:
    """Those of the unconfirmed atoms that are not shown to be frequent."""
    asking = [lattice for lattice, atoms in unconfirmed.items() if len(atoms)]
    asked = [
        Questions.of_frequency(each.shape, each.theory.atoms, unconfirmed[each][:, None]) for each in asking
    ]
    answers = zip(asking, ask(context, asked), strict=True)
    return unconfirmed | {
        lattice: unconfirmed[lattice][~answer.frequent] for lattice, answer in answers if answer
    }


def _walk(context: MiningContext, batch: list[_ShapeLattice]) -> Iterator[ExactRule]:
    for size in range(context.options.max_premises + 1):
        asked = {}
        for lattice in batch:
            if size and lattice.next_bytes() > context.budget.allowance(1).memory:
                context.budget.note(MEMORY_BUDGET)
                lattice.stop()
            if lattice.theory.atoms and len(lattice.premises):
                if size:
                    lattice.extend()
                if len((questions := lattice.questions(context)).premises):
                    asked[lattice] = questions
        if not asked or context.budget.spent():
            break
        is_last = size == context.options.max_premises
        answers = dict(zip(asked, ask(context, list(asked.values())), strict=True))
        infrequent = _infrequent(
            context, {each: each.unconfirmed(answer) for each, answer in answers.items() if answer}
        )
        for lattice, answer in answers.items():
            if answer is None:
                lattice.stop()
            else:
                yield from lattice.absorb(answer, infrequent[lattice], is_last)
    for lattice in batch:
        lattice.stop()
