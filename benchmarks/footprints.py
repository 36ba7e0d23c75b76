"""`check` of one rule on a live graph of 1M nodes and 3M relationships, of which it reads the footprint.

A one-hop rule runs against its own Cypher, and a rule about cities against a database that holds only them.
Each database has a stored placement, as after a first `run`.
"""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import pyarrow.compute as pc

from benchmarks.checking_neo4j import in_neo4j
from benchmarks.following import ELEMENTS_PER_NODE, ERROR_RATE, skewed_graph
from benchmarks.generator import Generated, generate
from benchmarks.harness import Scoreboard, run_gdbplug, scratch_dir
from benchmarks.servers import loaded_sandbox
from gdbplug.database.connection import open_database
from gdbplug.database.sandbox.server import Login
from gdbplug.formats.detection import open_graph
from gdbplug.graph.batches import GraphSource
from gdbplug.rules.syntax.parser import parse_rule

NODES = 1_000_000
SIZE = int(NODES * ELEMENTS_PER_NODE)
REPEATS = 5
ONE_HOP = "RULE country_of_home MATCH (p:Person)-[:LIVES_IN]->(c:City) REQUIRE p.country = c.country"
CITIES = "RULE money MATCH (a:City), (b:City) WHERE a.country = b.country REQUIRE a.currency = b.currency"


@dataclass(frozen=True)
class Checked:
    violations: int
    load: float
    compute: float
    command: float

    @property
    def seconds(self) -> float:
        return self.load + self.compute

    def __str__(self) -> str:
        return f"load {self.load:.3f} s, compute {self.compute:.3f} s, the command {self.command:.2f} s"


def placed(login: Login, folder: Path) -> dict[str, str]:
    """The environment for commands on this database."""
    env = login.env | {"GDBPLUG_STATE_DIR": str(folder)}
    run_gdbplug("place", "--shards", 4, env=env)
    return env


def checked(rule: str, env: dict[str, str]) -> Checked:
    """The best of a few runs, which also warm Neo4j."""
    path = Path(env["GDBPLUG_STATE_DIR"], "rule.gfd")
    path.write_text(rule)
    runs = [run_gdbplug("check", path, "--no-write", "--json", env=env) for _ in range(REPEATS)]
    results = [
        Checked(
            run.json["violations"], run.json["timings"]["load"], run.json["timings"]["compute"], run.seconds
        )
        for run in runs
    ]
    return min(results, key=lambda each: each.seconds)


def only_cities() -> GraphSource:
    graph = generate(SIZE, error_rate=ERROR_RATE)
    cities = graph.nodes.filter(pc.field(":LABEL") == "City")
    folder = scratch_dir(f"cities-{SIZE}")
    return open_graph(Generated(cities, graph.relationships.slice(0, 0), frozenset()).write_csv(folder))


def main() -> None:
    board = Scoreboard()
    with (
        loaded_sandbox(*skewed_graph(NODES)) as login,
        open_database(login.uri, login.username, login.password) as database,
        tempfile.TemporaryDirectory() as folder,
    ):
        env = placed(login, Path(folder))
        one_hop, among_all = checked(ONE_HOP, env), checked(CITIES, env)
        violations, cypher = in_neo4j(database, parse_rule(ONE_HOP), REPEATS)
    board.holds("one hop: the same count as Cypher", one_hop.violations == violations, f"{violations:,}")
    board.at_most(
        "one hop: (load + compute) / Cypher", one_hop.seconds / cypher, 2, f"{one_hop}; Cypher {cypher:.2f} s"
    )

    with loaded_sandbox("skewed-cities", only_cities) as login, tempfile.TemporaryDirectory() as folder:
        alone = checked(CITIES, placed(login, Path(folder)))
    board.holds("cities: the same count", among_all.violations == alone.violations, f"{alone.violations:,}")
    board.figure("cities in the whole graph", among_all)
    board.figure("cities alone", alone)
    board.at_most(
        "cities: load + compute, in the whole graph / alone", among_all.seconds / alone.seconds, 1.5
    )
    board.at_most("cities: the command, in the whole graph / alone", among_all.command / alone.command, 1.5)
    board.finish()


if __name__ == "__main__":
    main()
