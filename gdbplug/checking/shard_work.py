"""The work that runs where the shards are, for all the rules on one pattern at once.

A shard matches each part of the pattern from its own pivots. The parts of a connected pattern meet on that
shard. Those of a disconnected one are sent on by a hash of the values that join them, so that rows which
could join arrive at the same place. On a cluster, the two arms of a large hub meet as counts (`arm_counts`).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.checking import arm_counts
from gdbplug.checking.gathered import Gathered
from gdbplug.checking.options import Engine
from gdbplug.checking.plan import CheckPlan, reach_of
from gdbplug.checking.tally import Tally
from gdbplug.graph.arrays import Codes, Ids, Mask, run_starts
from gdbplug.matching.grouping import CHUNK_ROWS
from gdbplug.matching.join import Query
from gdbplug.matching.parts import Split
from gdbplug.matching.pruning import Candidates, prune
from gdbplug.matching.relationships import bind_relationships
from gdbplug.matching.stopping import Stopped, check_time
from gdbplug.matching.tables import Derived, DerivedColumn, Reader, Table, Term, concatenate
from gdbplug.matching.walk import walk
from gdbplug.shards.interface import Piece, Reach, Shards, Spread

_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)

# A component's matches for each rule, or why there are none.
_Component = list[Table] | str


@dataclass(frozen=True)
class Job:
    plans: tuple[CheckPlan, ...]
    engine: Engine
    deadline: Deadline
    node_count: int
    most_rows: int  # of one part, in memory at once

    @property
    def split(self) -> Split:
        return self.plans[0].split

    @property
    def derived(self) -> dict[Derived, DerivedColumn]:
        return {key: column for plan in self.plans for key, column in plan.derived.items()}

    def on(self, piece: Piece) -> "Job":
        graph = Gathered(piece)
        return replace(self, plans=tuple(plan.on(graph) for plan in self.plans))

    def tallies(self) -> list[Tally]:
        return [Tally(plan, self.node_count, self.most_rows) for plan in self.plans]


def tally_on_shards(shards: Shards, job: Job) -> Spread[list[Tally]]:
    parts = range(len(job.split.parts))
    if job.split.connected:
        reach = reach_of(job.plans, parts)
        may_count = not shards.share_one_graph and all(map(arm_counts.joins_by_counts, job.plans))
        tallies = _tally_by_counts(shards, job, reach) if may_count else None
        return tallies or shards.pieces(reach).apply(partial(_tally_piece, job))
    components: list[Spread[Any]] = [
        shards.pieces(reach_of(job.plans, [part]))
        .apply(partial(_match_component, job, part))
        .regroup(partial(_by_joined_values, job, part))
        for part in parts
    ]
    return reduce(lambda joined, other: joined.beside(other), components).apply(
        partial(_tally_components, job)
    )


def _tally_piece(job: Job, piece: Piece) -> list[Tally]:
    here, batches = job.on(piece), _whole_matches if job.split.hub is None else _arms_by_hubs
    tallies = _tally(here, batches(here, piece))
    for tally, plan in zip(tallies, job.plans, strict=True):
        tally.plan = plan  # so that the piece can be freed
    return tallies


class _OwnArms(NamedTuple):
    """A shard's rows at the hubs, and their counts. Each list has a table for each arm of each rule."""

    rows: list[Table]
    counts: list[Table]


def _tally_by_counts(shards: Shards, job: Job, reach: Reach) -> Spread[list[Tally]] | None:
    """None if the arms have so many values that their rows are cheaper to send."""
    leaves = tuple(part.nodes[1] for part in job.split.parts)
    begun = shards.pieces(replace(reach, split_variables=leaves)).apply(partial(_tally_or_count, job))
    answers = begun.collect(_few_counts)
    if any(counts is None for counts in answers):
        return None
    totals = [arm_counts.summed(counts) for counts in zip(*filter(None, answers), strict=True)]
    return begun.apply(partial(_tally_with_counts, job, totals))


def _tally_or_count(job: Job, piece: Piece) -> list[Tally] | _OwnArms:
    if piece.share is None:
        return _tally_piece(job, piece)
    hub = job.split.parts[0].pivot
    try:
        arms = [_all_matches(job, piece, part, *_narrowed(job, piece, part)) for part in (0, 1)]
    except Stopped as reason:
        return _stopped(job.tallies(), reason)
    rows = [table for of_rule in zip(*arms, strict=True) for table in of_rule]
    return _OwnArms(rows, [arm_counts.count_rows(table, hub) for table in rows])


def _few_counts(begun: list[Tally] | _OwnArms) -> list[Table] | None:
    """Empty for a piece without hubs. None if there are too many counts to be worth sending."""
    if not isinstance(begun, _OwnArms):
        return []
    rows, counts = sum(map(len, begun.rows)), sum(map(len, begun.counts))
    return begun.counts if counts * arm_counts.FEWEST_ROWS_PER_COUNT <= rows else None


def _tally_with_counts(job: Job, totals: list[Table], begun: list[Tally] | _OwnArms) -> list[Tally]:
    if not isinstance(begun, _OwnArms):
        return begun
    tallies, elsewhere = job.tallies(), list(map(arm_counts.elsewhere, totals, begun.counts))
    try:
        for number, tally in enumerate(tallies):
            arms = slice(2 * number, 2 * number + 2)
            tally.add(begun.rows[arms], job.deadline, elsewhere[arms])
    except Stopped as reason:
        return _stopped(tallies, reason)
    return tallies


def _stopped(tallies: list[Tally], reason: Stopped) -> list[Tally]:
    for tally in tallies:
        tally.stopped_by = str(reason)
    return tallies


def _tally(job: Job, batches: Iterator[Sequence[Sequence[Table]]]) -> list[Tally]:
    """A batch has, for each part, a table for each rule."""
    tallies = job.tallies()
    try:
        for batch in batches:
            for tally, *tables in zip(tallies, *batch, strict=True):
                check_time(job.deadline)
                tally.add(tables, job.deadline)
    except Stopped as reason:
        return _stopped(tallies, reason)
    return tallies


def _whole_matches(job: Job, piece: Piece) -> Iterator[list[list[Table]]]:
    for tables in _matches(job, piece, 0, *_narrowed(job, piece, 0)):
        yield [tables]


def _arms_by_hubs(job: Job, piece: Piece) -> Iterator[list[list[Table]]]:
    """The arms of a few hubs at a time, leaving out hubs that lack one of them."""
    parts = range(len(job.split.parts))
    candidates, arm_bounds = zip(*(_pruned(job, piece, part) for part in parts), strict=True)
    bounds = np.array(arm_bounds)
    whole = np.flatnonzero(bounds.all(axis=0))
    batches = np.cumsum(np.minimum(bounds.max(axis=0).take(whole), CHUNK_ROWS)) // CHUNK_ROWS
    for batch in np.split(whole, np.flatnonzero(run_starts(batches))[1:]):
        hubs, sizes = piece.pivots.take(batch), bounds.take(batch, axis=1).sum(axis=1)
        # Counts add up over the rows of any one arm, so an arm that is too large to hold can stream past.
        streamed = int(sizes.argmax()) if sizes.max() > job.most_rows else None
        arms = [
            [] if part == streamed else _all_matches(job, piece, part, candidates[part], hubs)
            for part in parts
        ]
        if streamed is None:
            yield arms
            continue
        for chunk in _matches(job, piece, streamed, candidates[streamed], hubs):
            yield [chunk if part == streamed else arms[part] for part in parts]


def _match_component(job: Job, part: int, piece: Piece) -> _Component:
    try:
        return _all_matches(job, piece, part, *_narrowed(job, piece, part))
    except Stopped as reason:
        return str(reason)


def _by_joined_values(job: Job, part: int, component: _Component, places: int) -> list[_Component]:
    if isinstance(component, str) or places == 1:
        return [component] * places
    parcels: list[list[Table]] = [[] for _ in range(places)]
    for plan, table in zip(job.plans, component, strict=True):
        hashes = np.zeros(len(table), np.uint64)
        for term in plan.join.keys()[part]:
            hashes = (hashes + table[term].astype(np.uint64)) * _HASH_MULTIPLIER
        homes = (hashes >> np.uint64(32)).astype(np.uint32) % np.uint32(places)
        for place, parcel in enumerate(parcels):
            parcel.append(table.where(homes == place))
    return list(parcels)


def _tally_components(job: Job, nested: Any) -> list[Tally]:
    """`nested` is `((first, second), third)` and so on, where each is the parcels of one component."""
    received: list[list[_Component]] = []
    while isinstance(nested, tuple):
        nested, last = nested
        received.insert(0, last)
    received.insert(0, nested)

    def batches() -> Iterator[list[list[Table]]]:
        yield [_united(job, part, parcels) for part, parcels in enumerate(received)]

    return _tally(job, batches())


def _united(job: Job, part: int, parcels: Sequence[_Component]) -> list[Table]:
    for parcel in parcels:
        if isinstance(parcel, str):
            raise Stopped(parcel)
    lists = [parcel for parcel in parcels if not isinstance(parcel, str)]
    return [concatenate([it[rule] for it in lists], plan.terms[part]) for rule, plan in enumerate(job.plans)]


def _all_matches(job: Job, piece: Piece, part: int, candidates: Candidates, pivots: Ids) -> list[Table]:
    chunks, rows = [], 0
    for tables in _matches(job, piece, part, candidates, pivots):
        chunks.append(tables)
        rows += max(map(len, tables))
        if rows > job.most_rows:
            raise Stopped(f"one part of its pattern has more than {job.most_rows:,} matches to hold at once")
    return _united(job, part, chunks)


def _matches(
    job: Job, piece: Piece, number: int, candidates: Candidates, pivots: Ids
) -> Iterator[list[Table]]:
    """Chunk by chunk, the matches of one part that pass each rule's filters."""
    part, engine = job.split.parts[number], walk
    if job.engine == Engine.RUSTWORKX:
        from gdbplug.matching.vf2 import vf2

        engine = vf2
    assignments = engine(piece.graph, part, candidates, pivots, job.deadline)
    for rows in bind_relationships(piece.graph, part, assignments, job.deadline):
        check_time(job.deadline)
        reader, tables = Reader(piece, job.split, rows, job.derived), []
        for plan in job.plans:
            table = Table({term: reader[term] for term in plan.terms[number]})
            passed = [condition.test(reader.__getitem__) for condition in plan.filters[number]]
            tables.append(table.where(np.logical_and.reduce(passed)) if passed else table)
        yield tables


def _narrowed(job: Job, piece: Piece, part: int) -> tuple[Candidates, Ids]:
    candidates, bounds = _pruned(job, piece, part)
    return candidates, piece.pivots[bounds > 0]


def _pruned(job: Job, piece: Piece, number: int) -> tuple[Candidates, np.ndarray]:
    graph, part, candidates = piece.graph, job.split.parts[number], {}
    for node in part.nodes:
        candidates[node] = graph.nodes_with(job.split.labels[node])
        filters = {tuple(it for it in plan.filters[number] if it.slots == {node}) for plan in job.plans}
        if all(filters):
            candidates[node] = candidates[node] & np.logical_or.reduce(
                [_passing(job, piece, it) for it in filters]
            )
    if piece.share is not None:
        candidates[part.nodes[1]] = candidates[part.nodes[1]] & piece.share
    return prune(graph, part, candidates, piece.pivots)


def _passing(job: Job, piece: Piece, filters: Query) -> Mask:
    """For every node of the piece."""

    def read(term: Term) -> Codes:
        if not isinstance(term.key, Derived):
            return piece.graph.node_codes(str(term.key))
        column = job.derived[term.key]
        return column.codes if piece.node_map is None else column.at(piece.node_map)

    passed: Mask = np.logical_and.reduce([it.test(read) for it in filters])
    return passed
