import json
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from neo4j.exceptions import ConstraintError

from gdbplug.database import triggers
from gdbplug.database.annotations.uninstall import uninstall
from gdbplug.database.enforcement.switch import enforce, enforced_rules, stop_enforcing
from gdbplug.database.triggers import installed_triggers
from gdbplug.errors import InputError
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.cli import gdbplug
from tests.support.enforcement import index_names, refusal

PAIR = "MATCH (a:Org), (b:Org) WHERE a.orgId = b.orgId"
KEY = parse_rule(f"RULE org_key {PAIR} REQUIRE false")
SAME_NAME = parse_rule(f"RULE same_name {PAIR} REQUIRE a.name = b.name")
TWINS = "CREATE (:Org {orgId: 1}), (:Org {orgId: 1})"


def constraints(database):
    return [row["name"] for row in database.run("SHOW CONSTRAINTS WHERE labelsOrTypes = ['Org']")]


def test_four_writers_who_merge_the_same_keys_leave_no_duplicate(apoc_database):
    database, ready = apoc_database, threading.Barrier(4, timeout=30)
    assert enforce(database, KEY).races is None

    def merge_all(_):
        for key in range(100):
            ready.wait()
            database.write("MERGE (:Org {orgId: $key})", key=key)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(merge_all, range(4)))
    assert database.read("MATCH (o:Org) RETURN count(o) AS nodes") == [{"nodes": 100}]
    assert installed_triggers(database) == [] and rule_id(KEY) in enforced_rules(database)
    uninstall(database)
    assert constraints(database) == index_names(database) == []


@pytest.mark.no_indexes
def test_the_constraint_takes_the_place_of_our_index_and_gives_it_back(apoc_database):
    database = apoc_database
    [index] = enforce(database, SAME_NAME).indexes
    assert [enforce(database, KEY).constraint] == constraints(database) == index_names(database)
    assert stop_enforcing(database, rule_id(KEY))
    assert (constraints(database), index_names(database)) == ([], [index])
    assert list(enforced_rules(database).values()) == ["same_name"]


def test_a_users_constraint_is_used_and_never_dropped(apoc_database):
    database = apoc_database
    database.run("CREATE CONSTRAINT theirs FOR (o:Org) REQUIRE o.orgId IS UNIQUE")
    enforcement = enforce(database, KEY)
    assert (enforcement.constraint, enforcement.races) == ("theirs", None)
    assert stop_enforcing(database, rule_id(KEY))
    enforce(database, KEY)
    uninstall(database)
    assert constraints(database) == ["theirs"]


@pytest.mark.no_indexes
def test_a_key_without_a_constraint_says_why_it_can_be_raced(apoc_database):
    database = apoc_database
    database.run("CREATE INDEX theirs FOR (o:Org) ON (o.orgId)")
    assert "Your index theirs" in enforce(database, KEY).races
    assert refusal(database, TWINS) and index_names(database) == ["theirs"]
    folded = parse_rule("MATCH (a:Org), (b:Org) WHERE toLower(a.name) = toLower(b.name) REQUIRE false")
    assert enforce(database, folded).races and enforce(database, SAME_NAME).races is None


def test_a_dirty_key_gets_its_constraint_once_it_is_repaired(apoc_database, neo4j_server, tmp_path):
    def rules(*arguments):
        return gdbplug("rules", *arguments, env=neo4j_server.env)

    database, file = apoc_database, tmp_path / "key.gfd"
    file.write_text(f"RULE org_key {PAIR} REQUIRE false")
    database.write(TWINS)
    rules("add", file)
    assert "same moment" in " ".join(rules("enforce", "org_key").stderr.split())
    assert refusal(database, "CREATE (:Org {orgId: 1})") and not constraints(database)
    exported = rules("export", "--constraints").stdout
    assert exported.index("DROP INDEX gdbplug_enforce_") < exported.index("CREATE CONSTRAINT org_key")

    database.write("MATCH (o:Org) WITH o LIMIT 1 DELETE o")
    assert "constraint gdbplug_key_" in " ".join(rules("enforce", "org_key").stderr.split())
    assert installed_triggers(database) == [] and enforced_rules(database) == {rule_id(KEY): "org_key"}
    with pytest.raises(ConstraintError):
        database.driver.execute_query("CREATE (:Org {orgId: 1.0})")
    assert rules("reject", "org_key").exit_code == 0
    assert not constraints(database)


@pytest.mark.no_indexes
def test_enforcing_again_replaces_the_trigger_and_index_of_the_first_release(apoc_database):
    database = apoc_database
    dump = json.loads((Path(__file__).parents[2] / "promises" / "0.1.0" / "database.json").read_text())
    [old] = [each for each in dump["triggers"] if "enforce" in each["name"]]
    database.run(next(statement for statement in dump["schema"] if "gdbplug_enforce" in statement))
    triggers.install_trigger(database, old["name"], old["query"], old["params"])
    enforce(database, SAME_NAME)
    assert sorted(enforced_rules(database).values()) == ["one_per_name", "same_name"]

    held = enforce(database, parse_rule("MATCH (a:City), (b:City) WHERE a.name = b.name REQUIRE false"))
    stop_enforcing(database, rule_id(SAME_NAME))
    assert (installed_triggers(database), index_names(database)) == ([], [held.constraint])


def test_a_plain_key_needs_no_triggers(database, monkeypatch):
    def none(database):
        raise triggers.NoTriggersError("This Neo4j has no APOC triggers.")

    monkeypatch.setattr(triggers, "_listed", none)
    assert [enforce(database, KEY).constraint] == constraints(database)
    assert stop_enforcing(database, rule_id(KEY))
    database.write(TWINS)
    with pytest.raises(InputError, match="no APOC") as refused:
        enforce(database, KEY)
    assert "duplicates" in refused.value.hint
