"""What the change feed costs writers, against the same writes with no trigger."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from benchmarks.harness import Scoreboard
from benchmarks.servers import loaded_neo4j
from gdbplug.database import feed
from gdbplug.database.connection import Database
from gdbplug.graph.records import Node, RecordSource

NODES = 10_000
TRANSACTIONS = 400
WRITERS = 4
ROUNDS = 5


def set_properties(database: Database, first: int = 0, count: int = TRANSACTIONS) -> None:
    with database.driver.session() as session:
        for node in range(first, first + count):
            session.run("MATCH (n:Item) WHERE id(n) = $node SET n.p = rand()", node=node).consume()


def set_concurrently(database: Database) -> None:
    with ThreadPoolExecutor(WRITERS) as writers:
        list(
            writers.map(
                lambda writer: set_properties(database, 1_000 * writer, TRANSACTIONS // WRITERS),
                range(WRITERS),
            )
        )


def create_in_bulk(database: Database) -> None:
    database.run("UNWIND range(1, 5000) AS i CREATE (:New {i: i})-[:TO]->(:New {i: -i})")


WORKLOADS: dict[str, Callable[[Database], None]] = {
    f"{TRANSACTIONS} transactions that set one property": set_properties,
    f"the same from {WRITERS} writers": set_concurrently,
    "one transaction that creates 10,000 nodes and 5,000 relationships": create_in_bulk,
}


def main() -> None:
    board = Scoreboard()
    items = RecordSource([Node(str(number), frozenset(["Item"])) for number in range(NODES)])
    seconds: dict[tuple[str, bool], list[float]] = {}
    with loaded_neo4j("items", lambda: items) as database:
        for with_feed in (False, True) * (2 + ROUNDS):
            (feed.install_feed if with_feed else feed.remove_feed)(database)
            for name, workload in WORKLOADS.items():
                started = time.perf_counter()
                workload(database)
                seconds.setdefault((name, with_feed), []).append(time.perf_counter() - started)
    for name in WORKLOADS:
        plain, fed = (median(seconds[name, with_feed][-ROUNDS:]) for with_feed in (False, True))
        board.figure(
            name, f"{plain * 1000:.0f} ms plain, {fed * 1000:.0f} ms with the feed: {fed / plain:.2f}×"
        )
    board.finish()


if __name__ == "__main__":
    main()
