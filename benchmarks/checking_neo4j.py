"""`check` against the exported Cypher of the same 20 rules on a warm Neo4j.

Neo4j only counts each query's rows, so it pays nothing for sending them. `check` also builds its findings.
"""

import sys
from pathlib import Path

from benchmarks.harness import Scoreboard, best_seconds, data_dir, run_gdbplug
from benchmarks.servers import loaded_sandbox
from gdbplug.database.connection import Database, open_database
from gdbplug.formats.detection import open_graph
from gdbplug.formats.rule_files import read_rules
from gdbplug.rules.cypher import violations_query
from gdbplug.rules.model import Rule

DATASETS = ("openflights", "geonames")
# Neo4j compiles the code that a query uses during its first few runs.
REPEATS = 6


def in_neo4j(database: Database, rule: Rule, repeats: int = REPEATS) -> tuple[int, float]:
    query = f"CALL () {{\n{violations_query(rule).rstrip().rstrip(';')}\n}}\nRETURN count(*) AS violations"
    violations = database.read(query)[0]["violations"]
    return violations, best_seconds(lambda: database.read(query), repeats - 1)


def compare(board: Scoreboard, dataset: str) -> tuple[float, float, float]:
    """The seconds of Cypher, of `load` and of `compute`."""
    path = Path(__file__).parent / "rules" / f"{dataset}.gfd"
    with (
        loaded_sandbox(dataset, lambda: open_graph(data_dir() / "graphs" / dataset)) as login,
        open_database(login.uri, login.username, login.password) as database,
    ):
        counts, times = zip(*(in_neo4j(database, rule) for rule in read_rules(path)), strict=True)
        runs = [
            run_gdbplug("check", path, "--no-write", "--threads", 1, "--json", env=login.env).json
            for _ in range(REPEATS)
        ]
    for result, seconds in zip(runs[0]["rules"], times, strict=True):
        board.figure(result["name"], f"{result['violations']:,} violations, Cypher {seconds:.3f} s")
    board.holds(
        f"{dataset}: same counts", list(counts) == [result["violations"] for result in runs[0]["rules"]]
    )
    load, compute = (min(run["timings"][part] for run in runs) for part in ("load", "compute"))
    board.figure(dataset, f"Cypher {sum(times):.2f} s, load {load:.2f} s, compute {compute:.3f} s")
    return sum(times), load, compute


def main() -> None:
    data_dir()
    board = Scoreboard()
    cypher, load, compute = map(
        sum, zip(*(compare(board, name) for name in sys.argv[1:] or DATASETS), strict=True)
    )
    board.at_least("Cypher / compute", cypher / compute, 10, f"{cypher:.2f} s, {compute:.3f} s")
    board.at_least("Cypher / (load + compute)", cypher / (load + compute), 3, f"{load + compute:.2f} s")
    board.finish()


if __name__ == "__main__":
    main()
