import random
from collections import Counter

import pytest

from gdbplug.database import importer
from gdbplug.database.importer import import_graph
from gdbplug.database.stream import Neo4jSource
from gdbplug.errors import InputError
from gdbplug.graph.batches import Selection
from gdbplug.graph.constructors import temporal
from gdbplug.graph.records import Node, RecordSource, Relationship
from tests.support.graphs import graph, random_graph
from tests.support.stored import exact, read_plainly, streamed


@pytest.mark.no_indexes
def test_a_random_graph_arrives_whole_and_alone(database, monkeypatch):
    monkeypatch.setattr(importer, "TRANSACTION_ROWS", 9)
    drawn = random_graph(random.Random(2), 60, 150, values=(1, 1.0, True, "1", [1, 2]))
    named = [node._replace(properties={**node.properties, "name": node.id}) for node in drawn.node_records]
    assert import_graph(database, RecordSource(named, drawn.relationship_records)) == (60, 150)

    nodes, relationships = read_plainly(database)
    name = {node: properties["name"][1] for node, (_, properties) in nodes.items()}
    assert {name[node]: found for node, found in nodes.items()} == {
        node.id: (node.labels, exact(node.properties)) for node in named
    }
    assert Counter(
        (name[s], name[t], kind, frozenset(p.items())) for s, t, kind, p in relationships.values()
    ) == Counter(
        (r.source, r.target, r.type, frozenset(exact(r.properties).items()))
        for r in drawn.relationship_records
    )
    assert database.run("SHOW INDEXES YIELD type WHERE type <> 'LOOKUP'") == []


@pytest.mark.parametrize("name", ["a`b", "\\u0060", "x \"y' z", "\\", "{{labels}}", "$own", "é\n😀"])
def test_any_text_works_as_a_name(database, name):
    only = frozenset([name])
    import_graph(
        database, RecordSource([Node("a", only, {name: 1})], [Relationship("a", "a", name, {name: 2})])
    )
    nodes, relationships = streamed(Neo4jSource(database), Selection(only, only, only, only))
    assert list(nodes.values()) == [(only, exact({name: 1}))]
    assert [found[2:] for found in relationships.values()] == [(name, exact({name: 2}))]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (RecordSource([Node("a", place="line 2"), Node("a", place="line 3")]), "line 3.*already taken"),
        (RecordSource([Node("a")], [Relationship("a", "b", "R", place="line 7")]), "line 7.*no node has"),
        (RecordSource([Node("a", properties={"p": [1, "x"]}, place="line 4")]), "line 4.*mixed types"),
        (graph({"a": ("", {"p": [1, None]})}), "holds a null"),
        (graph({"a": ("", {})}, [("a", "R", "a", {"p": 2**63})]), "64 bits"),
        (graph({"a": ("", {"": 1})}), "property key"),
        (graph({"a": ("", {})}, [("a", "x\0", "a")]), "relationship type"),
        (graph({}), "no nodes"),
    ],
)
def test_faults_are_found_before_any_write(database, monkeypatch, source, message):
    monkeypatch.setattr(database, "write", lambda *_, **__: pytest.fail("it wrote"))
    with pytest.raises(InputError, match=message):
        import_graph(database, source)


def test_a_database_with_nodes_needs_append(database):
    source = graph({"a": ("A", {})})
    database.write("CREATE (:GdbplugRule)")
    import_graph(database, source)
    with pytest.raises(InputError, match="--append"):
        import_graph(database, source)
    import_graph(database, source, append=True)
    assert database.read("MATCH (n:A) RETURN count(n) AS n") == [{"n": 2}]


def test_a_failed_import_leaves_the_database_as_it_was(database):
    database.run("CREATE CONSTRAINT FOR ()-[r:S]-() REQUIRE r.p IS UNIQUE")
    database.write("CREATE (n:Old)-[:S {p: 1}]->(n)")
    before = read_plainly(database)
    clashing = graph({"a": ("A", {}), "b": ("B", {})}, [("a", "R", "b"), ("a", "S", "b", {"p": 1})])
    with pytest.raises(InputError, match="already exists"):
        import_graph(database, clashing, append=True)
    assert read_plainly(database) == before


def test_times_equal_the_cypher_that_spells_them(database):
    texts = ["2020-01-01T00:00:00.000000001Z", "2020-01-01T00:00+01:00", "2020-01-01T00:00[Europe/London]"]
    values = [temporal("datetime", text) for text in texts]
    import_graph(database, graph({"a": ("", {"first": values[0], "all": values})}))
    assert database.read(
        "MATCH (n) RETURN n.first = datetime($texts[0]) AS first, n.all = [t IN $texts | datetime(t)] AS all",
        texts=texts,
    ) == [{"first": True, "all": True}]
