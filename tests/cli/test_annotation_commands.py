"""`install`, `uninstall`, `status` and `findings`, on a live Neo4j."""

import pytest

from gdbplug.database.annotations.recording import recording
from gdbplug.database.annotations.rule_store import add_rules
from gdbplug.database.annotations.shard_property import write_shards
from gdbplug.database.triggers import installed_triggers
from tests.support.annotated import ADULTS, change, checked, populate, statuses, user_data
from tests.support.cli import gdbplug, gdbplug_json


@pytest.fixture
def env(database, neo4j_server):
    return neo4j_server.env


def everything(database):
    counts = database.read("RETURN COUNT { () } AS nodes, COUNT { ()-->() } AS relationships")
    return user_data(database), counts, database.read("SHOW INDEXES YIELD name ORDER BY name")


@pytest.mark.no_indexes
def test_reading_commands_write_nothing_to_a_new_database(database, env):
    before = everything(database)
    assert "stored nothing" in gdbplug("status", env=env).stdout
    assert "No open findings" in gdbplug("findings", "list", env=env).stdout
    assert gdbplug("findings", "dismiss", "abcd", env=env).exit_code == 2
    assert "nothing of gdbplug's" in gdbplug("uninstall", "--yes", env=env).stdout
    assert everything(database) == before


@pytest.mark.no_indexes
def test_uninstall_removes_all_of_ours_and_nothing_else(database, env):
    populate(database, rules=[])
    change(database, "p1", age=1)
    database.write("CREATE (:GdbplugFan {name: 'theirs'})")
    database.run("CREATE INDEX theirs FOR (p:Person) ON (p.name)")
    before = everything(database)

    assert [gdbplug_json("install", env=env)["new"] for _ in range(2)] == [True, False]
    checked(database, [ADULTS], link=True)
    ids = [node["id"] for node in before[0][0]]
    write_shards(database, [(ids, [number % 2 for number in range(len(ids))])])
    assert database.read("MATCH (n {gdbplugShard: 1}) RETURN count(n) AS n") == [{"n": 4}]

    assert gdbplug("uninstall", env=env, input="n\n").exit_code == 2
    assert gdbplug("uninstall", env=env, input="").exit_code == 2
    with recording(database, "check"):
        assert "Another gdbplug run" in gdbplug("uninstall", "--yes", env=env).stderr
    assert statuses(database) == [("p1", "open")]
    assert "9 shard properties" in gdbplug("uninstall", env=env, input="y\n").stdout
    assert everything(database) == before


@pytest.mark.no_indexes
def test_uninstall_removes_triggers_and_the_change_log(apoc_database, env):
    populate(apoc_database, rules=[])
    before = everything(apoc_database)
    add_rules(apoc_database, [ADULTS])
    gdbplug("install", "--follow", env=env)
    gdbplug("rules", "enforce", "adults", env=env)
    for age in (31, 30):
        change(apoc_database, "p1", age=age)
    assert apoc_database.read("MATCH (entry:GdbplugChange) RETURN entry")
    status = gdbplug_json("status", env=env)
    assert (status["enforced"], status["change_feed"]) == (["adults"], True)
    assert gdbplug_json("uninstall", "--yes", env=env)["removed"]["triggers"] >= 2
    assert (installed_triggers(apoc_database), everything(apoc_database)) == ([], before)


def test_findings_are_listed_dismissed_and_restored(database, env):
    populate(database)
    change(database, "p1", "p2", age=1)
    change(database, "p2", name="[red]\x1b[2J")
    checked(database)
    listed = gdbplug("findings", "list", "--rule", "adults", env=env).stdout
    assert "[red]" in listed and "\x1b" not in listed and "2 open findings" in listed
    assert "Did you mean adults" in gdbplug("findings", "list", "--rule", "adult", env=env).stderr

    first = gdbplug_json("findings", "list", "--limit", 1, env=env)["findings"][0]["id"]
    assert "Note: a twin" in gdbplug("findings", "dismiss", first, "--note", "a twin", env=env).stdout
    assert gdbplug_json("status", env=env)["findings"] == {"open": 1, "dismissed": 1, "resolved": 0}
    shown = gdbplug("status", env=env).stdout
    assert "check succeeded" in shown and "is not running" in shown and "adults" in shown
    gdbplug("findings", "dismiss", "--undo", first, env=env)
    assert gdbplug_json("findings", "list", env=env)["total"] == 2
