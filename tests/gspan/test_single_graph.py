import random
from itertools import pairwise

import pytest

from gdbplug.budget import Deadline
from gdbplug.errors import InputError
from gdbplug.graph.loading import load_snapshot
from gdbplug.gspan import relations, supports, work
from gdbplug.gspan.grouping import split_by_component, split_by_property
from gdbplug.gspan.options import PatternOptions
from gdbplug.gspan.search import PatternStream, find_gallery, find_patterns
from gdbplug.gspan.work import WorkBudget
from tests.support.graphs import graph, random_graph, sharded
from tests.support.subgraphs import closed_and_maximal, embeddings, form_of, minimum_images, supports_of


def plain(source):
    ids = [node.id for node in source.node_records]
    edges = [
        (ids.index(edge.source), ids.index(edge.target), edge.type) for edge in source.relationship_records
    ]
    return [":".join(sorted(node.labels)) for node in source.node_records], edges


def mine(shards, min_support=None, **options):
    return list(find_patterns(shards, PatternOptions(min_support, **options)).patterns)


def hubs(count, leaves):
    nodes = {f"hub{hub}": ("Hub", {}) for hub in range(count)}
    edges = [(f"{hub}.{leaf}", "IN", f"hub{hub}") for hub in range(count) for leaf in range(leaves)]
    return graph(nodes | {leaf: ("Leaf", {}) for leaf, _, _ in edges}, edges)


@pytest.mark.parametrize("seed", range(24))
def test_mni_agrees_with_brute_force_however_the_graph_is_sharded(seed):
    rng = random.Random(seed)
    source = random_graph(rng, 8, 12, labels=rng.choice(["A", "AB"]), types=rng.choice(["R", "RS"]))
    directed, min_support = seed % 2 == 0, rng.choice([1, 2, 2, 3])
    max_edges = 2 + min_support
    images = minimum_images(plain(source), directed, max_edges)
    frequent = {form: support for form, support in images.items() if support >= min_support}
    closed, maximal = closed_and_maximal(frequent, directed)
    options = {"max_edges": max_edges, "single_vertices": True, "directed": directed}
    whole = sharded(source, isolated=False)
    patterns = mine(whole, min_support, **options)
    assert supports_of(patterns) == frequent
    assert mine(sharded(source, 3, seed, threads=2), min_support, **options) == patterns
    for mode, expected in ({}, frequent), ({"closed": True}, closed), ({"maximal": True}, maximal):
        patterns = mine(whole, min_support, **options, **mode)
        assert supports_of(patterns) == expected
        assert (
            mine(whole, min_support, top=5, **options, **mode)
            == sorted(patterns, key=lambda p: -p.support)[:5]
        )


@pytest.mark.parametrize("seed", range(4))
def test_occurrences_do_not_depend_on_the_shards(seed):
    source = random_graph(random.Random(seed), 8, 14, labels="A", directed=seed % 2 == 0)
    every = embeddings(plain(source), source.directed, 3)
    for pattern in mine(sharded(source, 2), 2, max_edges=3, occurrences=1000):
        assert len({place.nodes for place in pattern.occurrences}) == len(every[form_of(pattern)])
    few = {"max_edges": 3, "occurrences": 2}
    assert mine(sharded(source, 3), 2, **few) == mine(sharded(source, isolated=False), 2, **few)


def test_hubs_are_counted_without_listing_their_embeddings():
    patterns = mine(sharded(hubs(3, 2000), 2, isolated=False), 3, max_edges=12)
    assert [(len(pattern.edges), pattern.support) for pattern in patterns] == [(n, 3) for n in range(1, 13)]


def test_default_options_make_a_small_gallery():
    source = random_graph(random.Random(0), 300, 1500)
    patterns = find_patterns(sharded(source, isolated=False)).patterns
    assert len(patterns) == 50
    assert [pattern.support for pattern in patterns] == sorted((p.support for p in patterns), reverse=True)
    assert max(len(pattern.edges) for pattern in patterns) <= 3


def test_a_spent_budget_is_reported():
    result = find_patterns(sharded(hubs(2, 5)), PatternOptions(2), deadline=Deadline.after(0))
    assert (result.complete, len(result.patterns)) == (False, 0)


def test_a_graph_without_relationships_has_only_vertices():
    shards = sharded(graph({"a": ("A", {}), "b": ("A", {})}))
    assert mine(shards, 1) == []
    assert [(pattern.nodes, pattern.support) for pattern in mine(shards, 1.0, single_vertices=True)] == [
        (("A",), 2)
    ]


def test_splitting_by_property_leaves_out_what_lies_between_graphs():
    nodes = {"a": ("A", {"case": 7}), "x": ("A", {}), "c": ("A", {"case": "two"}), "b": ("B", {"case": 7})}
    snapshot = load_snapshot(graph(nodes, [("a", "R", "b"), ("c", "R", "b"), ("x", "R", "x")]))
    graphs = split_by_property(snapshot, "case")
    (pattern,) = mine(graphs, 1, graph_ids=True, occurrences=5)
    assert (list(graphs.graph_ids), pattern.graphs, pattern.directed) == ([7, "two"], (7,), True)
    assert [sorted(place.nodes) for place in pattern.occurrences] == [["a", "b"]]
    with pytest.raises(InputError, match="Did you mean 'case'"):
        split_by_property(snapshot, "Case")


@pytest.mark.parametrize("seed", range(20))
def test_components_agree_with_networkx(seed):
    import networkx as nx

    source = random_graph(random.Random(seed), 60, 20 + 3 * seed)
    reference = nx.Graph([(edge.source, edge.target) for edge in source.relationship_records])
    reference.add_nodes_from(node.id for node in source.node_records)
    graphs = split_by_component(load_snapshot(source))
    starts = graphs.graph_starts
    found = {frozenset(graphs.vertex_ids[v] for v in range(*starts[g : g + 2])) for g in range(len(graphs))}
    assert found == set(map(frozenset, nx.connected_components(reference)))


@pytest.fixture
def as_if_large(monkeypatch):
    """A tiny graph has hubs, is counted in several windows, and has room for few relations."""
    monkeypatch.setattr(relations, "_FEW_ARCS", 1)
    monkeypatch.setattr(relations, "_KEPT_ENTRIES_AT_LEAST", 0)
    monkeypatch.setattr(supports, "_FEWEST_NODES_IN_WINDOW", 1)


@pytest.mark.parametrize("seed", range(12))
def test_semi_joins_and_windows_agree_with_brute_force(seed, as_if_large):
    rng = random.Random(seed)
    source = random_graph(rng, rng.choice([6, 10]), 15, labels="A", types=rng.choice(["R", "R", "RS"]))
    directed, max_edges = seed % 3 > 0, 3 + seed % 2
    images = minimum_images(plain(source), directed, max_edges)
    options = {"max_edges": max_edges, "single_vertices": True, "directed": directed}
    patterns = mine(sharded(source, 2, seed), 2, **options)
    assert supports_of(patterns) == {form: support for form, support in images.items() if support >= 2}


def skewed(seed, size, edge_count, types="R"):
    rng = random.Random(seed)
    nodes = {str(node): ("A" if node % 7 else "B", {}) for node in range(size)}
    ends = [(rng.randrange(size), int(size * rng.random() ** 3)) for _ in range(edge_count)]
    return graph(nodes, [(str(source), rng.choice(types), str(target)) for source, target in ends])


@pytest.mark.parametrize("directed", [True, False])
def test_small_patterns_agree_with_the_general_search_on_a_graph_with_hubs(directed, monkeypatch):
    shards = sharded(skewed(0, 3000, 5000), isolated=False)
    options = {"max_edges": 3 if directed else 4, "directed": directed}
    patterns = mine(shards, 3, **options)
    monkeypatch.setattr(supports, "is_small", lambda pattern: False)
    monkeypatch.setattr(supports, "_FEWEST_NODES_IN_WINDOW", 10**6)
    assert len(patterns) > 50 and mine(shards, 3, **options) == patterns


def work_for(shards, steps=10**12):
    budget = WorkBudget(steps)
    result = PatternStream(shards, budget=budget).collect()
    return steps - budget.left, result


@pytest.mark.parametrize("seed", range(3))
def test_work_does_not_depend_on_shards_or_threads(seed, as_if_large):
    source = skewed(seed, 60, 200, "RS"[: 1 + seed % 2])
    alone = work_for(sharded(source, isolated=False))
    assert work_for(sharded(source, 3, seed, threads=2)) == alone


@pytest.mark.parametrize("share", [0.1, 0.6, 0.9])
def test_a_gallery_that_runs_out_of_work_is_shorter_but_exact(share, monkeypatch):
    for cost in "EXTENSION", "MINIMUM_CODE", "REQUEST", "ROUND", "_GALLERY_PER_ELEMENT":
        monkeypatch.setattr(work, cost, 0)
    source = skewed(1, 300, 900)
    whole = sharded(source, isolated=False)
    needed, full = work_for(whole)
    assert find_gallery(whole) == full and not full.abridged

    monkeypatch.setattr(work, "_GALLERY_AT_LEAST", int(share * needed))
    gallery = find_gallery(whole)
    assert gallery.complete and gallery.abridged and gallery.patterns != full.patterns
    exact = supports_of(mine(whole, 2, max_edges=3))
    assert gallery.patterns and supports_of(gallery.patterns).items() <= exact.items()
    assert find_gallery(sharded(source, 3, threads=2)) == gallery
    assert find_gallery(sharded(source, 5, isolated=False)) == gallery
    assert not find_gallery(whole, Deadline.after(0)).complete


def test_work_grows_linearly_round_hubs_whose_neighbours_lead_nowhere(monkeypatch):
    for cost in "EXTENSION", "MINIMUM_CODE", "REQUEST", "ROUND":
        monkeypatch.setattr(work, cost, 0)

    def work_with(leaves):
        """Each leaf and its hub point at each other. A short chain keeps the longer paths frequent."""
        pairs = [(f"hub{leaf % 2}", f"leaf{leaf}") for leaf in range(leaves)]
        edges = [*pairs, *((leaf, hub) for hub, leaf in pairs), *pairwise("abcdefgh")]
        nodes = {node: ("A", {}) for edge in edges for node in edge}
        source = graph(nodes, [(source, "R", target) for source, target in edges])
        return work_for(sharded(source, isolated=False))[0]

    assert work_with(4000) < 11 * work_with(400)
