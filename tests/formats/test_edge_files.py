import gzip
import random

import numpy as np
import pytest

from gdbplug.errors import InputError
from gdbplug.formats.detection import open_graph
from gdbplug.formats.edge_files import lines
from gdbplug.graph.loading import load_snapshot


@pytest.fixture(params=[7, 1 << 20], ids=["tiny blocks", "one block"])
def read(request, tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "BLOCK_BYTES", request.param)

    def ids_and_edges(name, text):
        path = tmp_path / name
        path.write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
        graph = load_snapshot(open_graph(path))
        ids = graph.node_ids.to_pylist()
        weights = graph.relationship_values("weight", np.arange(graph.relationship_count, dtype=np.int32))
        return ids, [
            (ids[u], ids[v], w) for u, v, w in zip(graph.sources, graph.targets, weights, strict=True)
        ]

    return ids_and_edges


def test_edge_lists_in_any_layout(read):
    rng = random.Random(0)
    for _ in range(15):
        edges = [
            (str(rng.choice([0, 3, 12, 2**62])), str(rng.randrange(15)), rng.choice([None, 2, -0.5]))
            for _ in range(rng.randint(1, 12))
        ]
        lines = [
            rng.choice(["", " ", "# naïve 1 2\n", "\n", " % x\n"])
            + rng.choice([" ", "\t", "  ", ","]).join(str(field) for field in edge if field is not None)
            for edge in edges
        ]
        text = rng.choice(["\n", "\r\n", " \n"]).join(lines) + rng.choice(["", "\n", "\n#"])
        ids = list(dict.fromkeys(end for edge in edges for end in edge[:2]))
        assert read(rng.choice(["g.txt", "g.edges.gz"]), text) == (ids, edges)


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("% a comment\n4 2\n2 4\n1\n\n% another\n1", (None, None)),
        ("4 2 1\n2 5 4 6\n1 5\n\n1 6\n\n\n", (5, 6)),
        ("4 2 011 2\n9 9 2 5 4 6\n9 9 1 5\n9 9\n9 9 1 6\n", (5, 6)),
        ("4 2 110\n8 9 2 4\n8 9 1\n8 9\n8 9 1\n", (None, None)),
    ],
)
def test_metis_formats(read, text, weights):
    assert read("g.graph.gz", text) == (
        ["1", "2", "3", "4"],
        [("1", "2", weights[0]), ("1", "4", weights[1])],
    )


def test_a_wrong_edge_count_is_only_a_warning(read, caplog):
    assert len(read("g.graph", "2 5\n2\n1\n")[1]) == 1
    assert "says 5 edges, but there are 1" in caplog.text


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.txt", "# c\n1 2\n\n3\n4 5\n", "line 4: an edge needs two node ids"),
        ("g.txt", "1 2\n3 x\n", "line 2: 'x' is not a node id"),
        ("g.txt", "1 2\n-3 4\n", "line 2: '-3' is not a node id"),
        ("g.txt", "1 2\n0x10 4\n", "line 2: '0x10' is not a node id"),
        ("g.txt", f"1 2\n3 4\n5 {2**63}\n", "line 3: '9223372036854775808' is not a node id"),
        ("g.txt", "1 2 3\n3 4 heavy\n", "line 2: 'heavy' is not a weight"),
        ("g.graph", "% only this\n", "has no header"),
        ("g.graph", "7\n", "line 1: this is not a METIS header"),
        ("g.graph", "2 1 2\n2\n1\n", "line 1: the format 2"),
        ("g.graph", "2 1\n2\n0\n", "line 3: there is no node 0"),
        ("g.graph", "2 1\n3\n1\n", "line 2: there is no node 3"),
        ("g.graph", "3 1\n\n3\n2.5\n", "line 4: '2.5' is not a node number"),
        ("g.graph", "2 1\n2\n1\n\n1\n", "line 5: the header says 2 nodes"),
        ("g.graph", f"{10**15} 1\n2\n1\n", "ends after 2 of the"),
        ("g.graph", "2 1 1\n2 4\n1\n", "line 3: a weight .* is missing"),
        ("g.graph", "3 1\n2\n\n1\n", "line 2: node 1 lists 2, which does not list 1"),
        ("g.graph", "2 1 1\n2 4\n1 5\n", "line 2: node 1 lists 2, .* with that weight"),
    ],
)
def test_malformed_files_are_refused_with_their_place(read, name, text, message):
    with pytest.raises(InputError, match=message):
        read(name, text)


@pytest.mark.parametrize(
    ("name", "text", "edges"),
    [
        ("g.txt", "1 2 0,5 # x\n2 3 1\n", [("1", "2", 0.5), ("2", "3", 1)]),
        ("g.txt", "1,2,,7\n2,3,0.5,8\n", [("1", "2", None), ("2", "3", 0.5)]),
        ("g.txt", "\t1\t\t2\t\t0.5\n", [("1", "2", 0.5)]),
        ("g.txt", "007 7\n", [("007", "7", None)]),
        ("g.txt", "follower followee\n1 2\n", [("1", "2", None)]),
        ("g.txt", "a: b c\nb:\n", [("a", "b", None), ("a", "c", None)]),
        ("g.edges", "a b {'weight': np.float64(0.5)}\n", [("a", "b", 0.5)]),
        ("g", "%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 .5\n", [("2", "1", 0.5)]),
    ],
)
def test_layouts(read, name, text, edges):
    assert read(name, text)[1] == edges


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.txt", "3 3\n2 3\n1 3\n1 2\n", "both as a METIS graph and as an edge list"),
        ("g.txt", "1 2 3\n2 1 3\n3 1 2\n", "may be an adjacency list"),
        ("g.txt", "0 1 1\n1 0 0\n1 0 0\n", "adjacency matrix"),
        ("g.txt", "1 2 1,000\n2 3 5\n", "line 1: .* decimals or thousands"),
        ("g.txt", "1,2,0.5\n3,,0.5\n", "line 2: '0.5' is not a node id"),
        ("g.txt", "1,2,5\n3,,5\n", "line 2: a node id is empty"),
        ("g.txt", "1,234\t5,678\n", "both commas and blanks"),
        ("g.csv", "boss,report\n1,2\n2,3\n", "--format edges, or --format table"),
        ("g.mtx", "%%MatrixMarket matrix coordinate real general\n2 3 0\n", "line 2: .* square"),
        ("g.mtx", "%%MatrixMarket matrix array real general\n2 2\n", "is not read as a graph"),
        ("g.mtx", "2 2 2\n1 2\n", "ends after 1 entries"),
        ("g.mtx", "999999999 999999999 1\n1 2\n", "The limit is"),
        ("g.txt", "*Vertices 2\n", "Pajek"),
        ("g.txt", "graph [\n node [ id 0 ]\n]", "GML"),
        ("g.txt", "// load\nMERGE (a:Person)\n", "Cypher script"),
    ],
)
def test_doubtful_and_foreign_files_are_named(read, name, text, message):
    with pytest.raises(InputError, match=message):
        read(name, text)
