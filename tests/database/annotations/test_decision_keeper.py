"""What the graph loses is restored, and what people withdraw is not."""

import json

import pytest

from gdbplug.database.annotations import withdrawals
from gdbplug.database.annotations.decision_file import decision_path
from gdbplug.database.annotations.decision_keeper import DecisionKeeper, Restored
from gdbplug.database.annotations.finding_store import dismiss_findings, restore_findings
from gdbplug.database.annotations.outbox import count_alerts
from gdbplug.database.annotations.recording import recording
from gdbplug.database.annotations.rule_store import add_rules, decide_rules, list_rules, remove_rules
from gdbplug.database.annotations.running_services import announce_service
from gdbplug.database.annotations.state import AnnotationsDeletedError
from gdbplug.database.annotations.status import read_status
from gdbplug.database.annotations.uninstall import uninstall
from gdbplug.errors import InputError
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.annotated import ADULTS, SAME_COUNTRY, change, checked, findings, populate, scan, statuses
from tests.support.neo4j import empty_database

WIPE = "MATCH (n) DETACH DELETE n"
LONE_NODES = "MATCH (n) WHERE NOT (n)--() DELETE n"
KEYS = {"Person": "passport"}
DECIDED = {"adults": "accepted", "same_country": "rejected"}


def decisions(database):
    return {rule.name: rule.status for rule in list_rules(database)}


def load(database):
    populate(database, rules=[])
    change(database, "p0", "p1", age=1)


@pytest.fixture
def keeper(database, monkeypatch, tmp_path):
    """It has seen DECIDED, and p0 dismissed. Commands after this run as on another machine."""
    load(database)
    add_rules(database, [ADULTS, SAME_COUNTRY])
    decide_rules(database, ["same_country"], "rejected")
    checked(database, keys=KEYS)
    dismiss_findings(database, [it.id for it in findings(database) if "p0" in it.summary], "known")
    keeper = DecisionKeeper(database)
    assert keeper.sync() is None
    monkeypatch.setenv("GDBPLUG_STATE_DIR", str(tmp_path / "elsewhere"))
    return keeper


def test_a_wipe_that_takes_the_schema_too_is_no_uninstall(database, keeper):
    (before,) = [finding for finding in findings(database) if finding.note]
    empty_database(database)
    assert keeper.sync() == Restored(rules=2, dismissals=1) and keeper.sync() is None
    assert (decisions(database), findings(database)) == (DECIDED, [before])
    load(database)
    assert checked(database, keys=KEYS).number == 2
    assert statuses(database) == [("p0", "dismissed"), ("p1", "open")]


@pytest.mark.parametrize("wiped_first", [False, True])
def test_uninstall_is_final_from_any_machine(database, keeper, wiped_first):
    if wiped_first:
        database.write(WIPE)
    uninstall(database)
    add_rules(database, [SAME_COUNTRY])
    assert keeper.sync() is None and decisions(database) == {"same_country": "accepted"}
    database.write(WIPE)
    assert keeper.sync() == Restored(rules=1, dismissals=0)


@pytest.mark.parametrize("most_listed", [200, 1])
def test_what_was_withdrawn_stays_so(database, keeper, monkeypatch, most_listed):
    monkeypatch.setattr(withdrawals, "MOST_LISTED", most_listed)
    restore_findings(database, [finding.id for finding in findings(database) if finding.note])
    remove_rules(database, ["same_country"])
    assert keeper.sync() is None
    database.write(WIPE)
    assert keeper.sync() == Restored(rules=1, dismissals=0) and decisions(database) == {"adults": "accepted"}


def test_a_removal_is_told_from_a_loss_beside_it(database, keeper):
    remove_rules(database, ["same_country"])
    database.write("MATCH (rule:GdbplugRule) DETACH DELETE rule")
    assert keeper.sync() == Restored(rules=1, dismissals=0) and decisions(database) == {"adults": "accepted"}
    assert len(database.read("MATCH (:GdbplugFinding)-[:GDBPLUG_BREAKS]->() RETURN 1")) == 2


def test_what_was_stored_since_the_wipe_is_merged(database, keeper):
    database.write(WIPE)
    load(database)
    respelled = parse_rule("RULE grown_up MATCH (x:Person) REQUIRE x.age >= 18")
    add_rules(
        database, [respelled, parse_rule("RULE same_country MATCH (c:City) REQUIRE c.name IS NOT NULL")]
    )
    checked(database, keys=KEYS)
    assert keeper.sync() == Restored(rules=1, dismissals=1)
    assert sorted(decisions(database).values()) == ["accepted", "accepted", "rejected"]
    checked(database, keys=KEYS)
    assert [each for each in statuses(database) if each[1] != "resolved"] == [
        ("p0", "dismissed"),
        ("p1", "open"),
    ]


def test_a_rule_that_was_replaced_since_the_wipe_is_not_accepted_again(database, keeper):
    database.write(WIPE)
    add_rules(database, [parse_rule("RULE adults MATCH (p:Person) REQUIRE p.age >= 21")], replace=True)
    keeper.sync()
    assert sorted(decisions(database).values()) == ["accepted", "proposed", "rejected"]
    assert decisions(database)["adults"] == "accepted" and statuses(database) == [("p0", "dismissed")]


def test_an_older_copy_yields_to_a_later_one(database, keeper):
    later = DecisionKeeper(database)
    later.sync()
    remove_rules(database, ["same_country"])
    database.write(WIPE)
    assert (later.sync(), keeper.sync()) == (Restored(rules=1, dismissals=1), None)


def test_waiting_alerts_outlast_a_clean_up(database, keeper):
    announce_service(database, "a service", {}, webhook=True, seconds=60)
    change(database, "p2", age=1)
    checked(database, keys=KEYS)
    keeper.sync()
    database.write("MATCH (n:GdbplugAlert|GdbplugState|GdbplugService) DELETE n")
    assert keeper.sync() is None and count_alerts(database) == 1
    change(database, "p3", age=1)
    assert checked(database, keys=KEYS).opened == 1 and count_alerts(database) == 2


@pytest.mark.parametrize("with_a_copy", [True, False])
def test_a_dismissal_outlasts_its_rule_being_deleted_and_added_in_other_words(database, keeper, with_a_copy):
    database.write("MATCH (rule:GdbplugRule) DETACH DELETE rule")
    add_rules(database, [parse_rule("RULE adults MATCH (other:Person) REQUIRE other.age >= 18")])
    if with_a_copy:
        keeper.sync()
        database.write(WIPE)
        keeper.sync()
        load(database)
    checked(database, keys=KEYS)
    assert statuses(database) == [("p0", "dismissed"), ("p1", "open")]


def test_a_dismissal_holds_though_the_rule_was_reworded_during_its_first_check(database):
    load(database)
    add_rules(database, [ADULTS])
    with recording(database, "check") as run:
        run.add_check(scan(database, [ADULTS]).rules)
        add_rules(database, [parse_rule("RULE adults MATCH (other:Person) REQUIRE other.age >= 18")])
    dismiss_findings(database, [it.id for it in findings(database) if "p0" in it.summary])
    assert checked(database).opened == 0
    assert statuses(database) == [("p0", "dismissed"), ("p1", "open")]


def test_a_rule_that_is_restored_as_rejected_keeps_no_open_finding(database, keeper):
    (dismissed,) = [it.id for it in findings(database) if it.note]
    decide_rules(database, ["adults"], "rejected")
    keeper.sync()
    database.write("MATCH (rule:GdbplugRule) DETACH DELETE rule")
    restore_findings(database, [dismissed])
    keeper.sync()
    checked(database, [], keys=KEYS)
    assert findings(database) == []


def test_a_copy_that_is_damaged_newer_or_cannot_be_written(database, keeper, caplog):
    path = keeper.file.path
    assert (path.stat().st_mode & 0o777, json.loads(path.read_text())["format"]) == (0o600, 1)
    path.write_text('{"format": 2}')
    with pytest.raises(InputError, match="A newer gdbplug"):
        keeper.sync()
    path.write_text('{"format": 1, "rules": [')
    database.write(WIPE)
    assert keeper.sync() == Restored(2, 1) and path.with_suffix(".damaged").exists() and path.exists()

    decision_path(database).parent.touch()
    in_memory = DecisionKeeper(database)
    in_memory.sync()
    database.write(WIPE)
    assert in_memory.sync() == Restored(2, 1)
    assert ["in memory alone" in message for message in caplog.messages] == [False, True]


def test_run_numbers_go_on_without_the_state_node_or_a_copy(database):
    populate(database)
    for _ in range(3):
        checked(database)
    database.write(LONE_NODES)
    status = read_status(database)
    assert (status.installed, status.last_run.number) == (True, 3)
    change(database, "p1", age=1)
    run = checked(database)
    assert (run.number, run.opened, read_status(database).last_run) == (4, 1, run)


def test_findings_go_with_their_rules_node(database):
    populate(database, rules=[ADULTS, SAME_COUNTRY])
    change(database, "p1", age=1)
    checked(database)
    database.write("MATCH (rule:GdbplugRule {name: 'adults'}) DETACH DELETE rule")
    assert (checked(database).resolved, findings(database)) == (0, [])


def test_a_wipe_during_a_run_fails_it_cleanly_and_the_loss_of_its_own_node_does_not(database):
    load(database)
    with recording(database, "check") as run:
        run.add_check(scan(database, [ADULTS]).rules)
        database.write("MATCH (run:GdbplugRun) DELETE run")
    assert (run.record.status, run.record.opened) == ("succeeded", 2)
    with pytest.raises(AnnotationsDeletedError), recording(database, "check") as run:
        results = scan(database, [ADULTS]).rules
        database.write(WIPE)
        run.add_check(results)
    assert database.read("MATCH (n) RETURN n") == []


def test_nothing_is_mended_while_the_graph_is_empty(database):
    load(database)
    add_rules(database, [ADULTS])
    first = checked(database, keys=KEYS)
    database.write("MATCH (n:Person|City) DETACH DELETE n")
    assert (checked(database, keys=KEYS).resolved, read_status(database).last_check) == (0, first)
    with recording(database, "check") as run:
        results = scan(database).rules
        load(database)
        run.add_check(results)
    assert (statuses(database), list_rules(database)[0].violations) == ([("p0", "open"), ("p1", "open")], 2)


def test_findings_keep_their_ids_when_their_rule_is_written_anew(database):
    spellings = [
        "(p:Person)-[:LIVES_IN]->(c:City) REQUIRE p.age >= 18 AND p.age < 120 AND p.country = c.country",
        "(c:Person)-[:LIVES_IN]->(p:City) REQUIRE c.age >= 18 AND c.age < 120 AND c.country = p.country",
        "(y:City)<-[:LIVES_IN]-(x:Person) REQUIRE y.country = x.country AND x.age < 120 AND x.age >= 18",
    ]
    first, *others = (parse_rule(f"RULE sound MATCH {text}") for text in spellings)
    populate(database, people=12, rules=[first])
    change(database, "p0", "p1", age=1)
    change(database, "p2", country="elsewhere")
    checked(database)
    dismiss_findings(database, [it.id for it in findings(database) if "p1" not in it.summary])
    before = {(finding.id, finding.status) for finding in findings(database)}
    for rule in (*others, first):
        as_a_file = checked(database, [rule])
        add_rules(database, [rule])
        assert (as_a_file.opened, checked(database).opened) == (0, 0)
        assert {(finding.id, finding.status) for finding in findings(database)} == before
    add_rules(database, others[1:])
    change(database, "p0", age=200)
    assert checked(database).opened == 1, "the dismissal was of another conclusion"
