import random
import threading
from itertools import accumulate, chain
from unittest.mock import patch

import neo4j
import pytest
from neo4j.exceptions import Neo4jError

from gdbplug.database import chunks, column_groups, resuming, stream, survey
from gdbplug.database.failures import DatabaseError
from gdbplug.database.importer import import_graph
from gdbplug.database.property_columns import UnknownValues, as_column
from gdbplug.database.stream import Neo4jSource
from gdbplug.errors import InputError
from gdbplug.graph.batches import Selection
from gdbplug.graph.loading import load_snapshot
from gdbplug.graph.values import value_key
from tests.support.graphs import random_graph
from tests.support.relay import relayed
from tests.support.stored import read_plainly, streamed

VALUES = [
    "true", "1", "1.0", "1.5", "0.0/0.0", "9007199254740993", "''", "'é😀'", "[]", "[1, 2]",
    "['a']", "$bytes",
    "date('2020-02-29')", "localtime('01:02:03.000000004')", "time('01:02+05:30')",
    "localdatetime('2020-01-01T00:00')", "datetime('2020-01-01T00:00+01:00')",
    "datetime('2020-01-01T00:00[Europe/Paris]')", "duration('P1M2DT3S')", "point({x: 1, y: 2})",
    "point({longitude: 1, latitude: 2, height: 3})", "[date('2020-01-01')]",
]  # fmt: skip
# Cypher's grouping would take each pair for one value.
TWINS = [{"number": 0, "zero": 0.0, "numbers": [1]}, {"number": 0.0, "zero": -0.0, "numbers": [1.0]}]
TWINS += [{"texts": texts} for texts in ([], ["a"], ["a", "b"])]


def test_every_value_type_arrives_as_it_is(database, monkeypatch):
    """Each is in one column with all the others, and in one with only its like, which the server may code."""
    values = database.read(f"RETURN [{', '.join(VALUES)}] AS values", bytes=b"\0\1")[0]["values"]
    rows = [{"v": value, type(value).__name__: value} for value in values] + TWINS
    rows.append({"a `key`, .* } \\u0060": 1})
    database.write("UNWIND $rows + $rows AS row CREATE (n)-[r:R]->(n) SET n = row, r = row", rows=rows)
    plain, source = read_plainly(database), Neo4jSource(database)
    keys = frozenset(chain(*rows))
    assert streamed(source, Selection(None, None, keys, keys)) == plain
    monkeypatch.setattr(survey, "SMALL_GRAPH", 0)
    assert streamed(source) == streamed(source, Selection(None, None, keys, keys)) == plain
    assert len(plain[0]) == len(plain[1]) == load_snapshot(source).node_count == 2 * len(rows)
    (batch,) = source.nodes(Selection())
    assert len(set(map(id, filter(None, batch.properties["Date"])))) == 1


@pytest.fixture
def with_gaps(database, monkeypatch):
    """A graph of many small chunks and batches, and what a plain read gives."""
    monkeypatch.setattr(chunks, "CHUNK_IDS", 16)
    monkeypatch.setattr(stream, "CHUNKS_PER_QUERY", 4)
    monkeypatch.setattr(stream, "MOST_AT_NODES", 12)
    monkeypatch.setattr(column_groups, "BATCH_ROWS", 20)
    monkeypatch.setattr(resuming, "PAUSES", (0,) * len(resuming.PAUSES))
    import_graph(database, random_graph(random.Random(1), 120, 200, values=(1, 1.0, True, "1", [1], ["a"])))
    database.write("MATCH (n) WHERE id(n) % 50 < 20 DETACH DELETE n")
    database.write("MATCH (hub:A) WITH hub LIMIT 1 MATCH (n:A) CREATE (hub)-[:R {p: 2}]->(n)")
    return read_plainly(database)


@pytest.mark.parametrize("way", ["within bounds", "by runs", "by wide runs", "by start node"])
def test_random_graphs_with_gaps_and_filters_match_a_plain_read(database, with_gaps, monkeypatch, way):
    nodes, relationships = with_gaps
    if way == "within bounds":
        monkeypatch.setattr(survey, "MOST_UNUSED", 10**6)
        monkeypatch.setattr(survey, "MOST_UNWANTED", 10**6)
        time_out(monkeypatch, lambda text, _: "AS runs" in text and "MATCH (it)\n" not in text)
        monkeypatch.setattr(survey, "_walk_node_ids", None)
    else:
        monkeypatch.setattr(survey, "MOST_BOUNDED", 0)
    if way == "by wide runs":
        monkeypatch.setattr(survey, "MOST_RUNS", 30)
        monkeypatch.setattr(survey, "MOST_TRIES", 10**6)
        monkeypatch.setattr(stream, "BEFORE_ID", "an element id of another form")
    else:
        monkeypatch.setattr(survey, "SMALL_GRAPH", 0)
    if way == "by start node":
        monkeypatch.setattr(survey, "MOST_TRIES", 0)
    assert streamed(Neo4jSource(database)) == (nodes, relationships)
    graph = load_snapshot(Neo4jSource(database))
    assert graph.relationship_ids.to_pylist() == sorted(relationships)
    assert graph.node_ids.to_pylist() == sorted(nodes, key=lambda node: int(node.rpartition(":")[2]))

    parts = [Neo4jSource(database).part(number, 2) for number in range(2)]
    for read, whole in (Neo4jSource.nodes, nodes), (Neo4jSource.relationships, relationships):
        shares = [[it for batch in read(part, Selection()) for it in batch.ids.to_pylist()] for part in parts]
        assert all(shares) and sorted(chain(*shares)) == sorted(whole)

    selection = Selection(frozenset("A"), frozenset("R"), frozenset("p"), frozenset())
    kept = {
        node: (labels, {key: value for key, value in properties.items() if key == "p"})
        for node, (labels, properties) in nodes.items()
        if "A" in labels
    }
    among = {
        number: (source, target, "R", {})
        for number, (source, target, kind, _) in relationships.items()
        if kind == "R" and source in kept and target in kept
    }
    assert among and streamed(Neo4jSource(database), selection) == (kept, among)


def test_bounds_spare_a_survey_only_where_little_else_lies_between_them(database, monkeypatch):
    monkeypatch.setattr(survey, "SMALL_GRAPH", 0)
    made = database.write("UNWIND range(1, 60) AS i CREATE (n:All) RETURN id(n) AS id ORDER BY id")
    ids = [row["id"] for row in made]
    database.write("MATCH (n) WHERE id(n) IN $ends SET n:Ends", ends=[ids[0], ids[-1]])
    monkeypatch.setattr(survey, "MOST_UNUSED", 10**6)  # earlier tests leave gaps
    with patch.object(survey, "_survey", wraps=survey._survey) as scan:
        assert survey.survey_nodes(database, frozenset({"All", "Absent"})).spans == [(ids[0], ids[-1])]
        assert not scan.called
        assert chunks.id_count(survey.survey_nodes(database, frozenset({"Ends"})).spans) == 2
        scan.reset_mock()

        (index,) = database.run("SHOW LOOKUP INDEXES YIELD * WHERE entityType = 'NODE'")
        database.run(f"DROP INDEX {index['name']}")
        try:
            assert survey.survey_nodes(database, frozenset({"All"})).selected == 60
            assert scan.called
        finally:
            database.run(index["createStatement"])
            database.run("CALL db.awaitIndexes()")


def test_text_beside_any_other_value_keeps_its_type():
    for other in (b"b", bytearray(b"b"), 1, 1.5, True, ["a"], neo4j.time.Date(2020, 1, 1)):
        assert list(map(type, as_column("p", ["a", other], UnknownValues()))) == [str, type(other)]
    assert as_column("p", ["a", None], UnknownValues()).to_pylist() == ["a", None]


def time_out(monkeypatch, is_too_late):
    """Neo4j's own answer to a query that took too long. `is_too_late` gets its text and the ids read."""
    run = neo4j.Session.run

    def refuse_if_late(text, ids):
        if is_too_late(text, ids):
            raise Neo4jError._hydrate_neo4j(
                code="Neo.ClientError.Transaction.TransactionTimedOut", message="Late."
            )

    def records(result, text, asked):
        for record, ids in zip(result, accumulate(map(chunks.id_count, asked)), strict=True):
            refuse_if_late(text, ids)
            yield record

    def running(session, text, parameters=None):
        refuse_if_late(text, 0)
        result = run(session, text, parameters)
        return records(result, text, parameters["chunks"]) if "$chunks" in text else result

    monkeypatch.setattr(neo4j.Session, "run", running)


def test_a_scan_goes_on_in_smaller_queries_after_timeouts(database, with_gaps, monkeypatch):
    highest = max(int(node.rpartition(":")[2]) for node in with_gaps[0])
    monkeypatch.setattr(survey, "STRIDE", highest + 100)
    monkeypatch.setattr(survey, "CHUNKS_PER_STRIDE", highest // 50 + 2)
    time_out(monkeypatch, lambda text, ids: "AS runs" in text or ("AS groups" in text and ids > 12))
    assert streamed(Neo4jSource(database)) == with_gaps

    time_out(monkeypatch, lambda text, ids: "AS groups" in text)
    with pytest.raises(DatabaseError, match="Late"):
        load_snapshot(Neo4jSource(database))


def test_a_scan_goes_on_after_its_connection_is_reset(with_gaps, neo4j_server):
    with relayed(neo4j_server) as (relay, database):
        for bytes_before in (100, 1_000, 2_500):
            relay.reset_after(bytes_before)
            assert streamed(Neo4jSource(database)) == with_gaps
        assert relay.resets == 3


def test_gdbplugs_own_writes_are_skipped(database):
    database.write(
        "CREATE (a:A {gdbplugShard: 1, p: 1})<-[:GDBPLUG_SUSPECT]-(:GdbplugFinding {q: 1}), "
        "(a)-[:SEES]->(:A:GdbplugRule)"
    )
    graph = load_snapshot(Neo4jSource(database))
    assert (graph.node_count, graph.relationship_count, list(graph.node_columns)) == (1, 0, ["p"])
    assert graph.catalog.vocabulary.labels == {"A"}


def test_heavy_values_make_short_batches_and_unwanted_ones_stay_behind(database, monkeypatch):
    monkeypatch.setattr(column_groups, "BATCH_BYTES", 1 << 20)
    database.write("UNWIND range(1, 2500) AS i CREATE ({i: i, embedding: [x IN range(1, 50) | 0.5]})")
    source = Neo4jSource(database)
    assert max(map(len, source.nodes(Selection()))) < 2 * chunks.CHUNK_IDS
    (batch,) = source.nodes(Selection(node_properties=frozenset("i")))
    assert list(batch.properties) == ["i"]


def test_a_scan_survives_nodes_that_come_and_go(database, monkeypatch):
    monkeypatch.setattr(stream, "CHUNKS_PER_QUERY", 5)
    monkeypatch.setattr(chunks, "CHUNK_IDS", 50)
    database.write("UNWIND range(1, 500) AS i CREATE (:Steady {i: i})")
    stop = threading.Event()

    def churn():
        while not stop.is_set():
            database.write("MATCH (s:Steady) CREATE (s)-[:R {p: 'x'}]->(:Passing {text: 'a' + s.i})")
            database.write("MATCH (n:Passing) DETACH DELETE n")

    writer = threading.Thread(target=churn)
    writer.start()
    try:
        for turn in range(16):
            monkeypatch.setattr(survey, "MOST_TRIES", turn % 2 * 8)
            nodes, _ = streamed(Neo4jSource(database))
            steady = [properties["i"] for labels, properties in nodes.values() if "Steady" in labels]
            assert sorted(steady) == [(int, value_key(i), None) for i in range(1, 501)]
    finally:
        stop.set()
        writer.join()


def test_a_value_beyond_the_driver_is_explained(database):
    database.write("CREATE ({until: date('+99999-01-01')})")
    with pytest.raises(InputError, match="cannot read"):
        load_snapshot(Neo4jSource(database))
