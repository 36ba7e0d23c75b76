"""The running service, against a live Neo4j."""

import json
import signal
import time
from itertools import pairwise

from gdbplug.database.annotations.outbox import count_alerts
from gdbplug.database.annotations.reading import read_annotations
from gdbplug.database.annotations.rule_store import add_rules, list_rules
from gdbplug.database.annotations.status import read_status
from gdbplug.database.annotations.uninstall import uninstall
from tests.support.annotated import SAME_COUNTRY, change, checked, populate, statuses
from tests.support.cli import gdbplug, gdbplug_json
from tests.support.service import eventually, receiver, service


def test_breaking_a_rule_sends_one_alert_and_mending_it_resolves(database, neo4j_server, tmp_path):
    populate(database)
    with (
        receiver() as hook,
        service(neo4j_server, tmp_path, "--every", "200ms", "--webhook", hook.address) as served,
    ):
        served.whole_run()
        assert (served.get("/healthz")[0], served.get("/readyz")[0], hook.bodies) == (200, 200, [])

        change(database, "p1", age=12)
        eventually(lambda: hook.bodies)
        served.whole_run()
        (alert,) = hook.bodies
        assert (alert["opened_count"], alert["opened"][0]["rule"]) == (1, "adults") and "p1" in alert["text"]
        assert statuses(database) == [("p1", "open")]
        eventually(lambda: 'gdbplug_violations{rule="adults"} 1.0' in served.get("/metrics")[1])
        assert json.loads(served.get("/findings")[1])["findings"][0]["id"] == alert["opened"][0]["id"]
        assert "p1" in served.get("/")[1]
        status = gdbplug_json("status", env=neo4j_server.env)
        assert status["next_run"] and status["last_run"]["status"] == "succeeded"

        change(database, "p1", age=40)
        eventually(lambda: len(hook.bodies) == 2)
        assert (hook.bodies[1]["resolved_count"], statuses(database)) == (1, [("p1", "resolved")])

        change(database, "p2", country="elsewhere")
        add_rules(database, [SAME_COUNTRY])
        eventually(lambda: len(hook.bodies) == 3)
        assert hook.bodies[2]["opened"][0]["rule"] == "same_country"

        served.signal(signal.SIGTERM)
        assert served.exit_code() == 0
        assert served.events("stopped") and len(hook.bodies) == 3
    log = served.log_file.read_text()
    assert neo4j_server.password not in log and "hook-secret" not in log
    assert (read_status(database).services, read_status(database).running) == ([], None)


def test_alerts_are_retried_and_outlast_a_restart(database, neo4j_server, tmp_path):
    populate(database)
    change(database, "p1", age=12)
    with receiver() as hook:
        hook.status = 302
        with service(neo4j_server, tmp_path, "--webhook", hook.address) as served:
            assert served.wait_for("alert_failed")["error"] == "HTTP 302"
        change(database, "p2", age=12)
        checked(database)  # by hand, while no service runs
        hook.status = 200
        with service(neo4j_server, tmp_path, "--webhook", hook.address) as served:
            served.wait_for("alert_delivered", 2)
        assert [body["opened"][0]["names"] for body in hook.bodies] == [['Person "p1"'], ['Person "p2"']]
        assert hook.requests[0]["Idempotency-Key"] == hook.bodies[0]["id"]
    assert count_alerts(database) == 0


def test_two_instances_take_turns_and_alert_once(database, neo4j_server, tmp_path):
    populate(database)
    change(database, "p1", age=12)
    with receiver() as hook:
        arguments = (neo4j_server, tmp_path, "--every", "500ms", "--webhook", hook.address)
        with service(*arguments) as one, service(*arguments) as other:
            one.wait_for("run_succeeded", 2)
            other.wait_for("run_succeeded", 2)
            eventually(lambda: hook.bodies and not count_alerts(database))
            assert len(hook.bodies) == 1
    runs = read_annotations(database).runs
    assert all(earlier.finished_at <= later.started_at for later, earlier in pairwise(runs))


def test_sigterm_ends_a_run_that_cannot_be_interrupted(database, neo4j_server, tmp_path):
    populate(database)
    change(database, "p1", age=12)
    with service(neo4j_server, tmp_path, interrupt=("read_present_findings", 0, signal.SIGTERM)) as served:
        assert served.exit_code() == 0
    status = read_status(database)
    assert (status.last_run.status, status.last_run.error, status.running) == (
        "failed",
        "The run was stopped.",
        None,
    )
    assert statuses(database) == []


def test_stopping_does_not_undo_an_uninstall(database, neo4j_server, tmp_path):
    with service(neo4j_server, tmp_path, "--cron", "@yearly") as served:
        served.wait_for("started")
        served.signal(signal.SIGSTOP)  # so that no heartbeat comes between
        uninstall(database)
        served.signal(signal.SIGTERM)
        served.signal(signal.SIGCONT)
        assert served.exit_code() == 0
    assert not read_status(database).installed


def test_jobs_come_from_the_settings_file_and_routing_addresses_work(database, neo4j_server, tmp_path):
    populate(database, people=60, rules=[])
    (tmp_path / "password").write_text(neo4j_server.password + "\n")
    (tmp_path / "gdbplug.toml").write_text(
        '[serve]\ncron = "0 0 1 1 *"\ntimezone = "Asia/Tokyo"\nmine_every = "1d"\n'
        "[serve.mining]\nmax_nodes = 2\nmin_support = 2\ntop = 3\n"
    )
    login = ("--uri", "neo4j://" + neo4j_server.uri.partition("://")[2], "--password-file", "password")
    with service(neo4j_server, tmp_path, *login) as served:
        assert served.wait_for("run_succeeded")["kind"] == "mine"
        assert served.wait_for("started")["next"]["check"].endswith("-01-01T00:00:00+09:00")
    assert {rule.status for rule in list_rules(database)} == {"proposed"}
    with service(neo4j_server, tmp_path, *login) as served:
        served.wait_for("started")
        time.sleep(0.5)
    assert len(read_annotations(database).runs) == 1, "a restart must not mine again"


def test_a_port_in_use_is_refused_before_anything_is_written(database, neo4j_server):
    with receiver() as other:
        result = gdbplug("serve", "--port", other.server_port, env=neo4j_server.env)
    assert (result.exit_code, "Cannot listen" in result.stderr) == (2, True)
    assert not read_status(database).installed


def test_dropped_idle_connections_do_not_fail_readiness(database, neo4j_server, tmp_path):
    def connections():
        rows = database.read("CALL dbms.listConnections() YIELD connectionId AS id RETURN id")
        return {row["id"] for row in rows}

    ours = connections()
    with service(neo4j_server, tmp_path) as served:
        served.wait_for("run_succeeded")
        for _ in range(3):
            theirs = list(connections() - ours)
            assert database.run("CALL dbms.killConnections($ids)", ids=theirs)
            assert served.get("/readyz")[0] == 200
