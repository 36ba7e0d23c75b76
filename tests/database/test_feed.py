import threading

import pytest

from gdbplug.database import feed
from gdbplug.database.annotations.uninstall import uninstall
from gdbplug.database.triggers import install_trigger
from gdbplug.errors import InputError
from gdbplug.graph.batches import Selection
from tests.support.annotated import checked, populate
from tests.support.cli import gdbplug_json
from tests.support.service import eventually


@pytest.fixture
def fed(apoc_database):
    apoc_database.write("CREATE (:A {name: 'a', p: 1})-[:R {p: 1}]->(:B {name: 'b'}), (:C {name: 'c'})")
    feed.install_feed(apoc_database)
    return apoc_database


def names_by_id(database):
    return {
        row["id"]: row["name"] for row in database.read("MATCH (n) RETURN elementId(n) AS id, n.name AS name")
    }


def test_each_kind_of_write_is_logged(fed):
    for write, touched, deleted, relationships in [
        ("CREATE ({name: 'd'})", "d", "", 0),
        ("MATCH (n:A) SET n.p = 2", "a", "", 0),
        ("MATCH (n:A) REMOVE n.p", "a", "", 0),
        ("MATCH (n:B) SET n:X", "b", "", 0),
        ("MATCH (n:X) REMOVE n:X", "b", "", 0),
        ("MATCH ()-[r]->() SET r.p = 2", "", "", 1),
        ("MATCH ()-[r]->() REMOVE r.p", "", "", 1),
        ("MATCH (n:A) CREATE (n)-[:S {p: 1}]->(n)", "", "", 1),
        ("MATCH (n:A) SET n.p = 3, n:Y DETACH DELETE n", "a", "a", 2),
        ("MATCH (n {name: 'd'}) DELETE n", "d", "d", 0),
    ]:
        before = names_by_id(fed)
        fed.write(write)
        backlog, names = feed.read_backlog(fed), names_by_id(fed) | before
        logged = [{names[node] for node in nodes} for nodes in (backlog.nodes, backlog.deleted)]
        assert (*logged, len(backlog.relationships)) == (set(touched), set(deleted), relationships), write
        changes = feed.read_changes(fed, backlog, Selection())
        assert {names[node] for node, now in changes.nodes.items() if now is None} == set(deleted)
        feed.clear_log(fed)


def test_rollbacks_and_gdbplugs_own_writes_are_not_logged(fed):
    populate(fed)
    fed.write("MATCH (p:Person) SET p.age = 1")
    feed.clear_log(fed)
    with fed.driver.session() as session, session.begin_transaction() as transaction:
        transaction.run("CREATE (:A)").consume()
        transaction.rollback()
    assert checked(fed, link=True).opened == 6
    fed.write("MATCH (n:A) SET n.gdbplugShard = 1")
    fed.write("MATCH (n:GdbplugFinding) DETACH DELETE n")
    assert feed.read_backlog(fed).entries == []


def test_a_full_log_stops_growing_until_it_is_cleared(apoc_database, monkeypatch):
    monkeypatch.setattr(feed, "MOST_ENTRIES", 5)
    feed.install_feed(apoc_database)
    apoc_database.write("UNWIND range(1, $count) AS i CREATE ()", count=2 * feed.IDS_PER_ENTRY + 1)
    backlog = feed.read_backlog(apoc_database)
    assert (len(backlog.entries), len(backlog.nodes), backlog.overflowed) == (
        3,
        2 * feed.IDS_PER_ENTRY + 1,
        False,
    )
    for _ in range(10):
        apoc_database.write("CREATE ()")
    backlog = feed.read_backlog(apoc_database)
    assert (len(backlog.entries), backlog.overflowed) == (6, True)
    feed.clear_log(apoc_database)
    apoc_database.write("CREATE ()")
    backlog = feed.read_backlog(apoc_database)
    assert (len(backlog.entries), backlog.overflowed) == (1, False)


def test_a_late_commit_blocks_no_writer_is_awaited_by_a_scan_and_is_not_skipped(fed):
    # This trigger holds a commit up for as long as the test keeps a lock.
    install_trigger(
        fed, "gdbplug_slow", "UNWIND $createdNodes AS n WITH n WHERE n:Late MATCH (c:C) SET c.p = 1"
    )
    with fed.driver.session() as session, session.begin_transaction() as holder:
        holder.run("MATCH (c:C) SET c.p = 0").consume()
        late = threading.Thread(target=fed.write, args=["CREATE (:Late {name: 'late'})"])
        late.start()
        eventually(
            lambda: fed.write("SHOW TRANSACTIONS YIELD status WHERE status <> 'Running' RETURN status")
        )
        fed.write("CREATE ({name: 'early'})")
        assert {names_by_id(fed)[node] for node in feed.read_backlog(fed).nodes} == {"early"}
        clearing = threading.Thread(target=feed.clear_log, args=[fed])
        clearing.start()
        clearing.join(1)
        assert clearing.is_alive()
        holder.rollback()
    late.join()
    clearing.join()
    assert {names_by_id(fed)[node] for node in feed.read_backlog(fed).nodes} == {"late"}


def test_the_feed_is_switched_on_and_off_and_uninstalled(apoc_database, neo4j_server):
    assert gdbplug_json("install", "--follow", env=neo4j_server.env)["follow"]
    first = feed.feed_epoch(apoc_database)
    assert not feed.install_feed(apoc_database) and feed.feed_epoch(apoc_database) == first
    apoc_database.write("CREATE (:A)")
    assert not gdbplug_json("install", "--no-follow", env=neo4j_server.env)["follow"]
    assert feed.read_backlog(apoc_database).entries == []
    assert feed.install_feed(apoc_database) and feed.feed_epoch(apoc_database) != first
    apoc_database.write("CREATE (:A)")
    uninstall(apoc_database)
    assert feed.feed_epoch(apoc_database) is None
    assert apoc_database.read("MATCH (n) RETURN labels(n) AS labels") == [{"labels": ["A"]}] * 2


def test_a_newer_feed_is_refused(apoc_database):
    install_trigger(apoc_database, feed.TRIGGER, "RETURN 1", {"format": feed.FORMAT + 1})
    with pytest.raises(InputError, match="format 2"):
        feed.install_feed(apoc_database)
