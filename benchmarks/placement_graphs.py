"""Seeded edge lists that are skewed and clustered, as social graphs are, at any size."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.harness import scratch_dir

EDGES_PER_NODE = 10
BLOCK = 2_000_000
# An edge stays within its source's community, within its region, or goes anywhere.
SCOPES, SCOPE_SHARES = np.array([200, 20_000, 2**40]), [0.7, 0.2, 0.1]


def edge_blocks(edge_count: int, seed: int = 0) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Exactly `edge_count` distinct edges without loops. Node numbers are shuffled, so they tell nothing."""
    random, node_count = np.random.default_rng(seed), edge_count // EDGES_PER_NODE
    names = random.permutation(node_count).astype(np.int32)
    keys = np.empty(0, np.int64)
    while len(keys) < edge_count:
        drawn = [_draw(random, node_count) for _ in range(1 + (edge_count - len(keys)) * 5 // 4 // BLOCK)]
        keys = np.sort(np.concatenate([keys, *drawn]))
        keys = keys[np.diff(keys, prepend=-1) > 0]
    random.shuffle(keys)
    for first in range(0, edge_count, BLOCK):
        lower, higher = np.divmod(keys[first : min(first + BLOCK, edge_count)], node_count)
        yield names[lower], names[higher]


def edge_arrays(edge_count: int) -> tuple[int, np.ndarray, np.ndarray]:
    sources, targets = map(np.concatenate, zip(*edge_blocks(edge_count), strict=True))
    return edge_count // EDGES_PER_NODE, sources, targets


def edge_list_file(edge_count: int) -> Path:
    path = scratch_dir("placement") / f"clustered-{edge_count}.txt"
    if not path.exists():
        draft, options = (
            path.with_suffix(".part"),
            pyarrow.csv.WriteOptions(include_header=False, delimiter="\t"),
        )
        with draft.open("wb") as file:
            for sources, targets in edge_blocks(edge_count):
                pyarrow.csv.write_csv(pa.table({"source": sources, "target": targets}), file, options)
        draft.replace(path)
    return path


def _draw(random: np.random.Generator, node_count: int) -> np.ndarray:
    sources = random.integers(node_count, size=BLOCK)
    scope = np.minimum(random.choice(SCOPES, BLOCK, p=SCOPE_SHARES), node_count)
    # Cubing favours the first nodes of each scope, which become its hubs.
    targets = (sources // scope * scope + (scope * random.random(BLOCK) ** 3).astype(np.int64)) % node_count
    return (np.minimum(sources, targets) * node_count + np.maximum(sources, targets))[sources != targets]
