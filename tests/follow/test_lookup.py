import random

import pyarrow as pa
import pytest

from gdbplug.follow.lookup import NOT_FOUND, SortedIndex


@pytest.mark.parametrize("size", [1, 15, 16, 17, 32, 100])
@pytest.mark.parametrize("form", [int, float, lambda number: f"{'aé😀￿'[number % 4]}{number}"])
def test_it_finds_what_a_list_finds(size, form):
    wanted = [form(number) for number in range(-5, 2 * size)]
    entries = random.Random(size).sample(wanted, size)
    found = SortedIndex(pa.array(entries)).positions(wanted).tolist()
    assert found == [entries.index(each) if each in entries else NOT_FOUND for each in wanted]
