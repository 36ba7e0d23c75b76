"""Every analysis gives on a cluster what it gives in one process."""

import os
import random
import signal
import threading
from contextlib import contextmanager
from dataclasses import replace
from tempfile import mkdtemp

import numpy as np
import pytest

from benchmarks.generator import generate
from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions, Engine
from gdbplug.database.connection import open_database
from gdbplug.database.importer import import_graph
from gdbplug.database.stream import Neo4jSource
from gdbplug.errors import UnfinishedError
from gdbplug.formats.detection import open_graph
from gdbplug.graph.batches import Selection
from gdbplug.gspan.options import PatternOptions
from gdbplug.gspan.search import PatternStream, find_patterns
from gdbplug.gspan.work import WorkBudget
from gdbplug.mining.mine import mine
from gdbplug.mining.options import MiningOptions
from gdbplug.rules.syntax.parser import parse_rules
from gdbplug.shards.cluster.connection import Cluster, open_cluster
from gdbplug.shards.cluster.loading import read_graph
from tests.support.cli import gdbplug, gdbplug_json
from tests.support.cluster import InlineCluster, loaded, running_cluster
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
RULE known MATCH (p:Person) REQUIRE COUNT { (p)<-[:KNOWS]-() } < 9 AND p.name =~ 'person[0-9]{1,2}'
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = generate(1200, error_rate=0.02).write_csv(tmp_path_factory.mktemp("graph"))
    (folder.parent / "rules.gfd").write_text(RULES)
    return folder


def outcome(*command, env=None, exit_code=0):
    document = gdbplug_json(*command, env=env, exit_code=exit_code)
    assert document.get("rules") or document["patterns"]
    return {**document, "timings": None}


def commands(folder):
    return {
        "check": (1, "check", folder.parent / "rules.gfd"),
        "mine": (0, "mine", "--top", "5", "--max-nodes", "2"),
        "patterns": (0, "patterns", "--min-support", "40", "--max-edges", "2"),
        "run": (0, "run", "--shards", "2", "--max-nodes", "2"),
    }


def assert_same_on_cluster(address, commands, *source, env=None):
    for code, *command in commands:
        # Neither run may go on from a placement that the other has stored.
        alone, spread = (
            outcome(
                *command,
                *source,
                *where,
                env={**(env or {}), "GDBPLUG_STATE_DIR": mkdtemp(dir=os.environ["GDBPLUG_STATE_DIR"])},
                exit_code=code,
            )
            for where in ((), ("--cluster", address))
        )
        assert spread == alone


def imported_with_gaps(database, folder):
    """So that Neo4j's ids are not the numbers that a snapshot gives."""
    import_graph(database, open_graph(folder))
    database.run("MATCH (p:Person {mood: 'mood0', grade: 'grade1'}) DETACH DELETE p")


@pytest.mark.parametrize("name", ["mine", "patterns"])
def test_commands_give_the_same_from_files(pair, folder, name):
    assert_same_on_cluster(pair.scheduler.address, [commands(folder)[name]], "--graph", folder)


def test_workers_log_in_to_neo4j_with_their_own_password(pair, folder, database, neo4j_server):
    imported_with_gaps(database, folder)
    address, password = pair.scheduler.address, neo4j_server.password
    refused = gdbplug("mine", "--no-write", "--cluster", address, env=neo4j_server.env)
    assert refused.exit_code == 2
    assert "from its own environment" in refused.stderr

    pair.run(lambda: os.environ.update(NEO4J_PASSWORD=password))
    assert_same_on_cluster(address, [commands(folder)["check"]], "--no-write", env=neo4j_server.env)
    assert password not in str(pair.get_events()) + str(pair.get_worker_logs())


def test_a_local_cluster_runs_the_whole_job(tmp_path, database, neo4j_server):
    imported_with_gaps(database, generate(150, error_rate=0.03).write_csv(tmp_path))
    login = ("--uri", neo4j_server.uri, "--password", neo4j_server.password)

    assert_same_on_cluster("local:1", [(0, "run", "--shards", "1", "--max-nodes", "2")], *login, "--no-write")

    assert "NEO4J_PASSWORD" not in os.environ


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2, 4])
def test_every_command_from_files_and_neo4j_on_any_number_of_workers(folder, database, neo4j_server, workers):
    imported_with_gaps(database, folder)
    with running_cluster(workers, env={"NEO4J_PASSWORD": neo4j_server.password}) as client:
        for source, env in ((("--graph", folder), None), (("--no-write",), neo4j_server.env)):
            assert_same_on_cluster(client.scheduler.address, commands(folder).values(), *source, env=env)


@pytest.mark.parametrize("seed", range(8))
def test_random_rules_on_random_multigraphs(seed):
    rng = random.Random(seed)
    source, rules = random_graph(rng, values=(1, 2, 2.0, "a", float("nan"), [1])), random_rules(rng, 5)
    options = CheckOptions(Engine.RUSTWORKX if seed % 2 else Engine.AUTO)

    found = check(loaded(InlineCluster(1 << seed % 3), source, 1 + seed % 4), rules, options)

    assert found.to_json() == check(sharded(source), rules, options).to_json()


def test_profiled_rules():
    nodes, links = library()
    labels, member = nodes["m1"]
    nodes["copy"] = (labels, member | {"memberId": "620", "email": member["email"].upper()})
    source, options = graph(nodes, [*links, links[80]]), MiningOptions(max_nodes=2)

    found = mine(loaded(InlineCluster(4), source, 4), options)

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


def test_the_suspects_are_the_same():
    source = damaged_shops()
    here, there = (
        suspects_in(shards, source)[0] for shards in (sharded(source), loaded(InlineCluster(2), source, 3))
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
    assert mine(loaded(Cluster(pair), source, 2), options) == mine(sharded(source), options)

    graphs = tmp_path / "graphs.txt"
    graphs.write_text(
        "".join(f"t # {n}\nv 0 A\nv 1 B\nv 2 {n % 2}\ne 0 1 x\ne 1 2 y\ne 2 0 z\n" for n in range(6))
    )
    command = ("patterns", "--graph", graphs, "--min-support", "3")
    assert (
        gdbplug_json(*command, "--cluster", pair.scheduler.address)["patterns"]
        == gdbplug_json(*command)["patterns"]
    )


def analyses(shards, everything=False):
    checked = check(shards, parse_rules(RULES)[: None if everything else 2])
    if not everything:
        return checked
    patterns = find_patterns(shards, PatternOptions(min_support=40, max_edges=2))
    return checked, mine(shards, MiningOptions(max_nodes=2, top=5)), list(patterns.patterns)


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
    while (
        len(client.nthreads()) < cluster.size or victim in client.run(os.getpid, on_error="ignore").values()
    ):
        threading.Event().wait(0.1)


@pytest.mark.parametrize(
    ("after_tasks", "everything"),
    [(25, False), *(pytest.param(tasks, True, marks=pytest.mark.slow) for tasks in (3, 9, 45, 200, 330))],
)
def test_a_killed_workers_shards_are_rebuilt(pair, folder, after_tasks, everything):
    with killing_a_worker(pair, after_tasks) as cluster:
        found = analyses(loaded(cluster, open_graph(folder), 2), everything)

    assert found == analyses(sharded(open_graph(folder), isolated=False), everything)


@pytest.mark.slow
@pytest.mark.parametrize("after_tasks", [10, 120, 300, 600])
def test_one_of_four_local_workers_is_killed(folder, after_tasks):
    with open_cluster("local:4", 1, {}) as local, killing_a_worker(local.client, after_tasks) as cluster:
        found = analyses(loaded(cluster, open_graph(folder), 4), everything=True)

    assert found == analyses(sharded(open_graph(folder), isolated=False), everything=True)


def test_shards_are_rebuilt_from_neo4j(pair, folder, database, neo4j_server):
    imported_with_gaps(database, folder)
    login = neo4j_server.uri, neo4j_server.username, neo4j_server.password

    @contextmanager
    def reopen():
        with open_database(*login) as opened:
            yield Neo4jSource(opened)

    graph = read_graph(Cluster(pair), reopen, Selection(), 2)
    shards = graph.hand_over(np.arange(len(graph.node_ids), dtype=np.int32) % 2, 2)
    with killing_a_worker(pair, 0) as cluster:
        cluster.submit(0, abs, 0)
        found = analyses(shards)

    assert found == analyses(sharded(Neo4jSource(database), isolated=False))


def test_a_shard_is_not_rebuilt_from_a_graph_that_has_changed(pair, tmp_path):
    graph = generate(500)
    graph.write_csv(tmp_path)
    shards = loaded(Cluster(pair), open_graph(tmp_path), 2)
    replace(graph, relationships=graph.relationships.slice(50)).write_csv(tmp_path)
    with killing_a_worker(pair, 0) as cluster:
        cluster.submit(0, abs, 0)
        with pytest.raises(UnfinishedError, match="has changed since"):
            analyses(shards)
