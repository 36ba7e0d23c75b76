import random
from collections import Counter

import numpy as np
import pytest

from gdbplug.placement.adjacency import simple_adjacency
from gdbplug.placement.options import PlacementOptions
from gdbplug.placement.place import place
from gdbplug.placement.refinement.coarsening import GraphLevel, coarsen
from gdbplug.placement.refinement.gain_buckets import BUCKETS, bucket_of
from gdbplug.placement.refinement.moves import LocalSearch
from tests.support.partitions import plain_cap, plain_figures, random_edges, shuffled_grid


def weighted_graph(rng, nodes, edge_count):
    sources, targets = random_edges(rng, nodes, edge_count)
    weights = np.array([rng.choice([1, 2, 500]) for _ in sources], np.int32)
    return simple_adjacency(nodes, sources, targets, weights, both_ways=True), sources, targets, weights


@pytest.mark.parametrize("balance", ["nodes", "edges"])
def test_refining_never_worsens_the_cut_nor_breaks_the_cap(balance):
    rng = random.Random(balance)
    for seed in range(60):
        nodes = rng.randint(2, 150)
        shards, edges = rng.randint(2, min(nodes, 6)), random_edges(rng, nodes, rng.randint(0, 3 * nodes))
        settings = {"method": rng.choice(["fennel", "hash"]), "balance": balance, "seed": seed}
        before = place(nodes, *edges, PlacementOptions(shards, **settings))
        after = place(nodes, *edges, PlacementOptions(shards, refine=True, **settings))
        cut, sizes, degree_loads = plain_figures(after.shard_of.tolist(), shards, *edges)
        assert after.moved == np.count_nonzero(before.shard_of != after.shard_of)
        if before.summary()["within_cap"]:
            loads = sizes if balance == "nodes" else degree_loads
            assert cut <= before.cut
            assert max(loads) <= plain_cap(sum(loads), shards)
            assert cut < before.cut or after.moved == 0


def test_the_search_keeps_its_tables_true_through_moves():
    rng = random.Random(2)
    for _ in range(60):
        graph, sources, targets, weights = weighted_graph(rng, 50, 150)
        shard_of = np.array([min(rng.randrange(7), 3) for _ in range(50)], np.int32)
        search = LocalSearch(graph, np.ones(50, np.int64), shard_of, np.full(4, 14), np.random.default_rng(0))
        search.rebalance()
        balanced = search.quality
        search.improve()
        assert search.quality == (0, weights[shard_of[sources] != shard_of[targets]].sum()) <= balanced
        assert np.bincount(shard_of).max() <= 14


def test_coarse_levels_are_the_sums_of_the_fine_ones():
    rng = random.Random(3)
    graph, sources, targets, weights = weighted_graph(rng, 400, 900)
    regions = np.arange(400, dtype=np.int32) % 2
    levels, coarse_regions = coarsen(
        GraphLevel(graph, np.ones(400, np.int64)), regions, 10, 20, np.random.default_rng(0)
    )
    cluster_of = np.arange(400)
    assert len(levels) > 2
    for (starts, neighbours, summed), loads, step in levels[1:]:
        cluster_of, expected = step[cluster_of], Counter()
        for u, v, weight in zip(cluster_of[sources], cluster_of[targets], weights, strict=True):
            if u != v:
                expected.update({(u, v): weight, (v, u): weight})
        owners = np.repeat(np.arange(len(loads)), np.diff(starts))
        assert sorted(zip(zip(owners, neighbours, strict=True), summed, strict=True)) == sorted(
            expected.items()
        )
        assert loads.tolist() == np.bincount(cluster_of).tolist()
        assert loads.max() <= 20
    assert coarse_regions[cluster_of].tolist() == regions.tolist()


def test_buckets_keep_the_order_of_gains():
    gains = sorted({sign * int(1.1**power) for power in range(230) for sign in (-1, 0, 1)})
    buckets = [bucket_of(gain) for gain in gains]
    assert buckets == sorted(buckets)
    assert 0 <= buckets[0] < buckets[-1] < BUCKETS
    assert len({bucket_of(gain) for gain in range(-31, 32)}) == 63


@pytest.mark.parametrize("settings", [{"refine": True}, {"method": "multilevel"}])
def test_a_shuffled_grid_is_cut_almost_straight_and_repeatably(settings):
    first, again = (place(*shuffled_grid(60), PlacementOptions(4, seed=5, **settings)) for _ in range(2))
    assert first.cut <= 1.25 * 120
    assert first.summary()["within_cap"]
    assert first.shard_of.tolist() == again.shard_of.tolist()


def test_refining_brings_an_earlier_placement_under_the_cap():
    lopsided = np.zeros(400, np.int32)
    assert not place(*shuffled_grid(20), PlacementOptions(3), lopsided).summary()["within_cap"]
    assert place(*shuffled_grid(20), PlacementOptions(3, refine=True), lopsided).summary()["within_cap"]


@pytest.mark.parametrize("balance", ["nodes", "edges"])
def test_multilevel_takes_odd_graphs(balance):
    rng = random.Random(4)
    for nodes, edge_count, shards in [(2, 0, 2), (5, 0, 3), (6, 9, 6), (40, 5, 7), (90, 300, 3)]:
        edges = random_edges(rng, nodes, edge_count)
        placement = place(nodes, *edges, PlacementOptions(shards, "multilevel", balance=balance, imbalance=0))
        assert sum(placement.shard_sizes) == nodes
        assert balance == "edges" or max(placement.shard_sizes) == -(-nodes // shards)
