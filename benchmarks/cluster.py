"""Shards on Dask: the work, memory and bytes that more workers add. Few cores cannot show a speed-up.

`python -m benchmarks.cluster [SIZE] [PART...]` runs some of the parts, at size 10M unless told:

- `check`, `mine`: the processor time and peak memory of 4 workers, of 1, and of one process.
- `coordinator`: its peak memory when the relationships double.
- `traffic`, `openflights`: the bytes that move under Fennel and under hash.
- `neo4j`: the bytes that Neo4j sends, at size 200,000 at most.
"""

import hashlib
import json
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from socketserver import BaseRequestHandler, ThreadingTCPServer
from threading import Thread
from urllib.parse import urlsplit

import dask
import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.generator import generated_csv
from benchmarks.harness import ROOT, Scoreboard, data_dir, run_gdbplug, run_python, scratch_dir
from benchmarks.servers import loaded_sandbox
from gdbplug.checking.check import check
from gdbplug.checking.selection import selection_for
from gdbplug.formats.detection import open_graph
from gdbplug.formats.rule_files import read_rules
from gdbplug.graph.batches import Selection
from gdbplug.mining.mine import mine
from gdbplug.placement.arrivals import place_arrivals
from gdbplug.placement.options import PlacementOptions
from gdbplug.placement.place import place
from gdbplug.rules.syntax.parser import parse_rules
from gdbplug.shards.cluster.connection import Cluster, open_cluster
from gdbplug.shards.cluster.held import array_bytes
from gdbplug.shards.cluster.loading import read_graph
from gdbplug.sources.cluster import on_cluster
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import open_origin

MB = 2**20
ERROR_RATE = 0.005
RULE_TEXT = """
RULE home MATCH (p:Person)-[:LIVES_IN]->(c:City) REQUIRE p.country = c.country
RULE work MATCH (p:Person)-[:WORKS_AT]->(c:Company) REQUIRE p.industry = c.industry
RULE base MATCH (c:Company)-[:BASED_IN]->(t:City)-[:IN_COUNTRY]->(k:Country) REQUIRE c.country = k.code
"""
RULES = parse_rules(RULE_TEXT)
AMONG_PEOPLE = parse_rules("RULE names MATCH (a:Person)-[:KNOWS]->(b:Person) REQUIRE a.name <> b.name")
# As the command does, and before NumPy is imported.
_METERING = """
import sys, gdbplug.processor
gdbplug.processor.avoid_slow_sort()
from benchmarks.cluster import meter
meter(*sys.argv[1:])
"""


class Meter:
    """The processor time and the peak memory of a process, beyond what it had at the start. Linux only."""

    @staticmethod
    def start() -> tuple[float, float]:
        Path("/proc/self/clear_refs").write_text("5")
        return Meter.read()

    @staticmethod
    def read() -> tuple[float, float]:
        lines = Path("/proc/self/status").read_text().splitlines()
        return time.process_time(), next(int(line.split()[1]) for line in lines if "VmHWM" in line) / 1024


@dataclass(frozen=True)
class Usage:
    seconds: list[float]  # of each worker
    peaks: list[float]  # in MB
    coordinator_seconds: float
    coordinator_peak: float
    digest: str  # of the result

    def __str__(self) -> str:
        workers = (
            f"workers {sum(self.seconds):.1f} s, largest {max(self.peaks):.0f} MB; " if self.seconds else ""
        )
        return f"{workers}command {self.coordinator_seconds:.1f} s, {self.coordinator_peak:.0f} MB"


def run_job(job: str, folder: Path, cluster: Cluster | None) -> str:
    selection, execution = Selection() if job == "mine" else selection_for(RULES), Execution(threads=1)
    with open_origin(folder) as origin:
        opened = nullcontext(on_cluster(origin, cluster, selection, execution)) if cluster else None
        with opened or origin.sharded(selection, execution) as sharded:
            result = mine(sharded.shards) if job == "mine" else check(sharded.shards, RULES)
    return hashlib.sha256(json.dumps(result.to_json()).encode()).hexdigest()


def meter(job: str, workers: str, folder: str) -> None:
    """In a process of its own. A first run on a small graph stands for starting up."""
    with open_cluster(f"local:{workers}", 1, {}) if int(workers) else nullcontext() as cluster:
        everywhere = cluster.client.run if cluster else lambda _: {}
        run_job(job, generated_csv(3_000, error_rate=ERROR_RATE), cluster)
        before, own = everywhere(Meter.start), Meter.start()
        digest = run_job(job, Path(folder), cluster)
        used = [np.subtract(after, before[worker]) for worker, after in everywhere(Meter.read).items()]
        print(json.dumps([*np.reshape(used, (-1, 2)).T.tolist(), *np.subtract(Meter.read(), own), digest]))


@cache
def usage(job: str, workers: int, folder: Path) -> Usage:
    """Of the cheaper of two runs, since processor time differs by a quarter between repeats."""
    runs = (Usage(*run_python("-c", _METERING, job, workers, folder).json) for _ in range(2))
    return min(runs, key=lambda run: sum(run.seconds) + run.coordinator_seconds)


def divided_work(job: str, board: Scoreboard, size: int) -> None:
    folder = generated_csv(size, error_rate=ERROR_RATE)
    alone, one, four = (usage(job, workers, folder) for workers in (0, 1, 4))
    for name, used in (("one process", alone), ("1 worker", one), ("4 workers", four)):
        board.figure(f"{job}, {name}", used)
    board.holds(f"{job}: all give the same result", alone.digest == one.digest == four.digest)
    board.at_most(f"{job}: time of 4 workers / of 1", sum(four.seconds) / sum(one.seconds), 1.3)
    board.at_most(f"{job}: time of the busiest / of all 4", max(four.seconds) / sum(four.seconds), 0.35)
    board.at_most(f"{job}: peak of the largest of 4 / of 1", max(four.peaks) / max(one.peaks), 0.4)


def coordinator(board: Scoreboard, size: int) -> None:
    """A peak differs by a few percent from run to run, so 5% more counts as none."""
    folder = generated_csv(size, error_rate=ERROR_RATE)
    for job in ("check", "mine"):
        before, after = (
            usage(job, 4, graph).coordinator_peak for graph in (folder, with_twice_the_relationships(folder))
        )
        what = f"{job}: the coordinator's peak with twice the relationships / before"
        board.at_most(what, after / before, 1.05, f"{after:.0f} against {before:.0f} MB")


def with_twice_the_relationships(folder: Path) -> Path:
    """The new ones join people at random."""
    doubled = scratch_dir(f"{folder.name}-doubled")
    if not (doubled / ".complete").exists():
        for name in ("nodes.csv", "relationships.csv"):
            (doubled / name).unlink(missing_ok=True)
            (doubled / name).symlink_to(folder / name)
        people = (folder / "nodes.csv").read_bytes().count(b",Person,")
        count = (folder / "relationships.csv").read_bytes().count(b"\n") - 1
        starts, ends = np.random.default_rng(1).integers(people, size=(2, count))
        table = pa.table({":START_ID": starts, ":END_ID": ends, ":TYPE": pa.repeat("KNOWS", count)})
        pyarrow.csv.write_csv(table, doubled / "more.csv", pyarrow.csv.WriteOptions(quoting_style="none"))
        (doubled / ".complete").touch()
    return doubled


def traffic(board: Scoreboard, size: int) -> None:
    jobs = {
        "3 rules on hubs": partial(check, rules=RULES),
        "a rule among people": partial(check, rules=AMONG_PEOPLE),
        "mining": mine,
    }
    compare_placements(board, "generated", generated_csv(size, error_rate=ERROR_RATE), jobs)


def openflights(board: Scoreboard, _: int) -> None:
    jobs = {
        "10 rules": partial(check, rules=read_rules(ROOT / "benchmarks/rules/openflights.gfd")),
        "mining": mine,
    }
    compare_placements(board, "OpenFlights", data_dir() / "graphs/openflights", jobs)


def compare_placements(board: Scoreboard, name: str, folder: Path, jobs: dict) -> None:
    every_transfer = dask.config.set({"distributed.admin.low-level-log-length": None})
    with every_transfer, open_cluster("local:4", 1, {}) as cluster:
        fennel, hashed = (moved_under(method, board, cluster, folder, jobs) for method in ("fennel", "hash"))
    for step in fennel:
        ours, theirs = fennel[step], hashed[step]
        detail = ", ".join(
            f"{ours[at] / MB:.2f} against {theirs[at] / MB:.2f} MB {where}"
            for at, where in enumerate(("between workers", "to the coordinator"))
        )
        if step in jobs:
            board.at_most(f"{name}, {step}: bytes under Fennel / hash", ours[0] / theirs[0], 0.7, detail)
        else:
            board.figure(f"{name}, {step}, under Fennel and hash", detail)


def moved_under(method: str, board: Scoreboard, cluster: Cluster, folder: Path, jobs: dict) -> dict:
    before = bytes_moved(cluster)
    graph = read_graph(cluster, partial(nullcontext, open_graph(folder)), Selection(), cluster.size)
    node_count, no_edges = len(graph.node_ids), np.empty(0, np.int32)
    if method == "fennel":
        owners = place_arrivals(node_count, cluster.size, graph.neighbours)
    else:
        owners = place(node_count, no_edges, no_edges, PlacementOptions(cluster.size, method)).shard_of
    shards = graph.hand_over(owners, cluster.size)
    moved = {"loading": bytes_moved(cluster) - before}
    for name, job in jobs.items():
        before = bytes_moved(cluster)
        job(shards)
        moved[name] = bytes_moved(cluster) - before
    of_links, whole, of_values = (
        sum(cluster.gather(cluster.on_each(measure, held)))
        for measure, held in (
            (lambda shard: array_bytes(shard.links), shards.shards),
            (array_bytes, shards.shards),
            (array_bytes, shards.values.parts),
        )
    )
    cut, loads = shards.cut_and_degree_loads()
    board.figure(
        f"held under {method}",
        f"{(whole - of_links + of_values) / node_count:.0f} B a node, "
        f"{of_links / shards.catalog.relationship_count:.0f} B a relationship; "
        f"{2 * cut / loads.sum():.0%} cut",
    )
    return moved


def bytes_moved(cluster: Cluster) -> np.ndarray:
    """The results that workers have sent each other, and those that they have sent the coordinator."""

    def sent(dask_worker: object) -> list[int]:
        log = dask_worker.transfer_outgoing_log
        totals = dask_worker.__dict__.setdefault("gdbplug_sent", [0, 0])
        while log:
            transfer = log.popleft()
            totals[transfer["who"] is None] += transfer["compressed"]
        return totals

    return np.sum(list(cluster.client.run(sent).values()), axis=0)


@contextmanager
def counting_relay(port: int) -> Iterator[tuple[int, list[int]]]:
    """A port on loopback that leads to `port`, and the sizes of what has come back through it."""
    received: list[int] = []

    def copy(source: socket.socket, target: socket.socket, sizes: list[int]) -> None:
        with suppress(OSError):
            while chunk := source.recv(1 << 16):
                sizes.append(len(chunk))
                target.sendall(chunk)
            target.shutdown(socket.SHUT_WR)

    class Relay(BaseRequestHandler):
        def handle(self) -> None:
            with socket.create_connection(("127.0.0.1", port)) as server:
                Thread(target=copy, args=(self.request, server, []), daemon=True).start()
                copy(server, self.request, received)

    with ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        Thread(target=relay.serve_forever, daemon=True).start()
        try:
            yield relay.server_address[1], received
        finally:
            relay.shutdown()


def neo4j(board: Scoreboard, size: int) -> None:
    size, folder = min(size, 200_000), scratch_dir("cluster-rules")
    (folder / "all.gfd").write_text(RULE_TEXT)
    (folder / "one.gfd").write_text(RULE_TEXT.splitlines()[-1])
    commands = {
        "mine": ["mine"],
        "check, 3 rules": ["check", folder / "all.gfd"],
        "check, a rule on 6% of the nodes": ["check", folder / "one.gfd"],
    }
    with (
        loaded_sandbox(
            f"cluster-{size}", lambda: open_graph(generated_csv(size, error_rate=ERROR_RATE))
        ) as login,
        counting_relay(urlsplit(login.uri).port) as (port, received),
    ):
        environment = {"NEO4J_URI": f"bolt://127.0.0.1:{port}", "NEO4J_PASSWORD": login.password}
        for name, command in commands.items():
            sent, results = {}, []
            for workers in (0, 1, 2, 4):
                received.clear()
                spread = ("--cluster", f"local:{workers}") if workers else ()
                results.append(run_gdbplug(*command, "--no-write", "--json", *spread, env=environment).json)
                sent[workers] = sum(received)
            same = all(each["rules"] == results[0]["rules"] != [] for each in results)
            board.holds(f"{name}, from Neo4j: all give the same result", same)
            board.at_most(
                f"{name}: bytes from Neo4j to the workers / to one process",
                max(sent[1], sent[2], sent[4]) / sent[0],
                2,
                ", ".join(f"{size / MB:.2f} MB to {count or 'one process'}" for count, size in sent.items()),
            )


def main() -> None:
    parts = {job: partial(divided_work, job) for job in ("check", "mine")}
    parts |= {"coordinator": coordinator, "traffic": traffic, "openflights": openflights, "neo4j": neo4j}
    board, size = Scoreboard(), next((int(word) for word in sys.argv[1:] if word.isdecimal()), 10_000_000)
    for name in [word for word in sys.argv[1:] if not word.isdecimal()] or parts:
        parts[name](board, size)
    board.finish()


if __name__ == "__main__":
    main()
