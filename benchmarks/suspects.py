"""Is the time to weigh findings into suspects linear in the findings?"""

import argparse
import time

from benchmarks.harness import Scoreboard
from gdbplug.checking.check import check
from gdbplug.graph.batches import Selection
from gdbplug.graph.records import Node, RecordSource, Relationship
from gdbplug.jobs.suspects import fresh_suspects
from gdbplug.rules.syntax.parser import parse_rules
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import Origin

RULES = parse_rules("""
RULE ends MATCH (a)-[:IN]->(b) REQUIRE a:Shop AND b:City
RULE one_city MATCH (s:Shop) REQUIRE COUNT { (s)-[:IN]->(:City) } = 1
RULE same_country MATCH (s:Shop)-[:IN]->(c:City) REQUIRE s.country = c.country
RULE currency MATCH (a:Shop), (b:Shop) WHERE a.country = b.country REQUIRE a.currency = b.currency
RULE size MATCH (s:Shop) REQUIRE s.size IS :: INTEGER AND s.size >= 0
RULE key MATCH (a:Shop), (b:Shop) WHERE a.name = b.name REQUIRE false
""")
SHOPS_PER_CITY = 10


def chain(cities: int) -> RecordSource:
    """In each city a shop has the wrong country, one a size as text, one a twin, and one a reversed IN."""
    nodes, links = [], []
    for city in range(cities):
        nodes.append(Node(f"c{city}", frozenset({"City"}), {"country": city}))
        for place in range(SHOPS_PER_CITY):
            shop = f"s{city}-{place}"
            values = {
                "name": f"Shop {city}-{place - (place == 3)}",
                "country": (city + (place == 0)) % cities,
                "currency": city,
                "size": str(city) if place == 1 else city,
            }
            nodes.append(Node(shop, frozenset({"Shop"}), values))
            links.append(Relationship(*(shop, f"c{city}")[:: -1 if place == 4 else 1], "IN"))
    return RecordSource(nodes, links)


def seconds_to_weigh(cities: int, board: Scoreboard) -> float:
    with Origin(chain(cities), keeps_placement=False).sharded(Selection(), Execution(1, 1)) as sharded:
        results, times = check(sharded.shards, RULES).rules, []
        for _ in range(2):
            started = time.process_time()
            suspects = fresh_suspects(sharded, results, {})
            times.append(time.process_time() - started)
    findings = sum(result.finding_count for result in results)
    board.figure(f"{findings:,} findings to {len(suspects):,} suspects", f"{min(times):.2f} s")
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cities", type=int, default=12_500, help="each gives eight findings")
    cities, board = parser.parse_args().cities, Scoreboard()
    small, large = (seconds_to_weigh(count, board) for count in (cities // 10, cities))
    board.at_most("time for ten times the findings, as a ratio", large / small, 12)
    board.finish()


if __name__ == "__main__":
    main()
