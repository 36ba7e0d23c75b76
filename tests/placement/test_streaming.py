import random
import subprocess
import sys

import numpy as np
import pytest

from gdbplug.errors import InputError
from gdbplug.placement.online import OnlineFennel
from gdbplug.placement.options import PlacementOptions
from gdbplug.placement.place import place
from tests.support.partitions import plain_cap, plain_figures, plain_stream, random_edges, shuffled_grid

TRACE_EDGES = [(1, 2), (1, 6), (2, 3), (3, 4), (3, 5), (4, 6), (5, 6)]
TRACE_SCORES = [(0, 0), (1, 0), (-1, 0), (-2.17732, -0.0886621), (-2.12132, -1.12132), (-1.02386, -1.03579)]


@pytest.mark.parametrize("method", ["fennel", "ldg", "fennel-online"])
def test_one_pass_follows_the_formula(method):
    rng = random.Random(method)
    for _ in range(80):
        nodes = rng.randint(1, 40)
        shards, edges = rng.randint(1, min(nodes, 7)), random_edges(rng, nodes, rng.randint(0, 90))
        previous = (
            [rng.choice([-1, -1, rng.randrange(shards)]) for _ in range(nodes)]
            if rng.random() < 0.5
            else None
        )
        placement = place(nodes, *edges, PlacementOptions(shards, method), previous and np.array(previous))
        expected = plain_stream(nodes, *edges, shards, method, previous)
        actual = placement.shard_of.tolist()
        # The one departure from the formula: each shard that it leaves empty gets one node.
        moved_to = [shard for shard, by_formula in zip(actual, expected, strict=True) if shard != by_formula]
        assert sorted(moved_to) == sorted(set(range(shards)) - set(expected))
        assert min(placement.shard_sizes) > 0
        figures = placement.cut, placement.shard_sizes, placement.degree_loads
        assert figures == plain_figures(actual, shards, *edges)


def test_online_fennel_gives_the_reference_trace():
    online, shard_of = OnlineFennel([0, 0]), {}
    for node, scores in enumerate(TRACE_SCORES, 1):
        neighbour_shards = [shard_of[u] for u, v in TRACE_EDGES if v == node]
        assert online.scores(neighbour_shards) == pytest.approx(scores, abs=1e-5)
        shard_of[node] = online.add(neighbour_shards)
    assert list(shard_of.values()) == [0, 0, 1, 1, 1, 0]
    compiled = place(6, *(np.array(TRACE_EDGES).T - 1), PlacementOptions(2, "fennel-online", imbalance=1))
    assert compiled.shard_of.tolist() == [0, 0, 1, 1, 1, 0]


@pytest.mark.parametrize("method", ["fennel", "ldg", "fennel-online", "hash"])
@pytest.mark.parametrize("balance", ["nodes", "edges"])
def test_the_cap_holds(method, balance):
    rng = random.Random(1)
    for shards in (2, 5, 8):
        sources, targets = (599 - ends for ends in random_edges(rng, 600, 2000))  # the hubs arrive last
        options = PlacementOptions(shards, method, passes=1 if method == "hash" else 2, balance=balance)
        placement = place(650, sources, targets, options)
        _, sizes, degree_loads = plain_figures(placement.shard_of.tolist(), shards, sources, targets)
        loads = sizes if balance == "nodes" else degree_loads
        assert max(loads) <= plain_cap(sum(loads), shards) == placement.summary()["cap"]


def test_a_hub_heavier_than_the_cap_is_reported():
    star = np.zeros(20, np.int32), np.arange(1, 21, dtype=np.int32)
    summary = place(21, *star, PlacementOptions(4, balance="edges")).summary()
    assert (max(summary["degree_loads"]), summary["within_cap"]) == (20, False)


@pytest.mark.parametrize("method", ["fennel", "ldg", "fennel-online"])
def test_more_passes_lower_the_cut(method):
    cuts = [place(*shuffled_grid(30), PlacementOptions(4, method, passes)).cut for passes in (1, 2, 3, 10)]
    assert cuts == sorted(cuts, reverse=True)
    assert cuts[-1] < 0.75 * cuts[0]


def test_hashing_depends_on_the_seed_alone():
    first, again, other = (
        place(*shuffled_grid(20), PlacementOptions(4, "hash", seed=seed)) for seed in (1, 1, 2)
    )
    assert first.shard_of.tolist() == again.shard_of.tolist() != other.shard_of.tolist()


@pytest.mark.parametrize("scale", [1, 0.001, 1e15])
def test_weights_steer_the_placement_and_sum_over_parallel_edges(scale):
    sources, targets = np.array([(0, 2), (1, 2), (2, 1), (0, 3), (3, 3)], np.int32).T
    placement = place(4, sources, targets, PlacementOptions(2), weights=np.array([3, 2, 2, 5, 9.0]) * scale)
    assert placement.shard_of.tolist() == [0, 1, 1, 0]
    assert placement.cut == pytest.approx(3 * scale)


def test_as_many_shards_as_nodes():
    nodes, *edges = shuffled_grid(200)
    assert place(nodes, *edges, PlacementOptions(nodes)).shard_sizes == [1] * nodes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shards": 0}, "at least 1"),
        ({"shards": 5}, "more shards than nodes"),
        ({"shards": 2, "method": "best"}, "Unknown placement method"),
        ({"shards": 2, "balance": "weights"}, "Cannot balance"),
        ({"shards": 2, "passes": 0}, "at least 1"),
        ({"shards": 2, "passes": 2, "method": "hash"}, "does not restream"),
        ({"shards": 2, "imbalance": float("nan")}, "imbalance"),
        ({"shards": 2, "seed": -1}, "seed"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        place(*shuffled_grid(2), PlacementOptions(**options))


def test_one_shard_needs_no_numba():
    script = """if True:
        import sys, numpy, gdbplug.placement.remembered as placing
        ends = numpy.array([[0, 1, 1], [1, 0, 1]], numpy.int32)
        print(placing.place(2, *ends, placing.PlacementOptions(1)).summary()["edges"], "numba" in sys.modules)
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["1", "False"]
