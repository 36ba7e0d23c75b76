import datetime
import itertools
import random
import tracemalloc
from dataclasses import replace

import pyarrow as pa
import pytest
from neo4j.time import Date

from gdbplug.errors import InputError
from gdbplug.graph import node_keys, records
from gdbplug.graph.batches import Selection
from gdbplug.graph.constructors import point, temporal
from gdbplug.graph.dictionary import ABSENT, MISSING
from gdbplug.graph.encoding import Encoder
from gdbplug.graph.loading import load_snapshot
from gdbplug.graph.records import Node, RecordSource, Relationship
from tests.support.contents import contents
from tests.support.graphs import random_graph

NAN = float("nan")
# Cypher calls two values equal exactly when they share a row.
EQUAL_VALUES = [
    [1, 1.0],
    [0, 0.0, -0.0],
    [True],
    [False],
    ["1"],
    [""],
    [0.5],
    [2**53, 2.0**53],
    [2**53 + 1],
    [-(2**63), -(2.0**63)],
    [2**63 - 1],
    [2.0**63],
    [float("inf")],
    ["é" * 256],
    ["x" * 300],
    ["x" * 299 + "y"],
    [b"1", bytearray(b"1")],
    [b"x" * 300],
    [[]],
    [[1], [1.0]],
    [[True]],
    [["1"]],
    [[0] * 40, [0.0] * 40, [-0.0] * 40],
    [[False] * 40],
    [[2**53 + 1] * 40],
    [[2**53] * 40, [2.0**53] * 40],
    [["x" * 600] * 2],
    [datetime.date(2020, 1, 31), Date(2020, 1, 31)],
    [datetime.datetime(2020, 1, 31), temporal("localdatetime", "2020-01-31T00:00")],
    [temporal("localdatetime", "2020-01-31T00:00:00.000000001")],
    [datetime.datetime(2020, 1, 31, tzinfo=datetime.UTC), temporal("datetime", "2020-01-31T00:00Z")],
    [temporal("datetime", "2020-01-31T01:00+01:00")],
    [temporal("datetime", "2020-01-31T01:00[Europe/Oslo]")],
    [datetime.time(1), temporal("localtime", "01:00")],
    [temporal("time", "01:00Z")],
    [datetime.timedelta(days=1), temporal("duration", "P1D")],
    [temporal("duration", "PT24H")],
    [point({"x": 1, "y": 2}), point({"x": 1.0, "y": 2.0})],
    [point({"longitude": 1, "latitude": 2})],
]
EQUAL_TO_NOTHING = [NAN, [NAN], [NAN] * 40]


@pytest.mark.parametrize("seed", range(12))
def test_codes_are_equal_exactly_when_values_are(monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(records, "BATCH_ROWS", rng.choice([1, 3, 1000]))
    cases = [(row, value) for row, values in enumerate(EQUAL_VALUES) for value in values]
    cases = 2 * (cases + [(None, value) for value in EQUAL_TO_NOTHING])
    rng.shuffle(cases)
    # A key for each Python type takes the columnar path, and a shared key takes the general one.
    keys = [type(value).__name__ if seed % 2 else rng.choice("pq") for _, value in cases]
    nodes = [Node(str(row), properties={keys[row]: value}) for row, (_, value) in enumerate(cases)]
    graph = load_snapshot(RecordSource(nodes))
    coded = [(graph.node_codes(keys[row])[row], kind) for row, (kind, _) in enumerate(cases)]
    for (code, kind), (other_code, other_kind) in itertools.product(coded, repeat=2):
        assert code != MISSING
        assert (code == other_code and code >= 0) == (kind == other_kind and kind is not None)
    constants = graph.values.codes_of([value for _, value in cases] + ["absent"])
    assert constants.tolist() == [ABSENT if kind is None else code for code, kind in coded] + [ABSENT]


@pytest.mark.parametrize(
    ("values", "arrow_type"),
    [
        ([1, -3, 1], pa.int8()),
        ([0.5, -0.0, 2.0, NAN], pa.float32()),
        (["a", "x" * 300, "a"], pa.string()),
        (["a", "b"], pa.dictionary(pa.int32(), pa.string())),
        ([True, False], pa.bool_()),
        ([datetime.date(1, 1, 1)], pa.date32()),
        ([[1, 2], [], [1, 2]], pa.list_(pa.int64())),
    ],
)
def test_arrow_columns_get_the_codes_of_lists(values, arrow_type):
    encoder = Encoder()
    (columnar, kinds), (listed, listed_kinds) = (
        encoder.encode(pa.array(values, arrow_type)),
        encoder.encode(values),
    )
    _, final = encoder.finish()
    assert (final[columnar].tolist(), kinds) == (final[listed].tolist(), listed_kinds)


def test_long_text_and_embeddings_are_not_kept(monkeypatch):
    monkeypatch.setattr(records, "_BATCH_ITEMS", 100_000)
    nodes = (
        Node(str(row), properties={"text": f"{row:20000}", "vector": [row + 0.5] * 1000})
        for row in range(1000)
    )
    tracemalloc.start()
    graph = load_snapshot(RecordSource(nodes))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(graph.values) == 2000
    assert peak + graph.values.nbytes < 28_000_000 / 10


SPELLINGS = [
    str,
    "{:03}".format,
    "n{}".format,
    lambda number: str(number * 10**15),
    lambda number: str(number - 5),
]


@pytest.mark.parametrize("seed", range(40))
def test_loading_agrees_with_plain_python(monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(records, "BATCH_ROWS", rng.randint(1, 9))
    monkeypatch.setattr(node_keys, "_FEWEST_HASHED_AT_ONCE", 1)
    drawn, spelled = random_graph(rng, 12, 60), SPELLINGS[seed % len(SPELLINGS)]
    nodes = [node._replace(id=spelled(rng.randint(2, 15))) for node in drawn.node_records]
    ends = [*map(spelled, range(18)), "07", "", "x"]
    links = [
        link._replace(source=rng.choice(ends), target=rng.choice(ends)) for link in drawn.relationship_records
    ]
    selection = Selection(labels=rng.choice([None, frozenset("A")]), types=rng.choice([None, frozenset("R")]))

    first = {node.id: node for node in reversed(nodes)}
    kept = {name: node for name, node in first.items() if selection.labels is None or "A" in node.labels}
    assert contents(RecordSource(nodes, links, live=True), selection) == (
        {name: (" ".join(sorted(node.labels)), node.properties) for name, node in kept.items()},
        [
            (link.source, link.type, link.target, link.properties)
            for link in links
            if link.source in kept and link.target in kept and link.type in (selection.types or "RS")
        ],
    )


@pytest.mark.parametrize("ids", [["1", "2"], ["a", "b"]])
def test_a_source_that_is_not_live_must_be_whole(ids):
    source = RecordSource([Node(name, place=f"line {name}") for name in ids])
    with pytest.raises(InputError, match="here: this relationship ends at '3'"):
        load_snapshot(replace(source, relationship_records=[Relationship(ids[0], "3", "R", place="here")]))
    with pytest.raises(InputError, match=f"again: the id '{ids[1]}' is already taken .line {ids[1]}"):
        load_snapshot(RecordSource([*source.node_records, Node(ids[1], place="again")]))


def test_an_empty_graph_loads():
    assert contents(RecordSource([])) == ({}, [])
