"""Every analysis gives on a cluster what it gives in one process."""

import os
import random
import signal
import threading
from contextlib import contextmanager
from dataclasses import replace

import pytest

from benchmarks.generator import generate
from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions, Engine
from gdbplug.database.importer import import_graph
from gdbplug.errors import UnfinishedError
from gdbplug.formats.detection import open_graph
from gdbplug.gspan.options import PatternOptions
from gdbplug.gspan.search import PatternStream, find_patterns
from gdbplug.gspan.work import WorkBudget
from gdbplug.mining.mine import mine
from gdbplug.mining.options import MiningOptions
from gdbplug.rules.syntax.parser import parse_rules
from gdbplug.shards.cluster.connection import Cluster
from tests.support.cli import gdbplug, gdbplug_json
from tests.support.cluster import loaded, running_cluster
from tests.support.graphs import graph, random_graph, sharded
from tests.support.library import library
from tests.support.random_rules import random_rules
from tests.support.suspects import damaged_shops, suspects_in

RULES = """
RULE home MATCH (p:Person)-[:LIVES_IN]->(c:City) REQUIRE p.country = c.country
RULE colleagues MATCH (a:Person)-[:WORKS_AT]->(:Company)<-[:WORKS_AT]-(b:Person)
    REQUIRE a.industry = b.industry
RULE bands MATCH (a:Person), (b:Person) WHERE a.grade = b.grade REQUIRE a.band = b.band
RULE ordered MATCH (a:Person)-[:KNOWS]->(b:Person)-[:KNOWS]->(a) REQUIRE a.grade <= b.grade
RULE local MATCH (p:Person)-[:WORKS_AT]->(:Company)-[:BASED_IN]->(c:City)<-[:LIVES_IN]-(p)
    REQUIRE p.mood = 'mood1'
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = generate(1200, error_rate=0.02).write_csv(tmp_path_factory.mktemp("graph"))
    (folder.parent / "rules.gfd").write_text(RULES)
    return folder


@pytest.fixture
def client(neo4j_password, sizes):
    with running_cluster(sizes[0], env={"NEO4J_PASSWORD": neo4j_password}) as client:
        yield client


@pytest.fixture(scope="module")
def neo4j_password(neo4j_server):
    return neo4j_server.password


def commands(folder):
    return [
        (1, "check", folder.parent / "rules.gfd"),
        (0, "mine", "--top", "5", "--max-nodes", "2"),
        (0, "patterns", "--min-support", "40", "--max-edges", "2"),
    ]


def results(folder, *source, env=None):
    documents = [
        gdbplug_json(*command, *source, env=env, exit_code=code) for code, *command in commands(folder)
    ]
    assert all(document.get("rules") or document["patterns"] for document in documents)
    return [{**document, "timings": None} for document in documents]


@pytest.mark.parametrize("sizes", [(2,), pytest.param((4, 1), marks=pytest.mark.slow)], ids=str)
def test_files_and_neo4j_give_the_same_on_any_number_of_workers(
    folder, client, database, neo4j_server, sizes
):
    import_graph(database, open_graph(folder))
    sources = [(("--graph", folder), None), (("--no-write",), neo4j_server.env)]
    expected = [results(folder, *source, env=env) for source, env in sources]
    for workers in sizes:
        client.cluster.scale(workers)
        client.sync(client.cluster._correct_state)
        assert len(client.nthreads()) == workers
        on_cluster = ("--cluster", client.scheduler.address)
        assert [results(folder, *source, *on_cluster, env=env) for source, env in sources] == expected

    assert neo4j_server.password not in str(client.get_events()) + str(client.get_worker_logs())
    client.run(lambda: os.environ.pop("NEO4J_PASSWORD"))
    refused = gdbplug("mine", "--no-write", *on_cluster, env=neo4j_server.env)
    assert refused.exit_code == 2
    assert "from its own environment" in refused.stderr


def test_a_local_cluster_runs_the_whole_job(folder, database, neo4j_server):
    import_graph(database, open_graph(folder))
    login = ("--uri", neo4j_server.uri, "--password", neo4j_server.password)
    alone = gdbplug_json("run", *login, "--no-write", "--max-nodes", "2")

    spread = gdbplug_json("run", *login, "--no-write", "--max-nodes", "2", "--cluster", "local:2")

    assert (spread["rules"], spread["patterns"]) == (alone["rules"], alone["patterns"])
    assert "NEO4J_PASSWORD" not in os.environ


@pytest.fixture(scope="module")
def pair():
    with running_cluster(2) as client:
        yield client


@pytest.mark.parametrize("seed", range(4))
def test_random_rules_on_random_multigraphs(pair, seed):
    rng = random.Random(seed)
    source, rules = random_graph(rng, values=(1, 2, 2.0, "a", float("nan"), [1])), random_rules(rng, 5)
    options = CheckOptions(Engine.RUSTWORKX if seed % 2 else Engine.AUTO)

    found = check(loaded(Cluster(pair), source, 2 + seed % 2), rules, options)

    assert found.to_json() == check(sharded(source), rules, options).to_json()


def test_profiled_rules(pair):
    nodes, links = library()
    labels, member = nodes["m1"]
    nodes["copy"] = (labels, member | {"memberId": "620", "email": member["email"].upper()})
    source, options = graph(nodes, [*links, links[80]]), MiningOptions(max_nodes=2)

    found = mine(loaded(Cluster(pair), source, 2), options)

    assert {"key", "property_type", "parallel"} <= {each.kind for each in found.rules if each.violations}
    assert found == mine(sharded(source), options)


def test_the_whole_language(pair):
    rng = random.Random(1)
    values = (1, 2, 2.0, 2.5, "a", "A", ["a"])
    source = random_graph(rng, 7, 12, values=values)
    rules = random_rules(rng, 4, values, most_nodes=2, whole_language=True) + parse_rules("""
        RULE floats MATCH (a)-[r:R]->(b) REQUIRE r.p IS :: INTEGER AND b.p IS NOT :: FLOAT
        RULE single MATCH (a)-[r]->(b) REQUIRE COUNT { (a)-[s]->() WHERE s <> r } = 0
        RULE acyclic MATCH (a) REQUIRE NOT (a)-[*]->(a)
        RULE key MATCH (a), (b) WHERE size(a.p + 'x') = size(b.p + 'x') REQUIRE false
    """)

    found = check(loaded(Cluster(pair), source, 2), rules)

    assert all(result.violations for result in found.rules[-4:])
    assert found.to_json() == check(sharded(source), rules).to_json()


def test_the_suspects_are_the_same(pair):
    source = damaged_shops()
    here, there = (
        suspects_in(shards, source)[0] for shards in (sharded(source), loaded(Cluster(pair), source, 3))
    )

    assert there == here != []


def test_patterns_take_the_same_work_on_a_cluster(pair):
    source = random_graph(random.Random(1), nodes=40, relationships=150, labels="A", types="R")

    def patterns_and_work_left(shards):
        budget = WorkBudget.for_gallery(shards.catalog)
        return PatternStream(shards, PatternOptions(15, max_edges=2), budget=budget).collect(), budget.left

    spread = patterns_and_work_left(loaded(Cluster(pair), source, 2))

    assert spread == patterns_and_work_left(sharded(source, isolated=False))
    assert any(len(pattern.edges) == 2 for pattern in spread[0].patterns)


def test_the_complete_search_and_a_database_of_graphs(pair, tmp_path):
    source = random_graph(random.Random(5), nodes=12, relationships=20)
    options = MiningOptions(max_nodes=2, min_support=2, min_confidence=1, max_premises=1, top=0)
    assert mine(loaded(Cluster(pair), source, 3), options) == mine(sharded(source), options)

    graphs = tmp_path / "graphs.txt"
    graphs.write_text(
        "".join(f"t # {n}\nv 0 A\nv 1 B\nv 2 {n % 2}\ne 0 1 x\ne 1 2 y\ne 2 0 z\n" for n in range(6))
    )
    command = ("patterns", "--graph", graphs, "--min-support", "3")
    assert (
        gdbplug_json(*command, "--cluster", pair.scheduler.address)["patterns"]
        == gdbplug_json(*command)["patterns"]
    )


def analyses(shards):
    patterns = find_patterns(shards, PatternOptions(min_support=40, max_edges=2))
    return (
        check(shards, parse_rules(RULES)),
        mine(shards, MiningOptions(max_nodes=2, top=5)),
        list(patterns.patterns),
    )


@contextmanager
def killing_a_worker(client, after_tasks):
    """SIGKILLs a worker once the run has submitted that many tasks."""
    cluster, victim = Cluster(client), min(client.run(os.getpid).values())
    submit, submitted = cluster.submit, iter(range(10**9))

    def counting(*task):
        if next(submitted) == after_tasks:
            os.kill(victim, signal.SIGKILL)
        return submit(*task)

    cluster.submit = counting
    yield cluster
    assert next(submitted) > after_tasks
    while len(client.nthreads()) < 2 or victim in client.run(os.getpid, on_error="ignore").values():
        threading.Event().wait(0.1)


@pytest.mark.parametrize("after_tasks", [9, 200])
def test_a_killed_workers_shards_are_rebuilt(pair, folder, after_tasks):
    with killing_a_worker(pair, after_tasks) as cluster:
        found = analyses(loaded(cluster, open_graph(folder), 2))

    assert found == analyses(sharded(open_graph(folder), isolated=False))


def test_a_shard_is_not_rebuilt_from_a_graph_that_has_changed(pair, tmp_path):
    graph = generate(500)
    graph.write_csv(tmp_path)
    with killing_a_worker(pair, 40) as cluster:
        shards = loaded(cluster, open_graph(tmp_path), 2)
        replace(graph, relationships=graph.relationships.slice(50)).write_csv(tmp_path)
        with pytest.raises(UnfinishedError, match="has changed since"):
            analyses(shards)
