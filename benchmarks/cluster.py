"""Shards on Dask: memory per worker, speed-up from a second worker, and bytes moved by placement."""

import gc
import sys
import time
from contextlib import nullcontext
from functools import partial

from benchmarks.generator import generated_csv
from benchmarks.harness import ROOT, Scoreboard, data_dir
from gdbplug.checking.check import check
from gdbplug.formats.detection import open_graph
from gdbplug.formats.rule_files import read_rules
from gdbplug.graph.batches import GraphSource, Selection
from gdbplug.graph.loading import load_snapshot
from gdbplug.mining.mine import mine
from gdbplug.mining.options import MiningOptions
from gdbplug.placement.options import PlacementOptions
from gdbplug.placement.place import place
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.parser import parse_rules
from gdbplug.shards.cluster.bus import ClusterBus
from gdbplug.shards.cluster.connection import Cluster, open_cluster
from gdbplug.shards.cluster.held import array_bytes
from gdbplug.shards.cluster.loading import load_shards, read_structure
from gdbplug.shards.cluster.shard import Shard

MB = 2**20
SEARCHES = {"short list": MiningOptions(), "complete search": MiningOptions(min_confidence=1, top=0)}
RULES = parse_rules("""
RULE home MATCH (p:Person)-[:LIVES_IN]->(c:City) REQUIRE p.country = c.country
RULE work MATCH (p:Person)-[:WORKS_AT]->(c:Company) REQUIRE p.industry = c.industry
RULE base MATCH (c:Company)-[:BASED_IN]->(t:City)-[:IN_COUNTRY]->(k:Country) REQUIRE c.country = k.code
""")


def loaded(cluster: Cluster, source: GraphSource, method: str = "fennel") -> ClusterBus:
    structure, hashes = read_structure(source, Selection())
    placement = place(
        len(hashes), structure.sources, structure.targets, PlacementOptions(cluster.size, method)
    )
    reopen = partial(nullcontext, source)
    return load_shards(cluster, reopen, Selection(), structure, hashes, placement.shard_of, cluster.size)


def held_bytes(dask_worker: object) -> int:
    return sum(array_bytes(held.item) for held in dask_worker.data.values())


def await_release(cluster: Cluster, kept: int) -> None:
    """Dask frees what loading left behind a little later. A shard and a part of the dictionary stay."""
    for _ in range(60):
        if sum(cluster.client.run(lambda dask_worker: len(dask_worker.data)).values()) <= kept:
            return
        time.sleep(0.5)


def bytes_moved(cluster: Cluster) -> int:
    return sum(cluster.client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total).values())


def peak_mb() -> float:
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024


def edge_bytes(shard: Shard) -> int:
    return array_bytes([shard.sources, shard.targets, shard.relationships, shard.relationship_columns])


def memory(board: Scoreboard, source: GraphSource) -> None:
    graph = load_snapshot(source)
    whole, nodes, edges = array_bytes(graph), graph.node_count, graph.relationship_count
    of_edges = array_bytes([graph.sources, graph.targets, graph.type_codes])
    board.figure(
        "one process",
        f"{whole / MB:.0f} MB: {(whole - of_edges) / nodes:.0f} B a node, {of_edges / edges:.0f} B an edge",
    )
    del graph
    gc.collect()
    with open_cluster("local:4", 1, {}) as cluster:
        shards = loaded(cluster, source)
        await_release(cluster, kept=2 * cluster.size)
        held = list(cluster.client.run(held_bytes).values())
        board.at_most(
            "largest of 4 workers / one process", max(held) / whole, 0.4, f"{max(held) / MB:.0f} MB"
        )
        of_edges = sum(
            cluster.gather([cluster.submit(at, edge_bytes, shard) for at, shard in enumerate(shards.shards)])
        )
        board.figure(
            "4 workers", f"{(sum(held) - of_edges) / nodes:.0f} B a node, {of_edges / edges:.0f} B an edge"
        )
        for name, job in (("loading and checking", partial(check, rules=RULES)), ("mining", mine)):
            job(shards)
            board.figure(
                f"peak of a worker process, {name}", f"{max(cluster.client.run(peak_mb).values()):.0f} MB"
            )


def traffic(board: Scoreboard, source: GraphSource) -> None:
    with open_cluster("local:4", 1, {}) as cluster:
        moved_by_checking(board, cluster, "generated", source, RULES)


def traffic_on_openflights(board: Scoreboard, _: GraphSource) -> None:
    source, rules = (
        open_graph(data_dir() / "graphs/openflights"),
        read_rules(ROOT / "benchmarks/rules/openflights.gfd"),
    )
    with open_cluster("local:4", 1, {}) as cluster:
        moved_by_checking(board, cluster, "OpenFlights", source, rules)


def moved_by_checking(
    board: Scoreboard, cluster: Cluster, name: str, source: GraphSource, rules: list[Rule]
) -> None:
    for method in ("fennel", "hash"):
        shards = loaded(cluster, source, method)
        before = bytes_moved(cluster)
        check(shards, rules)
        board.figure(f"{name}, moved under {method}", f"{(bytes_moved(cluster) - before) / MB:.1f} MB")


def timed_mining(workers: int, source: GraphSource) -> list[tuple[float, object]]:
    """Seconds and result for each search, with a shard for each worker."""
    with open_cluster(f"local:{workers}", 1, {}) as cluster:
        for graph in (open_graph(generated_csv(10_000)), source):  # the first only loads the kernels
            shards, timed = loaded(cluster, graph), []
            for options in SEARCHES.values():
                start = time.perf_counter()
                result = mine(shards, options)
                timed.append((time.perf_counter() - start, result))
    return timed


def speed_up(board: Scoreboard, source: GraphSource) -> None:
    for name, (one, alone), (two, together) in zip(
        SEARCHES, timed_mining(1, source), timed_mining(2, source), strict=True
    ):
        board.holds(
            f"{name}: 1 and 2 workers give the same whole result", alone == together and alone.complete
        )
        board.at_least(f"{name}: 1 worker / 2 workers", one / two, 1.5, f"{one:.1f} s and {two:.1f} s")


def main() -> None:
    source, board = open_graph(generated_csv(10_000_000, error_rate=0.005)), Scoreboard()
    parts = {"speed": speed_up, "memory": memory, "traffic": traffic, "openflights": traffic_on_openflights}
    for name in sys.argv[1:] or parts:
        parts[name](board, source)
    board.finish()


if __name__ == "__main__":
    main()
