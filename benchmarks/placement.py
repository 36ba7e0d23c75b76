"""Placement against METIS. Name parts to run only those: cuts, sql-cuts, speed, large, traffic."""

import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

from benchmarks.harness import Scoreboard, data_dir, run_gdbplug
from benchmarks.placement_graphs import edge_arrays, edge_list_file
from gdbplug.formats.detection import open_graph
from gdbplug.graph.batches import STRUCTURE_ONLY
from gdbplug.graph.loading import load_snapshot
from gdbplug.placement.adjacency import NO_WEIGHTS, simple_adjacency
from gdbplug.placement.options import PlacementOptions, SqlOptions
from gdbplug.placement.place import place
from gdbplug.placement.sql.partition import place_in_sql
from gdbplug.placement.state import StateFile

SOCIAL = ("facebook_combined", "ca-AstroPh", "email-Enron", "soc-Slashdot0902")
SPATIAL = ("4elt", "luxembourg.osm")
SHARDS = 8


def baselines(names: tuple[str, ...]) -> Iterator[tuple[Path, dict[str, Any]]]:
    folder = data_dir() / "partition"
    graphs = json.loads((folder / "baselines.json").read_text())["graphs"]
    for name in names:
        yield folder / graphs[name]["file"], graphs[name]["k"]


def cuts(board: Scoreboard) -> None:
    streaming, within_cap = [], []
    for kind, names, target in (("social", SOCIAL, 1.10), ("mesh and roads", SPATIAL, 1.5)):
        ratios: dict[str, list[float]] = {"fennel": [], "fennel --refine": [], "multilevel": []}
        for path, by_count in baselines(names):
            graph = load_snapshot(open_graph(path), STRUCTURE_ONLY)
            for count, baseline in by_count.items():
                for name in (*ratios, "ldg"):
                    options = PlacementOptions(int(count), name.split()[0], refine="--refine" in name)
                    placement = place(graph.node_count, graph.sources, graph.targets, options)
                    within_cap.append(max(placement.shard_sizes) <= baseline["cap"])
                    if name in ratios:
                        ratios[name].append(placement.cut / baseline["results"]["metis"]["cut"])
                    if name in ("fennel", "ldg"):
                        streaming.append(placement.cut / baseline["results"][f"{name}/file"]["cut"])
        refined = ratios.pop("fennel --refine")
        board.at_most(
            f"fennel --refine / METIS, {kind}", geometric_mean(refined), target, f"worst {max(refined):.2f}"
        )
        for name, values in ratios.items():
            board.figure(f"{name} / METIS, {kind}", f"{geometric_mean(values):.2f}, worst {max(values):.2f}")
    board.at_most("fennel and ldg / the baseline's, worst", max(streaming), 1.05)
    board.holds("all within the cap", all(within_cap))


def sql_cuts(board: Scoreboard) -> None:
    ratios, sound = [], []
    for path, by_count in baselines(SOCIAL):
        for count, baseline in by_count.items():
            options = PlacementOptions(int(count), "sql")
            with place_in_sql(open_graph(path), options, SqlOptions(min_levels=2)) as table:
                figures = table.summary
            ratios.append(figures["cut"] / baseline["results"]["metis"]["cut"])
            sound.append(len(figures["levels"]) > 2 and max(figures["shard_sizes"]) <= baseline["cap"])
    board.at_most("sql / METIS, social, worst", max(ratios), 1.15, f"mean {geometric_mean(ratios):.2f}")
    board.holds("all coarsened twice and within the cap", all(sound))


def cpu_seconds(action: Callable[[], object], repeats: int = 3) -> float:
    """Both sides use one thread, and CPU time is not stretched by other work on the machine."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        action()
        times.append(time.process_time() - start)
    return min(times)


def speed(board: Scoreboard) -> None:
    """METIS is given its adjacency ready made, while our times include building ours."""
    import pymetis

    node_count, sources, targets = edge_arrays(10_000_000)
    starts, neighbours, _ = simple_adjacency(node_count, sources, targets, NO_WEIGHTS, both_ways=True)
    adjacency = pymetis.CSRAdjacency(starts, neighbours.astype(np.int64))
    results: dict[str, np.ndarray] = {}

    def metis() -> None:
        options = pymetis.Options(ufactor=30, seed=1)
        results["metis"] = np.array(
            pymetis.part_graph(SHARDS, adjacency, options=options, recursive=False)[1]
        )

    def ours(name: str) -> None:
        options = PlacementOptions(SHARDS, refine=name == "refined")
        results[name] = place(node_count, sources, targets, options).shard_of

    small = np.random.default_rng(0).integers(5000, size=(2, 3000), dtype=np.int32)
    place(5000, small[0], small[1], PlacementOptions(SHARDS, refine=True))  # loads the kernels
    theirs, plain = cpu_seconds(metis, 1), cpu_seconds(lambda: ours("fennel"))
    refined = cpu_seconds(lambda: ours("refined"), 1)
    board.at_least(
        "METIS time / fennel time, 10M edges", theirs / plain, 20, f"{theirs:.1f} s, {plain:.3f} s"
    )
    board.at_most("fennel --refine time / METIS time", refined / theirs, 1, f"{refined:.1f} s")
    for name, shard_of in results.items():
        board.figure(f"cut of {name}", f"{np.count_nonzero(shard_of[sources] != shard_of[targets]):,}")


def large(board: Scoreboard) -> None:
    graph = edge_list_file(50_000_000)
    run = run_gdbplug(
        "place", "--graph", graph, "--shards", SHARDS, "--method", "sql", "--memory-limit", "1GB", "--json"
    )
    detail = f"{run.seconds:.0f} s, cut {run.json['cut']:,}, levels {run.json['levels']}"
    board.at_most("sql on 50M edges with 1 GB: peak GB", run.peak_mb * 2**20 / 10**9, 1.5, detail)
    board.holds("all edges, within the cap", run.json["edges"] == 50_000_000 and run.json["within_cap"])


def traffic(board: Scoreboard) -> None:
    graph, rules = data_dir() / "graphs" / "openflights", Path(__file__).parent / "rules" / "openflights.gfd"
    pulled, results = {}, {}
    for name in ("hash", "fennel", "fennel --refine"):
        with tempfile.TemporaryDirectory() as folder:
            env = {"GDBPLUG_STATE_DIR": folder}
            run_gdbplug("place", "--graph", graph, "--shards", SHARDS, "--method", *name.split(), env=env)
            results[name] = run_gdbplug(
                "check", rules, "--graph", graph, "--json", "--count-traffic", env=env
            ).json["rules"]
            status = StateFile.for_source(open_graph(graph).name, Path(folder)).status()
        assert status is not None
        pulled[name] = status["traffic"]["nodes_pulled"]
    board.holds("fennel moves fewer nodes than hash", pulled["fennel"] < pulled["hash"], str(pulled))
    board.holds("identical results", all(result == results["hash"] for result in results.values()))


PARTS = {"cuts": cuts, "sql-cuts": sql_cuts, "speed": speed, "large": large, "traffic": traffic}

if __name__ == "__main__":
    scoreboard = Scoreboard()
    for part in sys.argv[1:] or PARTS:
        PARTS[part](scoreboard)
    scoreboard.finish()
