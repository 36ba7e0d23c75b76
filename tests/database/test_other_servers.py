"""Servers that are set up unlike the sandbox, and users with fewer rights.

Community has no roles, and Maven has neither Aura nor a recent APOC, so their answers are put in the real
server's place here. GDBPLUG_TEST_SETUPS=1 adds the tests that start a server of their own.
"""

import os
import re
import uuid

import neo4j
import numpy as np
import pytest
from neo4j.exceptions import Neo4jError
from neo4j.types import UnsupportedType

from gdbplug.database import connection, failures, feed, triggers
from gdbplug.database.annotations import names
from gdbplug.database.annotations.finding_store import dismiss_findings
from gdbplug.database.annotations.recording import recording
from gdbplug.database.annotations.running_services import announce_service
from gdbplug.database.connection import Database
from gdbplug.database.enforcement.branches import describe_for_trigger
from gdbplug.database.failures import translate
from gdbplug.database.property_columns import UnknownValues, as_column
from gdbplug.database.queries import load_query
from gdbplug.database.sandbox.release import Release
from gdbplug.database.sandbox.server import Sandbox
from gdbplug.database.stream import Neo4jSource
from gdbplug.errors import InputError
from gdbplug.graph.encoding import Encoder
from gdbplug.graph.loading import load_snapshot
from gdbplug.graph.ordering import compare
from gdbplug.graph.values import equal, jsonable
from gdbplug.rules.syntax.spelling import can_be_written, value_text
from tests.support.annotated import ADULTS, SAME_COUNTRY, change, checked, findings, populate
from tests.support.cli import gdbplug, gdbplug_json
from tests.support.neo4j import open_login
from tests.support.relay import relayed

own_server = pytest.mark.skipif(
    not os.environ.get("GDBPLUG_TEST_SETUPS"), reason="GDBPLUG_TEST_SETUPS=1 starts a further Neo4j for this"
)
NEEDS_TRIGGERS = ["install --follow", "rules enforce adults"]


def refuse(monkeypatch, pattern, code, message):
    """Neo4j answers so to each query that matches."""

    def refusing(run):
        def running(self, text, *arguments, **parameters):
            if re.search(pattern, str(text)):
                raise Neo4jError._hydrate_neo4j(code=f"Neo.ClientError.{code}", message=message)
            return run(self, text, *arguments, **parameters)

        return running

    for runner in (neo4j.ManagedTransaction, neo4j.Session):
        monkeypatch.setattr(runner, "run", refusing(runner.run))


def assert_all_works_but_triggers(database, env, reason):
    populate(database, rules=[ADULTS, SAME_COUNTRY])
    status = gdbplug_json("status", env=env)
    assert (status["enforced"], status["change_feed"], status["rules"]["accepted"]) == (None, None, 2)
    assert "Triggers    unknown" in gdbplug("status", env=env).stdout
    assert gdbplug_json("install", env=env)["follow"] is None
    assert [rule["enforced"] for rule in gdbplug_json("rules", "list", env=env)["rules"]] == [None, None]
    for command in [*NEEDS_TRIGGERS, "install --no-follow", "rules enforce adults --off"]:
        result = gdbplug(*command.split(), env=env)
        assert (result.exit_code, result.stdout, reason in result.stderr) == (2, "", True), command
    for command in ("show adults", "reject adults", "accept adults", "remove same_country"):
        result = gdbplug("rules", *command.split(), env=env)
        assert (result.exit_code, "stays so" in result.stderr) == (0, command.startswith("re")), command
    removal = gdbplug("uninstall", "--yes", env=env)
    assert "they still run" in removal.stderr and not gdbplug_json("status", env=env)["installed"]
    return removal.exit_code


def test_apoc_with_its_default_security(database, neo4j_server, monkeypatch):
    refuse(monkeypatch, r"CALL apoc\.trigger", "Procedure.ProcedureRegistrationFailed", "It is sandboxed.")
    assert assert_all_works_but_triggers(database, neo4j_server.env, "procedures.unrestricted") == 0


@own_server
def test_a_real_apoc_with_its_default_security(tmp_path):
    sandbox = Sandbox(tmp_path / "neo4j", settings={"dbms.security.procedures.unrestricted": ""})
    with sandbox as login, open_login(login) as database:
        assert assert_all_works_but_triggers(database, login.env, "procedures.unrestricted") == 0


@own_server
def test_a_scan_under_a_real_timeout(tmp_path, monkeypatch):
    """The relay holds back the end of some requests, until their transactions have run out of time."""
    settings = {"db.transaction.timeout": "2s", "db.transaction.monitor.check.interval": "100ms"}
    with Sandbox(tmp_path / "neo4j", settings=settings) as login, relayed(login) as (relay, database):
        create = "UNWIND range(1, 500) AS i CREATE (:A {i: i})-[:R]->(:B)"
        for _ in range(30):
            database.run(neo4j.Query(create, timeout=60))
        errors = []
        monkeypatch.setattr(
            failures, "translate", lambda *said: errors.append(said[0].code) or translate(*said)
        )
        relay.delay({b"AS runs": 3, b"AS groups": 2}, seconds=2.5)
        graph = load_snapshot(Neo4jSource(database))
    assert len(errors) >= 5 and all("TransactionTimedOut" in code for code in errors)
    assert (graph.catalog.label_set_counts, graph.relationship_count) == ((15_000, 15_000), 15_000)
    assert sum(filter(None, graph.node_values("i", np.arange(30_000)))) == 30 * sum(range(501))


@pytest.mark.no_indexes
def test_a_user_who_may_not_list_triggers(database, neo4j_server, monkeypatch):
    database.run("CREATE INDEX gdbplug_enforce_0 FOR (p:Person) ON (p.age)")
    refuse(
        monkeypatch, r"CALL apoc\.trigger", "Security.Forbidden", "Executing admin procedure is not allowed"
    )
    assert assert_all_works_but_triggers(database, neo4j_server.env, "administrator") == 3
    assert [row["name"] for row in database.run("SHOW RANGE INDEXES")] == ["gdbplug_enforce_0"]


def test_aura_is_said_to_have_no_triggers(database, neo4j_server, monkeypatch):
    populate(database)
    monkeypatch.setattr(Database, "server_agent", lambda _: "Neo4j/5.27-aura")
    assert gdbplug_json("status", env=neo4j_server.env)["change_feed"] is False
    for command in NEEDS_TRIGGERS:
        assert "Aura has no triggers" in gdbplug(*command.split(), env=neo4j_server.env).stderr
    assert gdbplug_json("uninstall", "--yes", env=neo4j_server.env)["removed"]["triggers"] == 0


def test_a_trigger_that_apoc_stores_behind_a_language_version(apoc_database, monkeypatch):
    administer = triggers._administer

    def prefixing(database, query, **given):
        return administer(database, query, **given | {"statement": f"CYPHER 5 {given.get('statement')}"})

    monkeypatch.setattr(triggers, "_administer", prefixing)
    monkeypatch.setattr(triggers, "WAIT_SECONDS", 10)
    assert feed.install_feed(apoc_database)
    apoc_database.write("CREATE ()")
    assert len(feed.read_backlog(apoc_database).nodes) == 1


def test_the_statements_of_triggers_plan_in_the_servers_language(database):
    """Also where there is no APOC: its functions and procedures give way to plain Cypher."""
    plain = re.sub(
        r"CALL apoc[\w.]+\((.*)\)\s+YIELD value AS",
        r"WITH *, $any[size([\1])] AS",
        load_query("enforcement/trigger"),
    )
    plain = plain.replace("CALL apoc.util.validate(", "WITH * WHERE coalesce(")
    database.write("EXPLAIN " + re.sub(r"apoc[\w.]+\(", "coalesce($any, ", plain))
    database.write("EXPLAIN " + load_query("feed/trigger"))

    populate(database, rules=[])
    change(database, "p0", country="elsewhere")
    branch = next(it for it in describe_for_trigger(SAME_COUNTRY)["branches"] if it["labels"] == ["Person"])
    (person,) = database.read("MATCH (p {name: 'p0'}) RETURN elementId(p) AS id")
    added = branch["added"].replace("$given.touched", "COLLECT { MATCH (p:Person) RETURN p }")
    given = {"fresh": {}, "old": {f"{person['id']}/country": ["k0"]}}
    assert [each["added"] for each in database.read(added, given=given)[0]["offenders"]] == [1]


def test_install_creates_every_name_that_is_written_later(database, neo4j_server, monkeypatch):
    populate(database, people=30)
    known = database.read(load_query("stream/vocabulary"))[0]
    assert set(names.KEYS) <= set(known["keys"])

    change(database, "p1", "p2", age=1)
    announce_service(database, "a service", {}, webhook=True, seconds=60)
    gdbplug("run", "--link", "--max-nodes", 2, "--min-support", 2, env=neo4j_server.env)
    dismiss_findings(database, [findings(database)[0].id], "a note")
    change(database, "p1", "p2", age=30)
    checked(database)
    with recording(database, "check"):
        (used,) = database.read("""
            MATCH (n) WHERE labels(n)[0] STARTS WITH 'Gdbplug'
            OPTIONAL MATCH (n)-[r]->() UNWIND keys(n) AS key
            RETURN collect(DISTINCT labels(n)[0]) AS labels, collect(DISTINCT type(r)) AS types,
                   collect(DISTINCT key) AS keys""")
    assert len(used["labels"]) >= 7
    for kind, listed in (("labels", names.LABELS), ("types", names.TYPES), ("keys", names.KEYS)):
        assert set(used[kind]) - set(listed) == set(), "annotations/names.py must list these"

    database.write("MATCH (n:GdbplugState) DELETE n")
    refuse(monkeypatch, "CREATE (CONSTRAINT|INDEX)", "Security.Forbidden", "Schema operation is not allowed")
    assert checked(database).status == "succeeded"


def test_an_old_server_gets_one_sentence_before_any_other_query(neo4j_server, monkeypatch):
    monkeypatch.setattr(connection, "OLDEST_NEO4J", (9999, 0))
    refuse(monkeypatch, "^(?!RETURN 1$)", "Statement.SyntaxError", "An old server cannot read this.")
    result = gdbplug("status", env=neo4j_server.env)
    assert (result.exit_code, "or later, and this server is Neo4j " in result.stderr) == (2, True)
    with (
        neo4j.GraphDatabase.driver(neo4j_server.uri, auth=("neo4j", neo4j_server.password)) as driver,
        pytest.raises(InputError, match="this server is Neo4j"),
    ):
        Database(driver).read("RETURN 2")


def test_a_bearer_token_takes_the_place_of_the_password(neo4j_server, tmp_path):
    """Community has no single sign-on, but says which kind of login it was sent."""
    (tmp_path / "token").write_text("a-secret\n")
    for arguments, env in (
        (["--bearer-token-file", tmp_path / "token"], {}),
        ([], {"NEO4J_BEARER_TOKEN": "a-secret"}),
    ):
        said = gdbplug("status", *arguments, env=neo4j_server.env | env).stderr
        assert "does not take the bearer token" in said and "a-secret" not in said


def test_uuids_compare_as_in_neo4j(database):
    if Release.chosen().series < (2026, 8):
        pytest.skip("this Neo4j has no UUIDs")
    (row,) = database.read("RETURN uuid() AS a, uuid() AS b")
    assert isinstance(row["a"], uuid.UUID)
    for left, right in ((row["a"], row["a"]), (row["a"], row["b"]), (row["a"], str(row["a"]))):
        (theirs,) = database.read("RETURN $a = $b AS equal, $a <= $b OR $a >= $b AS ordered", a=left, b=right)
        assert (equal(left, right), compare(left, right) is not None) == tuple(map(bool, theirs.values()))


def test_uuids_are_values_and_unknown_types_cost_one_warning(caplog):

    token, strange = uuid.uuid4(), UnsupportedType._new("HOLOGRAM", (9, 0), None)
    unknown = UnknownValues()
    for _ in range(2):
        odd = as_column("odd", [strange, [strange], 5, {"originalType": "HOLOGRAM"}], unknown)
    ids = as_column("id", [token, uuid.UUID(str(token)), str(token)], unknown)
    assert odd.to_pylist() == [None, None, 5, None]
    assert ["'odd'" in message for message in caplog.messages] == [True]
    first, second, text = Encoder().encode(ids)[0]
    assert first == second != text and jsonable(token) == str(token)
    assert value_text(token) == f"uuid('{token}')" and not can_be_written([token])
