"""Counts the combinations of parts without listing them.

Grouping by value counts combinations under equalities alone. The rest is reduced to that by inclusion and
exclusion: `<>` is "both present" less "equal", and "different nodes" is a signed sum over the ways in which
variables could coincide (Möbius inversion on the lattice of partitions).
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from math import factorial, prod

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.graph.adjacency import group_positions, stable_order
from gdbplug.graph.dictionary import MISSING
from gdbplug.matching.conditions import Compared, Equal, Ordered, Unequal
from gdbplug.matching.grouping import expand, joint_ids, sum_by
from gdbplug.matching.join import Equality, Join, Query, Weights
from gdbplug.matching.neighbours import pack
from gdbplug.matching.stopping import check_time
from gdbplug.matching.tables import Table, Term

_MOST_SUMMANDS = 5000
_MOST_MERGED_ROWS = 1 << 24
_MOST_REMEMBERED_KEYS = 32
# The column through which a merged factor remembers the row of the part being weighed.
_ORIGIN = -1


class Uncountable(Exception):
    """This join has to be listed."""


def is_countable(join: Join, query: Query) -> bool:
    """An order between parts can be counted if it is the only one, and there are only two parts."""
    spanning = [it for it in (*join.premises, *query) if not join.split.parts_with(it.slots)]
    if not all(isinstance(it, Compared) for it in spanning):
        return False
    rankings = [it.ranking for it in spanning if isinstance(it, Ordered)]
    if rankings and (len(rankings) > 1 or len(join.split.parts) > 2 or rankings[0].unranked):
        return False
    return summand_count(join) << sum(isinstance(it, Unequal) for it in spanning) <= _MOST_SUMMANDS


def summand_count(join: Join) -> int:
    """How many passes it takes to keep the nodes different."""
    return sum(1 for _ in _coincidences(join))


def _coincidences(join: Join) -> Iterator[list[list[int]]]:
    """Every partition of the rival nodes into blocks that one node of the graph could fill."""

    def place(nodes: list[int], blocks: list[list[int]]) -> Iterator[list[list[int]]]:
        if not nodes:
            yield blocks
            return
        yield from place(nodes[1:], [*blocks, nodes[:1]])
        for block in blocks:
            if all((member, nodes[0]) in join.rivals for member in block):
                yield from place(nodes[1:], [[*it, nodes[0]] if it is block else it for it in blocks])

    return place(sorted({node for pair in join.rivals for node in pair}), [])


@dataclass(frozen=True)
class _Factor:
    """Weighted rows, with a column for each equality that they take part in."""

    columns: dict[int, np.ndarray]
    weights: np.ndarray


@dataclass(frozen=True)
class Counter:
    join: Join
    tables: Sequence[Table]
    # int64 may wrap on the way, since only the result has to fit. Beyond that, Python's integers.
    dtype: type
    deadline: Deadline
    row_weights: Mapping[int, np.ndarray] = field(default_factory=dict)  # by part; otherwise each is 1
    _known_ids: dict[tuple[int, ...], tuple[list[np.ndarray], int, object]] = field(default_factory=dict)

    def weigh(self, query: Query) -> Weights:
        split = self.join.split
        masks = [np.ones(len(table), np.bool_) for table in self.tables]
        equal, unequal, order = [], [], None
        for condition in (*self.join.premises, *query):
            if homes := split.parts_with(condition.slots):
                masks[homes[0]] &= condition.test(self.tables[homes[0]].__getitem__)
            elif isinstance(condition, Ordered):
                order = condition
            elif isinstance(condition, Equal):
                equal.append(condition.terms)
            else:
                assert isinstance(condition, Unequal)
                unequal.append(condition.terms)
                for term in condition.terms:
                    part = split.part_of(term.slot)
                    masks[part] &= self.tables[part][term] != MISSING
        totals: Weights = [np.zeros(len(table), self.dtype) for table in self.tables]
        for coefficient, pairs in self._summands(unequal):
            equalities = self.join.equalities_with([*equal, *pairs])
            factors = [self._factor(part, mask, equalities) for part, mask in enumerate(masks)]
            for part, total in enumerate(totals):
                check_time(self.deadline)
                total += coefficient * (
                    self._in_order(factors, part, order) if order else self._sum_onto(factors, part)
                )
        return totals

    def _summands(self, unequal: list[tuple[Term, ...]]) -> Iterator[tuple[int, list[tuple[Term, ...]]]]:
        """Each summand's coefficient, and the terms that it takes to be equal."""
        for blocks in _coincidences(self.join):
            coefficient = prod((-1) ** (len(block) - 1) * factorial(len(block) - 1) for block in blocks)
            same_nodes = [tuple(map(Term, block)) for block in blocks if len(block) > 1]
            for size in range(len(unequal) + 1):
                for chosen in combinations(unequal, size):
                    yield coefficient * (-1) ** size, [*same_nodes, *chosen]

    def _factor(self, part: int, mask: np.ndarray, equalities: list[Equality]) -> _Factor:
        table, columns = self.tables[part], {}
        for number, equality in enumerate(equalities):
            if part in equality:
                first, *others = equality[part]
                columns[number] = table[first]
                if first.key is not None:
                    mask = mask & (table[first] >= 0)
                for other in others:
                    mask = mask & (table[first] == table[other])
        weights: np.ndarray = mask.view(np.int8).astype(self.dtype)
        return _Factor(columns, weights * self.row_weights[part] if part in self.row_weights else weights)

    def _sum_onto(self, factors: list[_Factor], target: int) -> np.ndarray:
        """Variable elimination: folds each factor into one that has all its shared columns."""
        left = dict(enumerate(factors))
        while len(left) > 1:
            if ear := _ear(left, target):
                folded = left.pop(ear[0])
                left[ear[1]] = self._fold(folded, left[ear[1]])
            else:
                self._merge_cheapest(left, target)
        result = left[target]
        if _ORIGIN in result.columns:
            return sum_by(result.columns[_ORIGIN], len(factors[target].weights), result.weights)
        return result.weights

    def _ids(self, one: _Factor, other: _Factor) -> tuple[np.ndarray, np.ndarray, int]:
        """Group ids over the columns that two factors share."""
        shared = sorted(one.columns.keys() & other.columns.keys())
        if not shared:
            return np.zeros(len(one.weights), np.int64), np.zeros(len(other.weights), np.int64), 1
        sides = [[factor.columns[number] for number in shared] for factor in (one, other)]
        swapped = id(sides[0][0]) > id(sides[1][0])
        sides = sides[::-1] if swapped else sides
        key = tuple(id(column) for side in sides for column in side)
        if key not in self._known_ids:
            if len(self._known_ids) == _MOST_REMEMBERED_KEYS:
                self._known_ids.clear()
            # The columns are kept too, so that no other array can come to have their ids.
            self._known_ids[key] = (*_unordered_ids(*sides), sides)
        ids, bound, _ = self._known_ids[key]
        return ids[swapped], ids[not swapped], bound

    def _fold(self, folded: _Factor, into: _Factor) -> _Factor:
        folded_ids, ids, bound = self._ids(folded, into)
        return _Factor(into.columns, into.weights * sum_by(folded_ids, bound, folded.weights).take(ids))

    def _merge_cheapest(self, factors: dict[int, _Factor], target: int) -> None:
        """Breaks a cycle of equalities by really joining the two factors that give the fewest rows."""

        def size(pair: tuple[int, int]) -> int:
            ids, other_ids, bound = self._ids(factors[pair[0]], factors[pair[1]])
            return int(np.bincount(other_ids, minlength=bound).take(ids).sum())

        pair = min(combinations(factors, 2), key=size)
        if size(pair) > max(_MOST_MERGED_ROWS, *map(len, self.tables)):
            raise Uncountable
        kept, gone = pair[::-1] if pair[1] == target else pair
        one, other = factors[kept], factors.pop(gone)
        ids, other_ids, bound = self._ids(one, other)
        offsets, order = group_positions(other_ids, bound)
        chunks = list(expand(offsets.take(ids), np.diff(offsets).take(ids)))
        rows, positions = (
            np.concatenate([np.empty(0, int), *(it[side] for it in chunks)]) for side in (0, 1)
        )
        other_rows = order.take(positions)
        columns = {_ORIGIN: rows} if kept == target else {}
        columns |= {number: column.take(other_rows) for number, column in other.columns.items()}
        columns |= {number: column.take(rows) for number, column in one.columns.items()}
        factors[kept] = _Factor(columns, one.weights.take(rows) * other.weights.take(other_rows))

    def _in_order(self, factors: list[_Factor], target: int, order: Ordered) -> np.ndarray:
        """`_sum_onto` for two parts under one comparison: running sums over the other part, by rank."""
        on_left = self.join.split.part_of(order.left.slot) == target
        ours, theirs = factors[target], factors[1 - target]
        families, ranks = order.ranking.places(self.tables[target][order.left if on_left else order.right])
        their_families, their_ranks = order.ranking.places(
            self.tables[1 - target][order.right if on_left else order.left]
        )
        ids, their_ids, _ = self._ids(ours, theirs)
        (ids, their_ids), bound = joint_ids(
            [[ids, families], [their_ids, their_families]], [len(ids), len(their_ids)]
        )
        keys, their_keys = pack(ids, ranks), pack(their_ids, their_ranks)
        by_key, their_order = stable_order(keys, bound << 32), stable_order(their_keys, bound << 32)
        running = np.concatenate([[0], np.cumsum(theirs.weights.take(their_order))])
        counts_lower = order.operator.test(1, 0) == on_left
        strict = not order.operator.test(0, 0)
        cuts = np.empty(len(keys), np.int64)
        cuts[by_key] = np.searchsorted(
            their_keys.take(their_order),
            keys.take(by_key),
            side="left" if counts_lower == strict else "right",
        )
        group_ends = np.concatenate([[0], np.cumsum(np.bincount(their_ids, minlength=bound))])
        low, high = (group_ends.take(ids), cuts) if counts_lower else (cuts, group_ends.take(ids + 1))
        counts: np.ndarray = ours.weights * (families >= 0) * (running.take(high) - running.take(low))
        return counts


def _unordered_ids(one: list[np.ndarray], other: list[np.ndarray]) -> tuple[list[np.ndarray], int]:
    """As `joint_ids`. Where a part is joined to its twin on their nodes, each row is a group of its own."""
    size = len(one[0])
    if size and any(np.all(it[1:] > it[:-1]) for it in one) and all(map(np.array_equal, one, other)):
        return [np.arange(size)] * 2, size
    return joint_ids([one, other], [size, len(other[0])])


def _ear(factors: dict[int, _Factor], target: int) -> tuple[int, int] | None:
    """A factor other than `target`, and another that has every column which the first shares with any."""
    for number, factor in factors.items():
        others = {other: it.columns.keys() for other, it in factors.items() if other != number}
        shared = factor.columns.keys() & set().union(*others.values())
        for other, columns in others.items():
            if number != target and shared <= columns:
                return number, other
    return None
