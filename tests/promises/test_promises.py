"""What a release offered is still there, and what it stored still opens. record.py made the fixtures."""

import json
import shutil
from operator import itemgetter
from pathlib import Path

import pytest
from neo4j.exceptions import ClientError

from gdbplug.database import feed
from gdbplug.database.triggers import install_trigger, installed_triggers
from gdbplug.graph.names import quote_name
from gdbplug.placement.state import StateFile
from tests.promises import record
from tests.promises.record import INPUTS, printed
from tests.support.cli import gdbplug


@pytest.fixture(params=["0.1.0"])
def release(request):
    return Path(__file__).parent / request.param


def recorded(release, name):
    tables = json.loads((release / f"{name}.json").read_text())
    assert tables and all(tables.values())
    return tables


def assert_kept(now, then):
    """Later releases may add fields."""
    assert [{key: new[key] for key in old} for new, old in zip(now, then, strict=True)] == then


def test_commands_and_flags_remain(release):
    assert set(recorded(release, "surface")["commands"]) - record.commands() == set()


def test_functions_arguments_results_and_the_shard_bus_remain(release):
    assert set(recorded(release, "surface")["python"]) - record.python_names() == set()


@pytest.mark.no_indexes
def test_json_fields_routes_and_finding_ids_remain(release, apoc_database, neo4j_server, tmp_path):
    given = record.use_everything(apoc_database, neo4j_server, tmp_path)

    def ids(findings):
        written = record.rule_ids(record.CHECKED)
        return {(each["id"], each["rule"], each["status"]) for each in findings if each["rule"] in written}

    assert set(recorded(release, "surface")["fields"]) - given == set()
    now = printed(*record.LISTINGS["findings"], env=neo4j_server.env)["findings"]
    assert ids(now) == ids(recorded(release, "listings")["findings"]) != set()


def test_rule_files_open_whole_with_the_same_ids(release):
    ids = {name: dict(pairs) for name, pairs in recorded(release, "rule_ids").items()}

    assert {name: record.rule_ids(release / name) for name in ids} == ids
    assert record.rule_ids(INPUTS / "forms.gfd") == ids["exported.gfd"]


def test_a_stored_placement_is_taken_over(release, tmp_path):
    state = StateFile.for_source(str(record.GRAPH))
    shutil.copyfile(release / "placement.arrow", state.path)
    shards = record.csv_rows(release / "placement.csv")

    assert state.status()["nodes"] == len(shards)
    assert printed(*record.PLACE, "--refine", "--output", tmp_path / "shards.csv")["kept"] == len(shards)
    assert record.csv_rows(tmp_path / "shards.csv") == shards


def restore(database, dump):
    """As from a backup: every node gets a new element id."""
    for statement in dump["schema"]:
        database.run(statement)
    ids = {}
    for node in dump["nodes"]:
        ids[node["id"]] = database.write(
            f"CREATE (n:{':'.join(map(quote_name, node['labels']))}) SET n = $plain "
            "FOREACH (key IN keys($temporal) | SET n[key] = CASE WHEN $temporal[key] CONTAINS 'T' "
            "THEN datetime($temporal[key]) ELSE date($temporal[key]) END) RETURN elementId(n) AS id",
            plain=node["plain"],
            temporal=node["temporal"],
        )[0]["id"]
    for link in dump["relationships"]:
        database.write(
            "MATCH (a), (b) WHERE elementId(a) = $source AND elementId(b) = $target "
            f"CREATE (a)-[r:{quote_name(link['type'])}]->(b) SET r = $plain",
            source=ids[link["source"]],
            target=ids[link["target"]],
            plain=link["plain"],
        )
    for trigger in dump["triggers"]:
        install_trigger(database, trigger["name"], trigger["query"], trigger["params"])


@pytest.mark.no_indexes
def test_annotations_and_triggers_open_whole_and_carry_on(release, apoc_database, neo4j_server, tmp_path):
    database, env, then = apoc_database, neo4j_server.env, recorded(release, "listings")
    restore(database, recorded(release, "database"))

    for name, command in record.LISTINGS.items():
        assert_kept(printed(*command, env=env)[name], then[name])
    for name in ("findings.csv", "report.html"):
        assert gdbplug("report", "--output", tmp_path / name, env=env).exit_code == 0
    # Every row is kept, but the likeliest suspects now come first.
    rows = record.csv_rows(tmp_path / "findings.csv"), then["csv"]
    assert_kept(*(sorted(each, key=itemgetter("finding", "node")) for each in rows))
    page = (tmp_path / "report.html").read_text()
    assert all(part in page for part in ("Person 4", "Note: Known", 'id="patterns"', 'id="trend"'))

    printed("check", env=env)
    status = printed("status", env=env)
    assert [status["last_check"][key] for key in ("status", "opened", "resolved")] == ["succeeded", 0, 0]
    assert {
        each["id"]: each["status"] for each in printed(*record.LISTINGS["findings"], env=env)["findings"]
    } == {each["id"]: each["status"] for each in then["findings"]}

    assert (status["enforced"], status["change_feed"]) == (["one_per_name"], True)
    with pytest.raises(ClientError, match="one_per_name"):
        database.driver.execute_query("CREATE (:City {name: 'City 1'})")
    database.write("MATCH (p {code: 'p3'}) SET p.age = 31")
    assert len(feed.read_backlog(database).nodes) == 2
    printed("rules", "enforce", "--off", "one_per_name", env=env)
    assert installed_triggers(database) == [feed.TRIGGER]
    printed("uninstall", "--yes", env=env)
    assert installed_triggers(database) == []
    assert len(database.read("MATCH (n) RETURN n")) == len(record.csv_rows(record.GRAPH / "nodes.csv"))
