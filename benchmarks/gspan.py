"""gSpan against Desbordante, its use of a second thread, and every trusted result of other miners.

Each measurement is a process of its own. Name parts to run only those: `python -m benchmarks.gspan threads`.
"""

import gzip
import json
import signal
import sys
from collections import Counter
from pathlib import Path
from statistics import geometric_mean

from benchmarks.harness import (
    Finished,
    Scoreboard,
    best_seconds,
    data_dir,
    run_gdbplug,
    run_python,
    scratch_dir,
)
from gdbplug.formats.gspan_text import read_gspan_text
from gdbplug.gspan.options import PatternOptions
from gdbplug.gspan.search import find_patterns
from gdbplug.shards.threads import Threads

CASES = [("MUTAG", 38), ("ENZYMES", 420), ("DD", 236), ("Chemical_340", 7), ("Compound_422", 25)]
_LEAST_RATIO, _SHORTEST_JUDGED = 2, 0.5

# The processor time to read the file and mine it, after imports.
# Ours may first load its kernels, on a tiny file.
_OURS = """
import gc, json, sys, time
import gdbplug.api.functions, gdbplug.jobs.patterns, numpy.ma
gc.collect()  # of what the imports left
if sys.argv[1]:
    gdbplug.patterns(sys.argv[1], min_support=1, threads=1)
start = time.process_time()
result = gdbplug.patterns(sys.argv[2], min_support=int(sys.argv[3]), threads=1)
print(json.dumps({"seconds": time.process_time() - start, "patterns": len(result.patterns)}))
"""
# A third argument is the processor time after which it gives up.
_DESBORDANTE = """
import json, signal, sys, time, desbordante
signal.setitimer(signal.ITIMER_PROF, float(sys.argv[3]) if sys.argv[3:] else 0)
start = time.process_time()
miner = desbordante.gspan.algorithms.GSpan()
miner.load_data(graph_database=sys.argv[1], minsup=float(sys.argv[2]), output_single_vertices=False)
miner.execute(minsup=float(sys.argv[2]), output_single_vertices=False, threads=1)
print(json.dumps({"seconds": time.process_time() - start}))
"""


def _datasets() -> dict[str, dict]:
    return json.loads((data_dir() / "gspan/expected.json").read_text())["datasets"]


def _plain_file(name: str) -> Path:
    """Desbordante does not read gzip."""
    path = data_dir() / "gspan" / _datasets()[name]["file"]
    if path.suffix != ".gz":
        return path
    plain = scratch_dir("gspan") / path.stem
    if not plain.exists():
        plain.write_bytes(gzip.decompress(path.read_bytes()))
    return plain


def _fraction(name: str, support: int) -> float:
    """Half a graph less keeps Desbordante's rounding of the fraction from changing the count."""
    return float((support - 0.5) / _datasets()[name]["graphs"])


def against_desbordante(board: Scoreboard, cases: list[tuple[str, int]] = CASES) -> None:
    tiny = scratch_dir("gspan") / "tiny.txt"
    tiny.write_text("t # 0\nv 0 1\nv 1 1\ne 0 1 1\n")

    def ours(path: Path, support: int) -> Finished:
        return run_python("-c", _OURS, tiny, path, support)

    ours(tiny, 1)  # compiles, if need be
    our_start_up, their_start_up = ours(tiny, 1).peak_mb, run_python("-c", _DESBORDANTE, tiny, 1).peak_mb
    board.figure("start-up size, ours and Desbordante's", f"{our_start_up:.0f} MB, {their_start_up:.0f} MB")
    ratios = []
    for name, support in cases:
        path, case = _plain_file(name), f"{name} {support}"
        theirs = run_python("-c", _DESBORDANTE, path, _fraction(name, support))
        mine = ours(path, support)
        command = run_gdbplug("patterns", "--graph", path, "--min-support", support, "--threads", 1, "--json")
        ratios.append(theirs.json["seconds"] / mine.json["seconds"])
        times = f"{mine.json['seconds']:.2f} s against {theirs.json['seconds']:.2f} s"
        board.at_least(f"{case}: times faster", ratios[-1], 1, times)
        board.at_most(
            f"{case}: MB beyond start-up", mine.peak_mb - our_start_up, round(theirs.peak_mb - their_start_up)
        )
        board.figure(
            f"{case}: the whole command, with JSON", f"{command.seconds:.2f} s, {command.peak_mb:.0f} MB"
        )
    board.at_least("times faster, geometric mean", geometric_mean(ratios), 3)


def every_case(board: Scoreboard) -> None:
    """Loading our kernels counts here. Desbordante is stopped once it has lost by more than the target."""
    for name, dataset in _datasets().items():
        for support in (case["min_support"] for case in dataset["cases"]):
            _race(board, name, support)


def _race(board: Scoreboard, name: str, support: int) -> None:
    path = _plain_file(name)

    def ours() -> float:
        return float(run_python("-c", _OURS, "", path, support).json["seconds"])

    mine = ours()
    mine = min(mine, ours(), ours()) if mine < 1 else mine
    patience = max(2.0, 1.05 * _LEAST_RATIO * mine)
    run = run_python(
        "-c", _DESBORDANTE, path, _fraction(name, support), patience, allowed=(0, -signal.SIGPROF)
    )
    theirs = patience if run.exit_code else run.json["seconds"]
    times = f"{mine:.2f} s against {'over ' if run.exit_code else ''}{theirs:.2f} s"
    if theirs < _SHORTEST_JUDGED:
        board.figure(f"{name} {support}", times)
    else:
        board.at_least(f"{name} {support}: times faster", theirs / mine, _LEAST_RATIO, times)


def threads(board: Scoreboard) -> None:
    gains = []
    for name, support in CASES:
        graphs, options = read_gspan_text(_plain_file(name)), PatternOptions(support)
        one, two = (
            best_seconds(lambda: find_patterns(graphs, options, workers=Threads(size)))  # noqa: B023
            for size in (1, 2)
        )
        gains.append(one / two)
        board.figure(
            f"{name} {support}: gain from a second thread", f"{one / two:.2f} ({one:.2f} s, {two:.2f} s)"
        )
    board.at_least("gain from a second thread, geometric mean", geometric_mean(gains), 1.6)


def results(board: Scoreboard) -> None:
    for name, dataset in _datasets().items():
        graphs = read_gspan_text(_plain_file(name))
        for case in (case for case in dataset["cases"] if case["trusted"]):
            sizes: Counter[str] = Counter()
            support_sum = 0
            for pattern in find_patterns(graphs, PatternOptions(case["min_support"])).patterns:
                sizes[str(len(pattern.edges))] += 1
                support_sum += pattern.support
            found = sizes.total(), sizes, support_sum
            expected = case["patterns"], case["by_edges"], case["support_sum"]
            board.holds(
                f"{name} {case['min_support']}: {found[0]:,} patterns, as expected", found == expected
            )


def gallery(board: Scoreboard) -> None:
    for name in "openflights", "geonames":
        runs = [run_gdbplug("patterns", "--graph", data_dir() / "graphs" / name, "--json") for _ in range(2)]
        board.figure(
            f"{name}: the default gallery", f"{min(run.json['timings']['compute'] for run in runs):.2f} s"
        )


def main() -> None:
    parts = {
        "desbordante": against_desbordante,
        "every-case": every_case,
        "threads": threads,
        "results": results,
        "gallery": gallery,
    }
    board = Scoreboard()
    for name in sys.argv[1:] or parts:
        parts[name](board)
    board.finish()


if __name__ == "__main__":
    main()
