"""`check` against the exported Cypher of the same 20 rules on a warm Neo4j.

Neo4j only counts each query's rows, so it pays nothing for sending them. `check` also builds its findings.
"""

import sys
from pathlib import Path

from benchmarks.harness import Scoreboard, best_seconds, data_dir, run_gdbplug, scratch_dir
from gdbplug.database.connection import Database, open_database
from gdbplug.database.importer import import_graph
from gdbplug.database.sandbox.server import Sandbox
from gdbplug.formats.detection import open_graph
from gdbplug.formats.rule_files import read_rules
from gdbplug.rules.cypher import violations_query
from gdbplug.rules.model import Rule

DATASETS = ("openflights", "geonames")
REPEATS = 3


def in_neo4j(database: Database, rule: Rule) -> tuple[int, float]:
    query = f"CALL () {{\n{violations_query(rule).rstrip().rstrip(';')}\n}}\nRETURN count(*) AS violations"
    violations = database.read(query)[0]["violations"]
    return violations, best_seconds(lambda: database.read(query), REPEATS - 1)


def compare(board: Scoreboard, dataset: str) -> tuple[float, float, float]:
    """The seconds of Cypher, of `load` and of `compute`."""
    path = Path(__file__).parent / "rules" / f"{dataset}.gfd"
    with (
        Sandbox(scratch_dir(f"checking-neo4j-{dataset}"), light=False) as login,
        open_database(login.uri, login.username, login.password) as database,
    ):
        if not database.read("MATCH (n) RETURN count(n) AS nodes")[0]["nodes"]:
            import_graph(database, open_graph(data_dir() / "graphs" / dataset))
        env = {"NEO4J_URI": login.uri, "NEO4J_USERNAME": login.username, "NEO4J_PASSWORD": login.password}
        runs = [
            run_gdbplug("check", path, "--no-write", "--threads", 1, "--json", env=env).json
            for _ in range(REPEATS)
        ]
        counts, times = zip(*(in_neo4j(database, rule) for rule in read_rules(path)), strict=True)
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
    board.figure("Cypher / (load + compute)", f"{cypher / (load + compute):.2f}")
    board.finish()


if __name__ == "__main__":
    main()
