"""How `check` grows: with the graph, with a hub's degree, and with the size of value groups."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmarks.generator import Generated, generated_csv
from benchmarks.harness import Finished, Scoreboard, run_gdbplug, scratch_dir

RULES = Path(__file__).parent / "rules" / "generated.gfd"
ERROR_RATE = 0.005
STAR = "RULE star MATCH (a:Leaf)-[:AT]->(h:Hub)<-[:AT]-(b:Leaf) REQUIRE a.value = b.value"
DEPENDENCY = "RULE dependency MATCH (a:Leaf), (b:Leaf) WHERE a.kind = b.kind REQUIRE a.value = b.value"
# Ten times the input gives a hundred times the matches, so this tells linear from quadratic.
LINEAR_ENOUGH = 20
SHAPES = {
    "path": "(a:Person)-[:KNOWS]->(b)-[:KNOWS]->(c)",
    "triangle": "(a:Person)-[:KNOWS]->(b)-[:LIVES_IN]->(c)<-[:LIVES_IN]-(a)",
    "square": "(a:Person)-[:KNOWS]->(b)-[:KNOWS]->(c)-[:LIVES_IN]->(d)<-[:LIVES_IN]-(a)",
    "diamond": "(a:Person)-[:KNOWS]->(b)-[:LIVES_IN]->(c)<-[:LIVES_IN]-(a)-[:WORKS_AT]->(d)<-[:WORKS_AT]-(b)",
}


def fastest(rules: Path, graph: Path, repeats: int, engine: str = "auto") -> Finished:
    arguments = ("check", rules, "--graph", graph, "--threads", 1, "--engine", engine, "--json")
    return min((run_gdbplug(*arguments) for _ in range(repeats)), key=compute)


def compute(run: Finished) -> float:
    return float(run.json["timings"]["compute"])


def growth_with_the_graph(board: Scoreboard) -> None:
    small, large = (fastest(RULES, generated_csv(size, 0, ERROR_RATE), 2) for size in (10**6, 10**7))
    measures: dict[str, Callable[[Finished], float]] = {
        "seconds": lambda run: run.seconds,
        "compute": compute,
        "peak MB": lambda run: run.peak_mb,
    }
    for name, of in measures.items():
        board.at_most(f"10M / 1M, {name}", of(large) / of(small), 12, f"{of(large):.3f}, {of(small):.3f}")


def leaves(count: int, kinds: int, with_hub: bool) -> tuple[Path, int]:
    """A graph in which one leaf in a thousand has another value, and the violations that this must give."""
    rng = np.random.default_rng(count)
    kind, odd = np.arange(count) % kinds, rng.random(count) < 0.001
    ids = pa.array(np.arange(count + 1)).cast(pa.string())
    nodes = {
        ":ID": ids,
        ":LABEL": ["Leaf"] * count + ["Hub"],
        "kind": np.append(kind, 0),
        "value": np.append(odd, 0),
    }
    linked = count if with_hub else 1
    links = {
        ":START_ID": ids[:linked],
        ":END_ID": pa.repeat(str(count), linked),
        ":TYPE": pa.repeat("AT", linked),
    }
    folder = Generated(pa.table(nodes), pa.table(links), frozenset()).write_csv(
        scratch_dir(f"leaves-{count}-{kinds}")
    )
    odd_ones = np.bincount(kind[odd], minlength=kinds)
    return folder, int((2 * odd_ones * (np.bincount(kind) - odd_ones)).sum())


def growth_with_the_matches(board: Scoreboard, name: str, rule: str, count: int, kinds: int) -> None:
    path = scratch_dir("checking-scale") / "rule.gfd"
    path.write_text(rule)
    times = []
    for size in (count // 10, count):
        folder, violations = leaves(size, kinds, with_hub=rule is STAR)
        run = fastest(path, folder, 2)
        result, matches = run.json["rules"][0], size * (size // kinds - 1)
        exact = (result["matches"], result["violations"]) == (matches, violations)
        board.holds(f"{name} of {size:,}: exact", exact, f"{matches:,} matches, {violations:,} violations")
        times.append(compute(run))
    detail = f"{times[1]:.3f} s, {times[0]:.3f} s"
    board.at_most(f"{name}: compute at 10 times the size", times[1] / times[0], LINEAR_ENOUGH, detail)


def engines(board: Scoreboard) -> None:
    """Why `--engine auto` never takes rustworkx."""
    path, graph = scratch_dir("checking-scale") / "rule.gfd", generated_csv(30_000)
    for name, pattern in SHAPES.items():
        path.write_text(f"RULE shape MATCH {pattern} REQUIRE a.mood IS NOT NULL")
        columnar, vf2 = (compute(fastest(path, graph, 1, engine)) for engine in ("columnar", "rustworkx"))
        board.at_least(f"{name}: rustworkx / columnar", vf2 / columnar, 1, f"{vf2:.3f} s, {columnar:.3f} s")


def main() -> None:
    board = Scoreboard()
    growth_with_the_matches(board, "star", STAR, 100_000, 1)
    growth_with_the_matches(board, "dependency", DEPENDENCY, 1_000_000, 10)
    growth_with_the_graph(board)
    engines(board)
    board.finish()


if __name__ == "__main__":
    main()
