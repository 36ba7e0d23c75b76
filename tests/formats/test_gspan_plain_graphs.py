import random

import pytest

from gdbplug.errors import InputError
from gdbplug.formats import gspan_text

ODD_LINES = [
    *(
        "",
        "# note",
        "x 1 2",
        "t # -1",
        "t",
        "t 5 * 3",
        "t# 9",
        "vv 9 a",
        "v 9",
        "e 0",
        " e  1\t1 x ",
        "e 1 1",
    ),
    *("v 0 a", "v 77 a", "v 01 a", "v -1 a", "v x a", "e 1 9 x", "e 0 1 x", "e 01 1 x", "e 1 1 two words"),
    *("e 1 1 ninebytes", 'e 1 1 "x"', "e 1 1 a\x01b", "e 1\x0b1 x"),
]


def random_file(rng, odd_line):
    lines = []
    for number in range(6):
        first, size = rng.randrange(2), rng.randrange(5)
        vertices = range(first, first + size)
        lines.append(f"t # {number}")
        lines += [f"v {vertex} {rng.choice(['1', '01', 'Cl', 'é', 'eightchr'])}" for vertex in vertices]
        lines += [
            f"e {rng.choice(vertices)} {rng.choice(vertices)}{rng.choice(['', ' x', ' 7'])}" for _ in vertices
        ]
    if odd_line is not None:
        lines.insert(rng.randrange(1, len(lines)), odd_line)
    return rng.choice(["\n", "\r\n"]).join(lines).encode()


def read(path):
    try:
        graphs = gspan_text.read_gspan_text(path)
    except InputError as error:
        return error.message
    vertex_labels = [graphs.vertex_label_names[label] for label in graphs.vertex_labels]
    edge_labels = [repr(graphs.edge_label_names[label]) for label in graphs.edge_labels]
    edges = sorted(zip(graphs.sources.tolist(), graphs.targets.tolist(), edge_labels, strict=True))
    return graphs.graph_ids, graphs.graph_starts.tolist(), graphs.vertex_ids, vertex_labels, edges


@pytest.mark.parametrize("odd_line", [None, *ODD_LINES])
def test_columns_give_what_lines_give(odd_line, tmp_path, monkeypatch):
    rng, path, as_columns = (
        random.Random(odd_line or 0),
        tmp_path / "graphs.txt",
        gspan_text.read_plain_graphs,
    )
    plain = []
    for _ in range(12):
        path.write_bytes(random_file(rng, odd_line))
        monkeypatch.setattr(gspan_text, "read_plain_graphs", lambda text: plain.append(as_columns(text)))
        by_lines = read(path)
        monkeypatch.setattr(gspan_text, "read_plain_graphs", as_columns)
        assert read(path) == by_lines
    assert plain and (odd_line is not None or all(plain))
