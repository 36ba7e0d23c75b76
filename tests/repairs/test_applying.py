import os
import random
import signal
import subprocess
import sys
import threading
import time

import pytest

from gdbplug.database import feed
from gdbplug.database.annotations import names
from gdbplug.database.annotations.finding_store import dismiss_findings, list_findings
from gdbplug.database.enforcement.switch import enforce
from gdbplug.database.repairs.applying import apply_repairs
from gdbplug.database.repairs.journal import list_repairs
from gdbplug.database.repairs.undoing import undo_repairs
from gdbplug.errors import InputError
from gdbplug.repairs.script import script
from gdbplug.rules.syntax.cypher_statements import statements
from gdbplug.rules.syntax.parser import parse_rules
from gdbplug.rules.syntax.printer import rule_text
from gdbplug.rules.syntax.spelling import name_text
from tests.support.cli import gdbplug, gdbplug_json
from tests.support.repairs import contents, damaged, load, planned
from tests.support.suspects import RULES, shops

KEY = parse_rules("RULE key MATCH (a:P), (b:P) WHERE a.k = b.k REQUIRE false")
ONE_TEXT = "RULE one MATCH (p:P) REQUIRE p.v = 1"
ONE = parse_rules(ONE_TEXT)
EVERY_TYPE = """{k: 1, whole: 2.0, zero: -0.0, nan: 0.0 / 0.0, none: [], floats: [1.0, 2.5], bytes: $bytes,
    z: datetime('2020-01-01T00:00Z'), utc: datetime('2020-01-01T00:00[UTC]'), day: date('2020-02-29'),
    twice: datetime('2020-10-25T02:30:00.123456789+01:00[Europe/Berlin]'), time: time('10:00+02:00'),
    span: duration('P1M2DT3.000000004S'), place: point({latitude: 1, longitude: 2}), long: $long}"""


@pytest.fixture
def db(database):
    return database


def values(database):
    return {row["name"]: row["v"] for row in database.read("MATCH (p:P) RETURN p.name AS name, p.v AS v")}


@pytest.mark.parametrize("seed", range(2))
def test_repair_gives_the_sound_graph_and_undo_the_damaged_one(db, seed):
    load(db, *shops())
    sound = contents(db)
    load(db, *damaged(seed, errors=8 - seed))
    before = contents(db)

    applied = apply_repairs(db, planned(db).repairs, "first")
    assert (applied.made, applied.skipped) == (8 - seed, [])
    assert contents(db) == sound
    assert planned(db).to_json() == {"repairs": [], "left": []}, "the journal is no part of the graph"
    (used,) = db.read(
        "MATCH (e:GdbplugRepair)-[r]->() UNWIND keys(e) + keys(r) AS k RETURN collect(k) AS keys"
    )
    assert set(used["keys"]) <= set(names.KEYS)

    assert undo_repairs(db, "first").made == applied.made
    assert contents(db) == before
    assert list_repairs(db) == []


def test_undo_restores_values_of_every_type(db):
    db.write(
        f"""CREATE (a:P:Q {EVERY_TYPE}), (b:P:Q {EVERY_TYPE}), (x:X {{name: 'x'}}),
        (a)-[:R {EVERY_TYPE}]->(x), (b)-[:R {EVERY_TYPE}]->(x), (x)-[:S {EVERY_TYPE}]->(b), (b)-[:LOOP]->(b),
        (a)-[:T]->(x), (a)-[:T]->(x), (a)-[:T]->(x), (:P {{k: 2, v: datetime('2020-01-01T00:00[UTC]')}})""",
        bytes=b"\0\xff",
        long="long " * 100,
    )
    before = contents(db)
    merged = apply_repairs(db, planned(db, KEY).repairs, "merge")
    assert merged.made == 1
    assert db.read("MATCH (p:Q) RETURN COUNT { (p)--() } AS links") == [{"links": 6}]
    assert apply_repairs(db, planned(db, ONE).repairs, "set").made == 2

    assert [undo_repairs(db, name).made for name in ("set", "merge")] == [2, 1]
    assert contents(db) == before


def test_an_earlier_repair_is_undone_on_a_node_that_a_later_one_merged_away(db):
    db.write("CREATE (:P {k: 1, v: 1})-[:R]->(), (:P {k: 1, v: 2})")
    before = contents(db)
    assert [
        apply_repairs(db, planned(db, rules).repairs, name).made for name, rules in enumerate([ONE, KEY], 1)
    ] == [1, 1]
    db.write("UNWIND range(1, 50) AS n CREATE (:Filler)")

    assert undo_repairs(db, 1).made == 0
    assert [undo_repairs(db, name).made for name in (2, 1)] == [1, 1]
    db.write("MATCH (n:Filler) DELETE n")
    assert contents(db) == before


def test_what_changed_since_is_skipped_by_apply_and_by_undo(db):
    db.write("UNWIND ['early', 'late', 'other', 'gone', 'another'] AS name CREATE (:P {name: name, v: 0})")
    plan = planned(db, ONE)
    db.write("MATCH (p {name: 'early'}) SET p.v = 0.0")
    db.write("MATCH (p {name: 'gone'}) DELETE p")
    db.write("MATCH (p {name: 'another'}) SET p = {name: 'with its id', v: 0}")
    db.write("MATCH (p {name: 'other'}) SET p.note = 'no rule reads this'")

    applied = apply_repairs(db, plan.repairs, "r")
    assert (applied.made, len(applied.skipped)) == (2, 3)
    db.write("MATCH (p {name: 'late'}) SET p.v = 7")
    undone = undo_repairs(db, "r")

    assert (undone.made, len(undone.skipped)) == (1, 1)
    assert values(db) == {"early": 0.0, "late": 7, "other": 0, "with its id": 0}
    assert [each.changes for each in list_repairs(db)] == [1]


@pytest.mark.parametrize(
    ("rules", "write"),
    [
        (ONE, "MATCH (p:P) SET p.v = 7"),
        (KEY, "MATCH (p:P) WITH p ORDER BY id(p) DESC LIMIT 1 SET p.note = 'mine'"),
        (KEY, "MATCH (p:P) CREATE (p)-[:NEW]->(:X)"),
    ],
)
def test_a_writer_that_commits_while_a_repair_waits_is_not_overwritten(db, rules, write):
    db.write("CREATE (:P {k: 1, v: 0}), (:P {k: 1, v: 0})")
    plan, outcomes = planned(db, rules), []
    repairing = threading.Thread(target=lambda: outcomes.append(apply_repairs(db, plan.repairs, "r")))
    with db.driver.session() as session, session.begin_transaction() as writer:
        writer.run(write).consume()
        repairing.start()
        while repairing.is_alive() and not db.run("SHOW TRANSACTIONS WHERE status STARTS WITH 'Blocked'"):
            time.sleep(0.02)
        writer.commit()
    repairing.join()
    after = contents(db)

    db.write("MATCH (n) DETACH DELETE n")
    db.write("CREATE (:P {k: 1, v: 0}), (:P {k: 1, v: 0})")
    db.write(write)
    assert (outcomes[0].made, len(outcomes[0].skipped)) == (0, len(plan.repairs))
    assert plan.repairs
    assert after == contents(db)


def test_a_repair_that_a_constraint_refuses_does_not_stop_the_others(db):
    db.write("CREATE CONSTRAINT only_one FOR (u:U) REQUIRE u.v IS UNIQUE")
    try:
        db.write(
            "CREATE (:U {v: 1}), (:P {name: 'a', v: 0}), (:P:U {name: 'b', v: 0}), (:P {name: 'c', v: 0})"
        )
        applied = apply_repairs(db, planned(db, ONE).repairs, "r")
    finally:
        db.write("DROP CONSTRAINT only_one")

    assert values(db) == {"a": 1, "b": 0, "c": 1}
    assert "already exists" in applied.skipped[0].reason


def test_a_repair_that_an_enforced_rule_refuses_does_not_stop_the_others(apoc_database):
    db = apoc_database
    db.write("UNWIND ['a', 'b', 'c'] AS name CREATE (:P {name: name, v: 0})")
    repairs = planned(db, ONE).repairs
    enforce(db, *parse_rules("RULE guard MATCH (p:P) WHERE p.v = 1 REQUIRE p.name <> 'b'"))

    applied = apply_repairs(db, repairs, "r")

    assert values(db) == {"a": 1, "b": 0, "c": 1}
    assert "guard" in applied.skipped[0].reason


# Runs a command with batches of two, and kills itself before or after one of its queries.
DYING = """
import os, pathlib, signal, sys, threading
from gdbplug.database.repairs import batches, elements
from gdbplug.cli.app import app
batches.BATCH_CHANGES, run = 2, elements.Writer._run
import gdbplug.jobs.repair
import gdbplug.database.annotations.finding_recording, gdbplug.formats.rule_files as files
files.read_rules(pathlib.Path("rules.gfd"))
for line in sys.stdin:
    left, delay, *arguments = line.split()
    left = int(left)
    def counted(*given):
        global left
        if (left := left - 1) == 0:
            threading.Timer(float(delay), os.kill, (os.getpid(), signal.SIGKILL)).start()
        return run(*given)
    if not os.fork():
        elements.Writer._run = counted
        sys.stdout = sys.stderr
        app(arguments, standalone_mode=False)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


def test_undo_gives_back_the_graph_after_a_kill_at_any_moment(db, neo4j_server, tmp_path):
    (tmp_path / "rules.gfd").write_text("\n".join(map(rule_text, RULES)))
    load(db, *damaged(0, errors=8))
    before, rng, partly = contents(db), random.Random(1), 0
    settings = dict(stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1, cwd=tmp_path)
    with subprocess.Popen(
        [sys.executable, "-c", DYING], env=os.environ | neo4j_server.env, **settings
    ) as child:

        def killed(queries, command):
            print(queries, rng.uniform(0, 0.01), command, file=child.stdin)
            return int(child.stdout.readline()) == -signal.SIGKILL

        for queries in (rng.randrange(first, first + 10) for first in (3, 14, 24)):
            assert killed(queries, "repair rules.gfd --apply --yes")
            for repair in list_repairs(db):
                partly += repair.changes < 8
                killed(rng.randrange(2, 12), f"repair --undo {repair.id} --yes")
            for repair in list_repairs(db):
                assert not undo_repairs(db, repair.id).skipped
            assert contents(db) == before
    assert partly >= 2


HOSTILE = "a'b\"c`d\\u0060\\u000A\\ ;\n// */ $x {{type}} DETACH DELETE n;"


def test_the_script_does_what_apply_does_whatever_the_names(db):
    nodes, links = damaged(0, errors=8)
    odd = "".join(HOSTILE.split())
    quoted = name_text(odd)
    for number, value in enumerate([HOSTILE, HOSTILE, HOSTILE + "\\"]):
        nodes[f"h{number}"] = odd, {"name": f"{HOSTILE}{number}", odd: value}
    nodes |= {
        "lost": ("", {"name": HOSTILE, odd: HOSTILE}),
        "twin0": ("P", {"k": HOSTILE}),
        "twin1": ("P", {"k": HOSTILE}),
    }
    links += [("lost", odd, "twin0", {odd: HOSTILE}), ("h0", odd, "twin1"), ("h1", odd, "twin1")]
    links += [("twin0", "LOOP", "twin0"), ("twin1", "SEES", "h2")]
    rules = (
        RULES
        + KEY
        + parse_rules(f"""
        RULE same MATCH (a:{quoted}), (b:{quoted}) REQUIRE a.{quoted} = b.{quoted}
        RULE odd_ends MATCH (a)-[:{quoted}]->(b) REQUIRE a:{quoted} AND b:P""")
    )
    load(db, nodes, links)
    before, plan = contents(db), planned(db, rules)
    assert apply_repairs(db, plan.repairs, "r").made == 11
    repaired = contents(db)
    undo_repairs(db, "r")
    assert contents(db) == before

    text = script(planned(db, rules).repairs)
    assert "apoc" not in text
    for _ in range(2):  # the second time, nothing holds what was seen
        for statement in statements(text):
            db.run(statement.text)
        assert contents(db) == repaired


def test_the_command_asks_first_and_leaves_what_is_dismissed(db, neo4j_server, tmp_path):
    env, rules = neo4j_server.env, tmp_path / "rules.gfd"
    db.write("UNWIND ['a', 'b', 'c'] AS name CREATE (:P {name: name, v: 0})")
    rules.write_text(f"{ONE_TEXT} RULE guard MATCH (p:P) WHERE p.v = 1 REQUIRE p.name <> 'c'")
    gdbplug("rules", "add", rules, env=env)
    gdbplug("check", env=env)
    dismiss_findings(db, [it.id for it in list_findings(db)[0] if '"b"' in it.finding().sentence])
    rules.write_text(ONE_TEXT)

    shown = gdbplug("repair", rules, "--output", tmp_path / "out.cypher", env=env)
    assert "would break the rule guard" in shown.stdout
    assert gdbplug("repair", "--apply", env=env, input="y\n").exit_code == 2
    assert values(db) == {"a": 0, "b": 0, "c": 0}

    applied = gdbplug_json("repair", "--apply", "--yes", env=env)
    assert (applied["applied"], applied["skipped"]) == (1, 0)
    assert values(db) == {"a": 1, "b": 0, "c": 0}
    assert applied["id"] in gdbplug("repair", "--list", env=env).stdout
    assert "can no longer be undone" in gdbplug("uninstall", env=env, input="n\n").stderr
    assert gdbplug_json("repair", "--undo", applied["id"], "--yes", env=env)["undone"] == 1
    assert gdbplug("repair", "--undo", applied["id"], "--yes", env=env).exit_code == 2


def test_a_damaged_or_newer_journal_changes_nothing(db):
    db.write("CREATE (:P {name: 'a', v: 0})")
    apply_repairs(db, planned(db, ONE).repairs, "r")
    db.write("MATCH ()-[r]->() DELETE r")
    assert undo_repairs(db, "r").made == 0
    db.write("MATCH (entry:GdbplugRepair) SET entry.format = 2")
    with pytest.raises(InputError, match="format 2"):
        undo_repairs(db, "r")
    assert values(db) == {"a": 1}


def test_the_feed_logs_a_repair_but_not_its_journal(apoc_database):
    db = apoc_database
    (node,) = db.write("CREATE (p:P {name: 'a', v: 0}) RETURN elementId(p) AS id")
    feed.install_feed(db)
    try:
        apply_repairs(db, planned(db, ONE).repairs, "r")
        assert undo_repairs(db, "r").made == 1
        logged = feed.read_backlog(db)
    finally:
        feed.remove_feed(db)

    assert (logged.nodes, logged.relationships) == ({node["id"]}, set())
