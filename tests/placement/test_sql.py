import random
from collections import Counter
from dataclasses import replace

import pyarrow as pa
import pytest

from gdbplug.errors import InputError, UnfinishedError
from gdbplug.graph.batches import STRUCTURE_ONLY
from gdbplug.graph.records import Node, RecordSource, Relationship
from gdbplug.placement.options import PlacementOptions, SqlOptions
from gdbplug.placement.sql import levels, partition
from gdbplug.placement.sql.clustering import match_heavy_edges, propagate_labels
from gdbplug.placement.sql.intake import take_in
from gdbplug.placement.sql.partition import place_in_sql
from gdbplug.placement.sql.uncoarsening import improve
from gdbplug.placement.sql.workspace import open_workspace
from tests.support.graphs import graph, random_graph
from tests.support.partitions import plain_cap, plain_figures, random_edges, shuffled_grid, simple_edges


@pytest.fixture(autouse=True)
def _few_slices(monkeypatch):
    monkeypatch.setattr(levels, "MIN_SLICES", 3)


def source_of(nodes, sources, targets):
    return RecordSource(
        [Node(str(node)) for node in range(nodes)],
        [Relationship(str(u), str(v), "E") for u, v in zip(sources, targets, strict=True)],
    )


def placed(source, shards, sql=None, selection=STRUCTURE_ONLY, weight=None, **options):
    options = PlacementOptions(shards, "sql", **options)
    with place_in_sql(source, options, sql or SqlOptions(), selection, weight) as table:
        rows = pa.Table.from_batches(table.batches()).to_pydict()
    assert len(set(rows["node"])) == len(rows["node"])
    return dict(zip(rows["node"], rows["shard"], strict=True)), table.summary


def first_level(space, nodes, edges):
    take_in(space, source_of(nodes, *edges), STRUCTURE_ONLY, None)
    return levels.first_level(space, PlacementOptions(2), weighted=False)


@pytest.mark.parametrize("coarsening", ["clusters", "matching"])
def test_a_grid_is_coarsened_twice_and_cut_well(coarsening):
    nodes, *edges = shuffled_grid(40)
    shard_of, summary = placed(source_of(nodes, *edges), 2, SqlOptions(min_levels=2, coarsening=coarsening))
    figures = plain_figures([shard_of[str(node)] for node in range(nodes)], 2, *edges)
    assert (summary["cut"], summary["shard_sizes"], summary["degree_loads"]) == figures
    assert summary["cut"] <= 1.4 * 40
    assert max(summary["shard_sizes"]) <= plain_cap(nodes, 2)
    assert len(summary["levels"]) == 3


def test_the_result_does_not_depend_on_the_threads():
    source = source_of(500, *random_edges(random.Random(0), 450, 1200))
    one, two = (placed(source, 3, balance="edges", threads=threads) for threads in (1, 2))
    assert one == two
    assert max(one[1]["degree_loads"]) <= plain_cap(sum(one[1]["degree_loads"]), 3)


@pytest.mark.parametrize("group", [propagate_labels, match_heavy_edges])
def test_contraction_sums_parallel_edges_and_keeps_the_cap(group):
    edges = random_edges(random.Random(1), 200, 500)
    with open_workspace(10**8, 1) as space:
        fine = first_level(space, 220, edges)
        group(space, fine, 5)
        coarse = levels.contract(space, fine, PlacementOptions(2))
        parent = dict(space.rows(f"SELECT id::INTEGER, parent FROM ids JOIN {fine.parents} USING (node)"))
        pairs = [(parent[u], parent[v]) for u, v in simple_edges(*edges) if parent[u] != parent[v]]
        expected = Counter(pairs + [(v, u) for u, v in pairs])
        assert sorted(space.rows(f"FROM {coarse.edges}")) == sorted(
            (*pair, n) for pair, n in expected.items()
        )
        loads = dict(space.rows(f"SELECT node, load FROM {coarse.nodes}"))
    assert loads == Counter(parent.values())
    assert 1 < max(loads.values()) <= (5 if group is propagate_labels else 2)


@pytest.mark.parametrize("start", ["node % 4", "0"])
def test_refining_lowers_the_cut_and_meets_the_cap(start):
    edges = random_edges(random.Random(2), 200, 500)
    with open_workspace(10**8, 1) as space:
        level = first_level(space, 200, edges)
        space.note("placed", f"SELECT node, {start} AS shard FROM ids")
        query = "SELECT id::INTEGER, shard FROM ids JOIN placed USING (node)"
        before = plain_figures(dict(space.rows(query)), 4, *edges)[0]
        improve(space, level, 4, 51)
        cut, sizes, _ = plain_figures(dict(space.rows(query)), 4, *edges)
    assert max(sizes) <= 51
    assert start == "0" or cut < 0.9 * before


def test_filters_and_weights():
    source = random_graph(random.Random(3), nodes=60, relationships=400, values=(0, 0.25, 7))
    selection = replace(STRUCTURE_ONLY, labels=frozenset("A"), types=frozenset("R"))
    shard_of, summary = placed(source, 3, selection=selection, weight="p")
    assert set(shard_of) == {node.id for node in source.node_records if "A" in node.labels}
    assert summary["cut"] == sum(
        edge.properties.get("p", 1)
        for edge in source.relationship_records
        if edge.type == "R" and {edge.source, edge.target} <= set(shard_of)
        if shard_of[edge.source] != shard_of[edge.target]
    )


@pytest.mark.parametrize(("shards", "balance"), [(1, "nodes"), (5, "nodes"), (2, "edges")])
def test_a_graph_without_edges(shards, balance):
    shard_of, summary = placed(source_of(5, [], []), shards, balance=balance)
    assert (len(shard_of), summary["cut"], max(summary["shard_sizes"])) == (5, 0, -(-5 // shards))


def test_only_a_live_source_may_repeat_nodes_or_dangle():
    dangling = graph({"a": ("", {}), "b": ("", {})}, [("a", "R", "b"), ("a", "R", "gone")])
    repeating = replace(dangling, node_records=[Node("a"), Node("b"), Node("a")])
    for source, message in ((dangling, "no node has that id"), (repeating, "two nodes have the id 'a'")):
        with pytest.raises(InputError, match=message):
            placed(source, 2)
        summary = placed(replace(source, live=True), 2)[1]
        assert (summary["nodes"], summary["edges"]) == (2, 1)


def test_a_graph_that_will_not_shrink_is_partitioned_by_its_heaviest_edges(monkeypatch):
    monkeypatch.setattr(partition, "BYTES_PER_COARSE_ITEM", 10**9 // 400)
    summary = placed(source_of(100, *random_edges(random.Random(4), 100, 900)), 4)[1]
    assert summary["levels"][-1]["edges"] > 400
    assert summary["within_cap"]
    assert summary["cut"] < 0.7 * summary["edges"]
    with pytest.raises(UnfinishedError, match="too low for this graph"):
        placed(source_of(500, *random_edges(random.Random(4), 500, 900)), 100)


def test_running_out_of_memory_is_explained_and_leaves_no_files(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with (
        pytest.raises(UnfinishedError, match="memory limit of 64 MB is too low"),
        open_workspace(64 * 10**6, 1) as space,
    ):
        space.run("SELECT list(range) FROM range(100000000)")
    assert not list(tmp_path.iterdir())


def test_running_out_of_room_to_spill_is_not_blamed_on_memory():
    with pytest.raises(UnfinishedError, match="Free some disk space"), open_workspace(64 * 10**6, 1) as space:
        space.run("SET max_temp_directory_size = '1MB'")
        space.note("large", "SELECT hash(range) FROM range(100000000)")


def test_extensions_are_never_fetched():
    with open_workspace(10**8, 1) as space:
        assert space.value("SELECT current_setting('autoinstall_known_extensions')") is False
        assert space.value("SELECT current_setting('autoload_known_extensions')") is False


def test_ctrl_c_is_ctrl_c_however_duckdb_wraps_it():
    import duckdb

    caused = RuntimeError("Query failed")
    caused.__cause__ = KeyboardInterrupt()
    for error in (
        duckdb.InterruptException("INTERRUPT Error"),
        duckdb.InvalidInputException("Python exception occurred: KeyboardInterrupt"),
        RuntimeError("Query interrupted"),
        caused,
    ):
        with pytest.raises(KeyboardInterrupt), open_workspace(10**8, 1):
            raise error
    with pytest.raises(RuntimeError), open_workspace(10**8, 1):
        raise RuntimeError("another fault")
