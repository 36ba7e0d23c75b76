import csv
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.support.cli import gdbplug, gdbplug_json
from tests.support.partitions import plain_figures, shuffled_grid

NODES, *EDGES = shuffled_grid(12)


@pytest.fixture
def grid(tmp_path):
    path = tmp_path / "grid.txt"
    path.write_text("".join(f"{u} {v} 0.5\n" for u, v in zip(*EDGES, strict=True)))
    return path


def read_shards(path):
    with path.open(newline="", encoding="utf-8") as file:
        return {row["node"]: int(row["shard"]) for row in csv.DictReader(file)}


def stored_files():
    return {path: path.read_bytes() for path in Path(os.environ["GDBPLUG_STATE_DIR"]).iterdir()}


@pytest.mark.parametrize(
    "method", ["fennel", "fennel --refine", "fennel-online", "ldg --passes 3", "hash", "multilevel", "sql"]
)
def test_the_figures_are_those_of_the_csv(grid, tmp_path, method):
    output = tmp_path / "shards.csv"
    figures = gdbplug_json(
        "place", "--graph", grid, "--shards", 2, "--method", *method.split(), "--output", output
    )
    shard_of = {int(node): shard for node, shard in read_shards(output).items()}
    assert (figures["cut"], figures["shard_sizes"], figures["degree_loads"]) == plain_figures(
        shard_of, 2, *EDGES
    )
    assert len(shard_of) == NODES
    assert max(figures["shard_sizes"]) <= 74
    assert figures["timings"].keys() == {"load", "compute", "write"}


def test_weights_are_summed(grid):
    plain, weighted = (
        gdbplug_json("place", "--graph", grid, "--shards", 2, "--method", "hash", *more)["cut"]
        for more in ([], ["--weight", "weight"])
    )
    assert weighted == plain / 2


def test_old_nodes_stay_until_fresh(grid, tmp_path):
    output = tmp_path / "shards.csv"
    command = ("place", "--graph", grid, "--shards", 3, "--output", output)
    gdbplug(*command)
    before = read_shards(output)
    grid.write_text("900 901\n901 5\n" + grid.read_text())
    assert "Took 144 nodes from the stored placement" in gdbplug(*command).stdout
    assert before.items() < read_shards(output).items()
    assert gdbplug_json(*command, "--fresh")["kept"] == 0


@pytest.mark.parametrize("method", ["fennel", "sql"])
def test_odd_ids_survive_in_the_csv(tmp_path, method):
    ids, folder = ["a,b", 'say "x"', "naïve", "'); DROP TABLE ids; --"], tmp_path / "graph"
    folder.mkdir()
    for name, rows in (
        ("nodes", [[":ID"], *zip(ids)]),
        ("edges", [[":START_ID", ":END_ID", ":TYPE"], [*ids[:2], "R"]]),
    ):
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    gdbplug_json(
        "place", "--graph", folder, "--shards", 2, "--method", method, "--output", tmp_path / "out.csv"
    )
    assert read_shards(tmp_path / "out.csv").keys() == set(ids)


@pytest.mark.parametrize(
    ("arguments", "last_line", "message"),
    [
        ("--shards 0", "", "at least 1"),
        ("--shards 145", "", "more shards than nodes"),
        ("--shards 145 --method sql", "", "more shards than nodes"),
        ("--shards 2", "7", "line 265"),
        ("--shards 2 --method sql", "7 x", "line 265"),
        ("--shards 2 --method sql --memory-limit 1MB", "", "too low"),
        ("--shards 2 --method sql --memory-limit lots", "", "Cannot read 'lots'"),
        ("--shards 2 --memory-limit 1GB", "", "only with --method sql"),
        ("--shards 2 --weight cost", "", "No relationship has the property 'cost'"),
        ("--shards 2 --weight cost --method sql", "", "No relationship has the property 'cost'"),
        ("--shards 2 --weight weight", "1 2 -4", "not negative"),
        ("--shards 2 --weight weight --method sql", "1 2 nan", "not negative"),
        ("--shards 2 --write-shards", "", "needs Neo4j"),
        ("--shards 2 --output no/such/folder.csv", "", "there is no folder"),
        ("--shards 2 --output grid.txt", "", "the graph itself"),
    ],
)
def test_bad_input_leaves_the_old_placement(grid, monkeypatch, arguments, last_line, message):
    monkeypatch.chdir(grid.parent)
    gdbplug_json("place", "--graph", grid, "--shards", 3)
    before = stored_files()
    grid.write_text(grid.read_text() + last_line)
    result = gdbplug("place", "--graph", grid, *arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert stored_files() == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
@pytest.mark.parametrize("method", ["multilevel", "sql"])
def test_a_disk_that_takes_no_more_leaves_the_old_placement(grid, tmp_path, method):
    command = ["place", "--graph", str(grid), "--output", str(tmp_path / "shards.csv"), "--shards"]
    gdbplug_json(*command, 3)
    before = stored_files(), (tmp_path / "shards.csv").read_bytes()
    script = "import resource as r, gdbplug.cli.app as a; r.setrlimit(r.RLIMIT_FSIZE, (300, 300)); a.main()"
    run = subprocess.run(
        [sys.executable, "-Bc", script, *command, "1", "--method", method], capture_output=True, text=True
    )
    assert (run.returncode, run.stderr[:19]) == (3, "Error: Cannot write")
    assert (stored_files(), (tmp_path / "shards.csv").read_bytes()) == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGTERM")
def test_a_terminated_job_removes_its_working_tables(tmp_path):
    graph, scratch = tmp_path / "path.txt", tmp_path / "scratch"
    graph.write_text("".join(f"{node} {node + 1}\n" for node in range(200_000)))
    scratch.mkdir()
    command = [sys.executable, "-m", "gdbplug", "place", "--graph", graph, "--shards", "2", "--method", "sql"]
    with subprocess.Popen(command, env={**os.environ, "TMPDIR": str(scratch)}, stderr=subprocess.PIPE) as job:
        while job.poll() is None and not list(scratch.glob("*/*.wal")):
            time.sleep(0.01)
        job.terminate()
        assert (job.communicate()[1].strip(), job.returncode) == (b"", 130)
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("name", ["4elt", "ca-AstroPh", "email-Enron"])
def test_cuts_on_public_graphs(data_dir, name):
    graph = json.loads((data_dir / "partition" / "baselines.json").read_text())["graphs"][name]
    command = ("place", "--graph", data_dir / "partition" / graph["file"], "--shards", 8)
    baseline = graph["k"]["8"]["results"]
    for method in ("ldg", "fennel"):
        figures = gdbplug_json(*command, "--method", method)
        assert (figures["nodes"], figures["edges"], figures["cap"]) == (
            graph["n"],
            graph["m"],
            graph["k"]["8"]["cap"],
        )
        assert figures["cut"] == baseline[f"{method}/file"]["cut"]
    assert gdbplug_json(*command, "--refine")["cut"] <= 1.1 * baseline["metis"]["cut"]


@pytest.mark.parametrize("method", ["fennel", "sql"])
def test_shards_are_written_to_neo4j(database, neo4j_server, tmp_path, method):
    database.write(
        """UNWIND range(1, 10) AS i
           CREATE (a:Town)-[:ROAD {length: i}]->(:Town)-[:ROAD]->(:Town)-[:ROAD]->(a)"""
    )
    output = tmp_path / "shards.csv"
    arguments = (
        "--shards",
        2,
        "--method",
        method,
        "--weight",
        "length",
        "--write-shards",
        "--output",
        output,
    )
    figures = gdbplug_json("place", *arguments, env=neo4j_server.env)
    rows = database.read("MATCH (n:Town) RETURN elementId(n) AS id, n.gdbplugShard AS shard")
    assert {row["id"]: row["shard"] for row in rows} == read_shards(output)
    crossing = """MATCH (a)-[r:ROAD]->(b) WHERE a.gdbplugShard <> b.gdbplugShard
                  RETURN sum(coalesce(r.length, 1)) AS cut"""
    assert (figures["cut"], figures["shard_sizes"]) == (database.read(crossing)[0]["cut"], [15, 15])
    status = gdbplug_json("status", env=neo4j_server.env)["placement"]
    assert (status["cut"], status["degree_loads"]) == (figures["cut"], figures["degree_loads"])


@pytest.mark.parametrize("options", ["10 --refine --imbalance 0.5", "100", "100 --method sql"])
def test_no_shard_is_empty(grid, options):
    placed = gdbplug_json("place", "--graph", grid, "--shards", *options.split())
    assert min(placed["shard_sizes"]) > 0 and placed["within_cap"]


def test_ids_stay_exact_with_a_warning_for_spreadsheets(tmp_path):
    (tmp_path / "g.txt").write_text("a =1+1\n=1+1 -5\n")
    result = gdbplug("place", "--graph", tmp_path / "g.txt", "--shards", 1, "--output", tmp_path / "out.csv")
    assert list(read_shards(tmp_path / "out.csv")) == ["a", "=1+1", "-5"]
    assert "exact ids" in result.stderr and "'=1+1'" in result.stderr


@pytest.mark.parametrize("method", ["fennel", "sql"])
def test_errors_name_their_line(tmp_path, method):
    (tmp_path / "nodes.csv").write_text(":ID\na\nb\n")
    for last_row in ("b,a,-1", "b,c,1"):
        (tmp_path / "links.csv").write_text(f":START_ID,:END_ID,w:int\na,b,1\n{last_row}\n")
        result = gdbplug("place", "--graph", tmp_path, "--shards", 1, "--weight", "w", "--method", method)
        assert result.exit_code == 2 and "links.csv, line 3" in " ".join(result.stderr.split())
