"""Rules that release 0.1.0 could check: today's `compute`, which also lists suspects, against its own.

python -m benchmarks.checking_release CHECKOUT
"""

import sys
from pathlib import Path

from benchmarks import checking_peer
from benchmarks.checking_scale import ERROR_RATE, RULES, compute
from benchmarks.generator import generated_csv
from benchmarks.harness import ROOT, Scoreboard, data_dir, run_checkout, scratch_dir

COUNTS = ("matches", "violations", "finding_count")


def compare(
    board: Scoreboard, other: Path, name: str, rules: list[Path], graph: Path, repeats: int = 3
) -> None:
    command = ("check", *rules, "--graph", graph, "--threads", 1, "--json")
    turns = [[run_checkout(checkout, *command) for checkout in (ROOT, other)] for _ in range(repeats)]
    ours, theirs = best = [min(runs, key=compute) for runs in zip(*turns, strict=True)]
    counts = [[result[key] for result in run.json["rules"] for key in COUNTS] for run in best]
    board.holds(f"{name}: same counts", counts[0] == counts[1], f"{len(ours.json['suspects']):,} suspects")
    times = "; ".join(f"{compute(run):.3f} s of {run.seconds:.1f} s" for run in best)
    board.at_most(f"{name}: compute / theirs", compute(ours) / compute(theirs), 1, times)


def main(other: Path) -> None:
    board, folder = Scoreboard(), scratch_dir("checking-peer")
    holding = [
        checking_peer.write_rule(folder / f"rule{number}.dot", *rule)
        for number, rule in enumerate(checking_peer.RULES.values())
    ]
    compare(board, other, "rules that hold", holding, checking_peer.dot_graph())
    compare(board, other, "size 1M", [RULES], generated_csv(10**6, 0, ERROR_RATE))
    compare(board, other, "size 10M", [RULES], generated_csv(10**7, 0, ERROR_RATE), repeats=2)
    for name in "openflights", "geonames":
        compare(board, other, name, [RULES.with_stem(name)], data_dir() / "graphs" / name)
    board.finish()


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
