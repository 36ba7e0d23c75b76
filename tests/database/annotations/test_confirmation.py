"""A scan of a busy database is no snapshot, so new findings are confirmed first."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from gdbplug.database.annotations import confirmation
from gdbplug.database.annotations.confirmation import Confirmer
from gdbplug.database.annotations.recording import recording
from gdbplug.database.annotations.rule_store import list_rules
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.annotated import SAME_COUNTRY, change, checked, findings, populate, scan, statuses
from tests.support.service import eventually


def blocked(database):
    return database.read("SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked'")


def test_what_changed_since_the_scan_is_left_out_of_findings_and_counts(database):
    populate(database)
    change(database, "p1", "p2", "p3", age=1)
    with recording(database, "check") as run:
        seen = scan(database)
        change(database, "p1", age=40)
        database.write("MATCH (p {name: 'p2'}) DETACH DELETE p")
        (refuted,) = run.add_check(seen.rules)
    result = seen.rules[0].without(refuted)
    assert (result.violations, result.finding_count, len(result.findings)) == (1, 1, 1)
    assert (statuses(database), list_rules(database)[0].violations) == ([("p3", "open")], 1)


def test_confirmation_waits_for_a_commit_in_progress_and_never_deadlocks_it(database):
    rule = parse_rule("MATCH (p:Person)-[r:LIVES_IN]->(c:City) REQUIRE p.age = r.years")
    populate(database, people=1, rules=[])
    (finding,) = scan(database, [rule]).rules[0].findings
    match = (finding.witness["p"], finding.witness["c"])
    for repair in ("MATCH (p:Person) SET p.age = 5", "MATCH (:Person)-[r]->() SET r.years = 30"):
        database.write("MATCH (p:Person)-[r]->() SET p.age = 30, r.years = 5")
        with database.driver.session() as session, ThreadPoolExecutor(1) as pool:
            transaction = session.begin_transaction()
            transaction.run(repair).consume()
            assert Confirmer(database).violating(rule, [match]) == [match]
            confirmed = pool.submit(Confirmer(database).confirmed, rule, [match])
            eventually(lambda: blocked(database))
            transaction.run("MATCH (n) WHERE n:City OR n:Person SET n.touched = rand()").consume()
            transaction.commit()
            assert confirmed.result() == set()


def test_a_writer_that_commits_only_valid_states_causes_no_finding(database):
    populate(database, people=600, rules=[SAME_COUNTRY])
    stop = threading.Event()

    def move_countries():
        while not stop.is_set():
            database.write(
                """MATCH (c:City) WITH c, randomUUID() AS country SET c.country = country
                   WITH c, country MATCH (p)-[:LIVES_IN]->(c) SET p.country = country"""
            )

    torn = 0
    with ThreadPoolExecutor(1) as pool:
        writer = pool.submit(move_countries)
        try:
            for _ in range(200):
                with recording(database, "check") as run:
                    seen = scan(database)
                    (refuted,) = run.add_check(seen.rules)
                assert (seen.rules[0].without(refuted).violations, run.record.opened) == (0, 0)
                torn += seen.violations > 0
                if torn == 5:
                    break
        finally:
            stop.set()
        writer.result()
    assert torn, "no scan met the writer, so this proved nothing"
    assert findings(database) == []


def test_a_long_transaction_delays_confirmation_but_does_not_stop_it(database, monkeypatch):
    monkeypatch.setattr(confirmation, "_LOCK_SECONDS", 0.2)
    populate(database)
    change(database, "p1", age=1)
    with database.driver.session() as session, session.begin_transaction() as transaction:
        transaction.run("MATCH (p:Person) SET p.touched = true").consume()
        assert checked(database).opened == 1
        transaction.rollback()


@pytest.mark.parametrize("held", ["(held:Person)", "(:Person)-[held]->()"])
def test_the_lock_is_kept_through_the_read(database, held):
    populate(database, people=1)
    [match] = database.read("MATCH (p:Person)-->(c:City) RETURN [elementId(p), elementId(c)] AS ids")
    given = {"matches": [match["ids"]], "links": [{"start": 0, "finish": 1, "types": []}], "mostParallel": 8}
    in_one_transaction = confirmation._locking_query(SAME_COUNTRY).replace("IN TRANSACTIONS OF 1 ROW", "")
    with ThreadPoolExecutor(1) as pool, database.driver.session() as session:
        transaction = session.begin_transaction()
        transaction.run(in_one_transaction, given).consume()
        writer = pool.submit(database.write, f"MATCH {held} SET held.touched = true")
        eventually(lambda: writer.done() or blocked(database))
        assert not writer.done()
        transaction.rollback()
