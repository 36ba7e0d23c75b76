import random
from collections import Counter

import numpy as np
import pytest

from gdbplug.placement.adjacency import BLOCK, simple_adjacency


@pytest.mark.parametrize("both_ways", [False, True])
@pytest.mark.parametrize("node_count", [1, BLOCK, BLOCK + 1, 3 * BLOCK - 5])
def test_edges_are_merged_alike_on_both_sides_of_a_block_boundary(node_count, both_ways):
    rng = random.Random(node_count)
    nodes = [(block * BLOCK + offset) % node_count for block in range(4) for offset in (-1, 0, 1)]
    edges = [(rng.choice(nodes), rng.choice(nodes), rng.randint(1, 9)) for _ in range(200)]
    expected = Counter()
    for u, v, weight in edges:
        if u != v:
            expected.update(
                dict.fromkeys([(u, v), (v, u)] if both_ways else [(max(u, v), min(u, v))], weight)
            )
    starts, neighbours, weights = simple_adjacency(
        node_count, *np.array(edges, np.int32).T.copy(), both_ways=both_ways
    )
    pairs = zip(np.repeat(np.arange(node_count), np.diff(starts)), neighbours, strict=True)
    assert sorted(zip(pairs, weights, strict=True)) == sorted(expected.items())
