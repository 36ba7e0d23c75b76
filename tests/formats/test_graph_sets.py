import gzip

import networkx as nx
import pytest
import rustworkx as rx

from gdbplug.errors import InputError
from gdbplug.formats.graph_sets import read_graph_set
from gdbplug.formats.gspan_text import is_gspan_text, pattern_text, read_gspan_text
from gdbplug.gspan.results import Pattern


def contents(database):
    """Each graph's id, its vertices' labels by id, and its edges."""
    graphs = [(graph_id, {}, []) for graph_id in database.graph_ids]
    graph_of, ids = database.graph_of_vertices(), database.vertex_ids
    for vertex, label in enumerate(database.vertex_labels):
        graphs[graph_of[vertex]][1][ids[vertex]] = database.vertex_label_names[label]
    for source, target, label in zip(database.sources, database.targets, database.edge_labels, strict=True):
        graphs[graph_of[source]][2].append((ids[source], ids[target], database.edge_label_names[label]))
    return graphs


UNTIDY = (
    "# a comment\n\nt # 5\nv 10 carbon\nv 3 heavy water \n\ne 10 3\ne 3 3 double bond\n"
    "t # 9 * 4\n  e 0 01\tx\nv 0 carbon\nv 1 é\ne 0 1 x \nx 1 2\nt # 12\nt # -1"
)


@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_untidy_text_reads_properly(tmp_path, encode):
    path = tmp_path / "graphs"
    path.write_bytes(encode(UNTIDY))
    assert contents(read_graph_set(path)) == [
        ("5", {"10": "carbon", "3": "heavy water"}, [("10", "3", None), ("3", "3", "double bond")]),
        ("9", {"0": "carbon", "1": "é"}, [("0", "1", "x"), ("0", "1", "x")]),
        ("12", {}, []),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t # 0\nv 0 a\n\ne 0 7 x\n", "line 4: this edge names vertex 7"),
        ("t # 0\nv 0 a\nv 1 a\nt # 1\nv 0 a\ne 0 1 x\nt # 2\nv 1 a", "line 6: this edge names vertex 1"),
        ("t # 0\nv 0 a\ne 0\n", "line 3: cannot read 'e 0'"),
        ("t # 0\nv 0\n", "line 2: cannot read"),
        ("t # 0\nv one a\n", "line 2: 'one' is not a vertex number"),
        ("t # 0\nv 0 a\nq 0 0 a\n", "line 3: cannot read"),
        ("t # 0\nv 0 a\nv 0 b\n", "line 3: this graph already has a vertex 0"),
        ("v 0 a\n", "line 1: this line belongs to no graph"),
        ("t # 0\nv 0 a\nt # -1\ne 0 0 a\n", "line 4: this line belongs to no graph"),
        ("t # -1\n", "holds no graph"),
        pytest.param(
            "t # 0\nv 0 a\n" + "e 0 0 x\n" * 200_000 + "oops", "line 200003: cannot read", id="long"
        ),
    ],
)
def test_broken_text_is_an_error_with_its_line(tmp_path, text, message):
    (tmp_path / "bad.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_graph_set(tmp_path / "bad.txt")


def test_an_edge_list_is_not_taken_for_gspan_text(tmp_path):
    (tmp_path / "edges.txt").write_text("# t # 0\n1 2\n")
    assert not is_gspan_text(tmp_path / "edges.txt")
    assert read_graph_set(tmp_path / "edges.txt") is None


def test_written_patterns_read_back(tmp_path):
    labels = ("6", "two words", "line\nv 9 break", '"quoted"', "", " padded")
    pattern = Pattern(labels, ((0, 1, None), (2, 1, "a b"), (3, 3, "")), 4, graphs=("0", "a b"))
    text = pattern_text(3, pattern)
    assert text.startswith("t # 3 * 4\nv 0 6\nv 1 two words\n")
    assert text.endswith('x 0 "a b"\n\n')
    (tmp_path / "out.txt").write_text(text)
    ((_, vertices, edges),) = contents(read_gspan_text(tmp_path / "out.txt"))
    assert tuple(vertices.values()) == labels
    assert edges == [("0", "1", None), ("2", "1", "a b"), ("3", "3", "")]


def tu_folder(folder, **parts):
    for name, text in {"graph_indicator": "1\n2\n1\n2\n", "A": "1, 3\n3, 1\n\n2, 4\n", **parts}.items():
        (folder / f"TOY_{name}.txt").write_text(text)
    return folder


def test_a_tu_folder_reads_with_and_without_labels(tmp_path):
    assert contents(read_graph_set(tu_folder(tmp_path)))[1] == (
        "2",
        {"2": None, "4": None},
        [("2", "4", None)],
    )
    assert contents(
        read_graph_set(tu_folder(tmp_path, node_labels="6\n7\n8\n9", edge_labels="0\n0\n1\n"))
    ) == [
        ("1", {"1": "6", "3": "8"}, [("1", "3", "0"), ("3", "1", "0")]),
        ("2", {"2": "7", "4": "9"}, [("2", "4", "1")]),
    ]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"A": "1, 3\n\n1, 5\n"}, "TOY_A.txt, line 3: nodes run from 1 to 4"),
        ({"A": "1, 2\n"}, "line 1: this edge joins two different graphs"),
        ({"A": "1, 3\n1\n"}, "line 2: expected two node numbers"),
        ({"graph_indicator": "1\nx\n"}, "line 2: expected a graph number"),
        ({"node_labels": "1\n"}, "has 1 labels, but there are 4 nodes"),
    ],
)
def test_a_broken_tu_folder_is_an_error_with_its_place(tmp_path, parts, message):
    with pytest.raises(InputError, match=message):
        read_graph_set(tu_folder(tmp_path, **parts))


def test_library_graphs_keep_their_own_labels_and_ids():
    first = nx.MultiDiGraph([("x", "y", {"label": 1}), ("x", "y", {"type": "T"})])
    first.nodes["x"]["labels"] = ["B", "A"]
    second = rx.PyDiGraph()
    second.add_nodes_from(["gone", 6, {"label": "O"}])
    second.add_edge(2, 1, None)
    second.remove_node(0)
    database = read_graph_set([first, second])
    assert database.directed
    assert contents(database) == [
        (0, {"x": "A:B", "y": None}, [("x", "y", 1), ("x", "y", "T")]),
        (1, {1: 6, 2: "O"}, [(2, 1, None)]),
    ]
    assert not read_graph_set({"named": rx.PyGraph()}).directed


@pytest.mark.parametrize(
    ("graphs", "message"),
    [
        ([], "empty"),
        ([nx.Graph(), nx.DiGraph()], "Some of the graphs are directed"),
        ([nx.Graph(), "text"], "Graph 1 is a str"),
        ([nx.Graph([(0, 1, {"label": {}})])], "Graph 0 has a label"),
    ],
)
def test_a_bad_list_of_graphs_is_refused(graphs, message):
    with pytest.raises(InputError, match=message):
        read_graph_set(graphs)
