"""What is already known on a shape, so that the search neither tests it nor reports it again.

Known rules are implications between numbered literals. What follows from some premises is found by forward
chaining, with a union-find for the transitivity of equality.
"""

from collections.abc import Sequence

import numpy as np

from gdbplug.compiled import kernel
from gdbplug.graph.arrays import Ids, Mask
from gdbplug.mining.options import MOST_PREMISES
from gdbplug.mining.shapes import Atom, Equality, PatternTerm
from gdbplug.mining.tables import Bits

# As a conclusion: premises that imply this are not worth a test. They never occur, or too rarely.
DEAD_END = -1
_NO_PREMISE, _NOT_HERE = -1, -2


class Theory:
    """Implications between the atoms of one shape, which are known by their place in `atoms`."""

    def __init__(self, atoms: Sequence[Atom]) -> None:
        self.atoms = atoms
        self._implications = np.empty((0, MOST_PREMISES + 1), np.int32)  # premises, then the conclusion

    def learn(self, premises: Ids, conclusions: Ids | int) -> None:
        learnt = np.full((len(premises), MOST_PREMISES + 1), _NO_PREMISE, np.int32)
        learnt[:, : premises.shape[1]], learnt[:, -1] = premises, conclusions
        self._implications = np.concatenate([self._implications, learnt])

    def inherit(self, parents: Sequence[tuple["Theory", dict[int, int]]]) -> None:
        """Take over all that holds on more general shapes, given where their elements lie in this one."""
        places = {atom: place for place, atom in enumerate(self.atoms)}
        parts = [self._implications]
        for parent, elements in parents:
            if len(parent._implications):
                here = np.array([*(places.get(atom.moved(elements), _NOT_HERE) for atom in parent.atoms), -1])
                moved = here[parent._implications].astype(np.int32)
                parts.append(moved[(moved != _NOT_HERE).all(axis=1)])
        if len(parts) > 1:
            joined = np.concatenate(parts)
            joined[:, :-1] = -np.sort(-joined[:, :-1], axis=1)
            joined = joined[np.lexsort(joined.T)]
            is_new = np.ones(len(joined), np.bool_)
            is_new[1:] = (joined[1:] != joined[:-1]).any(axis=1)
            self._implications = joined[is_new]

    def unknown(self, premises: Ids) -> tuple[Mask, Bits]:
        """For each line of premises: whether it is worth a test, and the atoms not known to follow."""
        terms = {term: None for atom in self.atoms for term in atom.terms}
        constants = {
            atom.right: None
            for atom in self.atoms
            if isinstance(atom, Equality) and not isinstance(atom.right, PatternTerm)
        }
        numbers = {operand: number for number, operand in enumerate([*terms, *constants])}
        operands = np.array(
            [
                [numbers[side] for side in atom] if isinstance(atom, Equality) else [-1, -1]
                for atom in self.atoms
            ],
            np.int32,
        ).reshape(-1, 2)
        by_first = self._implications[np.argsort(self._implications[:, 0], kind="stable")]
        starts = np.searchsorted(by_first[:, 0], np.arange(-1, len(self.atoms) + 1))
        alive = np.ones(len(premises), np.bool_)
        unknown = np.zeros((len(premises), (len(self.atoms) + 63) // 64), np.uint64)
        _deduce(
            operands,
            len(terms),
            len(numbers),
            by_first,
            starts,
            np.ascontiguousarray(premises),
            alive,
            unknown,
        )
        return alive, unknown


@kernel(inline="always")
def _root(parents: Ids, operand: int) -> int:
    while parents[operand] != operand:
        operand = parents[operand]
    return operand


@kernel
def _deduce(
    operands: Ids,
    first_constant: int,
    operand_count: int,
    implications: Ids,
    starts: np.ndarray,
    premises: Ids,
    alive: Mask,
    unknown: Bits,
) -> None:
    """Close each line of premises under the implications and under the laws of equality."""
    atom_count = len(operands)
    is_true = np.empty(atom_count + 1, np.bool_)  # the last entry is for "no premise"
    parents = np.empty(operand_count, np.int32)
    for question in range(len(premises)):
        for atom in range(atom_count + 1):
            is_true[atom] = atom == atom_count
        for operand in range(operand_count):
            parents[operand] = operand
        for atom in premises[question]:
            is_true[atom] = True
        changed = True
        while changed and alive[question]:
            changed = False
            for atom in range(-1, atom_count):
                if not is_true[atom]:
                    continue
                for line in range(starts[atom + 1], starts[atom + 2]):
                    applies = True
                    for place in range(1, implications.shape[1] - 1):
                        applies &= is_true[implications[line, place]]
                    conclusion = implications[line, -1]
                    if applies and conclusion == DEAD_END:
                        alive[question] = False
                    elif applies and not is_true[conclusion]:
                        is_true[conclusion] = changed = True
                if atom >= 0 and operands[atom, 0] < 0:
                    alive[question] = False  # a wildcard that stands for one label
                elif atom >= 0:
                    one, other = _root(parents, operands[atom, 0]), _root(parents, operands[atom, 1])
                    # Constants have the highest numbers, so they stay roots, and two of them clash.
                    alive[question] &= one == other or min(one, other) < first_constant
                    parents[min(one, other)] = max(one, other)
            for atom in range(atom_count):
                left, right = operands[atom, 0], operands[atom, 1]
                if not is_true[atom] and left >= 0 and _root(parents, left) == _root(parents, right):
                    is_true[atom] = changed = True
        for atom in range(atom_count):
            if not is_true[atom]:
                unknown[question, atom >> 6] |= np.uint64(1) << np.uint64(atom & 63)
