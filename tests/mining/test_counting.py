from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from gdbplug.mining.sampling.counting import Distinct, agreement_in_groups, equal_pairs, seen


@pytest.mark.parametrize("seed", range(24))
def test_the_counts_are_those_of_plain_loops(seed):
    rng, size = np.random.default_rng(seed), (0, 1, 8, 90)[seed % 4]
    pool = np.append(rng.integers(2**31, size=rng.integers(1, 60)), [0, -1, -2]).astype(np.int32)
    one, other, rows = rng.choice(pool, size), rng.choice(pool[-5:], size), rng.random(size) < 0.6
    values, counts, places = Distinct.of(one)

    assert list(zip(values, counts, strict=True)) == list(Counter(one).items())
    assert values[places].tolist() == one.tolist()
    times = list(Counter(one[rows]).values())
    assert seen(places, len(values), rows) == (len(times), times.count(1), times.count(2))
    assert equal_pairs(one, other) == sum(a == b >= 0 for a in one for b in other)
    pairs = [
        pair for value in values[values >= 0] for pair in pairwise(other[one == value]) if min(pair) >= 0
    ]
    assert agreement_in_groups(values, places, other) == (sum(a == b for a, b in pairs), len(pairs))
