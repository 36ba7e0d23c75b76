"""`mine` against Desbordante's GfdMiner on the same DOT graph, one thread each.

The peer is stopped after a minute. If it has not finished by then, the ratios understate the difference.
"""

import signal
from pathlib import Path

from benchmarks.generator import generate
from benchmarks.harness import Finished, Scoreboard, run_gdbplug, run_python, scratch_dir

SMALL, SMALL_SUPPORT = 30_000, 75
LARGE, LARGE_SUPPORT = 1_000_000, 2_500
REPEATS = 3
PEER_SECONDS = 60
MODES = {"complete": ("--min-confidence", 1, "--top", 0), "default": ()}

PEER = """
import json, signal, sys, time
import desbordante
miner = desbordante.gfd_mining.algorithms.GfdMiner()
miner.load_data(graph=sys.argv[1], gfd_k=2, gfd_sigma=int(sys.argv[2]))
start = time.process_time()
signal.setitimer(signal.ITIMER_PROF, int(sys.argv[3]))
miner.execute()
print(json.dumps(time.process_time() - start))
"""


def dot_graph(size: int) -> Path:
    path = scratch_dir("mining-peer") / f"skewed-{size}.dot"
    if not path.exists():
        generate(size).write_dot(path.with_suffix(".partial")).rename(path)
    return path


def mined(size: int, max_nodes: int, support: int, mode: str) -> Finished:
    options = ("--max-nodes", max_nodes, "--min-support", support, *MODES[mode])
    return run_gdbplug("mine", "--graph", dot_graph(size), *options, "--threads", 1, "--json")


def main() -> None:
    board = Scoreboard()
    peer = run_python("-c", PEER, dot_graph(SMALL), SMALL_SUPPORT, PEER_SECONDS, allowed=(0, -signal.SIGPROF))
    execute = PEER_SECONDS if peer.exit_code else peer.json
    board.figure(
        "Desbordante, k=2, 30k", f"{'stopped' if peer.exit_code else 'finished'} after {execute:.1f} s"
    )
    for mode in MODES:
        runs = [mined(SMALL, 2, SMALL_SUPPORT, mode) for _ in range(REPEATS)]
        compute = min(run.json["timings"]["compute"] for run in runs)
        whole, rules = min(run.seconds for run in runs), len(runs[0].json["rules"])
        detail = f"{compute:.3f} s, whole command {whole:.2f} s, {rules} rules"
        board.at_least(f"{mode}, k=2, 30k: their execute / compute", execute / compute, 100, detail)

        large = mined(LARGE, 3, LARGE_SUPPORT, mode)
        board.holds(
            f"{mode}, k=3, 1M: finished with rules", large.json["complete"] and bool(large.json["rules"])
        )
        detail = f"{large.seconds:.1f} s, of which compute {large.json['timings']['compute']:.1f} s"
        board.at_most(f"{mode}, k=3, 1M: command / their 30k execute", large.seconds / execute, 1, detail)
        board.at_most(f"{mode}, k=3, 1M: peak MB", large.peak_mb, 2000)
    board.finish()


if __name__ == "__main__":
    main()
