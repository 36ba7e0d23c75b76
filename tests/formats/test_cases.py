"""Small files, each of a kind that was once misread or refused."""

import json
from pathlib import Path

import networkx as nx
import pytest

from gdbplug.errors import InputError
from gdbplug.formats.detection import open_graph
from gdbplug.formats.rule_files import cypher_file_text, read_rules
from tests.support.cli import gdbplug, gdbplug_json
from tests.support.contents import read, saved

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(
    ("graph", "rules", "violations"),
    [
        ("single-quotes-pipe-arrays/g", "r.gfd", [1, 1]),
        ("biocypher-output/g", "r.gfd", [1]),
        ("data-row-taken-for-header/g", "r.gfd", [0]),
        ("skipped-zip/g", "r.gfd", [1]),
        ("graphml-tinkerpop-multilabel/g.graphml", "r.gfd", [1]),
        ("kgx-tsv/graph", "rules.gfd", [1]),
        ("foreign-tables/kgx_nodes.tsv", "r.gfd", [0]),
        ("foreign-tables/neptune.csv", "r.gfd", [0]),
        ("foreign-tables/plain.csv", "r.gfd", [0]),
        ("binary-called-encoding/entities.parquet", "r.gfd", [2]),
    ],
)
def test_violations(graph, rules, violations):
    path = CASES / graph
    result = gdbplug_json("check", path.parent / rules, "--graph", path, exit_code=int(any(violations)))
    assert [rule["violations"] for rule in result["rules"]] == violations


@pytest.mark.parametrize(
    ("graph", "nodes"),
    [
        (
            "biocypher-output/g",
            {
                "z1": ("Enzyme Thing", {"name": "Lysin", "mass": 14, "aliases": ["ly", "lz"]}),
                "z2": ("Enzyme Thing", {"name": "Ida's factor", "mass": 99, "aliases": ["if"]}),
            },
        ),
        (
            "data-row-taken-for-header/g",
            {
                f"r{number}": ("Route", {"path": path})
                for number, path in enumerate(["/users", "/users/:id", "/orders", "/health"], 1)
            },
        ),
        ("graphml-yed-names/g.graphml", {"n0": ("", {"name": "Pump"}), "n1": ("", {"name": "Tank"})}),
        ("dot-default-label/g.dot", {"pump": ("", {}), "tank": ("", {})}),
        ("dot-charset-latin1/g.dot", {"Malmö": ("", {}), "Lund": ("", {})}),
        ("foreign-tables/neptune.csv", {"1": ("Person", {"name": "Ida"})}),
    ],
)
def test_nodes(graph, nodes):
    assert read(CASES / graph)[0] == nodes


@pytest.mark.parametrize(
    ("graph", "node_count", "edges"),
    [
        ("edge-list-decimal-comma/w.tsv", 4, "1 2 0.9, 2 3 0.1, 3 4 0.8, 4 1 0.2"),
        ("edge-list-other-layouts/adjacency.txt", 4, "1 2, 1 3, 1 4, 2 1, 2 3, 3 1, 3 2, 4 1"),
        ("edge-list-other-layouts/gap.tsv", 3, "1 2, 2 3 0.5"),
        ("edge-list-other-layouts/mm.txt", 9, "2 1, 3 2"),
        ("edge-list-refusals/bare.csv", 3, "1 2, 2 3"),
        ("edge-list-refusals/edges.csv", 3, "1 2, 2 3"),
        ("edge-list-refusals/names.txt", 3, "ida tor, tor liv"),
        ("edge-list-refusals/nx.edgelist", 3, "0 1, 1 2"),
    ],
)
def test_edges(graph, node_count, edges):
    nodes, links = read(CASES / graph)
    written = (" ".join([start, end, *map(str, values.values())]) for start, _, end, values in links)
    assert (len(nodes), ", ".join(written)) == (node_count, edges)


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ("metis-asymmetric/asym.graph", r"line 3: node 2 lists 3, which does not list 2\."),
        ("foreign-tables/load.cypher", "(?s)a Cypher script.*cypher-shell"),
        ("binary-called-encoding/db.dump", "(?s)a Neo4j dump.*neo4j-admin database load"),
        ("mine-nul-label/g.jsonl", r"line 1: the label 'A\\x00'"),
    ],
)
def test_refusals(graph, message):
    with pytest.raises(InputError, match=message):
        read(CASES / graph)


def test_metis_named_txt(tmp_path):
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30), 1)
    lines = ["900 1740", *(" ".join(map(str, grid[node])) for node in grid)]
    path = saved(tmp_path / "graph.txt", "\n".join(lines))
    nodes, links = read(path)
    assert (len(nodes), len(links), open_graph(path).directed) == (900, 1740, False)


def test_metis_node_weights_are_not_ignored_silently():
    path = CASES / "metis-node-weights/weighted.graph"
    result = gdbplug("place", "--graph", path, "--shards", 2, "--method", "hash")
    assert "node weights are ignored" in result.stderr


def test_grami_header():
    found = gdbplug_json("patterns", "--graph", CASES / "grami-header/one.lg", "--min-support", 2, "--mni")
    assert [(pattern["nodes"], pattern["support"]) for pattern in found["patterns"]] == [(["p", "q"], 2)]


def test_control_characters_reach_no_export_raw(tmp_path):
    odd = "A\x1b[2J\x07\x9b\u202e"
    node = {"type": "node", "id": odd, "labels": [odd], "properties": {odd: odd, "name": odd}}
    graph = saved(tmp_path / "g.jsonl", json.dumps(node))
    name = r"`A\u001B[2J\u0007\u009B\u202E`"
    rules = saved(tmp_path / "r.gfd", f"RULE {name} MATCH (n:{name}) REQUIRE n.{name} = 'x'")
    exports = [cypher_file_text(read_rules(rules))]
    for report in (tmp_path / "r.html", tmp_path / "r.csv"):
        assert gdbplug("check", rules, "--graph", graph, "--report", report).exit_code == 1
        exports.append(report.read_text())
    for text in exports:
        assert "[2J" in text and not {"\x1b", "\x07", "\x9b", "\u202e"} & set(text)
