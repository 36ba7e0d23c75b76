"""The running service while its graph is reloaded, and while its rule files change."""

import json
from contextlib import ExitStack

import pytest

from gdbplug.database.annotations.finding_store import dismiss_findings
from gdbplug.database.annotations.rule_store import add_rules, decide_rules, list_rules
from gdbplug.rules.syntax.printer import rule_text
from tests.support.annotated import ADULTS, SAME_COUNTRY, change, findings, populate, statuses
from tests.support.cli import gdbplug
from tests.support.service import eventually, receiver, service


def load(database):
    database.write(
        """CREATE (city:City {name: 'c', country: 'k'}) WITH city UNWIND range(0, 2) AS number
           CREATE (:Person {name: 'p' + number, passport: number, age: number * 10, country: 'elsewhere'})
                  -[:LIVES_IN]->(city)"""
    )


def decisions(database):
    return {rule.name: rule.status for rule in list_rules(database)}


@pytest.mark.parametrize("restarts", [False, True])
def test_after_a_reload_the_finding_is_open_again_and_decisions_stand(
    database, neo4j_server, tmp_path, restarts
):
    database.run("CREATE CONSTRAINT FOR (p:Person) REQUIRE p.passport IS UNIQUE")
    load(database)
    add_rules(database, [ADULTS, SAME_COUNTRY])
    decide_rules(database, ["same_country"], "rejected")
    with receiver() as hook, ExitStack() as running:
        arguments = (neo4j_server, tmp_path, "--every", "200ms", "--webhook", hook.address)
        served = running.enter_context(service(*arguments))
        served.wait_for("alert_delivered")
        dismiss_findings(database, [it.id for it in findings(database) if "p0" in it.summary], "known")
        last = served.whole_run()["run"]
        if restarts:
            running.close()
        database.write("MATCH (n) DETACH DELETE n")
        if restarts:
            served = running.enter_context(service(*arguments))
        restored = served.wait_for("restored")
        assert (restored["rules"], restored["dismissals"]) == (2, 1)
        assert "violations" not in served.whole_run()

        load(database)
        assert served.whole_run()["run"] > last
        assert statuses(database) == [("p0", "dismissed"), ("p1", "open")]
        assert decisions(database) == {"adults": "accepted", "same_country": "rejected"}
        eventually(lambda: len(hook.bodies) == 3)
        assert "Restored 2 rules and 1 dismissal" in hook.bodies[1]["text"]
        assert [(it["opened_count"], it["resolved_count"]) for it in hook.bodies] == [(2, 0), (0, 0), (1, 0)]
        assert json.loads(served.get("/findings")[1])["total"] == 1


def test_rule_files_are_the_accepted_rules_as_they_change(database, neo4j_server, tmp_path):
    populate(database, rules=[SAME_COUNTRY])
    change(database, "p0", "p1", age=1)
    folder = tmp_path / "rules"
    for name in (".hidden", "people"):
        (folder / name).mkdir(parents=True)
    (folder / "README.md").write_text("Not a rule")
    (folder / ".hidden" / "draft.gfd").write_text("Not a rule")
    assert "no rules in" in gdbplug("serve", "--rules", folder, env=neo4j_server.env).stderr
    assert "There is no file" in gdbplug("serve", "--rules", folder / "gone", env=neo4j_server.env).stderr
    file = folder / "people" / "adults.gfd"
    file.write_text(rule_text(ADULTS))
    with service(neo4j_server, tmp_path, "--every", "200ms", "--rules", folder) as served:
        assert served.wait_for("run_succeeded")["opened"] == 2
        assert decisions(database) == {"adults": "accepted", "same_country": "accepted"}
        dismiss_findings(database, [it.id for it in findings(database) if "p0" in it.summary])

        file.write_text("RULE adults MATCH (p:Person) REQUIRE")
        assert "adults.gfd" in served.wait_for("rules_refused")["error"]
        assert served.whole_run()["violations"] == 2

        file.write_text("RULE adults MATCH (p:Person) REQUIRE p.age >= 0")
        assert served.wait_for("rules_changed", 2)["withdrawn"] == ["adults"]
        assert served.whole_run()["violations"] == 0 and statuses(database) == [("p0", "dismissed")]

        file.write_text("RULE adults MATCH (other:Person) REQUIRE other.age >= 18")
        served.wait_for("rules_changed", 3)
        served.whole_run()
        assert statuses(database) == [("p0", "dismissed"), ("p1", "open")]
        assert decisions(database) == {"adults": "accepted", "same_country": "accepted"}
        assert not served.events("restored")
