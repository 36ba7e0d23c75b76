"""Query rules on a live Neo4j."""

import csv
import gc

import neo4j.graph
import pytest

import gdbplug as api
from gdbplug.checking.options import CheckOptions
from gdbplug.database.annotations.finding_store import dismiss_findings
from gdbplug.database.annotations.rule_store import list_rules
from gdbplug.database.lookup import Neo4jLookup
from gdbplug.database.query_rules import tally
from gdbplug.database.query_rules.running import run_query_rule
from gdbplug.errors import InputError
from gdbplug.rules.query_rule import parse_query_rules
from gdbplug.sources.origin import Origin
from tests.support.annotated import change, findings, populate, statuses, user_data
from tests.support.cli import gdbplug, gdbplug_json
from tests.support.service import eventually, receiver, service

MINORS = "// minors\nMATCH (p:Person) WHERE p.age < 18 RETURN p, p.age AS age ORDER BY p.name;\n"
AGES = "// odd_ages\nMATCH (p:Person) WHERE p.age < 18 RETURN p.age AS age, {of: [[p.country]]} AS more;\n"


@pytest.fixture
def graph(database):
    populate(database, rules=[])
    return database


@pytest.fixture
def file(tmp_path):
    return tmp_path / "qa.cypher"


@pytest.fixture
def env(neo4j_server):
    return neo4j_server.env


def blamed(result):
    return sorted(sorted(each.node.name for each in finding.suspects) for finding in result.findings)


def test_findings_open_stay_resolve_and_are_dismissed(graph, env, file, tmp_path):
    file.write_text(MINORS + AGES)
    (rules := tmp_path / "more.gfd").write_text("RULE adults MATCH (p:Person) REQUIRE p.age >= 2")
    change(graph, "p0", age=1)
    change(graph, "p1", age=5)
    junit, page, table = (tmp_path / name for name in ("junit.xml", "report.html", "report.csv"))
    checked = gdbplug_json("check", file, rules, "--junit", junit, "--report", page, env=env, exit_code=1)
    assert [(it["name"], it["violations"]) for it in checked["rules"]] == [
        ("minors", 2),
        ("odd_ages", 2),
        ("adults", 1),
    ]
    assert {(it["name"], *it["rules"]) for it in checked["suspects"]} == {
        ("p0", "adults"),
        ("p0", "minors"),
        ("p1", "minors"),
    }
    assert 'The query returns Person "p1", with age = 5.' in junit.read_text()
    assert "no node" in page.read_text()

    dismiss_findings(graph, [it.id for it in findings(graph) if it.rule == "minors" and "p1" in it.summary])
    change(graph, "p0", age=30)
    change(graph, "p1", age=6)
    shown = gdbplug("check", file, env=env).stdout
    assert "The query returns age = 6" in shown and "p1" not in shown
    assert sorted((it.rule, it.status) for it in findings(graph) if it.rule != "adults") == [
        ("minors", "dismissed"),
        ("minors", "resolved"),
        ("odd_ages", "open"),
        ("odd_ages", "resolved"),
        ("odd_ages", "resolved"),
    ]
    for report in (page, table):
        assert gdbplug("report", "--output", report, env=env).exit_code == 0
    assert "p.age AS age" in page.read_text()
    rows = csv.DictReader(table.read_text("utf-8-sig").splitlines())
    assert [row["node"] for row in rows if row["rule"] == "odd_ages"] == [""]


def test_nodes_are_found_anywhere_in_a_row_but_never_among_annotations(graph, env, file, monkeypatch):
    change(graph, "p0", age=1)
    file.write_text(MINORS)
    gdbplug("check", file, "--link", env=env)
    monkeypatch.delattr(Origin, "sharded")  # the graph is not read
    one = "MATCH path = (p {name: 'p0'})-[r:LIVES_IN]->(c) RETURN"
    file.write_text(
        f"""{one} r; {one} path; {one} {{deep: [[p], {{city: c}}]}};
        MATCH (p:Person {{name: 'p0'}})-[r]-() RETURN r;
        MATCH (n) WHERE n.name IS NULL RETURN n;
        MATCH (n) WHERE n.age IS NULL RETURN collect(n);
        MATCH (a:Person {{country: 'k0'}}), (b:Person {{country: 'k0'}}) WHERE a <> b RETURN a, b;
        MATCH (n:Persn) RETURN n;
        MATCH (p:Person) WHERE p.age > 99 RETURN count(p)"""
    )
    checked = api.check(graph.driver, file)
    *ends, unnamed, collected, pairs, typo, count = checked.rules
    assert [(blamed(it), it.violations) for it in ends] == [([["c0", "p0"]], 1)] * 4
    assert unnamed.holds and blamed(collected) == [["c0", "c1", "c2"]]
    assert (blamed(pairs), pairs.violations, pairs.finding_count) == ([["p0", "p3"]], 2, 1)
    assert typo.unknown_names == ("label Persn",)
    assert count.violations == 1 and "count of 0" in count.warnings[0]
    assert sorted(it.node.name for it in checked.suspects) == ["c0", "c1", "c2", "p0", "p3"]
    assert checked.to_arrow()["node"].null_count == 1


def test_a_query_that_does_more_than_read_is_refused_and_changes_nothing(graph, file):
    def everything():
        shown = [graph.read(f"SHOW {what} YIELD name ORDER BY name") for what in ("INDEXES", "CONSTRAINTS")]
        return user_data(graph), shown, graph.system().read("SHOW USERS YIELD user")

    before = everything()
    for query, told in [
        ("MATCH (p:Person) SET p.age = 1 RETURN p", "writes"),
        ("MATCH (p:Nobody) CALL (p) { DETACH DELETE p } IN TRANSACTIONS RETURN p", "writes"),
        ("UNWIND [1] AS n CALL (n) { RETURN 1 AS one } IN TRANSACTIONS RETURN n", "transactions of its own"),
        ("CALL db.createLabel('New') RETURN 1", "writes"),
        ("CALL db.clearQueryCaches()", "administration"),
        ("CREATE INDEX FOR (p:Person) ON (p.age)", "schema"),
        ("CREATE USER other SET PASSWORD 'not-a-secret'", "administration"),
        ("TERMINATE TRANSACTIONS 'neo4j-transaction-0'", "other transactions"),
        ("MATCH (p:Person) FINISH", "returns nothing"),
        ("MATCH (p:Person {age: $age}) RETURN p", "has a parameter"),
    ]:
        file.write_text(f"{MINORS}{query}")
        with pytest.raises(InputError, match=f"qa.cypher:3:.*{told}"):
            api.check(graph.driver, file)
    [unvetted] = parse_query_rules("CREATE (n:New) RETURN n", "qa.cypher", "qa")
    with pytest.raises(InputError, match="writes"):
        run_query_rule(Neo4jLookup(graph), unvetted, CheckOptions())
    assert everything() == before


def test_a_write_inside_a_procedure_that_reads_is_refused(apoc_database, file):
    populate(apoc_database, rules=[])
    before = user_data(apoc_database)
    file.write_text("CALL apoc.cypher.run('MATCH (p:Person) SET p.age = 1 RETURN p', {})")
    with pytest.raises(InputError, match="writes"):
        api.check(apoc_database.driver, file)
    assert user_data(apoc_database) == before


def test_mistakes_name_their_place_and_failures_leave_a_rule_unfinished(graph, file):
    file.write_text(f"{MINORS}\nMATCH (p:Person)\n  RETURN q")
    with pytest.raises(InputError, match=r"qa.cypher:5:10: .*`q` not defined"):
        api.check(graph.driver, file)
    file.write_text("MATCH (p:Person) RETURN 1 / (p.age - 30);\n" + MINORS)
    failed, other = api.check(graph.driver, file).rules
    assert "zero" in failed.stopped_by and other.holds
    file.write_text("UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN a, b")
    [endless] = api.check(graph.driver, file, time_budget=0.2).rules
    assert (endless.stopped_by, endless.findings) == ("its time budget ran out", ())


def test_past_the_bound_counts_are_exact_and_stored_findings_still_resolve(graph, env, file, monkeypatch):
    monkeypatch.setattr(tally, "MOST_FINDINGS", 2)
    file.write_text(MINORS.replace("RETURN", "UNWIND [1, 2] AS twice RETURN"))
    change(graph, "p3", "p4", age=1)
    gdbplug("check", file, env=env)
    change(graph, "p0", "p1", "p2", age=1)
    change(graph, "p3", age=30)
    [result] = gdbplug_json("check", file, env=env, exit_code=1)["rules"]
    assert (result["violations"], result["finding_count"]) == (8, 4)
    assert statuses(graph) == [("p0", "open"), ("p1", "open"), ("p3", "resolved"), ("p4", "open")]


def test_nodes_are_let_go_as_the_rows_pass(graph, file, monkeypatch):
    graph.write("UNWIND range(1, 3000) AS n CREATE (:Many)")
    add, alive = tally.RowCounter.add, []

    def watched(self, columns, row):
        add(self, columns, row)
        if self.violations == 3000:
            alive.append(sum(type(each) is neo4j.graph.Node for each in gc.get_objects()))

    monkeypatch.setattr(tally.RowCounter, "add", watched)
    file.write_text("MATCH (n:Many) RETURN n")
    [result] = api.check(graph.driver, file, limit=3).rules
    assert (result.finding_count, len(result.findings)) == (3000, 3)
    assert alive[0] < 1500


def test_a_query_rule_is_never_run_from_its_stored_text(graph, env, file):
    file.write_text(MINORS)
    assert gdbplug("check", file, env=env).exit_code == 0
    for command in (["add", file], ["accept", "minors"], ["enforce", "minors"]):
        refused = gdbplug("rules", *command, env=env)
        assert refused.exit_code == 2 and "query rule" in refused.stderr
    assert gdbplug_json("rules", "accept", "--all", env=env)["rules"] == []
    assert "p.age < 18" in gdbplug("rules", "show", "minors", env=env).stdout

    graph.write("MATCH (rule:GdbplugRule) SET rule.status = 'accepted', rule.cypher = 'RETURN 1'")
    [result] = gdbplug_json("check", env=env, exit_code=3)["rules"]
    assert (result["outcome"], result["violations"]) == ("unfinished", 0)


def test_the_service_runs_them_from_its_files_and_alerts(graph, neo4j_server, file, tmp_path):
    file.write_text("CREATE (n) RETURN n")
    assert "writes" in gdbplug("serve", "--rules", file, env=neo4j_server.env).stderr
    file.write_text(MINORS)
    change(graph, "p0", age=1)
    with receiver() as hook:
        arguments = ("--every", "500ms", "--follow", "--rules", tmp_path, "--webhook", hook.address)
        with service(neo4j_server, tmp_path, *arguments) as served:
            assert eventually(lambda: hook.bodies)[0]["opened"][0]["names"] == ['Person "p0"']
            file.write_text("// minors\nMATCH (p:Person) RETRUN p")
            assert "qa.cypher:2:" in served.wait_for("rules_refused")["error"]
            change(graph, "p0", age=30)
            eventually(lambda: statuses(graph) == [("p0", "resolved")])
            served.signal(15)
            served.exit_code()
    assert list_rules(graph)[0].holds
    with service(neo4j_server, tmp_path) as served:
        assert "only from its file" in served.wait_for("warning")["message"]
        served.wait_for("run_succeeded")
    assert not list_rules(graph)[0].holds
