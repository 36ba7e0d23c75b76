"""A finished placement and its figures."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gdbplug.placement.options import PlacementOptions

UNPLACED = -1


@dataclass(eq=False)
class Placement:
    """The shard of every node. Figures that need a pass over the edges are computed when first read."""

    shard_of: np.ndarray
    options: PlacementOptions
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray | None = None
    kept: int = 0  # nodes that started from their shard in an earlier placement
    moved: int | None = None  # nodes that refinement moved, if it ran
    # Gives the cut and the degree loads without a sort, where placing has already made the graph simple.
    measure: Callable[[], tuple[int, np.ndarray]] | None = None

    @property
    def shard_count(self) -> int:
        return self.options.shards

    @cached_property
    def shard_sizes(self) -> list[int]:
        return np.bincount(self.shard_of, minlength=self.shard_count).tolist()

    @property
    def degree_loads(self) -> list[int]:
        """The sum of each shard's degrees in the simple undirected graph."""
        return self._simple_figures[1]

    @property
    def edge_count(self) -> int:
        """Edges of the simple undirected graph."""
        return sum(self.degree_loads) // 2

    @cached_property
    def cut(self) -> float:
        """Edges of the simple undirected graph that join two shards; with weights, their sum."""
        if self.shard_count == 1:
            return 0
        if self.weights is None:
            return self._simple_figures[0]
        return tidy(self.weights[self.shard_of[self.sources] != self.shard_of[self.targets]].sum())

    def summary(self) -> dict[str, Any]:
        """The figures that `--json` shows."""
        summary = summarise(self.options, self.cut, self.shard_sizes, self.degree_loads)
        summary["kept"] = self.kept
        if self.moved is not None:
            summary["moved"] = self.moved
        return summary

    @cached_property
    def _simple_figures(self) -> tuple[int, list[int]]:
        cut, degree_loads = (self.measure or self._measure_by_sorting)()
        self.measure = None
        return cut, degree_loads.tolist()

    def _measure_by_sorting(self) -> tuple[int, np.ndarray]:
        """Without a kernel: loading the first one takes longer than a small analysis does."""
        pairs = np.minimum(self.sources, self.targets).astype(np.int64) << 32
        pairs |= np.maximum(self.sources, self.targets)
        pairs = np.sort(pairs[self.sources != self.targets])
        first, second = self.shard_of[pairs[np.diff(pairs, prepend=-1) > 0].view(np.int32)].reshape(-1, 2).T
        loads = np.bincount(first, minlength=self.shard_count) + np.bincount(
            second, minlength=self.shard_count
        )
        return int(np.count_nonzero(first != second)), loads


def summarise(
    options: PlacementOptions, cut: float, shard_sizes: list[int], degree_loads: list[int]
) -> dict[str, Any]:
    balanced = shard_sizes if options.balance == "nodes" else degree_loads
    cap = options.cap(sum(balanced))
    return {
        "method": options.method,
        "shards": options.shards,
        "nodes": sum(shard_sizes),
        "edges": sum(degree_loads) // 2,
        "cut": cut,
        "shard_sizes": shard_sizes,
        "degree_loads": degree_loads,
        "balance": options.balance,
        "cap": cap,
        "within_cap": max(balanced) <= cap,
    }


def tidy(weight: float) -> float:
    """A whole weight as an int, so that it prints without a decimal point."""
    return int(weight) if float(weight).is_integer() else float(weight)
