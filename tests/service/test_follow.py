import json
import random
import signal
import threading
from contextlib import suppress

import pytest
from neo4j.exceptions import Neo4jError

from gdbplug.checking.options import CheckOptions
from gdbplug.database import feed
from gdbplug.database.annotations.recording import recording
from gdbplug.database.annotations.rule_store import add_rules, list_rules
from gdbplug.database.stream import Neo4jSource
from gdbplug.errors import InputError
from gdbplug.mining.options import MiningOptions
from gdbplug.placement.state import StateFile
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.service import follow
from gdbplug.service.follow import Follower
from gdbplug.service.scan import Scan
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import Origin
from tests.support.annotated import SAME_COUNTRY, change, checked, findings, populate, scan, statuses
from tests.support.service import eventually, service

RULES = [
    parse_rule(f"RULE rule{number} {text}")
    for number, text in enumerate(
        [
            "MATCH (a:A) REQUIRE a.p < 3",
            "MATCH (a:A)-[:R]->(b) REQUIRE a.p = b.p",
            "MATCH (a)-[r:S]-(b:B) WHERE r.q = 1 REQUIRE r.p = b.p",
            "MATCH (a:A)-[:R]->(h:B)<-[:R]-(b:A) REQUIRE a.q = b.q",
            "MATCH (a:A), (b:A) WHERE a.p = b.p REQUIRE a.q = b.q",
            "MATCH (a:B)-[:S]->(b)-[]->(a) REQUIRE false",
            "MATCH (a:A) REQUIRE COUNT { (a)-[:R]->(:B) } = 1",
            "MATCH (a)-[:S]->(b) REQUIRE b:B",
        ]
    )
]
ONE, TWO = "MATCH (a:Mine {slot: $one}) WITH a LIMIT 1", "MATCH (b:Mine {slot: $two}) WITH a, b LIMIT 1"
WRITES = [
    "CREATE (:Mine:A {slot: $one, name: $name, p: $p, q: $q})",
    "CREATE (:Mine:B {slot: $one, name: $name, p: $p})",
    f"{ONE} DETACH DELETE a",
    f"{ONE} SET a.p = $p",
    f"{ONE} SET a.q = $q, a.name = $name",
    f"{ONE} SET a:A REMOVE a:B",
    f"{ONE} SET a:B",
    f"{ONE} {TWO} CREATE (a)-[:R]->(b)",
    f"{ONE} {TWO} CREATE (a)-[:R]->(b), (b)-[:S {{p: $p, q: 1}}]->(a)",
    f"{ONE} MATCH (a)-[r]->() WITH r LIMIT 1 DELETE r",
    f"{ONE} MATCH (a)-[r:S]-() SET r.p = $p",
]


def write_randomly(database, seed, transactions):
    rng = random.Random(seed)
    for _ in range(transactions):
        # Writers get in each other's way, and such a failure is one more rollback.
        with (
            suppress(Neo4jError),
            database.driver.session() as session,
            session.begin_transaction() as open_one,
        ):
            for write in rng.choices(WRITES, k=rng.randint(1, 3)):
                slots = {
                    "one": rng.randrange(20),
                    "two": rng.randrange(20),
                    "name": f"n{rng.randrange(10**6)}",
                }
                open_one.run(
                    write, **slots, p=rng.choice([1, 1, 2, 3, None]), q=rng.choice([1, 1, 2])
                ).consume()
            if rng.random() < 0.2:
                open_one.rollback()


def start_writers(database, seeds, transactions):
    writers = [threading.Thread(target=write_randomly, args=(database, seed, transactions)) for seed in seeds]
    for writer in writers:
        writer.start()
    return writers


def assert_as_a_fresh_check(database):
    fresh = scan(database).rules
    assert sum(result.finding_count for result in fresh) > 5
    assert {rule.name: (rule.violations, rule.finding_count) for rule in list_rules(database)} == {
        result.name: (result.violations, result.finding_count) for result in fresh
    }
    assert sorted(
        (each.rule, list(each.nodes), each.summary, each.violations)
        for each in findings(database)
        if each.status == "open"
    ) == sorted(
        (result.name, each.suspect_ids, each.sentence, each.violations)
        for result in fresh
        for each in result.findings
    )


class Following:
    """A follower that runs when the test says so, and counts its full scans."""

    def __init__(self, database, execution=None):
        self.database, self.scans = database, 0
        origin = Origin(Neo4jSource(database), database)
        scanner = Scan(database, origin, execution or Execution(1, 1), CheckOptions(), MiningOptions())
        check = scanner.check

        def counted(run, **options):
            self.scans += 1
            return check(run, **options)

        scanner.check = counted
        self.follower = Follower(scanner)

    def catch_up(self):
        while self.follower.pending():
            with recording(self.database, "follow") as run:
                self.follower.step(run)


@pytest.fixture
def busy(apoc_database):
    apoc_database.write(
        "UNWIND range(0, 19) AS i CREATE (:Mine:A {slot: i, name: 's' + i, p: i % 4, q: i % 3})"
    )
    add_rules(apoc_database, RULES)
    feed.install_feed(apoc_database)
    return apoc_database


@pytest.fixture
def following(apoc_database):
    populate(apoc_database)
    feed.install_feed(apoc_database)
    started = Following(apoc_database)
    started.catch_up()
    return started


def test_concurrent_random_writes_give_what_a_fresh_check_gives_without_a_second_scan(busy):
    following = Following(busy)
    for seed in range(4):
        writers = start_writers(busy, [2 * seed, 2 * seed + 1], transactions=30)
        while any(writer.is_alive() for writer in writers):
            following.catch_up()
        following.catch_up()
        assert_as_a_fresh_check(busy)
    assert following.scans == 1


def test_a_service_that_is_killed_among_writers_ends_with_what_a_fresh_check_gives(
    busy, neo4j_server, tmp_path
):
    rng = random.Random(1)
    for seed in range(3):
        with service(neo4j_server, tmp_path, "--follow", "--every", "1h") as process:
            process.wait_for("run_succeeded")
            writers = start_writers(busy, [2 * seed, 2 * seed + 1], transactions=25)
            process.wait_for("followed")
            threading.Event().wait(rng.random() * 0.05)
            process.signal(signal.SIGKILL)
            for writer in writers:
                writer.join()
    with service(neo4j_server, tmp_path, "--follow", "--every", "1h") as process:
        process.wait_for("run_succeeded")
        write_randomly(busy, 9, transactions=20)
        eventually(lambda: not feed.read_backlog(busy).entries)
        assert process.events("followed") and not process.events("full_scan")
        assert_as_a_fresh_check(busy)


def test_whatever_may_put_its_memory_out_of_step_causes_a_full_scan(following):
    database = following.database

    def fail_a_step():
        change(database, "p5", age=31)
        with pytest.raises(ZeroDivisionError), recording(database, "follow") as run:
            following.follower.step(run)
            raise ZeroDivisionError

    def miss_a_change():
        feed.remove_feed(database)
        change(database, "p5", age=32)
        feed.install_feed(database)

    disturbances = [
        fail_a_step,
        miss_a_change,
        lambda: checked(database),
        lambda: add_rules(database, [SAME_COUNTRY]),
        lambda: database.write("CREATE (:GdbplugChange:GdbplugOverflow)"),
    ]
    for number, disturb in enumerate(disturbances):
        disturb()
        change(database, f"p{number}", age=1)
        following.catch_up()
        assert following.scans == number + 2
        assert statuses(database) == [(f"p{each}", "open") for each in range(number + 1)]


def test_a_finding_that_was_refuted_but_came_back_is_opened(following, monkeypatch):
    database, read_changes = following.database, feed.read_changes

    def mended_after_reading(*arguments):
        changes = read_changes(*arguments)
        change(database, "p0", age=30)
        return changes

    change(database, "p0", age=1)
    with monkeypatch.context() as patched, recording(database, "follow") as run:
        patched.setattr(feed, "read_changes", mended_after_reading)
        following.follower.step(run)
    assert statuses(database) == []
    change(database, "p0", age=1)
    following.catch_up()
    assert (statuses(database), following.scans) == ([("p0", "open")], 1)


def test_a_recounted_group_is_stored_as_a_full_scan_stores_it(apoc_database):
    database, stored = (
        apoc_database,
        "MATCH (f:GdbplugFinding) RETURN f.violations AS count, f.detail AS detail",
    )
    database.write("UNWIND range(0, 9) AS i CREATE (:A {name: 'n' + i, p: 1, q: i / 9})")
    add_rules(database, [RULES[4]])
    feed.install_feed(database)
    following = Following(database)
    for _ in range(4):
        following.catch_up()
        database.write("CREATE (:A {name: randomUUID(), p: 1, q: 0})")
    with recording(database, "follow") as run:
        following.follower.step(run)
    [changes] = [each.changes for each in run._findings.checked.values()]
    assert (len(changes.recounted), changes.saved) == (1, [])
    [followed] = database.read(stored)
    checked(database)
    [fresh] = database.read(stored)
    assert followed["count"] == fresh["count"] == 26
    assert json.loads(followed["detail"]) | {"witness": {}} == json.loads(fresh["detail"]) | {"witness": {}}


def test_status_shows_the_nodes_that_following_fetched(busy):
    busy.write("MATCH (a:A) SET a.p = 1")
    following = Following(busy, Execution(shards=None, threads=2))
    following.catch_up()
    state = StateFile.for_source(Neo4jSource(busy).name)
    assert state.status()["traffic"]["nodes_fetched"] == 0
    busy.write("MATCH (a:A) SET a.p = 2")
    following.catch_up()
    assert following.scans == 1
    assert state.status()["traffic"]["nodes_fetched"] > 0


def test_a_second_service_stands_by_until_the_first_falls_silent(following, monkeypatch):
    second = Following(following.database)
    change(following.database, "p0", age=1)
    assert not second.follower.pending()
    monkeypatch.setattr(follow, "CLAIM_SECONDS", 0)
    second.catch_up()
    assert statuses(following.database) == [("p0", "open")]


def test_an_empty_graph_mends_nothing_and_the_load_is_scanned_in_full(following):
    database = following.database
    change(database, "p0", age=1)
    following.catch_up()
    database.write("MATCH (n:Person|City) DETACH DELETE n")
    following.catch_up()
    assert (statuses(database), following.scans) == ([("p0", "open")], 1)
    populate(database, rules=[])
    following.catch_up()
    assert (statuses(database), following.scans) == ([("p0", "resolved")], 2)

    change(database, "p1", age=1)
    database.write("MATCH (n) WHERE NOT (n)--() DELETE n")  # the log's entries too
    following.catch_up()
    assert (statuses(database), following.scans) == ([("p0", "resolved"), ("p1", "open")], 3)


def test_without_the_feed_it_says_so_and_scans(apoc_database, neo4j_server, tmp_path):
    database = apoc_database
    populate(database)
    change(database, "p0", age=1)
    with service(neo4j_server, tmp_path, "--follow") as process:
        process.wait_for("run_succeeded")
        assert "install --follow" in process.wait_for("not_following")["message"]
    assert statuses(database) == [("p0", "open")]


def test_a_cluster_is_refused(database):
    with pytest.raises(InputError, match="--cluster"):
        Following(database, Execution(cluster="local"))
