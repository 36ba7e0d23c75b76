"""A check of Neo4j that reads only the rules' footprints says what one that reads everything says."""

import random
from contextlib import nullcontext
from dataclasses import replace

import pytest

from gdbplug.checking.options import CheckOptions
from gdbplug.database import survey
from gdbplug.database.importer import import_graph
from gdbplug.database.stream import Neo4jSource
from gdbplug.graph.records import Node
from gdbplug.jobs import check as job
from gdbplug.rules.model import Pattern
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.settings import neo4j_settings
from gdbplug.shards.unnamed import UnnamedBus
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import Origin
from tests.support.cluster import InlineCluster
from tests.support.graphs import random_graph
from tests.support.random_rules import random_rule

# Random rules seldom count relationships to one label, or name what only other nodes have.
WRITTEN = [
    "MATCH (a:A) REQUIRE COUNT { (a)-[:R]->(:B) } = 1",
    "MATCH (a:A) REQUIRE EXISTS { (a)-[:R*]->(:B) }",
    "MATCH (a:A) REQUIRE NOT EXISTS { (a)-[:R]->() }",
    "MATCH (a:A)-[:R]->(b:B) REQUIRE a.p = b.p AND a.q = b.q",
    "MATCH (a:A)-[r:R]->(b:A) REQUIRE r.p <= r.q AND b:B",
    "MATCH (a:A)-[:ELSEWHERE]->(b:B) REQUIRE false",
    "MATCH (a:A)-[:RR]->(b:Bee) REQUIRE a.pp = 1",
    "MATCH (a:A) REQUIRE a.elsewhere IS NOT NULL",
    "MATCH (a:A) REQUIRE a.p = 'text'",
    "MATCH (a:A), (e:E) REQUIRE a.elsewhere = e.elsewhere",
]


@pytest.fixture
def check(database, neo4j_server, monkeypatch):
    monkeypatch.setattr(survey, "SMALL_GRAPH", 0)
    settings = neo4j_settings({}, uri=neo4j_server.uri, password=neo4j_server.password)
    origin = Origin(Neo4jSource(database), database, settings=settings, keeps_placement=False)
    monkeypatch.setenv("NEO4J_PASSWORD", neo4j_server.password)
    monkeypatch.setattr(Execution, "open_cluster", lambda *_: nullcontext(InlineCluster(2)))
    monkeypatch.setattr(job, "dismissed_findings", lambda *_: [])
    return lambda rules, whole=False, cluster=None: job.check_job(
        origin, rules, CheckOptions(limit=None), Execution(2 if cluster else 1, 1, cluster), whole=whole
    )


def said(checked):
    return checked.to_json(explain=True) | {
        "timings": None,
        "names": [it.unknown_names for it in checked.as_read],
    }


def labelled(rng, rule):
    nodes = (replace(node, labels=node.labels or frozenset(rng.choice("AB"))) for node in rule.pattern.nodes)
    return replace(rule, pattern=Pattern(tuple(nodes), rule.pattern.relationships))


def test_findings_suspects_and_warnings_equal_those_of_a_whole_read(database, check):
    rng = random.Random(0)
    source = random_graph(rng, 30, 90, labels="ABC")
    # Which property names a node depends on its peers: the names of the label A repeat too often.
    nodes = [
        it._replace(
            properties={**it.properties, "name": "same" if "A" in it.labels else it.id, "code": it.id[1:]}
        )
        for it in source.node_records
    ]
    others = [Node(name, frozenset("E"), {"elsewhere": 1, "p": "text"}) for name in "xy"]
    links = [
        *source.relationship_records,
        source.relationship_records[0]._replace(source="x", target="y", type="ELSEWHERE"),
    ]
    import_graph(database, replace(source, node_records=nodes + others, relationship_records=links))

    drawn = [labelled(rng, random_rule(rng, 3, name=f"r{n}", whole_language=n % 2 == 1)) for n in range(36)]
    written = [parse_rule(f"RULE w{number} {text}") for number, text in enumerate(WRITTEN)]
    parts = suspects = 0
    for rules in [
        *([rule] for rule in written),
        written[:5],
        *(drawn[at : at + 2] for at in range(0, 36, 2)),
    ]:
        checked = check(rules)
        assert said(checked) == said(check(rules, whole=True)), rules
        if rules[0] in written:
            spread = check(rules, cluster="inline")
            assert said(spread) == said(checked), rules
            assert spread.shards.catalog.node_count == checked.shards.catalog.node_count
        if checked.shards.catalog.node_count < 32:
            parts, suspects = parts + 1, suspects + len(checked.suspects)
    assert parts >= 10 and suspects >= 50


def test_a_node_that_has_taken_a_suspects_id_lends_it_no_name(database, check, monkeypatch):
    database.write("UNWIND ['Ann', 'Bob', 'Cy'] AS name CREATE (:A {name: name, p: 1})")
    evaluate = job._evaluate

    def after_a_change(*arguments):
        # This reads as a delete and a create would. Neo4j cannot be made to reuse an id at once.
        database.write(
            "MATCH (one {name: 'Ann'}), (other {name: 'Bob'}) "
            "SET one = {name: 'Acme', p: 1}, one:B, other = {name: 'Dee', p: 3} REMOVE one:A"
        )
        return evaluate(*arguments)

    monkeypatch.setattr(job, "_evaluate", after_a_change)
    checked = check([parse_rule("MATCH (a:A) REQUIRE a.p = 2")])
    assert isinstance(checked.shards, UnnamedBus) and list(checked.shards.catalog.node_properties) == ["p"]
    assert sorted(str(suspect.node.name) for suspect in checked.suspects) == ["Cy", "None", "None"]
