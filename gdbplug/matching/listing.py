"""Joins parts by listing their combinations, a chunk at a time. Unlike counting, it takes any condition.

Each step adds one part by a hash join on the values that it shares with those already joined, and then drops
the combinations that fail a condition which has just become decidable.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.graph.adjacency import group_positions
from gdbplug.graph.arrays import Codes, Mask, run_starts
from gdbplug.matching.conditions import Condition
from gdbplug.matching.grouping import expand, joint_ids
from gdbplug.matching.join import Join, Query, Weights
from gdbplug.matching.stopping import check_time
from gdbplug.matching.tables import Table, Term

# Combinations as columns: for each part, the row of its table.
Combinations = dict[int, np.ndarray]


def weigh_by_listing(
    join: Join, tables: Sequence[Table], queries: Sequence[Query], deadline: Deadline
) -> list[Weights]:
    lister = Lister(join, tables, deadline)
    answers = [[np.zeros(len(table), np.int64) for table in tables] for _ in queries]
    for chunk in lister.complete({0: np.arange(len(tables[0]))}):
        passed = {it: it.test(lister.reader(chunk)) for it in {it for query in queries for it in query}}
        for query, weights in zip(queries, answers, strict=True):
            mask = np.logical_and.reduce([passed[condition] for condition in query]) if query else None
            for part, rows in chunk.items():
                np.add.at(weights[part], rows if mask is None else rows.compress(mask), 1)
    return answers


@dataclass(frozen=True)
class Lister:
    join: Join
    tables: Sequence[Table]
    deadline: Deadline
    failing: Condition | None = None  # if given, only combinations that fail it count

    def complete(self, chunk: Combinations) -> Iterator[Combinations]:
        if len(chunk) == len(self.tables):
            yield chunk
            return
        part = self._next_part(chunk)
        order, starts, lengths = self._partners(chunk, part)
        for owners, positions in expand(starts, lengths):
            longer, _ = self._extended(chunk, owners, part, order.take(positions))
            if len(longer[part]):
                yield from self.complete(longer)

    def first_completions(self, part: int, rows: np.ndarray) -> Combinations:
        """For each of `rows` of `part`, one whole combination that holds it. There must be one."""
        found = {other: np.full(len(rows), -1) for other in range(len(self.tables))}
        self._probe({part: rows}, np.arange(len(rows)), found)
        return found

    def _probe(self, chunk: Combinations, seeds: np.ndarray, found: Combinations) -> None:
        """Tries twice as many partners each round, so a seed costs about as much as its first success."""
        if len(chunk) == len(self.tables):
            firsts = np.flatnonzero(run_starts(seeds) & (found[0].take(seeds) < 0))
            for part, rows in chunk.items():
                found[part][seeds.take(firsts)] = rows.take(firsts)
            return
        part = self._next_part(chunk)
        order, starts, lengths = self._partners(chunk, part)
        tried = 0
        while (waiting := np.flatnonzero((lengths > tried) & (found[0].take(seeds) < 0))).size:
            window = np.minimum(lengths.take(waiting) - tried, tried + 2)
            for owners, positions in expand(starts.take(waiting) + tried, window):
                longer, kept = self._extended(chunk, waiting.take(owners), part, order.take(positions))
                if len(kept):
                    self._probe(longer, seeds.take(kept), found)
            tried += tried + 2

    def reader(self, chunk: Combinations) -> Callable[[Term], Codes]:
        def read(term: Term) -> Codes:
            part = next(part for part in chunk if term in self.tables[part].columns)
            return self.tables[part][term].take(chunk[part])

        return read

    def _next_part(self, chunk: Combinations) -> int:
        """The one that the most conditions tie to those already joined."""
        conditions = [*self.join.premises, *([self.failing] if self.failing else [])]
        waiting = [part for part in range(len(self.tables)) if part not in chunk]
        return max(waiting, key=lambda part: sum(self._decided(it.slots, chunk, part) for it in conditions))

    def _decided(self, slots: set[int], chunk: Combinations, part: int) -> bool:
        """Whether `part` is the last one that a condition on `slots` waits for."""
        return {self.join.split.part_of(slot) for slot in slots} - set(chunk) == {part}

    def _partners(self, chunk: Combinations, part: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows of `part` sorted by key, and each combination's range among them."""
        table, ours, theirs = self.tables[part], [], []
        for equality in self.join.equalities:
            joined = next((other for other in chunk if other in equality), None)
            if joined is not None and part in equality:
                ours.append(self.tables[joined][equality[joined][0]].take(chunk[joined]))
                theirs.append(table[equality[part][0]])
        (our_ids, their_ids), bound = joint_ids([ours, theirs], [len(next(iter(chunk.values()))), len(table)])
        offsets, order = group_positions(their_ids, bound)
        starts = offsets.take(our_ids)
        return order, starts, offsets[1:].take(our_ids) - starts

    def _extended(
        self, chunk: Combinations, owners: np.ndarray, part: int, rows: np.ndarray
    ) -> tuple[Combinations, np.ndarray]:
        """The valid longer combinations, and the shorter one that each came from."""
        check_time(self.deadline)
        longer = {**{other: column.take(owners) for other, column in chunk.items()}, part: rows}
        read = self.reader(longer)
        valid: Mask = np.ones(len(rows), np.bool_)
        for one, other in self.join.rivals:
            if self._decided({one, other}, chunk, part):
                valid &= read(Term(one)) != read(Term(other))
        for premise in self.join.premises:
            if self._decided(premise.slots, chunk, part):
                valid &= premise.test(read)
        if self.failing and self._decided(self.failing.slots, chunk, part):
            valid &= ~self.failing.test(read)
        if valid.all():
            return longer, owners
        kept = np.flatnonzero(valid)
        return {other: column.take(kept) for other, column in longer.items()}, owners.take(kept)
