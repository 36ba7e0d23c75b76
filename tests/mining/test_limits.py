import random
from itertools import count

import pytest

from gdbplug.budget import Deadline
from gdbplug.errors import InputError
from gdbplug.mining.mine import mine
from gdbplug.mining.options import MiningOptions
from tests.mining.test_short_list import shop
from tests.support.graphs import graph, random_graph, sharded
from tests.support.oracle import judge

MODES = [{}, {"min_confidence": 1, "top": 0, "min_support": 8, "max_nodes": 2}]


@pytest.mark.parametrize("mode", MODES)
def test_whenever_time_runs_out_the_result_is_partial_and_true(monkeypatch, mode):
    source = shop(orders=60)
    shards, looks, allowed = sharded(source, 2), count(), float("inf")
    monkeypatch.setattr(Deadline, "passed", property(lambda deadline: next(looks) >= allowed))
    whole = mine(shards, MiningOptions(**mode))
    needed, sizes = next(looks), set()
    for allowed in [*range(0, needed, needed // 9), needed - 1]:  # noqa: B007
        looks = count()
        result = mine(shards, MiningOptions(**mode))
        assert result.stopped_by == "time budget" or result == whole
        sizes.add(len(result.rules))
        for each in result.rules[:10]:
            verdict = judge(source, each.rule)
            assert (each.support, each.violations) == (verdict.support, len(verdict.violations))
    assert len(sizes) > 1


@pytest.mark.parametrize("mode", MODES)
def test_a_small_memory_budget_gives_a_partial_result(mode):
    result = mine(sharded(shop()), MiningOptions(memory_budget=20_000, **mode))
    assert result.stopped_by == "memory budget"
    assert result.to_json()["complete"] is False


@pytest.mark.parametrize("mode", [{}, {"min_confidence": 1, "top": 0}, {"max_nodes": 1}, {"max_premises": 0}])
@pytest.mark.parametrize(
    "source",
    [
        graph({}),
        graph({"a": ("", {})}, [("a", "R", "a")]),
        graph({name: ("", {}) for name in "abc"}),
        graph({name: ("", {}) for name in "abc"}, [("a", "R", "b"), ("b", "R", "c")]),
        graph({name: ("L", {"p": float("nan"), "text": "x" * 999, "raw": b"x"}) for name in "abcdefghijkl"}),
        random_graph(random.Random(0), 7, 7, labels=["名前", "`a b`"], types=["1", "-"], keys=["é", "0"]),
    ],
)
def test_bare_and_odd_graphs(source, mode):
    result = mine(sharded(source, 2), MiningOptions(**mode))
    assert result.complete
    assert all(each.name.isidentifier() and each.name.isascii() for each in result.rules)


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"max_nodes": 0}, "--max-nodes"),
        ({"max_nodes": 7}, "--max-nodes"),
        ({"max_premises": 5}, "--max-premises"),
        ({"min_support": 0}, "--min-support"),
        ({"min_confidence": 95}, "--min-confidence"),
        ({"min_confidence": float("nan")}, "--min-confidence"),
        ({"max_error_rate": 1}, "--max-error-rate"),
        ({"max_error_rate": float("nan")}, "--max-error-rate"),
        ({"top": -1}, "--top"),
        ({"time_budget": 0}, "--time-budget"),
        ({"memory_budget": 0}, "--memory-budget"),
    ],
)
def test_bad_options_name_their_flag(options, flag):
    with pytest.raises(InputError, match=flag):
        MiningOptions(**options)
