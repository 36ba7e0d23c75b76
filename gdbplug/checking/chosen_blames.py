"""Picks the findings that will be shown, and a violating match for each."""

from dataclasses import dataclass

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.checking.blame.case import Blames
from gdbplug.graph.arrays import range_positions
from gdbplug.matching.listing import Combinations, Lister
from gdbplug.matching.tables import Term


@dataclass(frozen=True)
class ChosenBlames:
    """The first few findings of some blames, still as columns."""

    blames: Blames
    chosen: np.ndarray
    matches: Combinations  # a violating match for each finding
    offsets: np.ndarray  # of each finding's suspects in the columns below
    sides: np.ndarray
    rows: np.ndarray
    nodes: np.ndarray
    ends: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, blames: Blames, limit: int | None, deadline: Deadline) -> "ChosenBlames":
        case = blames.case
        sizes = np.bincount(blames.owners)
        starts = np.cumsum(sizes) - sizes
        chosen = np.lexsort((blames.rows[starts], blames.sides[starts], -blames.violations))[:limit]
        offsets = np.concatenate([[0], np.cumsum(sizes[chosen])])
        suspects = range_positions(starts[chosen], sizes[chosen])
        sides, rows = blames.sides[suspects], blames.rows[suspects]

        conclusion = case.plan.conclusions[case.number] if case.plan.conclusions else None
        lister = Lister(case.plan.join, case.tables, deadline, conclusion.condition if conclusion else None)
        matches = {part: np.zeros(len(chosen), np.int64) for part in range(len(case.tables))}
        columns = np.zeros((3, len(suspects)), np.int32)
        for side, (part, _) in enumerate(case.sides):
            here = np.flatnonzero(sides == side)
            columns[:, here] = [
                column.take(rows[here]) for column in (*case.holders(side), case.values(side))
            ]
            led = np.flatnonzero(sides[offsets[:-1]] == side)
            if len(led):
                for other, found in lister.first_completions(part, rows[offsets[led]]).items():
                    matches[other][led] = found
        return cls(blames, chosen, matches, offsets, sides, rows, *columns)

    def read(self, part: int, term: Term) -> np.ndarray:
        return self.blames.case.tables[part][term].take(self.matches[part])

    @property
    def witnesses(self) -> list[np.ndarray]:
        split = self.blames.case.plan.split
        return [self.read(split.part_of(node), Term(node)) for node in range(len(split.labels))]
