import json
import pickle
import random
import signal
import threading
import time
from collections import Counter

import pytest

from gdbplug.budget import Deadline
from gdbplug.errors import UnfinishedError
from gdbplug.formats.gspan_text import read_gspan_text
from gdbplug.gspan import database_search
from gdbplug.gspan.database_search import DatabaseSearch
from gdbplug.gspan.index import index_database
from gdbplug.gspan.options import PatternOptions
from gdbplug.gspan.search import find_patterns
from gdbplug.gspan.stopping import Stop
from gdbplug.gspan.tasks import RowLimit
from gdbplug.matching.dfs_code import minimum_dfs_code
from gdbplug.shards.threads import Threads
from tests.support.subgraphs import (
    closed_and_maximal,
    database,
    embeddings,
    form_of,
    random_multigraph,
    supporting_graphs,
    supports_of,
)


def mine(graphs, min_support=None, directed=False, threads=1, **options):
    options = PatternOptions(min_support, **options)
    return list(find_patterns(database(graphs, directed), options, workers=Threads(threads)).patterns)


def star(leaves):
    return ["a"] * (leaves + 1), [(0, leaf, "x") for leaf in range(1, leaves + 1)]


def spider(legs, stumps=0):
    labels, edges = star(legs + stumps)
    return labels + ["a"] * legs, edges + [(leg, leg + legs + stumps, "x") for leg in range(1, legs + 1)]


def random_graphs(rng):
    labels, edge_labels = rng.choice(["a", "aab", "abc"]), rng.choice(["x", "xxy"])
    return [
        random_multigraph(rng, rng.randint(2, 5), rng.randint(0, 8), labels, edge_labels) for _ in range(5)
    ]


def test_kinds_of_arc_that_share_a_bit_are_counted_apart():
    labels = [f"x{number:02}" for number in range(70)]
    graphs = [(["a"] * 140, [(2 * at, 2 * at + 1, label) for at, label in enumerate(labels)])] * 2
    assert sorted((it.edges[0][2], it.support) for it in mine(graphs, 2)) == [(label, 2) for label in labels]


class PicklingWorkers:
    size = 2

    def map(self, work, shared, tasks):
        work, shared = pickle.loads(pickle.dumps((work, shared)))
        return (pickle.loads(pickle.dumps(work(shared, pickle.loads(pickle.dumps(task))))) for task in tasks)


@pytest.mark.parametrize("seed", range(40))
def test_every_mode_agrees_with_brute_force(seed):
    rng = random.Random(seed)
    graphs, directed, min_support = random_graphs(rng), seed % 2 == 1, rng.randint(1, 3)
    max_edges = rng.choice([3, 8])
    holders = supporting_graphs(graphs, directed, max_edges)
    frequent = {form: len(ids) for form, ids in holders.items() if len(ids) >= min_support}
    closed, maximal = closed_and_maximal(frequent, directed)
    indexed = index_database(database(graphs), min_support, directed)
    # With no room for embeddings, nearly every support comes from searching the graphs.
    for row_limit in RowLimit(), RowLimit(0, 0.0), RowLimit(3, 0.0):
        for mode, expected in ({}, frequent), ({"closed": True}, closed), ({"maximal": True}, maximal):
            options = PatternOptions(max_edges=max_edges, single_vertices=True, graph_ids=True, **mode)
            search = DatabaseSearch(indexed, options, min_support, Threads(1), Deadline(), row_limit)
            patterns = [pattern for batch in search for pattern in batch]
            assert supports_of(patterns) == expected
            assert all(list(pattern.graphs) == holders[form_of(pattern)] for pattern in patterns)


@pytest.mark.parametrize("seed", range(6))
def test_searching_graphs_agrees_with_listing_embeddings_on_larger_patterns(seed):
    rng = random.Random(seed)
    graphs = [random_multigraph(rng, 10, 15, "aaab"[: 3 + seed % 2], "x") for _ in range(4)]
    indexed = index_database(database(graphs), 2, seed > 3)
    listed, searched = (
        [
            p
            for batch in DatabaseSearch(indexed, PatternOptions(), 2, Threads(1), Deadline(), limit)
            for p in batch
        ]
        for limit in (RowLimit(10**5), RowLimit(0, 0.0))
    )
    assert listed == searched
    codes = {minimum_dfs_code(p.nodes, p.edges, directed=p.directed)[0] for p in listed}
    assert len(codes) == len(listed) > 50


@pytest.mark.parametrize("seed", range(6))
def test_nodes_and_kinds_that_share_a_bit_are_told_apart(seed):
    rng = random.Random(seed)
    graphs, directed = random_graphs(rng), seed % 2 == 1
    expected = {form: len(ids) for form, ids in supporting_graphs(graphs, directed, 5).items() if form[1]}
    spread = []
    for labels, edges in graphs:
        padded = ["pad"] * (64 * len(labels))
        padded[::64] = labels
        spread.append((padded, [(64 * u, 64 * v, label) for u, v, label in edges]))
    assert supports_of(mine(spread, 1, directed, max_edges=5)) == expected

    graphs = [random_multigraph(rng, 4, 6, "a", range(150)) for _ in range(30)]
    expected = {form: len(ids) for form, ids in supporting_graphs(graphs, directed, 3).items() if form[1]}
    assert supports_of(mine(graphs, 1, directed, max_edges=3)) == expected


@pytest.mark.parametrize("seed", range(8))
def test_top_is_the_head_of_the_sorted_whole(seed):
    graphs = random_graphs(random.Random(seed))
    for mode in {}, {"closed": True}, {"maximal": True}, {"min_edges": 3}:
        ranked = sorted(mine(graphs, 1, **mode), key=lambda pattern: -pattern.support)
        for size in 1, 7, 10_000:
            assert mine(graphs, top=size, **mode) == ranked[:size]


@pytest.mark.parametrize("seed", range(6))
def test_occurrences_are_all_the_embeddings(seed):
    graphs, directed = random_graphs(random.Random(seed)), seed % 2 == 1
    every = [embeddings(graph, directed, 3) for graph in graphs]
    patterns = mine(graphs, 2, directed, max_edges=3, single_vertices=True, occurrences=10_000)
    assert any(pattern.edges and pattern.occurrences for pattern in patterns)
    for pattern in patterns:
        places = {(place.graph, place.nodes) for place in pattern.occurrences}
        assert len(places) == len(pattern.occurrences) == sum(len(own[form_of(pattern)]) for own in every)
        for graph, nodes in places:
            labels, edges = graphs[graph]
            assert tuple(labels[node] for node in nodes) == pattern.nodes
            for u, v, label in pattern.edges:
                assert (nodes[u], nodes[v], label) in edges or (
                    not directed and (nodes[v], nodes[u], label) in edges
                )


def test_order_depends_on_neither_workers_nor_pauses(monkeypatch):
    rng = random.Random(0)
    graphs = database([random_multigraph(rng, 8, 11) for _ in range(12)])
    options = PatternOptions(2, graph_ids=True)
    expected = find_patterns(graphs, options, workers=Threads(1)).patterns
    monkeypatch.setattr(database_search, "_FIRST_WORK", 1)
    monkeypatch.setattr(database_search, "_MOST_WORK", 1)
    for workers in Threads(1), Threads(3), PicklingWorkers():
        assert find_patterns(graphs, options, workers=workers).patterns == expected
    assert len(expected) > 100
    assert [expected[-1], *expected[3:5]] == [list(expected)[index] for index in (-1, 3, 4)]


def test_a_directed_path_is_found_from_its_middle():
    patterns = mine([([2, 1, 3], [(0, 1, 0), (2, 0, 0)])], 1, directed=True)
    assert supports_of(patterns).keys() == {
        ((1, 2), ((1, 0, 0),)),
        ((2, 3), ((1, 0, 0),)),
        ((1, 2, 3), ((1, 0, 0), (2, 1, 0))),
    }


def test_a_directed_triangle_has_seven_patterns():
    assert len(mine([([1, 2, 3], [(0, 1, 0), (1, 2, 0), (2, 0, 0)])], 1, directed=True)) == 7


@pytest.mark.parametrize(
    ("holders", "total", "min_support", "is_frequent"),
    [
        (7, 100, 0.07, True),
        (6, 100, 0.07, False),
        (2, 1000, 2, True),
        (2, 1000, 3, False),
        (1, 2, 1, True),
        (1, 2, 1.0, False),
        (5, 6, 5 / 6, True),
    ],
)
def test_support_thresholds_are_exact(holders, total, min_support, is_frequent):
    graphs = [("ab", [(0, 1, "x")])] * holders + [("c", [])] * (total - holders)
    assert [pattern.support for pattern in mine(graphs, min_support)] == [holders] * is_frequent


def test_loops_and_parallel_edges_are_kept():
    forms = supports_of(mine([("ab", [(0, 0, "l"), (0, 1, "x"), (1, 0, "y"), (0, 1, "x")])], 1))
    assert len(forms) == 7
    assert (("a",), ((0, 0, "l"),)) in forms
    assert (("a", "b"), ((0, 1, "x"), (0, 1, "y"))) in forms


def test_two_paths_have_three_patterns_and_one_closed():
    graphs = [("ABC", [(0, 1, 0), (1, 2, 0)])] * 2
    assert len(mine(graphs, 2)) == 3
    assert [len(pattern.edges) for pattern in mine(graphs, 2, closed=True)] == [2]


@pytest.mark.parametrize("leaves", [20, 60])
def test_stars_lose_no_pattern_to_their_many_embeddings(leaves):
    graphs = [star(leaves)] * 2
    assert [(len(p.edges), p.support) for p in mine(graphs, 2)] == [(n, 2) for n in range(1, leaves + 1)]
    (closed,) = mine(graphs, 2, closed=True, occurrences=3)
    assert (len(closed.edges), len(closed.occurrences)) == (leaves, 3)


def test_a_hub_is_not_read_whole_for_each_embedding():
    labels, edges = star(100_000)
    patterns = mine([(labels, [*edges, (99_998, 99_999, "x")])] * 2, 2, max_edges=3)
    assert sorted((len(p.nodes), len(p.edges)) for p in patterns) == [(2, 1), (3, 2), (3, 3), (4, 3), (4, 3)]


@pytest.mark.parametrize("seed", range(10))
def test_steps_at_hubs_agree_with_brute_force(seed):
    rng = random.Random(seed)
    graphs, directed = random_graphs(rng), seed % 2 == 1
    expected = {form: len(ids) for form, ids in supporting_graphs(graphs, directed, 4).items() if form[1]}
    crowded = []
    for labels, edges in graphs:
        spokes = [(hub, len(labels) + leaf, "z") for hub in range(len(labels)) for leaf in range(60)]
        crowded.append((labels + ["z"] * 60, edges + spokes))
    patterns = mine(crowded, 1, directed, max_edges=4)
    assert supports_of([pattern for pattern in patterns if "z" not in pattern.nodes]) == expected


def test_symmetric_legs_are_not_tried_in_every_order():
    patterns = mine([spider(14, stumps=6), spider(16)], 2)
    assert max(len(pattern.edges) for pattern in patterns) == 14 * 2 + 2


def test_a_budget_ends_an_endless_search_with_true_patterns():
    clique = ["a"] * 14, [(u, v, "x") for u in range(14) for v in range(u)]
    mine([clique], 1, max_edges=2)
    result = find_patterns(database([clique] * 2), PatternOptions(2), deadline=Deadline.after(0.3))
    assert not result.complete
    assert {pattern.support for pattern in result.patterns} == {2}


def test_an_interrupt_stops_the_running_kernel():
    stop, saw_flag = Stop(Deadline()), threading.Event()

    def endless():
        with stop.armed() as flag:
            time.sleep(0.05)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
            while not flag[0]:
                time.sleep(0.001)
        saw_flag.set()

    previous = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            stop.interruptibly(endless)
    finally:
        signal.signal(signal.SIGUSR1, previous)
    assert saw_flag.wait(10)


def test_patterns_past_the_size_limit_are_an_error(monkeypatch):
    monkeypatch.setattr(database_search, "MAX_EDGES", 5)
    assert len(mine([star(5)], 1)) == 5
    with pytest.raises(UnfinishedError, match="limit"):
        mine([star(6)], 1)


@pytest.mark.parametrize(
    "name", ["Chemical_340", "Compound_422", "DD", "ENZYMES", "MUTAG", "MUTAG_bonds", "MUTAG_no_edge_labels"]
)
def test_public_datasets_match_other_miners(data_dir, name):
    dataset = json.loads((data_dir / "gspan/expected.json").read_text())["datasets"][name]
    graphs = read_gspan_text(data_dir / "gspan" / dataset["file"])
    most_patterns = {"DD": 2000, "ENZYMES": 200}.get(name, 25_000)
    quick = [case for case in dataset["cases"] if case["trusted"] and case["patterns"] <= most_patterns]
    assert quick
    for case in quick:
        patterns = list(find_patterns(graphs, PatternOptions(case["min_support"])).patterns)
        assert Counter(str(len(pattern.edges)) for pattern in patterns) == case["by_edges"]
        assert sum(pattern.support for pattern in patterns) == case["support_sum"]
