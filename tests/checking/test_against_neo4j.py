"""The exported Cypher, run on a real Neo4j, lists the violations that the oracle lists and that we count."""

import random
from dataclasses import replace

import pytest

from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions, Engine
from gdbplug.database.importer import import_graph
from gdbplug.database.stream import Neo4jSource
from gdbplug.graph.constructors import point, temporal
from gdbplug.rules.cypher import violations_query
from tests.support.graphs import random_graph, sharded
from tests.support.oracle import judge
from tests.support.random_rules import WHOLE_LANGUAGE_VALUES, random_rules

VALUE_SETS = [
    (1, 2),
    (1, 1.0, True, "1", 2.5, float("nan")),
    ([1], [1.0, 2.0], ["a"], "a", temporal("date", "2020-01-01"), temporal("date", "1999-12-31")),
    (
        temporal("datetime", "2020-01-01T12:00+01:00"),
        temporal("datetime", "2020-01-01T13:00+02:00"),
        temporal("duration", "P1D"),
        temporal("duration", "PT24H"),
        point({"x": 1, "y": 2}),
    ),
]


def numbered(source):
    """With properties that tell a row of Neo4j's answer which record it stands for."""
    return replace(
        source,
        node_records=[
            it._replace(properties={**it.properties, "record": it.id}) for it in source.node_records
        ],
        relationship_records=[
            it._replace(properties={**it.properties, "record": position})
            for position, it in enumerate(source.relationship_records)
        ],
    )


def in_order(matches):
    return sorted(sorted(match.items()) for match in matches)


@pytest.mark.parametrize("seed", range(8))
def test_cypher_the_oracle_and_both_engines_agree(database, seed, monkeypatch):
    rng, values = random.Random(seed), VALUE_SETS[seed % len(VALUE_SETS)]
    source, rules = numbered(random_graph(rng, 7, 30, values=values)), random_rules(rng, 14, values)
    assert_all_agree(database, source, rules, seed, monkeypatch)


@pytest.mark.parametrize("seed", range(3))
def test_they_agree_on_the_whole_language(database, seed, monkeypatch):
    rng, values = random.Random(seed), WHOLE_LANGUAGE_VALUES[seed]
    source = numbered(random_graph(rng, 6, 9, values=values))
    assert_all_agree(
        database, source, random_rules(rng, 14, values, 2, whole_language=True), seed, monkeypatch
    )


def assert_all_agree(database, source, rules, seed, monkeypatch):
    import_graph(database, source)
    shards = sharded(Neo4jSource(database), seed + 1, seed, threads=2)
    results = check(shards, rules, CheckOptions(Engine.COLUMNAR))
    monkeypatch.setattr("gdbplug.checking.match_counts.LISTED_PER_ROW", 0)  # count even these small joins
    assert check(shards, rules, CheckOptions(Engine.RUSTWORKX)).to_json() == results.to_json()
    assert results.violations
    for result in results.rules:
        query = violations_query(result.rule)
        listed = [{name: it["record"] for name, it in row.items()} for row in database.stream(query)]
        assert in_order(listed) == in_order(judge(source, result.rule).violations), query
        assert result.violations == len(listed), query
