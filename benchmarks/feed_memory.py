"""How much of a writer's transaction memory the change feed takes: the largest write that fits a limit."""

import tempfile
from pathlib import Path

from benchmarks.harness import Scoreboard
from gdbplug.database import feed
from gdbplug.database.connection import Database, open_database
from gdbplug.database.failures import DatabaseError
from gdbplug.database.sandbox.server import Sandbox

LIMIT_MB = 8
ITEMS = 60_000
WRITES = {
    "created node with one property": "UNWIND range(1, $count) AS i CREATE (:New {i: i})",
    "changed property": "MATCH (n:Item) WITH n LIMIT $count SET n.p = rand()",
}


def fits(database: Database, write: str, count: int) -> bool:
    try:
        database.run(write, count=count)
    except DatabaseError as error:
        if "memory" not in error.message.lower():
            raise
        return False
    return True


def largest(database: Database, write: str) -> int:
    """To within 5%."""
    low, high = ITEMS // 100, ITEMS
    while high > low * 1.05:
        middle = round((low * high) ** 0.5)
        low, high = (middle, high) if fits(database, write, middle) else (low, middle)
    assert low > ITEMS // 100 and high < ITEMS, "the answer lies outside the range searched"
    return low


def main() -> None:
    board = Scoreboard()
    with (
        tempfile.TemporaryDirectory() as home,
        Sandbox(Path(home), settings={"db.memory.transaction.max": f"{LIMIT_MB}m"}) as login,
        open_database(login.uri, login.username, login.password) as database,
    ):
        for _ in range(ITEMS // 2_000):
            database.run("UNWIND range(1, 2000) AS i CREATE (:Item {p: 0.5})")
        plain = {name: largest(database, write) for name, write in WRITES.items()}
        feed.install_feed(database)
        for name, write in WRITES.items():
            without, with_feed = (
                LIMIT_MB * 2**20 // count for count in (plain[name], largest(database, write))
            )
            board.figure(f"bytes for each {name}", f"{without} plain, {with_feed} with the feed")
    board.finish()


if __name__ == "__main__":
    main()
