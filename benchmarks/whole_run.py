"""The whole `run` command on about 1M nodes and 3M relationships, against a tenth of that graph.

`python -m benchmarks.whole_run [SIZE]` reads generated files. SIZE is nodes plus relationships.
"""

import json
import sys
from collections.abc import Mapping, Sequence

from benchmarks.generator import generated_csv
from benchmarks.harness import Scoreboard, run_python

SIZE = 4_250_000
ERROR_RATE = 0.001
_TINY = 1_000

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


class TimedRun:
    """The quicker of two runs of `gdbplug run` with these arguments."""

    def __init__(self, arguments: Sequence[object], env: Mapping[str, str] | None = None) -> None:
        runs = [run_python("-c", _TIMED_RUN, "run", *arguments, "--json", env=env) for _ in range(2)]
        best = min(runs, key=lambda run: run.seconds)
        gallery_seconds, document = best.stdout.split("\n", 1)
        self.seconds, self.peak_mb, self.gallery_seconds = best.seconds, best.peak_mb, float(gallery_seconds)
        self.result = json.loads(document)

    @property
    def untimed_seconds(self) -> float:
        return self.seconds - float(sum(self.result["timings"].values()))


def judge(board: Scoreboard, tiny: TimedRun, tenth: TimedRun, whole: TimedRun) -> None:
    """`tiny` shows what start-up takes."""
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


def main() -> None:
    size = int(sys.argv[1]) if sys.argv[1:] else SIZE
    board = Scoreboard()
    judge(
        board,
        *(TimedRun(["--graph", generated_csv(each, 0, ERROR_RATE)]) for each in (_TINY, size // 10, size)),
    )
    board.finish()


if __name__ == "__main__":
    main()
