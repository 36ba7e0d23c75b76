import random

import networkx as nx
import pytest

from gdbplug import patterns as patterns_in
from tests.support.cli import gdbplug, gdbplug_json

PATH = "v 0 A\nv 1 B\nv 2 C\ne 0 1 x\ne 2 1 y\n"


@pytest.fixture
def paths(tmp_path):
    file = tmp_path / "paths.txt"
    file.write_text(f"t # 4\n{PATH}t # 7\n{PATH}t # 8\nv 0 A\nt # -1\n")
    return file


def supports(*arguments):
    return [pattern["support"] for pattern in gdbplug_json("patterns", *arguments)["patterns"]]


def test_json_holds_the_patterns_and_how_they_were_counted(paths):
    document = gdbplug_json("patterns", "--graph", paths, "--min-support", 2, "--closed", "--directed")
    assert document.pop("timings").keys() == {"load", "compute", "write"}
    assert document == {
        "patterns": [{"nodes": ["B", "A", "C"], "edges": [[1, 0, "x"], [2, 0, "y"]], "support": 2}],
        "measure": "graphs",
        "min_support": 2,
        "population": 3,
        "directed": True,
        "complete": True,
    }


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--min-support 1", [2, 2, 2]),
        ("--min-support 1.0", []),
        ("--min-support 1.0 --single-vertices", [3]),
        ("--min-support 50% --max-edges 1", [2, 2]),
        ("--min-support 2 --min-edges 2", [2]),
        ("--min-support 2 --maximal --threads 2", [2]),
        ("--top 2 --single-vertices", [3, 2]),
        ("--min-support 2 --label A --label B", [2]),
        ("--min-support 3 --mni --single-vertices", [3]),
        ("", [2, 2, 2]),
    ],
)
def test_options(paths, options, expected):
    assert supports("--graph", paths, *options.split()) == expected


def test_the_table_names_graphs_and_occurrences(paths):
    result = gdbplug(
        "patterns", "--graph", paths, "--min-support", 2, "--closed", "--graph-ids", "--occurrences", 1
    )
    assert [line.strip() for line in result.stdout.splitlines()[1:4]] == [
        "2      2  (b:A)-[:x]-(a:B)-[:y]-(c:C)",
        "in 4, 7",
        "at 1, 0, 2 in 4",
    ]


def test_labels_cannot_drive_the_terminal(tmp_path):
    (tmp_path / "g.txt").write_text('t # 0\nv 0 [red]\x1b[2J\nv 1 "a\\nb"\ne 0 1\n')
    printed = gdbplug("patterns", "--graph", tmp_path / "g.txt", "--min-support", 1).stdout
    assert "(a:[red]\\x1b[2J)--(b:a\\nb)" in printed


def test_output_is_the_text_format(paths, tmp_path):
    result = gdbplug(
        "patterns", "--graph", paths, "--min-support", 2, "--closed", "--output", tmp_path / "out.txt"
    )
    assert "Wrote 1 pattern" in result.stdout
    assert (tmp_path / "out.txt").read_text() == "t # 0 * 2\nv 0 B\nv 1 A\nv 2 C\ne 0 1 x\ne 0 2 y\nx 4 7\n\n"


def test_a_partial_result_says_so(paths, tmp_path):
    arguments = "--graph", paths, "--min-support", 1, "--time-budget", 0, "--output", tmp_path / "out.txt"
    assert gdbplug_json("patterns", *arguments, exit_code=3)["complete"] is False
    assert "Partial" in (tmp_path / "out.txt").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--min-support 0", "cannot be 0"),
        ("--min-support 1.5", "cannot be 1.5"),
        ("--min-support nan", "cannot be nan"),
        ("--min-support many", "not a number"),
        ("--min-edges 3 --max-edges 2", "below the minimum"),
        ("--max-edges 5000", "at most 1,000"),
        ("--top 0", "at least 1"),
        ("--time-budget -1", "time budget"),
        ("--components", "a set of graphs already"),
        ("--mni --graph-ids", "no supporting graphs"),
        ("--label Z", "No vertex has the label 'Z'"),
        ("--output {paths}", "overwrite the input"),
    ],
)
def test_bad_options_are_explained(paths, options, message):
    result = gdbplug("patterns", "--graph", paths, *options.format(paths=paths).split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_the_python_entry_takes_one_graph_or_a_list():
    assert [p.support for p in patterns_in([nx.path_graph(3), nx.path_graph(2)], min_support=1).patterns] == [
        2,
        1,
    ]
    assert [p.support for p in patterns_in(nx.path_graph(3), min_support=1).patterns] == [3, 1]


@pytest.mark.live
def test_on_neo4j_each_stored_query_gives_its_patterns_support(database, neo4j_server):
    rng = random.Random(0)
    for node in range(14):
        labels = rng.choice(["", ":A", ":A", ":A:`odd ``name`"])
        database.write(f"CREATE ({labels} {{key: $key, half: $key % 2}})", key=node)
    for _ in range(30):
        kind = rng.choice(["R", "`has space`"])
        query = f"MATCH (a {{key: $a}}), (b {{key: $b}}) CREATE (a)-[:{kind}]->(b)"
        database.write(query, a=rng.randrange(14), b=rng.randrange(14))

    grouped = gdbplug_json(
        "patterns", "--group-by", "half", "--top", 1, "--graph-ids", "--no-write", env=neo4j_server.env
    )
    assert sorted(grouped["patterns"][0]["graphs"]) == [0, 1]
    assert not database.read("MATCH (p:GdbplugPattern) RETURN p")
    for _ in range(2):
        document = gdbplug_json("patterns", "--min-support", 2, "--max-edges", 2, env=neo4j_server.env)
    stored = database.read("MATCH (p:GdbplugPattern) RETURN p.cypher AS cypher, p.support AS support")
    assert document["directed"]
    assert len(stored) == len(document["patterns"]) > 5
    for pattern in stored:
        rows = database.read(pattern["cypher"])
        assert min(len({row[variable]["key"] for row in rows}) for variable in rows[0]) == pattern["support"]


def test_the_time_budget_covers_printing(tmp_path, monkeypatch):
    star = (
        "t # 0\n" + "".join(f"v {n} {n}\n" for n in range(11)) + "".join(f"e 0 {n} x\n" for n in range(1, 11))
    )
    (tmp_path / "star.txt").write_text(star)
    arguments = "patterns", "--graph", tmp_path / "star.txt", "--min-support", 1, "--time-budget", 1000
    assert len(gdbplug_json(*arguments)["patterns"]) == 1023
    monkeypatch.setattr(
        "gdbplug.cli.pattern_output._SECONDS_TO_FINISH", -1000
    )  # time is up for printing alone
    result = gdbplug_json(*arguments, exit_code=3)
    assert 0 < len(result["patterns"]) <= 256 and not result["complete"]
