"""The profile against plain counting, for any sharding."""

import datetime
import random
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from gdbplug.graph.adjacency import Direction
from gdbplug.graph.values import Kind, equals_nothing, kind_of, value_key
from gdbplug.mining.limits import Budget
from gdbplug.mining.profile import row_sample, value_counts
from gdbplug.mining.profile.duplicates import count_duplicates
from gdbplug.mining.profile.graph_profile import profile_graph
from gdbplug.mining.profile.key_candidates import KeyCandidate
from gdbplug.mining.profile.link_counts import MANY
from gdbplug.mining.profile.magnitudes import EDGES
from gdbplug.mining.profile.subjects import all_nodes
from gdbplug.mining.profile.value_counts import Writing
from gdbplug.shards.interface import Reach
from tests.support.graphs import random_graph, sharded

VALUES = (
    0,
    1,
    2.0,
    2.5,
    -999,
    10**12,
    "a",
    "A",
    " a",
    "Ab",
    "ß",
    "N/A",
    True,
    [1],
    float("nan"),
    datetime.date.max,
)


def some_graph(seed):
    rng = random.Random(seed)
    values = rng.sample(VALUES, rng.choice([2, 5, len(VALUES)]))
    nodes, relationships = rng.choice([(6, 60), (40, 70)])
    return random_graph(rng, nodes, relationships, values=values, directed=seed % 3 > 0)


def profiled(source, shards=1):
    return profile_graph(sharded(source, shards), Budget.of(None, None))


def members(source, subject):
    if subject.is_type:
        return [each for each in source.relationship_records if each.type == subject.name]
    return [each for each in source.node_records if not subject.name or subject.name in each.labels]


def bin_of(number):
    return int(np.sign(number)) * next(at for at, edge in enumerate(EDGES) if abs(number) <= edge)


@pytest.mark.parametrize("seed", range(12))
def test_values_are_counted_exactly(seed):
    source = some_graph(seed)
    profile = profiled(source, 1 + seed % 4)
    assert profile.tables
    for subject, table in profile.tables.items():
        rows = [each.properties for each in members(source, subject)]
        assert subject.size == len(rows)
        assert [column.key for column in table] == sorted({key for row in rows for key in row})
        for column in table:
            values = [row[column.key] for row in rows if column.key in row]
            texts = [value for value in values if type(value) is str]
            numbers = [
                value for value in values if kind_of(value) in (Kind.INTEGER, Kind.FLOAT) and value == value
            ]
            assert column.counts.kinds == Counter(map(kind_of, values))
            assert {value_key(value): count for value, count in column.values} == Counter(
                map(value_key, values)
            )
            assert dict(column.placeholders) == Counter(
                it for it in values if it in (-999, "N/A", datetime.date.max)
            )
            assert column.counts.magnitudes == Counter(map(bin_of, numbers))
            assert list(map(column.written, Writing)) == [
                sum(text != text.strip() for text in texts),
                sum(text != text.lower() for text in texts),
                sum(text != text.upper() for text in texts),
                sum(text.upper() != text != text.lower() for text in texts),
            ]
            assert Counter(map(value_key, column.sample)) == Counter(
                value_key(row.get(column.key)) for row in rows
            )


@pytest.mark.parametrize("seed", range(12))
def test_relationships_are_counted_exactly(seed):
    source = some_graph(seed)
    shards = sharded(source, 1 + seed % 4)
    profile = profile_graph(shards, Budget.of(None, None))
    labels = {node.id: node.labels for node in source.node_records}
    assert profile.links
    for kind, links in profile.links.items():
        arcs = [(each.source, each.target, each.properties) for each in members(source, kind)]
        arcs += [] if source.directed else [(end, start, rest) for start, end, rest in arcs if start != end]
        pairs = Counter((start, end) for start, end, _ in arcs if start != end)
        alike = Counter((a, b, *map(value_key, map(rest.get, "pq"))) for a, b, rest in arcs if a != b)
        code = shards.catalog.label_sets.index
        assert links.ends == Counter((code(labels[start]), code(labels[end])) for start, end in pairs)
        assert links.loops == len({start for start, end, _ in arcs if start == end})
        assert links.repeated == sum(count > 1 for count in pairs.values())
        assert links.copied == len({each[:2] for each, count in alike.items() if count > 1})
        ways = {Direction.OUT: (0, 1), Direction.IN: (1, 0)} if source.directed else {Direction.BOTH: (0, 1)}
        if source.directed:
            assert links.mutual == sum((end, start) in pairs for start, end in pairs)
            assert links.inner == len({arc[0] for arc in arcs} & {arc[1] for arc in arcs})
        for direction, (near, far) in ways.items():
            for subject in profile.labels:
                for far_label in {"", *(each.name for each in profile.labels)}:
                    degrees = Counter(
                        arc[near] for arc in arcs if not far_label or far_label in labels[arc[far]]
                    )
                    nodes = Counter(min(MANY, degrees[node.id]) for node in members(source, subject))
                    assert profile.degrees(kind, direction, subject, far_label) == [
                        nodes[n] for n in range(MANY + 1)
                    ]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("keys", "folded"), [("p", ""), ("p", "p"), ("pq", ""), ("pq", "q")])
def test_duplicates_are_counted_exactly(seed, keys, folded):
    source = some_graph(seed)
    shards, both = sharded(source, 1 + seed % 4), frozenset("pq")
    candidate = KeyCandidate(all_nodes(shards.catalog), tuple(keys), tuple(folded))

    def key_of(row):
        if not any(equals_nothing(row.get(key)) for key in keys):
            plain = (
                row[key].strip().lower() if key in folded and type(row[key]) is str else row[key]
                for key in keys
            )
            return tuple(map(value_key, plain))

    pieces = shards.pieces(Reach((frozenset(),), node_properties=both, decoded_properties=both))
    found = count_duplicates(shards, pieces, [candidate])[candidate]
    held = [key for node in source.node_records if (key := key_of(node.properties))]
    assert (found.holders, found.surplus) == (len(held), len(held) - len(set(held)))
    assert found.pairs == sum(one == other for one, other in combinations(held, 2))
    assert all(key_of(one) == key_of(other) for one, other in found.examples)
    assert {key_of(one) for one, _ in found.examples} == {key for key in held if held.count(key) > 1}


@pytest.mark.parametrize("seed", range(4))
def test_samples_and_short_lists_do_not_depend_on_the_shards(seed, monkeypatch):
    monkeypatch.setattr(row_sample, "SAMPLE_ROWS", 9)
    monkeypatch.setattr(value_counts, "MOST_LISTED_VALUES", 7)
    source = random_graph(random.Random(seed), 40, 70, values=VALUES[: 7 + seed])

    def told(profile):
        return [(each.subject, each.key, each.sample, each.values) for each in profile.columns]

    alone = profiled(source)
    assert {len(column.sample) for column in alone.columns} == {9}
    assert told(alone) == told(profiled(source, 5))


def test_a_spent_budget_leaves_the_profile_empty_and_says_so():
    budget = Budget.of(1e-9, None)
    assert not profile_graph(sharded(some_graph(1)), budget).tables
    assert budget.stopped_by == "time budget"
