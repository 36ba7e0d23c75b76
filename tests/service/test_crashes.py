"""Whatever dies and whenever, the next run ends as a clean one would."""

import random
import signal
from contextlib import closing
from functools import partial

import psutil
import pytest

from gdbplug.database import connection
from gdbplug.database.annotations.finding_store import dismiss_findings
from gdbplug.database.annotations.outbox import count_alerts
from gdbplug.database.annotations.reading import read_annotations
from gdbplug.database.annotations.rule_store import decide_rules, list_rules
from gdbplug.database.failures import ConnectionLostError
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.annotated import (
    ADULTS,
    SAME_COUNTRY,
    change,
    checked,
    findings,
    populate,
    statuses,
    user_data,
)
from tests.support.mishaps import Mishaps
from tests.support.neo4j import open_login
from tests.support.service import eventually, receiver, service

DECISIONS = {"adults": "accepted", "same_country": "accepted", "retired": "rejected"}


class World:
    """p0 is a dismissed exception and p1 stays wrong. Each step mends one person and breaks the next."""

    def __init__(self, database):
        self.database, self.wrong = database, 2
        retired = parse_rule("RULE retired MATCH (p:Person) REQUIRE p.age > 65")
        populate(database, people=30, rules=[ADULTS, SAME_COUNTRY, retired])
        decide_rules(database, ["retired"], "rejected")
        change(database, "p0", age=1)
        checked(database)
        dismiss_findings(database, [findings(database)[0].id], "a known exception")
        change(database, "p1", "p2", age=1)
        checked(database)

    def step(self):
        change(self.database, f"p{self.wrong}", age=30)
        self.wrong += 1
        change(self.database, f"p{self.wrong}", age=1)
        self.data = user_data(self.database)

    def expected(self, wrong):
        mended = [(f"p{number}", "resolved") for number in range(2, wrong)]
        return sorted([("p0", "dismissed"), ("p1", "open"), (f"p{wrong}", "open"), *mended])

    def assert_as_after_a_clean_run(self):
        assert statuses(self.database) == self.expected(self.wrong)
        rules = list_rules(self.database)
        assert {rule.name: rule.status for rule in rules} == DECISIONS
        assert [rule.violations for rule in rules] == [3, 0, None]
        assert [each.note for each in findings(self.database) if each.note] == ["a known exception"]
        assert user_data(self.database) == self.data


def test_sigkill_at_twenty_seeded_moments(database, neo4j_server, tmp_path):
    world, rng = World(database), random.Random(20)
    with receiver() as hook:
        hook.status = 503  # so that alerts stay queued, to be counted
        arguments = (neo4j_server, tmp_path, "--every", "1h", "--webhook", hook.address)
        world.step()
        with service(*arguments, interrupt=(None, 0, signal.SIGKILL)) as served:
            served.wait_for("run_succeeded")
            queries = [event["name"] for event in served.events("query")]
        write_back = queries.index("read_rule_names") + 1
        moments = rng.sample(range(1, write_back), 10) + rng.sample(range(write_back, len(queries)), 8)
        for moment in [*moments, len(queries), len(queries)]:
            world.step()
            delay = rng.choice([0, rng.uniform(0.001, 0.01)])
            with service(*arguments, interrupt=(moment, delay, signal.SIGKILL)) as served:
                assert served.exit_code() == -signal.SIGKILL
            assert statuses(database) in (world.expected(world.wrong - 1), world.expected(world.wrong))
            assert checked(database, wait_seconds=10).status == "succeeded"
            world.assert_as_after_a_clean_run()
    assert count_alerts(database) == 21, "each change is queued exactly once"
    outcomes = [run.status for run in read_annotations(database).runs]
    assert outcomes.count("failed") >= 10 and "running" not in outcomes


@pytest.mark.parametrize(
    ("moment", "kill"), [("other", False), ("resolve_findings", True)], ids=["scan", "write"]
)
def test_neo4j_restarts_in_mid_run(restartable_neo4j, tmp_path, monkeypatch, moment, kill):
    monkeypatch.setattr(connection, "RETRY_SECONDS", 0)
    world = World(restartable_neo4j.database)
    world.step()
    with service(
        restartable_neo4j, tmp_path, "--every", "300ms", interrupt=(moment, 0, signal.SIGSTOP)
    ) as served:
        eventually(lambda: psutil.Process(served.process.pid).status() == psutil.STATUS_STOPPED)
        with open_login(restartable_neo4j.login) as impatient:
            restartable_neo4j.stop(kill=kill)
            with pytest.raises(ConnectionLostError):
                impatient.read("RETURN 1")
        served.signal(signal.SIGCONT)
        assert (served.get("/healthz")[0], served.get("/readyz")[0]) == (200, 503)
        restartable_neo4j.start()
        served.wait_for("run_succeeded")
        assert served.get("/readyz")[0] == 200
        world.assert_as_after_a_clean_run()


def test_twenty_seeded_runs_amid_kills_reloads_deletions_and_a_restart(restartable_neo4j, tmp_path):
    server = restartable_neo4j
    with closing(Mishaps(server.database, server, tmp_path, partial(server.restart, kill=True))) as mishaps:
        for seed in range(20):
            assert mishaps.run(seed, restarts_neo4j=seed == 19) == {}, seed
    assert mishaps.events["decisions"] >= 20 and mishaps.events["kills"] >= 5
