import random
import threading
from itertools import chain

import pytest

from gdbplug.database import stream
from gdbplug.database.importer import import_graph
from gdbplug.database.stream import Neo4jSource
from gdbplug.errors import InputError
from gdbplug.graph.batches import Selection
from gdbplug.graph.loading import load_snapshot
from gdbplug.graph.values import value_key
from tests.support.graphs import random_graph
from tests.support.stored import read_plainly, streamed

VALUES = [
    "true", "1", "1.0", "1.5", "0.0/0.0", "9007199254740993", "''", "'é😀'", "[]", "[1, 2]",
    "['a']", "$bytes",
    "date('2020-02-29')", "localtime('01:02:03.000000004')", "time('01:02+05:30')",
    "localdatetime('2020-01-01T00:00')", "datetime('2020-01-01T00:00+01:00')",
    "datetime('2020-01-01T00:00[Europe/Paris]')", "duration('P1M2DT3S')", "point({x: 1, y: 2})",
    "point({longitude: 1, latitude: 2, height: 3})", "[date('2020-01-01')]",
]  # fmt: skip


def test_every_value_type_arrives_as_it_is(database):
    for value in VALUES:
        database.write(f"CREATE (n {{v: {value}}})-[:R {{v: {value}}}]->(n)", bytes=b"\0\1")
    nodes, relationships = streamed(Neo4jSource(database))
    assert (nodes, relationships) == read_plainly(database)
    assert len(nodes) == len(relationships) == len(VALUES)
    assert load_snapshot(Neo4jSource(database)).node_count == len(VALUES)


def test_random_graphs_with_gaps_and_filters_match_a_plain_read(database, monkeypatch):
    for name, size in {"CHUNK_IDS": 7, "CHUNKS_PER_QUERY": 3, "BATCH_ROWS": 20}.items():
        monkeypatch.setattr(stream, name, size)
    import_graph(database, random_graph(random.Random(1), 150, 400, values=(1, 1.0, True, "1", [1])))
    database.write("MATCH (n) WHERE id(n) % 50 < 20 DETACH DELETE n")
    nodes, relationships = read_plainly(database)
    assert streamed(Neo4jSource(database)) == (nodes, relationships)

    parts = [Neo4jSource(database).part(number, 3) for number in range(3)]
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


def test_gdbplugs_own_writes_are_skipped(database):
    database.write(
        "CREATE (a:A {gdbplugShard: 1, p: 1})<-[:GDBPLUG_SUSPECT]-(:GdbplugFinding {q: 1}), "
        "(a)-[:SEES]->(:A:GdbplugRule)"
    )
    graph = load_snapshot(Neo4jSource(database))
    assert (graph.node_count, graph.relationship_count, list(graph.node_columns)) == (1, 0, ["p"])
    assert graph.catalog.vocabulary.labels == {"A"}


def test_heavy_values_make_short_batches_and_unwanted_ones_stay_behind(database, monkeypatch):
    monkeypatch.setattr(stream, "BATCH_BYTES", 1 << 20)
    database.write("UNWIND range(1, 1500) AS i CREATE ({i: i, embedding: [x IN range(1, 200) | 0.5]})")
    source = Neo4jSource(database)
    assert max(map(len, source.nodes(Selection()))) < 2 * stream.CHUNK_IDS
    (batch,) = source.nodes(Selection(node_properties=frozenset("i")))
    assert list(batch.properties) == ["i"]


def test_a_scan_survives_nodes_that_come_and_go(database, monkeypatch):
    monkeypatch.setattr(stream, "CHUNK_IDS", 50)
    database.write("UNWIND range(1, 500) AS i CREATE (:Steady {i: i})")
    stop = threading.Event()

    def churn():
        while not stop.is_set():
            database.write("MATCH (s:Steady) CREATE (s)-[:R {p: 'x'}]->(:Passing {text: 'a' + s.i})")
            database.write("MATCH (n:Passing) DETACH DELETE n")

    writer = threading.Thread(target=churn)
    writer.start()
    try:
        for _ in range(25):
            nodes, _ = streamed(Neo4jSource(database))
            steady = [properties["i"] for labels, properties in nodes.values() if "Steady" in labels]
            assert sorted(steady) == [(int, value_key(i)) for i in range(1, 501)]
    finally:
        stop.set()
        writer.join()


def test_a_value_beyond_the_driver_is_explained(database):
    database.write("CREATE ({until: date('+99999-01-01')})")
    with pytest.raises(InputError, match="cannot read"):
        load_snapshot(Neo4jSource(database))
