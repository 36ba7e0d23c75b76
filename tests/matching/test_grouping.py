import numpy as np
import pytest

from gdbplug.graph.adjacency import stable_order
from gdbplug.matching import grouping


@pytest.mark.parametrize("bound", [1, 7, 2**31, 2**62])
def test_stable_order_is_a_stable_argsort(bound):
    rng = np.random.default_rng(0)
    keys = rng.choice(rng.integers(bound, size=50), 500)
    assert stable_order(keys, bound).tolist() == np.argsort(keys, kind="stable").tolist()


@pytest.mark.parametrize("span", [2, 7, 1000, 2**31 - 1])
def test_dense_ids_number_the_distinct_rows_in_order(span):
    rng = np.random.default_rng(span)
    columns = [rng.choice(rng.integers(-3, span, size=4, dtype=np.int32), 300) for _ in range(4)]
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    ids, firsts = grouping.dense_ids(columns, len(rows))
    assert ids.tolist() == list(map(sorted(set(rows)).index, rows))
    assert firsts.tolist() == list(map(rows.index, sorted(set(rows))))


@pytest.mark.parametrize("bound", [5, 300, 10**6, 2**62])
def test_ranked_gives_the_distinct_keys_and_each_ones_place(bound):
    drawn = np.random.default_rng(bound).integers(bound, size=50)
    for keys in (np.tile(drawn, 2), np.unique(drawn), drawn[:0]):
        ranks, ascending = grouping.ranked(keys, bound)
        assert (ascending.tolist(), ascending[ranks].tolist()) == (sorted(set(keys)), keys.tolist())


@pytest.mark.parametrize("longest", [1, 2, 30])
def test_expand_gives_every_position_once_whatever_the_chunk(monkeypatch, longest):
    monkeypatch.setattr(grouping, "CHUNK_ROWS", 7)
    rng = np.random.default_rng(longest)
    starts, lengths = rng.integers(100, size=40), rng.integers(longest + 1, size=40)
    found = [pair for chunk in grouping.expand(starts, lengths) for pair in zip(*chunk, strict=True)]
    assert found == [(owner, starts[owner] + step) for owner in range(40) for step in range(lengths[owner])]


def test_sums_beyond_64_bits_are_exact():
    assert grouping.exact_sum(np.full(8, 2**61 + 1)) == 2**64 + 8
