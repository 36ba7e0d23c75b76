"""The whole `run` command on a live graph of 1M nodes and 3M relationships, against a tenth of that graph.

`python -m benchmarks.whole_run [CHECKOUT]` also races the command of another checkout, such as release 0.1.0.
"""

import json
import sys
from collections.abc import Mapping
from pathlib import Path

from benchmarks.following import skewed_graph
from benchmarks.harness import Finished, Scoreboard, run_checkout, run_gdbplug, run_python
from benchmarks.servers import loaded_sandbox

NODES = 1_000_000
# A run on these few nodes shows what start-up takes.
_TINY = ("--label", "Country", "--no-write")

# The command as it is, with a clock round its gallery. That adds a line to the output.
_TIMED_RUN = """
import time
from gdbplug.cli.app import avoid_slow_sort, main
avoid_slow_sort()  # as `main` does before NumPy is imported
from gdbplug.jobs import run

def timed(*arguments, find_gallery=run.find_gallery):
    start = time.perf_counter()
    gallery = find_gallery(*arguments)
    print(time.perf_counter() - start)
    return gallery

run.find_gallery = timed
main()
"""


def first_run(env: Mapping[str, str], *arguments: object) -> Finished:
    """It finds no stored placement or rules, and leaves none."""
    run = run_python("-c", _TIMED_RUN, "run", *arguments, "--json", env=env)
    run_gdbplug("uninstall", "--yes", env=env)
    return run


class TimedRun:
    """The quickest of three runs. The first two also warm Neo4j."""

    def __init__(self, env: Mapping[str, str], *arguments: object) -> None:
        best = min((first_run(env, *arguments) for _ in range(3)), key=lambda run: run.seconds)
        gallery_seconds, document = best.stdout.split("\n", 1)
        self.seconds, self.peak_mb, self.gallery_seconds = best.seconds, best.peak_mb, float(gallery_seconds)
        self.result = json.loads(document)

    @property
    def untimed_seconds(self) -> float:
        return self.seconds - float(sum(self.result["timings"].values()))


def judge(board: Scoreboard, tiny: TimedRun, tenth: TimedRun, whole: TimedRun) -> None:
    for run in tenth, whole:
        result = run.result
        phases = ", ".join(f"{phase} {seconds:.1f} s" for phase, seconds in result["timings"].items())
        name = f"{result['nodes']:,} nodes and {result['relationships']:,} relationships"
        board.figure(name, f"{run.seconds:.1f} s ({phases}), {run.peak_mb:.0f} MB")
        gallery = f"{run.gallery_seconds:.2f} s, {'abridged' if result['patterns_abridged'] else 'in full'}"
        board.at_most("the gallery's share of the command", run.gallery_seconds / run.seconds, 0.2, gallery)
    board.at_most("time for 10 times the graph", whole.seconds / tenth.seconds, 12)
    board.at_most("memory for 10 times the graph", whole.peak_mb / tenth.peak_mb, 12)
    board.at_most(
        "the gallery's time for 10 times the graph", whole.gallery_seconds / tenth.gallery_seconds, 12
    )
    board.at_most(
        "share of the command that is in neither timings nor start-up",
        (whole.untimed_seconds - tiny.untimed_seconds) / whole.seconds,
        0.05,
        f"start-up takes {tiny.untimed_seconds:.1f} s",
    )


def race(board: Scoreboard, ours: TimedRun, other: Path, env: Mapping[str, str]) -> None:
    run_checkout(other, "run", "--label", "City", "--label", "Country", "--no-write", env=env)  # compiles
    theirs = run_checkout(other, "run", "--json", env=env)
    rules = f"{len(ours.result['rules'])} rules against {len(theirs.json['rules'])}"
    detail = f"{ours.seconds:.1f} s against {theirs.seconds:.1f} s and {theirs.peak_mb:.0f} MB; {rules}"
    board.at_least("times faster than the other checkout", theirs.seconds / ours.seconds, 3, detail)


def main() -> None:
    board = Scoreboard()
    with loaded_sandbox(*skewed_graph(NODES // 10)) as login:
        tiny, tenth = TimedRun(login.env, *_TINY), TimedRun(login.env)
    with loaded_sandbox(*skewed_graph(NODES)) as login:
        whole = TimedRun(login.env)
        judge(board, tiny, tenth, whole)
        if sys.argv[1:]:
            race(board, whole, Path(sys.argv[1]).resolve(), login.env)
    board.finish()


if __name__ == "__main__":
    main()
