"""A scan of a busy database is no snapshot, so new findings are confirmed first."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from unittest.mock import patch

import pytest

from gdbplug.database.annotations import confirmation, match_readings
from gdbplug.database.annotations.confirmation import Confirmer
from gdbplug.database.annotations.match_readings import judge_of
from gdbplug.database.annotations.recording import recording
from gdbplug.database.annotations.rule_store import list_rules
from gdbplug.database.importer import import_graph
from gdbplug.rules.syntax.parser import parse_rule
from tests.checking.test_against_neo4j import numbered
from tests.support.annotated import SAME_COUNTRY, change, checked, findings, populate, scan, statuses
from tests.support.graphs import random_graph
from tests.support.oracle import judge
from tests.support.random_rules import WHOLE_LANGUAGE_VALUES, random_rules
from tests.support.service import eventually

ONE_STEP_AWAY = [
    "(a) REQUIRE COUNT { (a)-[:R]->() } = 1",
    "(a) REQUIRE COUNT { (a)--(:A) } < 3",
    "(a) REQUIRE EXISTS { (a)<-[r:R|S]-(x) WHERE x.p = a.p OR r.p = x.q }",
    "(a) REQUIRE NOT EXISTS { (a)-->(a) }",
    "(a)-[:R]->(b) REQUIRE COUNT { (a)--(b) } = 1",
    "(a)-[r]-(b) REQUIRE EXISTS { (b)-[s]->(a) WHERE s <> r }",
    "(a)-[r]->(b)<--(a) REQUIRE type(r) = 'R'",
]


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


def assert_confirms_just_the_violations(database, source, rules):
    """Asks about every choice of nodes, and returns the queries that this took."""
    import_graph(database, numbered(source))
    ids = {
        row["name"]: row["id"]
        for row in database.read("MATCH (n) RETURN n.record AS name, elementId(n) AS id")
    }
    nodes = [ids[node.id] for node in source.node_records]
    asked = [(rule, list(product(nodes, repeat=len(rule.pattern.nodes)))) for rule in rules]
    with patch.object(database, "run", wraps=database.run) as run:
        confirmed = Confirmer(database).confirmed(asked)
    for rule, found in zip(rules, confirmed, strict=True):
        violations = judge(source, rule).violations
        assert found == {tuple(ids[it[node.name]] for node in rule.pattern.nodes) for it in violations}, rule
    assert any(confirmed)
    return {call.args[0].text for call in run.call_args_list}


@pytest.mark.parametrize("seed", range(3))
def test_one_query_confirms_for_all_rules_that_look_one_step_away(database, seed):
    rng, values = random.Random(seed), WHOLE_LANGUAGE_VALUES[seed % len(WHOLE_LANGUAGE_VALUES)]
    source, drawn = (
        random_graph(rng, 4, 9, values=values),
        random_rules(rng, 30, values, 2, whole_language=True),
    )
    rules = [rule for rule in drawn if judge_of(rule).can_judge and len(rule.pattern.nodes) < 3]
    rules += [parse_rule(f"MATCH {text}") for text in ONE_STEP_AWAY]
    assert len(assert_confirms_just_the_violations(database, source, rules)) == 1


@pytest.mark.parametrize("limit", ["MOST_READ", "MOST_SCANNED"])
def test_a_hub_is_left_to_the_rules_own_query(database, limit, monkeypatch):
    monkeypatch.setattr(match_readings, limit, 1)
    source, rule = (
        random_graph(random.Random(1), 6, 12),
        parse_rule("MATCH (a) REQUIRE COUNT { (a)--() } < 4"),
    )
    assert len(assert_confirms_just_the_violations(database, source, [rule])) == 2


def test_the_relationships_between_two_nodes_are_sought_without_walking_a_hubs(database):
    """Left to itself the planner starts from either end, and a hub's end takes seconds for each batch."""
    parameters = confirmation._parameters([(judge_of(parse_rule("MATCH (a)-->(b) REQUIRE false")), ("", ""))])
    with database.driver.session() as session:
        summary = session.run("EXPLAIN " + confirmation._locking("read_under_lock"), parameters).consume()

    def steps(plan):
        yield plan["operatorType"].partition("@")[0], plan["args"].get("Details", "")
        for child in plan.get("children", ()):
            yield from steps(child)

    between = [name for name, details in steps(summary.plan) if "Expand" in name and "(finish)" in details]
    assert between == ["Expand(Into)"] * 2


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
            confirmed = pool.submit(Confirmer(database).confirmed, [(rule, [match])])
            eventually(lambda: blocked(database))
            transaction.run("MATCH (n) WHERE n:City OR n:Person SET n.touched = rand()").consume()
            transaction.commit()
            assert confirmed.result() == [set()]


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
@pytest.mark.parametrize("own_query", [False, True])
def test_the_lock_is_kept_through_the_read(database, held, own_query):
    populate(database, people=1)
    [match] = database.read("MATCH (p:Person)-->(c:City) RETURN [elementId(p), elementId(c)] AS ids")
    given = confirmation._parameters([(judge_of(SAME_COUNTRY), match["ids"])])
    text = confirmation._query_for(SAME_COUNTRY) if own_query else confirmation._locking("read_under_lock")
    in_one_transaction = text.replace("IN TRANSACTIONS OF 1 ROW", "")
    with ThreadPoolExecutor(1) as pool, database.driver.session() as session:
        transaction = session.begin_transaction()
        transaction.run(in_one_transaction, given).consume()
        writer = pool.submit(database.write, f"MATCH {held} SET held.touched = true")
        eventually(lambda: writer.done() or blocked(database))
        assert not writer.done()
        transaction.rollback()
