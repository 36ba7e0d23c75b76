"""What one enforced rule costs writers, at 100,000 and at 1,000,000 nodes.

Two servers take turns at the same writes, so that load on the machine falls on both alike.
"""

import itertools
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from benchmarks.harness import Scoreboard
from gdbplug.database.connection import Database, open_database
from gdbplug.database.enforcement.switch import enforce, stop_enforcing
from gdbplug.database.sandbox.server import Sandbox
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.parser import parse_rules

SIZES = SMALL, LARGE = 100_000, 1_000_000
RULES = parse_rules("""
    RULE same_city_same_tz MATCH (a:Airport), (b:Airport) WHERE a.city = b.city REQUIRE a.tz = b.tz
    RULE tz_of_its_city MATCH (a:Airport)-[:IN_CITY]->(c:City) REQUIRE a.tz = c.tz
    RULE one_city_each MATCH (a:Airport) REQUIRE COUNT { (a)-[:IN_CITY]->(:City) } = 1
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
# The statement, the rows of one transaction, and how many transactions make a round.
WRITES = {
    "small write": (_ADD, 1, 400),
    "unrelated write": (_UNRELATED, 1, 100),
    "1,000 rows": (_ADD, 1000, 3),
}
ROUNDS = 3

Times = dict[tuple[str, int], float]


@contextmanager
def filled_databases() -> Iterator[dict[int, Database]]:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        databases = {}
        for size in SIZES:
            login = stack.enter_context(Sandbox(Path(folder, str(size)), light=False))
            database = stack.enter_context(open_database(login.uri, login.username, login.password))
            database.run(_FILL, cities=size // 5)
            database.run("CREATE INDEX FOR (c:City) ON (c.id)")
            database.run("CREATE INDEX FOR (a:Airport) ON (a.city)")
            database.run("CALL db.awaitIndexes()")
            databases[size] = database
        yield databases


def median_milliseconds(databases: dict[int, Database], rule: Rule | None, cities: Iterator[int]) -> Times:
    for database in databases.values() if rule else ():
        enforce(database, rule)
    times = defaultdict(list)
    for name, (statement, rows, count) in WRITES.items():
        for _ in range(count):
            numbers = list(itertools.islice(cities, rows))
            for size, database in databases.items():
                ids = [number * 7919 % (size // 5) for number in numbers]
                start = time.perf_counter()
                database.run(statement, ids=ids)
                times[name, size].append(1000 * (time.perf_counter() - start))
    for database in databases.values() if rule else ():
        stop_enforcing(database, rule_id(rule))
    return {key: statistics.median(found) for key, found in times.items()}


def measure(databases: dict[int, Database]) -> None:
    board, cities = Scoreboard(), itertools.count()
    best: dict[Rule | None, Times] = defaultdict(dict)
    for rule in [*RULES, None] * ROUNDS:
        for key, median in median_milliseconds(databases, rule, cities).items():
            best[rule][key] = min(median, best[rule].get(key, median))
    for rule in RULES:
        small, large = (best[rule]["small write", size] for size in SIZES)
        board.at_most(
            f"{rule.name}: small write, 1M against 100k",
            large / small,
            1.5,
            f"{large:.2f} and {small:.2f} ms",
        )
        for write in WRITES:
            cost, plain = best[rule][write, LARGE], best[None][write, LARGE]
            board.figure(
                f"{rule.name}: {write} at 1M", f"{cost:.2f} ms, against {plain:.2f} ms with no trigger"
            )
    board.finish()


if __name__ == "__main__":
    with filled_databases() as filled:
        measure(filled)
