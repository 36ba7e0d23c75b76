"""`check` against Desbordante's EGfdValid: the same DOT graph and rule files, one thread each.

The planted rules hold, so neither side can stop at a first violation.
"""

from pathlib import Path

from benchmarks.generator import generate
from benchmarks.harness import Scoreboard, run_gdbplug, run_python, scratch_dir

SIZE = 1_000_000
REPEATS = 3

# Labels of the nodes, edges, and the conclusion.
RULES = {
    "edge": ("Person City", ["0 1 LIVES_IN"], "0.country=1.country"),
    "path of 3": ("Person City Country", ["0 1 LIVES_IN", "1 2 IN_COUNTRY"], "0.country=2.code"),
    "triangle": (
        "Person Company City",
        ["0 1 WORKS_AT", "1 2 BASED_IN", "0 2 LIVES_IN"],
        "0.country=1.country",
    ),
    "path of 4": (
        "Person Company City Country",
        ["0 1 WORKS_AT", "1 2 BASED_IN", "2 3 IN_COUNTRY"],
        "1.country=3.code",
    ),
}

PEER = """
import json, sys, time
import desbordante
validator = desbordante.gfd_verification.algorithms.EGfdValid()
start = time.perf_counter()
validator.load_data(graph=sys.argv[1], gfd=[sys.argv[2]])
loaded = time.perf_counter()
validator.execute()
execute = time.perf_counter() - loaded
print(json.dumps({"load": loaded - start, "execute": execute, "holds": bool(validator.get_gfds())}))
"""


def write_rule(path: Path, labels: str, edges: list[str], conclusion: str) -> Path:
    lines = [f"{number}[label={label}];" for number, label in enumerate(labels.split())]
    lines += ["{}--{} [label={}];".format(*edge.split()) for edge in edges]
    path.write_text("\n".join(["", conclusion, "graph G {", *lines, "}", ""]))
    return path


def dot_graph() -> Path:
    graph = scratch_dir("checking-peer") / f"skewed-{SIZE}.dot"
    if not graph.exists():
        generate(SIZE).write_dot(graph.with_stem("partial")).rename(graph)
    return graph


def main() -> None:
    folder, board, graph = scratch_dir("checking-peer"), Scoreboard(), dot_graph()
    for name, rule in RULES.items():
        path = write_rule(folder / "rule.dot", *rule)
        runs = [
            run_gdbplug("check", path, "--graph", graph, "--threads", 1, "--json") for _ in range(REPEATS)
        ]
        peer = run_python("-c", PEER, graph, path)
        compute = min(run.json["timings"]["compute"] for run in runs)
        seconds, peak = min(run.seconds for run in runs), max(run.peak_mb for run in runs)
        execute, whole = peer.json["execute"], peer.json["load"] + peer.json["execute"]
        result = runs[0].json["rules"][0]
        board.holds(
            f"{name}: holds on some matches",
            result["outcome"] == "holds" and result["matches"] > 0,
            f"{result['matches']:,} matches; Desbordante says {peer.json['holds']}",
        )
        board.at_least(
            f"{name}: execute / compute", execute / compute, 30, f"{execute:.2f} s, {compute:.3f} s"
        )
        board.at_least(
            f"{name}: load + execute / command", whole / seconds, 5, f"{whole:.1f} s, {seconds:.2f} s"
        )
        board.at_most(
            f"{name}: memory / theirs", peak / peer.peak_mb, 1, f"{peak:.0f} MB, {peer.peak_mb:.0f} MB"
        )
    board.finish()


if __name__ == "__main__":
    main()
