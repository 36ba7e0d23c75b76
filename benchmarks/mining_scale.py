"""Does a default `mine` grow linearly, and how does it compare with another checkout of gdbplug?

    python -m benchmarks.mining_scale [CHECKOUT]

The larger graph has about a million nodes and three million relationships. Reading it is not counted.
"""

import sys
from pathlib import Path

from benchmarks.generator import generated_csv
from benchmarks.harness import ROOT, Scoreboard, run_python

SMALL, LARGE = 1_000_000, 4_000_000  # nodes plus relationships
ERROR_RATE = 0.005
REPEATS = 2


def mining_seconds(checkout: Path, size: int) -> float:
    command = ("-Pm", "gdbplug", "mine", "--graph", generated_csv(size, error_rate=ERROR_RATE), "--json")
    runs = [run_python(*command, env={"PYTHONPATH": str(checkout)}) for _ in range(REPEATS)]
    return min(float(run.json["timings"]["compute"]) for run in runs)


def main(other: Path | None) -> None:
    board = Scoreboard()
    small, large = (mining_seconds(ROOT, size) for size in (SMALL, LARGE))
    growth = large / small / (LARGE / SMALL)
    board.at_most("time per element, large / small", growth, 1.25, f"{large:.2f} s and {small:.2f} s")
    if other:
        theirs = mining_seconds(other, LARGE)
        board.at_most(f"time / that of {other}", large / theirs, 2, f"{large:.2f} s and {theirs:.2f} s")
    board.finish()


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else None)
