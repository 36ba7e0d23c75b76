"""Loading in parts gives the graph that one process reads. The tasks run here, in turn, which is quick."""

import random
import sys
import threading
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pytest

from gdbplug.errors import InputError
from gdbplug.formats import text
from gdbplug.formats.detection import open_graph
from gdbplug.formats.tables import csv_table
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.batches import NodeBatch, RelationshipBatch, Selection, Vocabulary
from gdbplug.graph.loading import load_snapshot
from gdbplug.graph.records import RecordSource
from gdbplug.placement.arrivals import place_arrivals
from gdbplug.placement.options import PlacementOptions
from gdbplug.placement.place import place
from gdbplug.placement.state import StateFile
from gdbplug.shards.cluster import neighbour_stream
from gdbplug.shards.cluster.loading import read_graph
from gdbplug.shards.cluster.parts import read_part, unprofiled
from gdbplug.shards.interface import Hop, Reach
from gdbplug.sources.cluster import on_cluster
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import Origin
from tests.support.cluster import InlineCluster, loaded
from tests.support.contents import saved, warnings_given
from tests.support.graphs import random_graph

VALUES = (1, 2, 2.0, 2.5, "a", "b", (1, 2), float("nan"))


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(text, "_CHUNK", 64)
    monkeypatch.setattr(csv_table, "BLOCK_BYTES", 64)
    monkeypatch.setattr(neighbour_stream, "WINDOW_EDGES", 32)


def as_csv(source, folder):
    def row(*cells, properties):
        number, rare = properties.get("p", ""), properties.get("q", 0)
        return ",".join(map(str, (*cells, number, "rare" if rare == 2.5 else ""))) + "\n"

    nodes = (row(it.id, ";".join(it.labels), properties=it.properties) for it in source.node_records)
    links = (
        row(it.source, it.target, it.type, properties=it.properties) for it in source.relationship_records
    )
    saved(folder / "nodes.csv", ":ID,:LABEL,p:double,q\n" + "".join(nodes))
    saved(folder / "relationships.csv", ":START_ID,:END_ID,:TYPE,p:double,q\n" + "".join(links))
    return open_graph(folder)


@dataclass(frozen=True)
class ShuffledSource:
    """Like a database: rows have ids with gaps, ends may be gone, and each read has its own order."""

    records: RecordSource
    rng: random.Random | None = None
    share: tuple[int, int] = (0, 1)
    name, directed, live = "shuffled", True, True

    def part(self, number, count):
        return replace(self, share=(number, count), rng=random.Random(random.random()))

    def vocabulary(self):
        return Vocabulary()

    def _rows(self, records):
        rows = [
            (at + at // 3, it) for at, it in enumerate(records) if at // 4 % self.share[1] == self.share[0]
        ]
        return self.rng.sample(rows, len(rows)) if self.rng else rows

    def nodes(self, selection):
        for key, node in self._rows(self.records.node_records[:-1]):
            columns = {name: [value] for name, value in node.properties.items()}
            yield NodeBatch(
                pa.array([node.id]), [node.labels], np.zeros(1, np.int32), columns, pa.array([key])
            )

    def relationships(self, selection):
        for key, link in self._rows(self.records.relationship_records):
            ends = (pa.array([int(end[1:]) + int(end[1:]) // 3]) for end in (link.source, link.target))
            columns = {name: [value] for name, value in link.properties.items()}
            yield RelationshipBatch(*ends, pa.array([link.type]), columns, pa.array([key]))


def described(graph):
    catalog, nodes, links = graph.catalog, np.arange(graph.node_count), np.arange(graph.relationship_count)
    return repr(
        [
            {**vars(catalog), "vocabulary": [sorted(names) for names in vars(catalog.vocabulary).values()]},
            [
                column.tolist()
                for column in (graph.label_codes, graph.sources, graph.targets, graph.type_codes)
            ],
            [(graph.node_values(key, nodes), graph.relationship_values(key, links)) for key in "pq"],
            [
                columns["p"].floats_at(rows).tolist()
                for columns, rows in ((graph.node_columns, nodes), (graph.relationship_columns, links))
            ],
        ]
    )


@pytest.mark.parametrize("seed", range(24))
def test_the_shards_together_are_the_snapshot(tmp_path, seed):
    rng = random.Random(seed)
    records = random_graph(rng, 40, 90, values=VALUES if seed % 2 else VALUES[:4])
    source = ShuffledSource(records) if seed % 2 else as_csv(records, tmp_path)
    selection = Selection(*(rng.choice([None, None, frozenset(names)]) for names in ("A", "R")))
    snapshot, keys = load_snapshot(source, selection), frozenset("pq")

    bus = loaded(InlineCluster(2), source, rng.randint(1, 5), seed, selection)
    whole = bus.gather(Reach((frozenset(),) * 2, (Hop(0, 1, None, Direction.OUT),), 0, keys, keys, keys))

    assert described(whole.graph) == described(snapshot)
    assert whole.relationship_map.tolist() == list(range(snapshot.relationship_count))
    assert bus.roster.ids.to_pylist() == snapshot.node_ids.to_pylist()


def test_a_part_of_a_database_reads_the_same_in_any_order():
    source = ShuffledSource(random_graph(random.Random(0), 40, 90, values=VALUES))
    parts = [read_part(partial(nullcontext, source), Selection(), number, 2) for number in (0, 0, 0, 1)]

    assert len({part.report.checksum for part in parts}) == 2


@pytest.mark.parametrize("seed", range(24))
def test_nodes_are_placed_as_in_one_process(tmp_path, seed):
    rng = random.Random(seed)
    source, shards = (
        as_csv(random_graph(rng, 60, rng.choice([0, 40, 200]), values=(1,)), tmp_path),
        rng.randint(2, 4),
    )
    previous = np.array([rng.choice([-1, rng.randrange(shards)]) for _ in range(60)]) if seed % 2 else None
    snapshot = load_snapshot(source)
    expected = place(60, snapshot.sources, snapshot.targets, PlacementOptions(shards), previous)

    graph = read_graph(InlineCluster(2), partial(nullcontext, source), Selection(), 3)
    owners = place_arrivals(60, shards, graph.neighbours, previous)
    cut, loads = graph.hand_over(owners, shards).cut_and_degree_loads()

    assert owners.tolist() == expected.shard_of.tolist()
    assert (cut, loads.tolist()) == (expected.cut, expected.degree_loads)


def test_the_stored_placement_goes_on(tmp_path):
    records = random_graph(random.Random(0), 40, 90, values=(1,))
    origin = Origin(as_csv(records, tmp_path))
    state = StateFile.for_source(origin.name)
    state.path.parent.mkdir(parents=True, exist_ok=True)
    state.path.touch()
    with warnings_given():
        first = on_cluster(origin, InlineCluster(3), Selection(), Execution()).placement
    with (tmp_path / "nodes.csv").open("a") as nodes:
        nodes.write("new,A,,\n")

    second = on_cluster(origin, InlineCluster(2), Selection(), Execution()).placement

    assert (second.kept, second.shard_of[:40].tolist()) == (40, first.shard_of.tolist())
    assert state.load().shard_of.tolist() == second.shard_of.tolist()
    assert state.header().summary == second.summary()


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("nodes", "n3,A,1,"),
        ("nodes", "new,A,many,"),
        ("nodes", "new,A"),
        ("relationships", "n1,nobody,R,1,"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, name, row):
    as_csv(random_graph(random.Random(0), 40, 90, values=(1,)), tmp_path)
    with (tmp_path / f"{name}.csv").open("a") as table:
        table.write(row + "\n")
    with pytest.raises(InputError, match=r"line (42|92)") as alone:
        load_snapshot(open_graph(tmp_path))

    with pytest.raises(InputError) as spread:
        loaded(InlineCluster(3), open_graph(tmp_path), 3)

    assert str(spread.value) == str(alone.value)


def test_guesses_and_warnings_are_those_of_one_reader(tmp_path):
    rows = [f"n{number},{'A|B' if number == 30 else 'A'}\n" for number in range(40)]
    path = saved(tmp_path / "nodes.csv", ":ID,:LABEL\n" + "".join(rows) + "total,\n")
    with warnings_given() as alone:
        expected = load_snapshot(open_graph(path)).catalog.label_sets

    with warnings_given() as spread:
        assert loaded(InlineCluster(3), open_graph(path), 3).catalog.label_sets == expected

    assert spread == alone != []
    assert frozenset("AB") in expected


@pytest.mark.parametrize("samples", ["the task's thread", "any thread, once"])
def test_a_profiler_that_holds_frames_does_not_stop_a_read(samples):
    task, held, reads = threading.get_ident(), [], []

    def receive(buffer):
        view = memoryview(buffer)  # noqa: F841 (as in the Neo4j driver, it lives as long as this frame)
        if threading.get_ident() == task if samples == "the task's thread" else not reads:
            held.append(sys._getframe())
        reads.append(len(buffer))

    def read():
        buffer = bytearray(4)
        receive(buffer)
        buffer.extend(b"more")
        return len(buffer)

    assert unprofiled(read) == 8
    with pytest.raises(BufferError):
        reads.clear()
        read()
