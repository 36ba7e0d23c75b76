"""Handling 100 changes against a full scan and check, on live Neo4j, at 100,000 and 1,000,000 nodes.

`python -m benchmarks.following [CHECKOUT]` also races the step of another checkout, such as release 0.1.0.
"""

import random
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.generator import generated_csv
from benchmarks.harness import ROOT, Scoreboard, best_seconds, run_python
from benchmarks.servers import loaded_neo4j
from gdbplug.checking.options import CheckOptions
from gdbplug.database import feed
from gdbplug.database.annotations.options import AnnotationOptions
from gdbplug.database.annotations.recording import Recorder, RunKind, recording
from gdbplug.database.annotations.rule_store import add_rules, list_rules
from gdbplug.database.connection import Database
from gdbplug.database.stream import Neo4jSource
from gdbplug.formats.detection import open_graph
from gdbplug.formats.rule_files import read_rules
from gdbplug.graph.batches import GraphSource
from gdbplug.mining.options import MiningOptions
from gdbplug.service.follow import Follower
from gdbplug.service.scan import Scan
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import Origin

ELEMENTS_PER_NODE = 4.264
ERROR_RATE = 0.001
WARM_UP_ROUNDS = 40
ROUNDS = 21

_PERSON = "MATCH (p:Person) WHERE id(p) = $one"
_PAIR = f"{_PERSON} MATCH (q:Person) WHERE id(q) = $other"
# A hundred transactions. The last four of them break rules.
CHANGES = {
    f"{_PAIR} SET p.grade = q.grade, p.band = q.band": 25,
    f"{_PERSON} SET p.name = $name": 15,
    f"{_PAIR} CREATE (p)-[:KNOWS]->(q)": 15,
    f"""{_PERSON} MATCH (job)<-[:WORKS_AT]-(p)-[:LIVES_IN]->(home)
        CREATE (job)<-[:WORKS_AT]-(new:Person)-[:LIVES_IN]->(home)
        SET new = properties(p), new.name = $name""": 15,
    f"""{_PAIR} MATCH (p)-[old:LIVES_IN]->() MATCH (q)-[:LIVES_IN]->(home)
        DELETE old CREATE (p)-[:LIVES_IN]->(home) SET p.country = home.country""": 11,
    f"{_PERSON} DETACH DELETE p": 10,
    f"{_PERSON} SET p:Retired": 5,
    f"{_PERSON} SET p.country = 'nowhere'": 2,
    f"{_PERSON} SET p.industry = 'none'": 1,
    f"{_PERSON} REMOVE p.band": 1,
}


class Figures(NamedTuple):
    full: float
    step: float
    load: float
    compute: float
    exact: bool


def recorded(database: Database, kind: RunKind, work: Callable[[Recorder], None]) -> Recorder:
    with recording(database, kind) as run:
        work(run)
    return run


def make_changes(database: Database, people: int, rng: random.Random) -> None:
    for query, times in CHANGES.items():
        for _ in range(times):
            database.run(
                query, one=rng.randrange(people), other=rng.randrange(people), name=f"new{rng.random()}"
            )


def stored_counts(database: Database) -> list[tuple[int | None, int | None]]:
    return [(rule.violations, rule.finding_count) for rule in list_rules(database)]


def skewed_graph(nodes: int) -> tuple[str, Callable[[], GraphSource]]:
    """The name of its store, and its source."""
    size = int(nodes * ELEMENTS_PER_NODE)
    return f"skewed-{nodes}-nodes", lambda: open_graph(generated_csv(size, error_rate=ERROR_RATE))


def measure(nodes: int) -> Figures:
    with loaded_neo4j(*skewed_graph(nodes)) as database:
        add_rules(database, read_rules(ROOT / "benchmarks" / "rules" / "following.gfd"))
        feed.install_feed(database)
        people = database.read("MATCH (p:Person) RETURN count(p) AS people")[0]["people"]
        options = CheckOptions(limit=2 * AnnotationOptions().findings_per_rule)
        scan = Scan(database, Origin(Neo4jSource(database), database), Execution(), options, MiningOptions())
        follower, rng, steps = Follower(scan), random.Random(0), []
        recorded(database, "check", follower.full)
        for _ in range(WARM_UP_ROUNDS + ROUNDS):
            make_changes(database, people, rng)
            started = time.perf_counter()
            timings = recorded(database, "follow", follower.step).record.timings
            steps.append((time.perf_counter() - started, timings["load"], timings["compute"]))
        followed = stored_counts(database)
        full = best_seconds(lambda: recorded(database, "check", scan.full), repeats=2)
        medians = map(median, zip(*steps[WARM_UP_ROUNDS:], strict=True))
        return Figures(full, *medians, exact=followed == stored_counts(database))


def measure_checkout(checkout: Path, nodes: int) -> Figures:
    """By its own copy of this benchmark."""
    code = f"import json, benchmarks.following as it; print(json.dumps(it.measure({nodes})))"
    return Figures(*run_python("-Pc", code, env={"PYTHONPATH": str(checkout)}).json)


def main() -> None:
    board = Scoreboard()
    small, large = measured = [measure(nodes) for nodes in (100_000, 1_000_000)]
    for name, each in zip(("100,000", "1,000,000"), measured, strict=True):
        parts = f"{each.load * 1000:.0f} reading, {each.compute * 1000:.0f} checking, the rest storing"
        board.figure(
            f"{name} nodes", f"full {each.full:.2f} s; 100 changes {each.step * 1000:.0f} ms ({parts})"
        )
    board.holds("counts equal those of the full check", small.exact and large.exact)
    board.at_least("times faster than a full scan and check, at 1M nodes", large.full / large.step, 100)
    board.at_most("time at 1M nodes over time at 100k", large.step / small.step, 2)
    if sys.argv[1:]:
        theirs = measure_checkout(Path(sys.argv[1]).resolve(), 1_000_000)
        detail = f"its step {theirs.step * 1000:.0f} ms, its full scan and check {theirs.full:.2f} s"
        board.at_least("times faster than the other checkout's step", theirs.step / large.step, 2, detail)
    board.finish()


if __name__ == "__main__":
    main()
