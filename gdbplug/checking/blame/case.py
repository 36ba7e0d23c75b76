"""What every way of blaming starts from, and what it gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gdbplug.checking.evidence import failing, lacking
from gdbplug.checking.plan import CheckPlan
from gdbplug.graph.dictionary import MISSING
from gdbplug.matching.conditions import Condition
from gdbplug.matching.grouping import any_by, dense_ids, max_by, sum_by
from gdbplug.matching.tables import Derived, End, Table, Term

NO_NODE = -1


class Side(NamedTuple):
    """Something that can be blamed: a value of a variable, or the node or relationship itself."""

    part: int
    term: Term


@dataclass(frozen=True)
class Case:
    """The violations of one conclusion. The tables hold just the rows that are in one, in match order."""

    plan: CheckPlan
    number: int
    tables: Sequence[Table]
    sides: Sequence[Side]
    # If it compares two variables: for each row of each side, how many matches agree with its element.
    agreeing: Sequence[np.ndarray] = ()

    @property
    def condition(self) -> Condition:
        return self.plan.conclusions[self.number].condition

    def failing(self, side: int) -> np.ndarray:
        return self.tables[self.sides[side].part][failing(self.number)]

    def differing(self, side: int) -> np.ndarray:
        """How many of each row's violations lack no value."""
        return self.failing(side) - self.tables[self.sides[side].part][lacking(self.number)]

    def elements(self, side: int) -> np.ndarray:
        part, term = self.sides[side]
        return self.tables[part][Term(term.slot)]

    def values(self, side: int) -> np.ndarray:
        part, term = self.sides[side]
        table = self.tables[part]
        return table[term] if isinstance(term.key, str | Derived) else np.full(len(table), MISSING, np.int32)

    def holders(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        """How people find each element: a node and NO_NODE, or the two ends of a relationship."""
        part, term = self.sides[side]
        table = self.tables[part]
        if self.plan.split.is_node(term.slot):
            return table[Term(term.slot)], np.full(len(table), NO_NODE, np.int32)
        return table[Term(term.slot, End.SOURCE)], table[Term(term.slot, End.TARGET)]

    @property
    def one_property(self) -> bool:
        """Whether both sides read the same property, so that an element is the same thing on either."""
        return len({(self.plan.split.is_node(term.slot), term.key) for _, term in self.sides}) == 1


@dataclass(frozen=True)
class Blames:
    """Findings as columns."""

    case: Case
    violations: np.ndarray
    differs: np.ndarray  # False where every violation lacks a value
    expected: np.ndarray  # codes; MISSING where the data does not say
    tied: np.ndarray
    # Suspects, sorted by finding: the finding, the side, and the row of that side's table.
    owners: np.ndarray
    sides: np.ndarray
    rows: np.ndarray
    # What a finding's matches have in common, read from any one of them. None if its suspects are the cause.
    shared: Sequence[Side] | None = None


class Vote(NamedTuple):
    winners: np.ndarray  # for each group, the value with strictly the most votes, or MISSING
    leading: np.ndarray  # for each voter, whether no value has more votes than its own


def vote(groups: np.ndarray, bound: int, values: np.ndarray, weights: np.ndarray) -> Vote:
    """A missing value, or one that equals nothing, gets no votes."""
    parties, firsts = dense_ids([groups, values], len(groups))
    party_groups, party_values = groups.take(firsts), values.take(firsts)
    votes = np.bincount(parties, weights.astype(np.float64), len(firsts)) * (party_values >= 0)
    leading = (votes == max_by(party_groups, bound, votes).take(party_groups)) & (party_values >= 0)
    winners = np.full(bound, MISSING, np.int32)
    winners[party_groups[leading]] = party_values[leading]
    winners[sum_by(party_groups, bound, leading) != 1] = MISSING
    return Vote(winners, leading.take(parties))


def all_by(ids: np.ndarray, bound: int, marks: np.ndarray) -> np.ndarray:
    return ~any_by(ids, bound, ~marks)
