"""Streaming geonames from Neo4j, against reading its nodes and relationships as records."""

from collections import deque

from benchmarks.harness import Scoreboard, best_seconds, data_dir
from benchmarks.servers import loaded_neo4j
from gdbplug.database.connection import Database
from gdbplug.database.stream import Neo4jSource
from gdbplug.formats.detection import open_graph
from gdbplug.graph.loading import load_snapshot


def read_as_records(database: Database) -> None:
    with database.driver.session() as session:
        for query in ("MATCH (n) RETURN n", "MATCH ()-[r]->() RETURN r"):
            deque(session.run(query), maxlen=0)


def main() -> None:
    board = Scoreboard()
    folder = data_dir() / "graphs" / "geonames"
    with loaded_neo4j("geonames", lambda: open_graph(folder)) as database:
        streaming = best_seconds(lambda: load_snapshot(Neo4jSource(database)), repeats=10)
        records = best_seconds(lambda: read_as_records(database), repeats=2)
    detail = f"{streaming:.2f} s into a snapshot, {records:.1f} s as records"
    board.at_least("geonames, times faster than reading records", records / streaming, 20, detail)
    board.finish()


if __name__ == "__main__":
    main()
