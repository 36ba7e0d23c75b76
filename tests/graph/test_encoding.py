"""The encoder's short cuts for large columns change no code."""

import random

import pyarrow as pa
import pytest

from gdbplug.graph import encoding
from gdbplug.graph.encoding import Encoder
from gdbplug.graph.values import shortened, value_key

POOLS = [["a", "", "é", "x" * 400, "x" * 401], [0, 1, 2**53 + 1], [0.0, -0.0, 1.0, 2.5, float("nan"), 1e300]]


@pytest.mark.parametrize("seed", range(5))
def test_values_share_a_code_when_equal_whenever_they_are_merged(seed, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(encoding, "_seldom_repeats", lambda _: rng.random() < 0.7)
    monkeypatch.setattr(encoding, "_WORTH_A_THREAD", 0)
    batches, encoder = [rng.choices(pool, k=12) for pool in POOLS * 3], Encoder()
    provisional = []
    for number, batch in enumerate(batches):
        provisional.append(encoder.encode(pa.array(batch))[0])
        if number == 2 * seed:
            encoder.merge_meanwhile()
    dictionary, final = encoder.finish()

    codes = [code for each in provisional for code in final[each].tolist()]
    keys = [value_key(shortened(value)) for batch in batches for value in batch]
    assert list(map(value_key, dictionary.decode(codes))) == keys
    assert len(set(codes)) == len(set(keys))


def test_only_a_column_of_nearly_all_different_values_is_left_as_it_is():
    rows = range(50_000)
    columns = [rows, [row // 3 for row in rows], [row % 9_000 for row in rows], rows[:100]]
    assert [encoding._seldom_repeats(pa.array(each)) for each in columns] == [True, False, False, False]
