"""Does a default `run` name injected errors of each common kind, and keep quiet on undamaged graphs?

Only suspects that the undamaged graph lacks are scored. Either end of a damaged relationship counts.
"""

import argparse
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from benchmarks.errors.held_out import HELD_OUT
from benchmarks.errors.injection import Damaged, inject
from benchmarks.errors.kinds import KINDS
from benchmarks.harness import Scoreboard, data_dir
from gdbplug.formats.detection import open_graph
from gdbplug.graph.batches import Selection
from gdbplug.graph.loading import load_snapshot
from gdbplug.graph.snapshot import Snapshot
from gdbplug.jobs.check import check_shards
from gdbplug.jobs.mine import mine_shards
from gdbplug.jobs.options import RunOptions
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import Origin

DAMAGED = ("openflights", "northwind", "sakila", "fincen", "worldcup", "pole")
QUIET = ("northwind", "sakila", "worldcup", "pole", "codex-s")
RECALL = dict.fromkeys(KINDS, 0.9) | {"times_1000": 0.7, "typo": 0.4, "other_value": 0.4, "other_end": 0.15}
PRECISION, MOST_ACCUSED = 0.9, 0.01


class Accused(NamedTuple):
    node: str
    key: str | None
    relationship_to: str | None


Suspects = dict[Accused, str]  # with the reason, best first


@dataclass
class Score:
    errors: int = 0
    found: int = 0
    suspects: int = 0
    right: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def recall(self) -> float:
        return self.found / max(1, self.errors)

    @property
    def precision(self) -> float:
        return self.right / self.suspects if self.suspects else 1.0

    def __str__(self) -> str:
        return f"{self.found} of {self.errors} found, {self.right} of {self.suspects} suspects right"


def suspects_of(graph: Snapshot) -> Suspects:
    """What `run` gives, without its pattern gallery."""
    origin, options = Origin(graph), RunOptions()
    with origin.sharded(Selection(), Execution(1, 1)) as sharded:
        mined = mine_shards(origin, sharded, options.mining, None, options.checking).result.rules
        precisions = {each.rule: each.precision for each in mined}
        known = {each.rule: each.checked for each in mined if each.checked}
        checked = check_shards(origin, sharded, list(precisions), options.checking, None, precisions, known)
    return {
        Accused(
            each.node.id, each.key, each.end and each.end.id
        ): f"{each.rules[0]}: {each.score} {each.sentence}"
        for each in checked.suspects
    }


def scored(damaged: Damaged, undamaged: Suspects, shown: int) -> Score:
    new = {each: why for each, why in suspects_of(damaged.graph).items() if each not in undamaged}
    named = {node for each in new for node in (each.node, each.relationship_to)}
    guilty = {node for error in damaged.errors for node in error.nodes}
    missed = [error for error in damaged.errors if named.isdisjoint(error.nodes)]
    false = [why for each, why in new.items() if guilty.isdisjoint((each.node, each.relationship_to))]
    for error in missed[:: max(1, len(missed) // max(1, shown))][:shown]:
        print(f"         missed {str(error)[:200]}")
    _show_by_rule("falsely", false, shown)
    return Score(len(damaged.errors), len(damaged.errors) - len(missed), len(new), len(new) - len(false))


def _show_by_rule(what: str, reasons: Iterable[str], shown: int) -> None:
    rules = [(why.partition(":")[0], why) for why in reasons]
    examples = dict(reversed(rules))
    for rule, count in Counter(rule for rule, _ in rules).most_common(shown):
        print(f"         {what} {count} by {examples[rule][:200]}")


def _graph(name: str) -> Snapshot:
    if name in HELD_OUT:
        return load_snapshot(HELD_OUT[name]())
    return load_snapshot(open_graph(Path(name) if "/" in name else data_dir() / "graphs" / name))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--graphs", nargs="+", default=[*DAMAGED, "codex-s"], help="names or paths")
    parser.add_argument("--kinds", nargs="*", choices=KINDS, default=list(KINDS), help="none: undamaged only")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--each-group", action="store_true", help="damage every label, type and property")
    parser.add_argument(
        "--show", type=int, default=0, metavar="N", help="print N misses and false accusations"
    )
    asked = parser.parse_args()

    board, totals = Scoreboard(), dict.fromkeys(asked.kinds, Score())
    for name in asked.graphs:
        graph = _graph(name)
        undamaged = suspects_of(graph)
        accused = len({each.node for each in undamaged})
        what, share = f"{name}, share of nodes accused when undamaged", accused / graph.node_count
        if name in QUIET:
            board.at_most(what, share, MOST_ACCUSED, f"{accused:,} nodes")
        else:
            board.figure(what, f"{share:.4f}  {accused:,} nodes")
        _show_by_rule("accused", undamaged.values(), asked.show)
        for kind in asked.kinds if name in DAMAGED or name not in QUIET else ():
            damaged = inject(graph, kind, asked.seed, each_group=asked.each_group)
            if damaged.errors:
                score = scored(damaged, undamaged, asked.show)
                board.figure(f"{name}, {kind}", score)
                totals[kind] += score
    for kind, score in totals.items():
        if score.errors:
            board.at_least(f"recall, {kind}", score.recall, RECALL[kind], str(score))
    if totals:
        overall = sum(totals.values(), Score())
        board.at_least("precision over all kinds", overall.precision, PRECISION, str(overall))
    board.finish()


if __name__ == "__main__":
    main()
