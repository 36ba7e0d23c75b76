"""Whether decisions outlast kills, reloads, deletions of gdbplug's nodes and restarts of Neo4j.

The tests make 20 of these seeded runs. This makes 200 others, or as many as its argument says.
"""

import os
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from benchmarks.harness import Scoreboard
from gdbplug.database.sandbox.server import Sandbox
from tests.support.mishaps import Mishaps
from tests.support.neo4j import NO_REPLANNING, RestartableNeo4j

FIRST_SEED = 1_000
RUNS_PER_RESTART = 100


def main() -> None:
    board, amiss = Scoreboard(), Counter[str]()
    runs = int(sys.argv[1]) if sys.argv[1:] else 200
    with tempfile.TemporaryDirectory() as folder:
        os.environ["GDBPLUG_STATE_DIR"] = folder
        server = RestartableNeo4j(Sandbox(Path(folder, "neo4j"), settings=NO_REPLANNING))
        with ExitStack() as stack:
            stack.callback(server.stop, kill=True)
            mishaps = Mishaps(server.database, server, Path(folder), lambda: server.restart(kill=True))
            stack.callback(mishaps.close)
            for number in range(1, runs + 1):
                found = mishaps.run(FIRST_SEED + number, restarts_neo4j=number % RUNS_PER_RESTART == 0)
                amiss.update(found.keys())
                if found or number % 10 == 0:
                    board.figure(f"run {number}", found or "in order")
    board.figure(f"in {runs} runs", ", ".join(f"{count} {what}" for what, count in mishaps.events.items()))
    for kind in ("decisions", "missing findings", "surplus findings", "user data", "run numbers", "the log"):
        board.at_most(f"runs that went wrong in {kind}", amiss[kind], 0)
    board.finish()


if __name__ == "__main__":
    main()
