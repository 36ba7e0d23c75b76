"""Files that look like something else than they are."""

import bz2

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gdbplug.errors import InputError
from tests.support.cli import gdbplug
from tests.support.contents import read, saved

NODES, LINKS = ":ID,:LABEL\n1,P\n2,P\n", ":START_ID,:END_ID,:TYPE\n1,2,KNOWS\n"


def folder_of(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        saved(root / name, content)
    return root


@pytest.mark.parametrize(
    ("text", "edges", "said"),
    [
        ("1\t2\t\t0.5\n100000000\t2\t0.7\n", "1 2 0.5, 100000000 2 0.7", "for alignment"),
        ("1\t2\t\t7\n2\t3\t0.5\t\n", "1 2, 2 3 0.5", "skipped the rest"),
        ("1\t2\t\t7\n2\t3\t\t8\n", "1 2, 2 3", "skipped the rest"),
        ("1\t2\t1\t100\n1\t3\t1\n2\t3\n", "1 2 1.0, 1 3 1.0, 2 3", "skipped the rest"),
        ("1,2 0.5\n2,3 4\n", "1 2 0.5, 2 3 4.0", ""),
        ("1 2,0.5\n2 3,4\n", "1 2 0.5, 2 3 4.0", ""),
        ("01 2\n2 1\n", "01 2, 2 1", "01 and 1 are read as two nodes"),
        ("gene1 gene2\nTP53 MDM2\n", "TP53 MDM2", ""),
        ("user_a\tuser_b\nida\ttor\ntor\tliv\n", "ida tor, tor liv", ""),
        ("gene1 gene2\ngene3 gene4\n", "gene1 gene2, gene3 gene4", ""),
        ("4 9\n2 3\n1 3 4\n1 2\n2\n", "1 2, 1 3, 2 3, 2 4", "says 9 edges"),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 2\n1 2\n2 1\n", "1 2, 2 1", "counts twice"),
    ],
)
def test_edges(tmp_path, caplog, text, edges, said):
    links = read(saved(tmp_path / "g.txt", text))[1]
    written = (" ".join([start, end, *map(str, values.values())]) for start, _, end, values in links)
    assert ", ".join(written) == edges
    assert said in caplog.text if said else all(it.levelname == "INFO" for it in caplog.records)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.txt", "0260\t_hypernym\t0622\n0133\t_also\t0312\n", "line 1: .* an edge's type"),
        ("g.txt", "1 - 2\n2 - 3\n", "line 1: .* an edge's type"),
        ("g.txt", "/m/a\t/r/x\t/m/b\n/m/c\t/r/y\t/m/d\n", "line 1: nothing shows"),
        ("g.tsv", "ida\tknows\ttor\ntor\tlikes\tliv\n", "line 1: this looks like a row"),
        ("g.txt", "4 5\n2 4\n1 3\n2 4\n1 3\n", "both as a METIS graph"),
        ("part-00000.csv", "Ann,Oslo,Norway\nBo,Lund,Sweden\n", "line 1: nothing shows"),
        ("people-2.csv", "Ann,Oslo,Norway\nBo,Lund,Sweden\n", "line 1: nothing shows"),
        ("g.txt", "CALL apoc.help()\nYIELD name\n", "a Cypher script"),
        ("g.tgf", "1 A\n2 B\n#\n1 2\n", "Trivial Graph Format"),
    ],
)
def test_refusals(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path / name, text))


def test_triples_are_read_under_the_header_that_the_error_asks_for(tmp_path):
    for mark in " \t,":
        path = saved(tmp_path / "g.txt", "source type target\n1 knows 2\n".replace(" ", mark))
        assert read(path)[1] == [("1", "knows", "2", {})]


def test_a_header_that_nothing_confirms_is_named_unless_parts_share_it(tmp_path, caplog):
    parts = {f"staff/part-{at}.csv": f"Namn,Ort,Land\n{row}\n" for at, row in enumerate(["A,B,C", "D,E,F"])}
    assert len(read(folder_of(tmp_path, parts))[0]) == 2 and "column names" not in caplog.text
    read(saved(tmp_path / "staff.csv", "Ann,Oslo,Norway\nBo,Lund,Sweden\n"))
    assert "took 'Ann', 'Oslo', 'Norway' for column names" in caplog.text


def test_copies_and_strays_beside_a_graph_are_named_and_not_read(tmp_path, caplog):
    strays = {"r.txt": LINKS, "r.csv.bz2": bz2.compress(LINKS.encode()), "x.zip": b"PK\x03\x04 cut"}
    folder_of(tmp_path, {"n.csv": NODES, "r.csv": LINKS, "old/r_2019.csv": LINKS, **strays})
    pq.write_table(pa.table({":START_ID": [1], ":END_ID": [2]}), tmp_path / "r.parquet")
    assert read(tmp_path)[1] == [("1", "KNOWS", "2", {})]
    assert all(str(tmp_path / name) in caplog.text for name in [*strays, "old", "r.parquet"])
    saved(tmp_path / "more.csv.zip", strays["x.zip"])
    with pytest.raises(InputError, match="damaged zip"):
        read(tmp_path)


def test_a_file_without_other_parts_gives_its_whole_name_as_the_type(tmp_path):
    names = "sales_data_2020.csv", "knows-part1.csv", "knows-part2.csv"
    folder_of(tmp_path, {"n.csv": NODES} | dict.fromkeys(names, ":START_ID,:END_ID\n1,2\n"))
    assert [link[1] for link in read(tmp_path)[1]] == ["knows", "knows", "sales_data_2020"]


def test_one_part_shows_the_escapes_of_all(tmp_path):
    rows = r'1,"a \"b\"",P', r'2,"c,\\d",P'
    folder_of(tmp_path, {f"n/part-{at}.csv": f":ID,t,:LABEL\n{row}\n" for at, row in enumerate(rows)})
    assert [values["t"] for _, values in read(tmp_path)[0].values()] == ['a "b"', "c,\\d"]


def test_a_period_is_no_edge(tmp_path):
    nodes, links = read(saved(tmp_path / "jobs.csv", "id,from,to\n7,2001-01-31,2004-05-01\n"))
    assert (list(nodes), links) == (["7"], [])


def test_a_label_that_differs_in_every_row_is_a_caption(tmp_path):
    rows = "".join(f"{at},Pump {at}\n" for at in range(10))
    folder_of(tmp_path, {"nodes.csv": "id,label\n" + rows, "edges.csv": "source,target\n1,2\n"})
    assert read(tmp_path)[0]["1"] == ("", {"id": "1", "label": "Pump 1"})


def test_the_line_says_how_to_make_numbers_of_text(tmp_path, caplog):
    with caplog.at_level("INFO"):
        read(saved(tmp_path / "people.csv", "id,zip,age,height\n1,0150,30,1.80\n"))
    assert "write age:long, height:float in the header" in caplog.text


def test_a_rule_that_compares_text_with_a_number_says_how_too(tmp_path):
    rules = saved(tmp_path / "r.gfd", "RULE born MATCH (n) REQUIRE n.age >= 0")
    result = gdbplug("check", rules, "--graph", saved(tmp_path / "people.csv", "name,age\nIda,30\n"))
    assert "age:float makes them numbers" in " ".join(result.stderr.split())


def test_a_prefixed_name_in_graphml_is_one_label(tmp_path):
    names = ["schema:name", "urn:x:y", "GO:0001", "Note: x", "biolink:Gene", "http://x.org/A"]
    nodes = "".join(f'<node id="{name}"><data key="labelV">{name}</data></node>' for name in names)
    path = saved(tmp_path / "g.graphml", f"<graphml><graph>{nodes}</graph></graphml>")
    assert [labels for labels, _ in read(path)[0].values()] == names
