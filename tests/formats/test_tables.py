"""Tables in other conventions than neo4j-admin's, typed tables, and packed datetimes."""

import datetime
import decimal
import json
import pickle
import random
import zoneinfo

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import gdbplug
from gdbplug.database.importer import import_graph
from gdbplug.errors import InputError
from gdbplug.formats.detection import open_graph
from gdbplug.formats.tables.datetime_columns import packed_texts, packed_timestamps
from gdbplug.formats.tables.source import MemoryTables
from gdbplug.formats.typed_text import DeclaredType, parse_value
from gdbplug.graph.datetimes import python_values
from gdbplug.graph.dictionary import ABSENT
from gdbplug.graph.encoding import Encoder
from gdbplug.graph.loading import load_snapshot
from gdbplug.graph.values import jsonable, value_key
from tests.support.cli import gdbplug as run
from tests.support.contents import contents, read, saved


def test_a_plain_table_with_a_repeated_id_is_numbered_and_says_so(tmp_path, caplog):
    path = saved(tmp_path / "people.csv", "Staff list\n\nid;dc:title;age:int\n7;Ida;30\n7;;\n")
    with caplog.at_level("INFO"):
        nodes, _ = read(path)
    assert nodes == {"1": ("people", {"id": "7", "dc:title": "Ida", "age": 30}), "2": ("people", {"id": "7"})}
    assert len(caplog.messages) == 1 and "labelled people, numbered from 1" in caplog.messages[0]


def test_several_plain_tables_keep_their_ids_apart(tmp_path):
    saved(tmp_path / "cities.csv", "id,name\n1,Oslo\n")
    saved(tmp_path / "people.tsv", "name\tage\nIda\t3\n")
    assert list(read(tmp_path)[0]) == ["cities:1", "people:1"]


def test_gephi(tmp_path):
    saved(tmp_path / "nodes.csv", "Id,Label\n1,Pump\n2,Tank\n")
    edges = saved(tmp_path / "edges.csv", "Source,Target,Type,Label,Weight\n1,2,Undirected,to tank,2.5\n")
    assert not open_graph(tmp_path).directed
    assert read(tmp_path) == (
        {"1": ("", {"Id": "1", "Label": "Pump"}), "2": ("", {"Id": "2", "Label": "Tank"})},
        [("1", "RELATED", "2", {"Label": "to tank", "Weight": 2.5})],
    )
    saved(edges, edges.read_text() + "2,1,Directed,,\n")
    with pytest.raises(InputError, match="line 3: this edge is 'directed'"):
        read(tmp_path)


def test_gremlin_escapes_spaces_and_defaults(tmp_path):
    content = "~id, a\\:b:String[], on:Bool, at:Date\nv1, x\\;y;z , true, 2020-01-31\n"
    [(labels, values)] = read(saved(tmp_path / "v.csv", content))[0].values()
    expected = {"a:b": ["x;y", "z"], "on": True, "at": "2020-01-31T00:00:00.000000000+00:00"}
    assert (labels, {key: jsonable(value) for key, value in values.items()}) == ("vertex", expected)


@pytest.mark.live
def test_the_csv_that_apoc_really_writes(apoc_database, tmp_path):
    def exported(**options):
        call = "CALL apoc.export.csv.all(null, $options) YIELD data RETURN data"
        rows = apoc_database.run(call, options={"stream": True, **options})
        return saved(tmp_path / "all.csv", "".join(row["data"] for row in rows))

    name = 'A "x",\ny\\'
    apoc_database.write("CREATE (:Person:Pilot {name: $name, age: 3})-[:KNOWS {name: 'r'}]->()", name=name)
    nodes, [(start, kind, end, values)] = read(exported())
    assert (nodes[start], nodes[end]) == (("Person Pilot", {"name": name, "age": "3"}), ("", {}))
    assert (kind, values) == ("KNOWS", {"name": "r"})
    with pytest.raises(InputError, match="useTypes"):
        read(exported(useTypes=True))


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pa.array([7], pa.uint8()), 7),
        (pa.array([decimal.Decimal("0.35")]), 0.35),
        (pa.array(["x"]).dictionary_encode(), "x"),
        (pa.array(["x"], pa.string_view()), "x"),
        (pa.array([b"0123456789ab"], pa.binary(12)), b"0123456789ab".hex()),
        (pa.array([86_400_000], pa.date64()), "1970-01-02"),
        (pa.array([1], pa.time64("ns")), "00:00:00.000000001"),
        (pa.array([90], pa.duration("s")), "PT1M30S"),
        (pa.array([-1], pa.timestamp("ns")), "1969-12-31T23:59:59.999999999"),
        (pa.array([[0]], pa.list_(pa.timestamp("s", "+02:00"))), ["1970-01-01T02:00:00.000000000+02:00"]),
    ],
    ids=lambda value: str(getattr(value, "type", "")),
)
def test_arrow_types(column, expected):
    nodes, _ = contents(MemoryTables(pa.table({"v": pa.concat_arrays([pa.nulls(1, column.type), column])})))
    assert [jsonable(values.get("v")) for _, values in nodes.values()] == [None, expected]


@pytest.mark.parametrize("values", [[1, 2**63], [None, {"a": 1}], [None, [[1]]]])
def test_what_neo4j_cannot_hold_is_refused_with_its_row(values):
    table = pa.table({"v": pa.array(values, pa.uint64() if values[0] else None)})
    with pytest.raises(InputError, match="row 2: the column 'v' cannot be read"):
        gdbplug.load(table)


def test_tables_in_python():
    people, knows = pa.table({"id": [1, 2], "age": [30, 7]}), pa.table({"source": [1.0], "target": [2]})
    rule = "RULE adults MATCH (:Person)-[:KNOWS]->(p) REQUIRE p.age >= 18"
    assert gdbplug.check({"Person": people, "KNOWS": knows}, rule).violations == 1
    assert repr(gdbplug.load((people, knows))).startswith("<graph of 2 nodes and 1 rel")
    assert contents(MemoryTables(knows))[1] == [("1", "EDGE", "2", {})]
    assert repr(gdbplug.load(knows, format="table")).endswith(" and 0 relationships>")


def test_options_reach_the_reader_and_a_worker(tmp_path):
    path = saved(tmp_path / "g.dat", ":ID!:LABEL\n$1$!A/B\n")
    rules = saved(tmp_path / "r.gfd", "RULE none MATCH (n:A:B) REQUIRE false")
    options = "--format", "csv", "--delimiter", "!", "--quote", "$", "--array-delimiter", "U+002F"
    assert run("check", rules, "--graph", path, *options).exit_code == 1
    assert "need a file" in run("check", rules, *options).stderr
    assert gdbplug.check(gdbplug.load(path, quote="$", array_delimiter="/"), rules).violations == 1
    with pytest.raises(InputError, match="one character"):
        gdbplug.load(path, delimiter="::")
    edges = open_graph(saved(tmp_path / "g.txt", "from to\na b\n"))
    assert contents(pickle.loads(pickle.dumps(edges)))[1] == [("a", "EDGE", "b", {})]


def parsed_or_none(text, value_type):
    try:
        return parse_value(text, value_type)
    except ValueError:
        return None


@pytest.mark.parametrize("zone", [None, "", "+05:30", "Europe/Oslo"])
def test_packed_texts_agree_with_single_values(zone):
    rng = random.Random(str(zone))
    value_type = (
        DeclaredType("localdatetime")
        if zone is None
        else DeclaredType("datetime", False, (("timezone", zone),))
    )
    days = ["2021-03-28", "2021-10-31", "2021-07-01", "1890-01-01", "0002-01-01", "9998-12-31", "2020-W05-5"]
    zones = [
        "",
        "",
        "Z",
        "+01:00",
        "+02",
        "-0330",
        "+19:00",
        "[Europe/Oslo]",
        "+02:00[Europe/Oslo]",
        "+01:00[UTC]",
    ]
    texts = [
        f"{rng.choice(days)}{rng.choice('T ')}{rng.choice(['00', '02', '23'])}:30"
        f"{rng.choice(['', ':59', ':07.5', ':00.123456789', ':01,25', ':60'])}{rng.choice(zones)}"
        for _ in range(300)
    ] + [" ", "2021-07-01"]
    column = packed_texts(
        pa.array(["x", *texts, None])[1:],
        value_type,
        lambda odd: [parsed_or_none(it, value_type) for it in odd],
    )
    expected = [*(parsed_or_none(text, value_type) for text in texts), None]
    assert list(map(jsonable, python_values(column))) == list(map(jsonable, expected))
    assert len(set(column.to_pylist())) == len(set(map(value_key, expected))) > 20


def test_timestamps_get_the_offset_of_their_instant():
    seconds = 1616893200 + np.arange(-30, 30) * 3599  # round the start of summer time
    values = python_values(packed_timestamps(pa.array(seconds, pa.timestamp("s", "Europe/Oslo"))))
    zone = zoneinfo.ZoneInfo("Europe/Oslo")
    assert list(map(value_key, values)) == [
        value_key(datetime.datetime.fromtimestamp(it, zone)) for it in seconds.tolist()
    ]


def test_packed_datetimes_equal_constants_and_objects(tmp_path):
    graph = load_snapshot(open_graph(saved(tmp_path / "n.csv", ":ID,at:datetime\na,2020-01-31T12:30Z\n")))
    same = datetime.datetime(2020, 1, 31, 12, 30, tzinfo=datetime.UTC)
    others = [same.replace(tzinfo=None), same.astimezone(datetime.timezone(datetime.timedelta(hours=1)))]
    assert graph.values.codes_of([same, *others]).tolist() == [0, ABSENT, ABSENT]
    encoder = Encoder()
    packed, objects = (encoder.encode(column)[0] for column in (graph.values.segments[-1], [same]))
    _, final = encoder.finish()
    assert final[packed] == final[objects]


def test_a_date_that_does_not_exist_is_refused_with_its_line(tmp_path):
    with pytest.raises(InputError, match="line 3: '2023-02-30T12:00' does not fit"):
        read(saved(tmp_path / "n.csv", ":ID,at:datetime\na,2023-02-28T12:00\nb,2023-02-30T12:00\n"))


def test_spaces_after_delimiters_stay_out_of_ids(tmp_path):
    path = saved(tmp_path / "links.csv", 'source, target, note\nida, tor, "Oslo, N"\ntor, ida, x\n')
    assert read(path)[1] == [
        ("ida", "EDGE", "tor", {"note": "Oslo, N"}),
        ("tor", "EDGE", "ida", {"note": "x"}),
    ]
    with pytest.raises(InputError, match="padded with spaces"):
        read(saved(path, "source,target\na, b\nb, c\nc, a\n"))


@pytest.mark.live
def test_packed_datetimes_are_imported_as_cypher_makes_them(database, tmp_path):
    texts = ["2020-01-31T12:30Z", "2020-01-31T12:30:00.5-03:30", "2021-10-31T02:30[Europe/Oslo]"]
    rows = "".join(f"{text},{text},{text[:16]}\n" for text in texts)
    import_graph(
        database, open_graph(saved(tmp_path / "n.csv", "text:ID,at:datetime,local:localdatetime\n" + rows))
    )
    query = "MATCH (n) RETURN n.at = datetime(n.text) AND n.local = localdatetime(left(n.text, 16)) AS same"
    assert [row["same"] for row in database.read(query)] == [True] * 3


def test_an_index_that_pandas_keeps_as_metadata_is_a_column(tmp_path):
    index = {"kind": "range", "name": "id", "start": 10, "stop": 14, "step": 2}
    table = pa.table({"name": ["a", "b"]}, metadata={"pandas": json.dumps({"index_columns": [index]})})
    pq.write_table(table, tmp_path / "Row.parquet")
    nodes = {"10": ("Row", {"id": 10, "name": "a"}), "12": ("Row", {"id": 12, "name": "b"})}
    assert contents(MemoryTables(table))[0] == read(tmp_path / "Row.parquet")[0] == nodes
