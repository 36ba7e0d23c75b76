import json
import socket
from collections import Counter

import pytest

from gdbplug.database.importer import import_graph
from gdbplug.sources.sample import PLANTED_ERRORS, sample_graph
from tests.support.cli import gdbplug, gdbplug_json

USERS_NODES = """
MATCH (n) RETURN elementId(n) AS id, labels(n) AS labels, properties(n) AS properties ORDER BY id
"""
FINGERPRINT = """
CALL () { MATCH (n)
  RETURN count(n) AS nodes, sum(size(keys(n))) AS properties, sum(size(labels(n))) AS labels }
CALL () { MATCH ()-[r]->() RETURN count(r) AS relationships }
RETURN *
"""
ANNOTATIONS = """
MATCH (n:GdbplugRule|GdbplugFinding|GdbplugPattern)
RETURN labels(n)[0] AS label, count(*) AS nodes ORDER BY label
"""


def schema(database):
    return database.read("SHOW INDEXES YIELD name RETURN name ORDER BY name")


@pytest.mark.no_indexes
@pytest.mark.parametrize(
    ("name", "nodes"), [("northwind", 1_104), pytest.param("openflights", 81_784, marks=pytest.mark.slow)]
)
def test_a_public_graph_from_import_to_uninstall(database, neo4j_server, data_dir, name, nodes):
    env = neo4j_server.env
    assert gdbplug("import", data_dir / "graphs" / name, env=env).exit_code == 0
    imported = database.read(FINGERPRINT), schema(database)

    first = gdbplug_json("run", "--limit", "1", env=env)
    stored = database.read(ANNOTATIONS)
    gdbplug_json("run", "--limit", "1", env=env)

    assert (first["nodes"], sum(first["placement"]["shard_sizes"])) == (nodes, nodes)
    assert [row["label"] for row in stored] == ["GdbplugFinding", "GdbplugPattern", "GdbplugRule"]
    assert database.read(ANNOTATIONS) == stored
    rules = database.read("MATCH (r:GdbplugRule {status: 'proposed'}) RETURN r.name AS name ORDER BY name")
    assert [row["name"] for row in rules] == sorted(rule["name"] for rule in first["rules"])
    assert gdbplug("uninstall", "--yes", env=env).exit_code == 0
    assert (database.read(FINGERPRINT), schema(database)) == imported


@pytest.mark.no_indexes
def test_decisions_steer_the_next_run_and_uninstall_leaves_the_users_graph(database, neo4j_server, tmp_path):
    env = neo4j_server.env
    import_graph(database, sample_graph())
    before = database.read(USERS_NODES), database.read(FINGERPRINT)
    kept, unwanted, *_ = (
        rule["name"] for rule in gdbplug_json("run", env=env)["rules"] if rule["violations"]
    )
    assert gdbplug("rules", "accept", kept, env=env).exit_code == 0
    assert gdbplug("rules", "reject", unwanted, env=env).exit_code == 0

    report = tmp_path / "report.html"
    again = gdbplug_json("run", "--link", "--write-shards", "--report", report, env=env, exit_code=1)

    statuses = [(rule["name"], rule["status"]) for rule in again["rules"] if rule["name"] in (kept, unwanted)]
    assert statuses == [(kept, "accepted")]
    assert kept in report.read_text()
    shards = database.read(
        "MATCH (n) WHERE n.gdbplugShard IS NOT NULL "
        "RETURN n.gdbplugShard AS shard, count(*) AS size ORDER BY shard"
    )
    assert [row["size"] for row in shards] == again["placement"]["shard_sizes"]
    assert gdbplug("uninstall", "--yes", env=env).exit_code == 0
    assert (database.read(USERS_NODES), database.read(FINGERPRINT)) == before


@pytest.mark.no_indexes
def test_no_write_writes_nothing(database, neo4j_server):
    import_graph(database, sample_graph())
    before = database.read(FINGERPRINT), schema(database)

    shown = gdbplug("run", "--no-write", env=neo4j_server.env)

    assert 'City "Bergen" has timeZone' in " ".join(shown.stdout.split())
    assert (database.read(FINGERPRINT), schema(database)) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "no nodes"),
        (["--password", "not-the-password"], "password"),
        (["--database", "elsewhere"], "elsewhere"),
        (["--link", "--no-write"], "--link"),
    ],
)
def test_bad_input_gets_a_short_message(database, neo4j_server, arguments, message):
    refused = gdbplug("run", *arguments, env=neo4j_server.env)

    assert refused.exit_code == 2
    assert message in refused.stderr
    assert "not-the-password" not in refused.stderr
    assert len(refused.stderr.splitlines()) <= 2


def test_an_unreachable_host_is_named():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        refused = gdbplug("run", "--uri", f"bolt://{address}")

    assert refused.exit_code == 2
    assert address in refused.stderr


def test_the_demo_finds_every_planted_error_and_nothing_else(neo4j_server, tmp_path):
    result = gdbplug("demo", "--json", "--report", tmp_path / "demo.html")

    document = json.loads(result.stdout)
    suspects = [(suspect["name"], suspect["kind"], suspect["property"]) for suspect in document["suspects"]]
    assert result.exit_code == 0
    assert Counter(suspects) == Counter(PLANTED_ERRORS)
    assert "Bergen" in (tmp_path / "demo.html").read_text()
