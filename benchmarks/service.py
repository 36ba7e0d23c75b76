"""Whether `gdbplug serve` can be left alone: its memory over 200 checks of a graph that keeps changing."""

import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import threading
import urllib.request
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import psutil

from benchmarks.harness import Scoreboard
from gdbplug.database.annotations.rule_store import add_rules
from gdbplug.database.connection import Database, open_database
from gdbplug.database.sandbox.server import Sandbox
from gdbplug.rules.syntax.parser import parse_rules

CYCLES, SETTLED = 200, 20
PEOPLE, CITIES, WRONG, CHANGED = 20_000, 200, 200, 10
RULES = """
RULE adults MATCH (p:Person) REQUIRE p.age >= 18
RULE same_country MATCH (p:Person)-[:LIVES_IN]->(c:City) REQUIRE p.country = c.country
RULE one_currency MATCH (a:City), (b:City) WHERE a.country = b.country REQUIRE a.currency = b.currency
"""


class Receiver(BaseHTTPRequestHandler):
    alerts = 0

    def do_POST(self) -> None:
        self.rfile.read(int(self.headers["Content-Length"]))
        Receiver.alerts += 1
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_: object) -> None:
        pass


def populate(database: Database) -> None:
    database.write(
        """UNWIND range(0, $cities - 1) AS number
           CREATE (city:City {name: 'city ' + number, country: number % 20, currency: number % 20})
           WITH city, number UNWIND range(number, $people - 1, $cities) AS person
           CREATE (:Person {name: 'person ' + person, number: person, age: 30, country: city.country})
                  -[:LIVES_IN]->(city)""",
        cities=CITIES,
        people=PEOPLE,
    )
    database.write("CREATE INDEX FOR (p:Person) ON (p.number)")
    add_rules(database, parse_rules(RULES))


def set_age(database: Database, people: list[int], age: int) -> None:
    database.write("MATCH (p:Person) WHERE p.number IN $people SET p.age = $age", people=people, age=age)


def watch(
    service: "subprocess.Popen[str]", database: Database, order: list[int]
) -> tuple[list[float], list[float]]:
    """After each check: notes the memory, mends and breaks some people, and reads as a monitor would."""
    megabytes: list[float] = []
    seconds, address = [], ""
    for event in map(json.loads, service.stderr or ()):
        address = event.get("address", address)
        if event["event"] == "run_failed":
            raise SystemExit(event)
        if event["event"] != "run_succeeded":
            continue
        megabytes.append(psutil.Process(service.pid).memory_info().rss / 2**20)
        seconds.append(event["seconds"])
        if len(seconds) == CYCLES:
            return megabytes, seconds
        first = (len(seconds) - 1) * CHANGED
        set_age(database, order[first : first + CHANGED], 30)
        set_age(database, order[first + WRONG : first + WRONG + CHANGED], 1)
        for path in (
            ("/metrics", "/readyz", "/findings", *["/"] * (len(seconds) % 10 == 1)) if address else ()
        ):
            urllib.request.urlopen(address + path).read()
    raise SystemExit("The service ended early.")


def main() -> None:
    order = random.Random(1).sample(range(PEOPLE), PEOPLE)
    receiver = HTTPServer(("127.0.0.1", 0), Receiver)
    threading.Thread(target=receiver.serve_forever, daemon=True).start()
    with (
        tempfile.TemporaryDirectory() as folder,
        Sandbox(Path(folder, "neo4j"), light=False) as login,
        open_database(login.uri, login.username, login.password) as database,
    ):
        populate(database)
        set_age(database, order[:WRONG], 1)
        webhook = f"http://127.0.0.1:{receiver.server_port}/"
        command = [
            sys.executable,
            "-m",
            "gdbplug",
            "serve",
            "--every",
            "100ms",
            "--port",
            "0",
            "--webhook",
            webhook,
        ]
        environment = {**os.environ, **login.env, "GDBPLUG_STATE_DIR": folder}
        with subprocess.Popen(
            command, stderr=subprocess.PIPE, text=True, env=environment, cwd=folder
        ) as service:
            try:
                megabytes, seconds = watch(service, database, order)
            finally:
                service.terminate()
    board, base = Scoreboard(), megabytes[SETTLED - 1]
    highest = max(megabytes[SETTLED:])
    detail = f"{base:.0f} MB, then at most {highest:.0f} MB, and {megabytes[-1]:.0f} MB at the end"
    board.at_most(
        f"growth of memory from check {SETTLED} to {CYCLES}, %", 100 * (highest / base - 1), 10, detail
    )
    board.figure("MB at every 20th check", [round(size) for size in megabytes[SETTLED - 1 :: SETTLED]])
    board.figure("median check, s", statistics.median(seconds))
    board.figure("alerts delivered", Receiver.alerts)
    board.finish()


if __name__ == "__main__":
    main()
