"""What one enforced rule costs writers, at 100,000 and at 1,000,000 nodes.

Two servers take turns at the same writes, so that load on the machine falls on both alike.
"""

import itertools
import statistics
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

from benchmarks.harness import Scoreboard
from gdbplug.database.connection import Database, open_database
from gdbplug.database.enforcement.switch import enforce, stop_enforcing
from gdbplug.database.sandbox.server import Sandbox
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.parser import parse_rules

SIZES = SMALL, LARGE = 100_000, 1_000_000
RULES = parse_rules("""
    RULE same_city_same_tz MATCH (a:Airport), (b:Airport) WHERE a.city = b.city REQUIRE a.tz = b.tz
    RULE tz_of_its_city MATCH (a:Airport)-[:IN_CITY]->(c:City) REQUIRE a.tz = c.tz
""")
# A city and its four airports are five nodes.
_FILL = """
    UNWIND range(0, $cities - 1) AS id
    CALL (id) {
      CREATE (c:City {id: id, tz: id % 400})
      FOREACH (_ IN range(1, 4) | CREATE (:Airport {city: id, tz: c.tz})-[:IN_CITY]->(c))
    } IN TRANSACTIONS OF 5000 ROWS
"""
_ADD = "UNWIND $ids AS id MATCH (c:City {id: id}) CREATE (:Airport {city: id, tz: c.tz})-[:IN_CITY]->(c)"
_UNRELATED = "UNWIND $ids AS id MATCH (c:City {id: id}) SET c.visited = timestamp()"
# The statement, the rows of one transaction, and how many transactions are timed after as many to warm up.
WRITES = {
    "small write": (_ADD, 1, 600),
    "unrelated write": (_UNRELATED, 1, 300),
    "1,000 rows": (_ADD, 1000, 4),
}


def median_milliseconds(
    databases: dict[int, Database], cities: "itertools.count[int]"
) -> dict[tuple[str, int], float]:
    times = defaultdict(list)
    for name, (statement, rows, count) in WRITES.items():
        for _ in range(2 * count):
            numbers = list(itertools.islice(cities, rows))
            for size, database in databases.items():
                ids = [number * 7919 % (size // 5) for number in numbers]
                start = time.perf_counter()
                database.run(statement, ids=ids)
                times[name, size].append(1000 * (time.perf_counter() - start))
    return {key: statistics.median(found[len(found) // 2 :]) for key, found in times.items()}


def main() -> None:
    board, cities = Scoreboard(), itertools.count()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        databases = {}
        for size in SIZES:
            login = stack.enter_context(Sandbox(Path(folder, str(size)), light=False))
            databases[size] = stack.enter_context(open_database(login.uri, login.username, login.password))
            databases[size].run(_FILL, cities=size // 5)
            databases[size].run("CREATE INDEX FOR (c:City) ON (c.id)")
            databases[size].run("CALL db.awaitIndexes()")
        enforced = {}
        for rule in RULES:
            for database in databases.values():
                enforce(database, rule)
            enforced[rule.name] = median_milliseconds(databases, cities)
            for database in databases.values():
                stop_enforcing(database, rule_id(rule))
        plain = median_milliseconds(databases, cities)  # last, when the JVM is warmest
    for name, times in enforced.items():
        small, large = (times["small write", size] for size in SIZES)
        board.at_most(
            f"{name}: small write, 1M against 100k", large / small, 1.5, f"{large:.2f} and {small:.2f} ms"
        )
        for write in WRITES:
            cost, base = times[write, LARGE], plain[write, LARGE]
            board.figure(
                f"{name}: {write} at 1M",
                f"{cost:.2f} ms, {cost / base:.1f}× the {base:.2f} ms with no trigger",
            )
    board.finish()


if __name__ == "__main__":
    main()
