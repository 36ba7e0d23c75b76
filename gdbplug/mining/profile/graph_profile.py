"""The profile of a whole graph, and the rounds that gather it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from operator import add
from typing import TypeVar

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Codes, Ids, distinct, joined, mask_of, splitmix64
from gdbplug.graph.columns import Column
from gdbplug.graph.dictionary import MISSING
from gdbplug.mining.limits import TIME_BUDGET, Budget
from gdbplug.mining.profile.duplicates import Duplicates, count_duplicates
from gdbplug.mining.profile.key_candidates import KeyCandidate, key_candidates
from gdbplug.mining.profile.link_counts import MANY, LinkCounts, count_links
from gdbplug.mining.profile.placeholders import conventions_in
from gdbplug.mining.profile.row_sample import RowSample, sampled_rows
from gdbplug.mining.profile.subjects import Subject, node_subjects, secondary_labels, type_subjects
from gdbplug.mining.profile.tables import ColumnProfile, Table, TableCounts, decoded_table
from gdbplug.mining.profile.value_counts import PLACEHOLDERS, count_values
from gdbplug.shards.interface import Hop, Piece, Reach, Shards, Spread

Counts = TypeVar("Counts", TableCounts, LinkCounts)
_ANY: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Profile:
    tables: Mapping[Subject, Table] = field(default_factory=dict)  # labels, largest first, and then types
    links: Mapping[Subject, LinkCounts] = field(default_factory=dict)
    duplicates: Mapping[KeyCandidate, Duplicates] = field(default_factory=dict)
    secondary: frozenset[Subject] = frozenset()  # labels whose nodes are better described under others

    @property
    def labels(self) -> list[Subject]:
        return [subject for subject in self.tables if not subject.is_type]

    @property
    def columns(self) -> Iterator[ColumnProfile]:
        return (column for table in self.tables.values() for column in table)

    @property
    def main_columns(self) -> Iterator[ColumnProfile]:
        """Each value once. Rules about values would otherwise get a second try on every narrower label."""
        return (column for column in self.columns if column.subject not in self.secondary)

    def degrees(self, kind: Subject, direction: Direction, near: Subject, far_label: str = "") -> list[int]:
        """How many of the `near` nodes have 0, 1 and so on up to MANY relationships of this type."""
        counts = [0] * (MANY + 1)
        for label_set, degree, count in self._degrees.get((kind, direction, far_label), ()):
            counts[degree] += count * (label_set in near.label_sets)
        return [near.size - sum(counts), *counts[1:]]

    @cached_property
    def conventions(self) -> frozenset[str]:
        return conventions_in(self.columns)

    def supports(self, kind: Subject) -> tuple[int, ...]:
        """How many nodes start and end the pairs of this type. Empty if loops are among the degrees."""
        links = self.links[kind]
        nodes: Counter[Direction] = Counter()
        for each, count in links.degrees.items():
            nodes[each.direction] += 0 if each.far_label else count
        return () if links.loops else tuple(nodes.values())

    @cached_property
    def _degrees(self) -> dict[tuple[Subject, Direction, str], list[tuple[int, int, int]]]:
        grouped = defaultdict(list)
        for kind, links in self.links.items():
            for (direction, far_label, label_set, degree), count in links.degrees.items():
                grouped[kind, direction, far_label].append((label_set, degree, count))
        return grouped


def profile_graph(shards: Shards, budget: Budget, links: Spread[Piece] | None = None) -> Profile:
    """If the budget runs out, the profile leaves out whatever some shard has not counted.

    `links` saves a pull: pieces with every relationship at every node, and its properties as codes.
    """
    catalog = shards.catalog
    labels, types = node_subjects(catalog), type_subjects(catalog)
    node_keys, link_keys = frozenset(catalog.node_properties), frozenset(catalog.relationship_properties)
    nodes = shards.pieces(Reach((_ANY,), node_properties=node_keys, decoded_properties=node_keys))
    reach = Reach((_ANY, _ANY), (Hop(0, 1, None, Direction.BOTH),), relationship_properties=link_keys)
    leaving = links = links or shards.pieces(reach)
    if link_keys:
        hops = (Hop(0, 1, None, Direction.OUT),)
        leaving = shards.pieces(replace(reach, hops=hops, decoded_properties=link_keys))
    placeholders = shards.values.codes_of(PLACEHOLDERS)
    counted = _added(nodes, partial(_node_tables, labels, placeholders), labels, budget)
    counted |= _added(leaving, partial(_relationship_tables, types, placeholders), types, budget)
    link_counts = _added(links, partial(_link_counts, types, labels), types, budget)

    codes = distinct(joined([each.codes() for each in counted.values()]))
    decoded = dict(zip(codes.tolist(), shards.values.decode(codes), strict=True))
    tables = {subject: decoded_table(subject, counts, decoded) for subject, counts in counted.items()}
    candidates = [each for label in labels for each in key_candidates(tables.get(label, []))]
    duplicates = {} if candidates and budget.spent() else count_duplicates(shards, nodes, candidates)
    return Profile(tables, link_counts, duplicates, secondary_labels(labels, catalog))


def _added(
    pieces: Spread[Piece],
    count: Callable[[Piece], Iterator[Counts]],
    subjects: Sequence[Subject],
    budget: Budget,
) -> dict[Subject, Counts]:
    """`count` yields a shard's counts for one subject after another."""
    if not subjects or budget.spent():
        return {}
    by_shard = pieces.collect(partial(_until, budget.deadline, count))
    if min(map(len, by_shard)) < len(subjects):
        budget.note(TIME_BUDGET)
    return {subject: reduce(add, parts) for subject, *parts in zip(subjects, *by_shard, strict=False)}


def _until(deadline: Deadline, count: Callable[[Piece], Iterator[Counts]], piece: Piece) -> list[Counts]:
    done = []
    for counts in count(piece):
        done.append(counts)
        if deadline.passed:
            break
    return done


def _node_tables(labels: Sequence[Subject], placeholders: Codes, piece: Piece) -> Iterator[TableCounts]:
    graph, own_labels = piece.graph, piece.graph.label_codes[piece.pivots]
    holders = graph.label_sets_by_key()
    for label in labels:
        nodes = piece.pivots[label.among(graph.catalog)[own_labels]]
        keys = [key for key, codes in holders.items() if not codes.isdisjoint(label.label_sets)]
        columns = {key: graph.node_columns[key] for key in keys}
        yield _table(piece, nodes, piece.global_nodes(nodes), columns, placeholders)


def _relationship_tables(
    types: Sequence[Subject], placeholders: Codes, piece: Piece
) -> Iterator[TableCounts]:
    graph, owned = piece.graph, mask_of(piece.pivots, piece.graph.node_count)
    holders = graph.types_by_key()
    for kind in types:
        code = graph.catalog.type_code(kind.name)
        keys = [key for key, codes in holders.items() if code in codes]
        rows = graph.relationships_of(kind.name)[: None if keys else 0]
        rows = rows[owned[graph.sources[rows]]]
        columns = {key: graph.relationship_columns[key] for key in keys}
        yield _table(piece, rows, piece.global_relationships(rows), columns, placeholders)


def _table(
    piece: Piece, rows: Ids, global_ids: Ids, columns: dict[str, Column], placeholders: Codes
) -> TableCounts:
    counts, sampled = {}, sampled_rows(global_ids)
    for key, column in columns.items():
        held, codes = _among(rows, column)
        if np.any(codes != MISSING):
            counts[key] = count_values(codes, column.floats_at(held), piece.graph.values, placeholders)
    sample = {key: columns[key].at(rows[sampled]) for key in counts}
    return TableCounts(counts, RowSample(splitmix64(global_ids[sampled]), sample))


def _among(ascending: Ids, column: Column) -> tuple[Ids, Codes]:
    """Some rows and their codes. A graph may have thousands of rare properties, so those skip their gaps."""
    if column.rows is None or len(column.rows) >= len(ascending):
        return ascending, column.at(ascending)
    held = ascending.take(np.searchsorted(ascending, column.rows), mode="clip") == column.rows
    return column.rows[held], column.codes[held]


def _link_counts(types: Sequence[Subject], labels: Sequence[Subject], piece: Piece) -> Iterator[LinkCounts]:
    graph, owned = piece.graph, mask_of(piece.pivots, piece.graph.node_count)
    far_labels = [(label, label.among(graph.catalog)) for label in labels if label.name]
    return (count_links(graph, owned, kind.name, far_labels) for kind in types)
