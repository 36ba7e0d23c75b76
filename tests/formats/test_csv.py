import csv
import datetime
import gzip
import io
import pickle
import random
import zipfile

import pytest

from gdbplug.errors import InputError
from gdbplug.formats import text
from gdbplug.formats.detection import open_graph
from gdbplug.formats.options import GraphFile, ReadOptions
from gdbplug.formats.tables import csv_table
from gdbplug.graph.batches import Selection
from gdbplug.graph.loading import load_snapshot
from gdbplug.graph.values import jsonable
from tests.support.contents import contents, read, saved, warnings_given

NODES = ':ID,:LABEL,code,born:int,note\n007,Spy;Person,NA,1920,"Bond, ""James"""\n7,Person,N/A,,Zoë\n'
LINKS = ":START_ID,:END_ID,:TYPE,since:date\n007,7,KNOWS,1962-10-05\n"
GRAPH = (
    {
        "007": ("Person Spy", {"code": "NA", "born": 1920, "note": 'Bond, "James"'}),
        "7": ("Person", {"code": "N/A", "note": "Zoë"}),
    },
    [("007", "KNOWS", "7", {"since": datetime.date(1962, 10, 5)})],
)


def folder(tmp_path, **files):
    for name, content in files.items():
        saved(tmp_path / f"{name}.csv", content)
    return tmp_path


def rewritten(content, **dialect):
    output = io.StringIO()
    csv.writer(output, **dialect).writerows(csv.reader(io.StringIO(content)))
    return output.getvalue()


def header_changed(content, change):
    header, _, rest = content.partition("\n")
    return f"{change(header)}\n{rest}"


SAVED_AS = {
    "clean": lambda content: content,
    "gzip": lambda content: gzip.compress(content.encode()),
    "bom": lambda content: content.encode("utf-8-sig"),
    "excel unicode text": lambda content: rewritten(content, delimiter="\t").encode("utf-16"),
    "crlf": lambda content: content.replace("\n", "\r\n"),
    "doubled cr": lambda content: content.replace("\n", "\r\r\n"),
    "old mac": lambda content: content.replace("\n", "\r"),
    "semicolons": lambda content: "sep=;\r\n" + rewritten(content, delimiter=";"),
    "pipes": lambda content: rewritten(content, delimiter="|"),
    "all quoted": lambda content: rewritten(content, quoting=csv.QUOTE_ALL),
    "lower case": lambda content: header_changed(content, str.lower),
    "upper case types": lambda content: content.replace(":int", ":INT").replace(":date", ":Date"),
    "spaced header": lambda content: header_changed(content, lambda header: header.replace(",", " , ")),
    "blank rows": lambda content: "\n" + content.replace("\n", "\n\n,,,,\n  \n"),
    "title": lambda content: 'Export of "people\n,,,\n' + content,
    "no last line end": str.rstrip,
    "empty last column": lambda content: content.replace("\n", ",\n"),
    "repeated header": lambda content: header_changed(content, lambda header: f"{header}\n{header}"),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_files_as_people_save_them(tmp_path, way):
    assert read(folder(tmp_path, nodes=SAVED_AS[way](NODES), links=SAVED_AS[way](LINKS))) == GRAPH


@pytest.mark.parametrize(
    ("column", "written", "expected"),
    [
        ("v", '""', ""),
        ("v:string", " 1 ", " 1 "),
        ("v:char", "é", "é"),
        ("v:long", "-9223372036854775808", -(2**63)),
        ("v:long", " +5 ", 5),
        ("v:long", '""', None),
        ("v:int", "1999.0", 1999),
        ("v:float", "0.1", 0.1),
        ("v:double", "-1E3", -1000.0),
        ("v:double", "NaN", "NaN"),
        ("v:double", "-Infinity", "-Infinity"),
        ("v:boolean", "TRUE", True),
        ("v:boolean", " false", False),
        ("v:date", "2020-W05-5", "2020-01-31"),
        ("v:localtime", "12:30:00.123456789", "12:30:00.123456789"),
        ("v:time{timezone:+02:00}", "12:30", "12:30:00.000000000+02:00"),
        ("v:time{timezone:+02:00}", "12:30-01:00", "12:30:00.000000000-01:00"),
        ("v:localdatetime", "2020-01-31 12:30", "2020-01-31T12:30:00.000000000"),
        ("v:datetime", "2020-01-31T12:30Z", "2020-01-31T12:30:00.000000000+00:00"),
        (
            "v:datetime{timezone:Europe/Oslo}",
            "2020-07-01",
            "2020-07-01T00:00:00.000000000+02:00[Europe/Oslo]",
        ),
        ("v:duration", "P1Y2DT3S", "P1Y2DT3S"),
        ("v:point", '"{latitude: 55.5, longitude: 13}"', {"srid": 4326, "x": 13.0, "y": 55.5}),
        ("v:point{crs:WGS-84}", '"{x:1,y:2}"', {"srid": 4326, "x": 1.0, "y": 2.0}),
        ("v:string[]", "a;;NA", ["a", "", "NA"]),
        ("v:string[]", '""', []),
        ("v:int[]", "1;2", [1, 2]),
        ("v:double[]", "1.5; 2", [1.5, 2.0]),
        ("v:boolean[]", "true;False", [True, False]),
        ("v:byte[]", "1;-1", "01ff"),
        ("v:date[]", "2020-01-31;2021", ["2020-01-31", "2021-01-01"]),
        ("v:vector{coordinateType:float,dimensions:2}", "1;2", "vector of 2…"),
    ],
)
def test_every_value_type(tmp_path, column, written, expected):
    nodes, _ = read(folder(tmp_path, nodes=f":ID,{column}\na,{written}\nb,\n"))
    value = jsonable(nodes["a"][1].get("v"))
    assert (value, type(value), nodes["b"][1]) == (expected, type(expected), {})


@pytest.mark.parametrize(
    ("kind", "written"),
    [
        *(("long", value) for value in ("NA", "0x10", "1.5", "1.000", "1_000", "1e3", "٣", str(2**63))),
        *(("double", value) for value in ("N/A", '"1,5"', "1 000", "5%", "1_0")),
        *(("date", value) for value in ("01/02/2024", "2023-02-30", "0000-01-01")),
        ("byte", "128"),
        ("boolean", "yes"),
        ("boolean", "1"),
        ("char", "ab"),
        ("int[]", "1;;2"),
        ("point", "POINT(1 2)"),
        ("duration", "1 day"),
    ],
)
def test_a_value_that_does_not_fit_is_refused_with_its_line(tmp_path, kind, written):
    with pytest.raises(InputError, match=r"nodes.csv, line 4: .* does not fit the column 'v:"):
        read(folder(tmp_path, nodes=f":ID,v:{kind}\na,\n\nb,{written}\n"))


def test_decimal_commas_are_read_only_where_they_cannot_be_thousands(tmp_path):
    nodes, _ = read(folder(tmp_path, nodes=":ID;v:double\na;1,234\nb;2,5\n"))
    assert [values["v"] for _, values in nodes.values()] == [1.234, 2.5]
    with pytest.raises(InputError, match="line 2: '1,234'"):
        read(folder(tmp_path, nodes=":ID;v:double\na;1,234\nb;2\n"))


def test_id_spaces_and_separate_headers(tmp_path):
    files = {
        "people_header": "personId:ID(Person){label:Person,id-type:long},secret:IGNORE\n",
        "people-part1": "1,x\n",
        "people-part2": "2,y\n",
        "films": ":ID(Film),:LABEL,:LABEL\n3,Film,Old\n",
        "ACTED_IN": ":START_ID(Person),:END_ID(Film)\n1,3\n",
    }
    people = [("Person", {"personId": 1}), ("Person", {"personId": 2})]
    with warnings_given() as warnings:
        nodes, links = read(folder(tmp_path, **files))
    assert nodes == {"1": people[0], "2": people[1], "3": ("Film Old", {})}
    assert links == [("1", "ACTED_IN", "3", {})]
    assert len(warnings) == 1 and "no :TYPE column" in warnings[0]

    with pytest.raises(InputError, match="line 2: this relationship ends at 'Film:2'"):
        read(folder(tmp_path, ACTED_IN=":START_ID(Person),:END_ID(Film)\n1,2\n"))
    nodes, links = read(folder(tmp_path, films=":ID(Film)\n2\n"))
    assert (list(nodes), links) == (
        ["Film:2", "Person:1", "Person:2"],
        [("Person:1", "ACTED_IN", "Film:2", {})],
    )


@pytest.mark.parametrize(
    ("links", "joined"),
    [
        (":START_ID,:END_ID,:TYPE\nab,ab,R\n", "ab"),
        (":START_ID,:START_ID,:END_ID,:END_ID,:TYPE\na,b,a,b,R\n", "a|b"),
    ],
)
def test_composite_ids(tmp_path, links, joined):
    graph = read(folder(tmp_path, nodes="x:ID,y:ID\na,b\n", links=links))
    assert graph == ({joined: ("", {"x": "a", "y": "b"})}, [(joined, "R", joined, {})])


@pytest.mark.parametrize(
    ("files", "complaint"),
    [
        (
            {"a": ':ID,v\n1,"x\ny"\n2,\n', "b": "title\n:ID\n3\n2\n"},
            r"b.csv, line 4: the id '2' .*a.csv, line 4",
        ),
        ({"a": NODES, "b": LINKS + "\n07,7,KNOWS,\n"}, "b.csv, line 4: this relationship starts at '07'"),
        ({"a": ":ID,v\n1,a\n2,b,c\n"}, "line 3: the header has 2 fields, but this row has 3"),
        ({"a": ":ID,v\n1,a\n2"}, "line 3: the header has 2 fields, but this row has 1"),
        ({"a": ':ID,v\n1,"a\n2,b\n'}, "line 2: a quoted field is never closed"),
        ({"a": ':ID,v\n1,"a\n2,"b"\n'}, "line 2: a quoted field does not end"),
        ({"a": ':ID,v\n1,"say "hi" now"\n'}, "line 2: a quoted field does not end"),
        ({"a": ":ID,v\n1,a\n,b\n"}, "line 3: the column ':ID' is empty"),
        ({"a": NODES, "b": LINKS + "7,7,,\n"}, "line 3: the column ':TYPE' is empty"),
        ({"a": NODES, "b": LINKS + "7,7, ,\n"}, "line 3: the column ':TYPE' is empty"),
        ({"a": ":ID, v\n1, a\n"}, "padded with spaces"),
        ({"a": ':ID,v,w\n1, a,"x, y"\n2, b, c\n'}, "padded with spaces"),
        ({"a": ":ID,v\n0,z\n1,a\r2,b\n"}, "line 3: a carriage return"),
        ({"a": ":ID,v:flaot\n"}, "Did you mean float"),
        ({"a": ":ID,v,v:int\n"}, "two columns hold the property 'v'"),
        ({"a": ":START_ID,:TYPE\n"}, "both a :START_ID and an :END_ID"),
        ({"a": LINKS}, "no table of nodes"),
    ],
)
def test_mistakes_are_named_and_placed(tmp_path, files, complaint):
    with pytest.raises(InputError, match=complaint):
        read(folder(tmp_path, **files))


def test_a_row_of_totals_is_pointed_out(tmp_path):
    with warnings_given() as warnings:
        read(folder(tmp_path, nodes=NODES + "Total,,,1920,\n"))
    assert len(warnings) == 1 and "line 4: this looks like a total" in warnings[0]


def test_an_endless_row_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_table, "LONGEST_RECORD", 2 << 20)
    with pytest.raises(InputError, match="line 2: a row is longer than 2 MiB"):
        read(folder(tmp_path, nodes=':ID,v\n1,"' + "x\n" * 3_000_000))


def test_only_selected_columns_are_read_and_the_source_pickles(tmp_path):
    source = pickle.loads(pickle.dumps(open_graph(folder(tmp_path, nodes=":ID,a,b:int\n1,x,oops\n"))))
    selection = Selection(node_properties=frozenset("a"))
    assert contents(source, selection) == ({"1": ("", {"a": "x"})}, [])
    assert load_snapshot(source, selection).catalog.vocabulary.keys == {"a", "b"}


@pytest.mark.parametrize("seed", range(30))
def test_blocks_agree_with_the_csv_module(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(text, "_CHUNK", rng.randint(64, 99))
    monkeypatch.setattr(csv_table, "BLOCK_BYTES", rng.randint(1, 200))
    pieces = ["a", "é", '"', ",", ";", "\n", "\r\n", "\n,,\n", "\\", "NA", "\ufeff"]
    table = [
        [f"{rng.choice(pieces)}{row}", *("".join(rng.choices(pieces, k=rng.randint(0, 4))) for _ in "ab")]
        for row in range(40)
    ]
    output = io.StringIO()
    writer = csv.writer(output, delimiter=rng.choice(",;\t"), lineterminator=rng.choice(["\n", "\r\n"]))
    writer.writerows([[":ID", "a", "b"], *table])
    expected = {
        row[0]: ("", {key: value for key, value in zip("ab", row[1:], strict=True) if value}) for row in table
    }
    assert read(folder(tmp_path, nodes=output.getvalue())) == (expected, [])

    line = output.getvalue().count("\n") + 1
    writer.writerow(table[0])
    with pytest.raises(InputError, match=f"line {line}: the id"):
        read(folder(tmp_path, nodes=output.getvalue()))


@pytest.mark.parametrize(
    ("name", "sizes"),
    [("movies", (171, 253)), ("northwind", (1104, 4909)), ("openflights", (81_784, 215_196))],
)
def test_public_graphs(data_dir, name, sizes):
    graph = load_snapshot(open_graph(data_dir / "graphs" / name))
    assert (graph.node_count, graph.relationship_count) == sizes


def files_in(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        saved(folder / name, content)
    return folder


@pytest.mark.parametrize(
    ("rows", "options", "values"),
    [
        ("1,'Tis\n2,O'Brien\n", {}, ["'Tis", "O'Brien"]),
        ("1,'Heroes'\n2,\"Low\"\n", {}, ["'Heroes'", "Low"]),
        ("1,'Heroes'\n2,a\n3,b\n4,c\n", {}, ["'Heroes'", "a", "b", "c"]),
        ("1,'a,b'\n2,c\n", {}, ["a,b", "c"]),
        ("1,'it''s'\n2,c\n", {}, ["it's", "c"]),
        ("1,'Heroes'\n2,Low\n", {"quote": "'"}, ["Heroes", "Low"]),
        ("1,'Heroes'\n2,Low\n", {"quote": '"'}, ["'Heroes'", "Low"]),
        ('1,"5 inch\n2,"x"\n', {"quote": "none"}, ['"5 inch', '"x"']),
        ("1,$a,b$\n", {"quote": "$"}, ["a,b"]),
        ('1,"say \\"hi\\", \\\\"\n', {}, ['say "hi", \\']),
        ('1,"C:\\dir\\"\n2,"\\\\host"\n', {}, ["C:\\dir\\", "\\\\host"]),
    ],
)
def test_quotes(tmp_path, rows, options, values):
    nodes, _ = read(GraphFile(folder(tmp_path, nodes=":ID,v\n" + rows), ReadOptions.typed(**options)))
    assert [properties["v"] for _, properties in nodes.values()] == values


@pytest.mark.parametrize(
    ("content", "option"),
    [
        (":ID,v\n1,'Heroes'\n2,Low\n", "line 2.*--quote"),
        (":ID,v\n" + "".join(f"{row},x\n" for row in range(40)) + "a,'it''s'\n", "line 42.*--quote"),
        (":ID,v:string[]\n1,a\n2,a|b\n", r"line 3: 'a\|b'.*--array-delimiter"),
        (":ID,:LABEL\n1,A;B\n2,A|B\n", "line 3.*--array-delimiter"),
        (":ID\t:LABEL\n1\tA,B\n", "line 2.*--array-delimiter ','"),
        ("name;price, EUR\nTea;1,5\nJam;2,5\n", "--delimiter"),
        ("r1,/users,Route\nr2,/users/:id,Route\n", "a row of data.*--format table"),
    ],
    ids=range(7),
)
def test_doubt_names_the_option(tmp_path, monkeypatch, content, option):
    monkeypatch.setattr(text, "_CHUNK", 64)  # so that some evidence comes after the first lines
    with pytest.raises(InputError, match=f"(?s){option}"):
        read(folder(tmp_path, nodes=content))


def test_every_file_is_read_or_named(tmp_path, caplog):
    files = {
        "people_header.csv": ":ID,name,:LABEL\n",
        "people.csv": "id,name,label\n1,Ida,Person\n",
        "people_sweden.csv": "2,user:id,Person\n",
        "people/part-00000": "3,Liv,Person\n",
        "people_notes.csv": "author,remark,mood\nann,hello,glad\n",
        "peoples.csv": "a,b\n",
        "backup/people.csv": "1,Ida,Person\n",
        "sub/links.txt": ":START_ID,:END_ID,:TYPE\n1,3,KNOWS\n",
        "extra.json": "{}",
        "people/_SUCCESS": "",
        ".git/more.csv": ":ID\n9\n",
    }
    with caplog.at_level("INFO"):
        nodes, links = read(files_in(tmp_path, files))
    assert (sorted(nodes), links) == (["1", "2", "3"], [("1", "KNOWS", "3", {})])
    skipped = "".join(message for message in caplog.messages if message.startswith("Skipped"))
    for name in ("people_notes.csv", "peoples.csv", "backup/people.csv", "extra.json", "_SUCCESS", ".git"):
        assert name in skipped


def test_a_zip_archive_is_read_as_a_folder(tmp_path):
    with zipfile.ZipFile(tmp_path / "export.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("g/nodes.csv", NODES)
        archive.writestr("g/links.csv.gz", gzip.compress(LINKS.encode()))
        archive.writestr("__MACOSX/g/._nodes.csv", b"\0\5")
    assert read(tmp_path / "export.zip") == GRAPH


def test_a_row_just_over_the_limit_is_refused_though_it_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_table, "LONGEST_RECORD", 5 << 20)
    with pytest.raises(InputError, match="line 3: a row is longer than 5 MiB"):
        read(folder(tmp_path, nodes=":ID,v\n0,a\n1," + "x" * (6 << 20) + "\n2,b\n"))


@pytest.mark.parametrize("count", [2, 3, 50])
def test_the_parts_of_a_file_give_each_row_once_and_know_their_order(tmp_path, monkeypatch, count):
    monkeypatch.setattr(text, "_CHUNK", 64)
    monkeypatch.setattr(csv_table, "BLOCK_BYTES", 100)
    saved(tmp_path / "nodes.csv", ":ID,note\n" + "".join(f'{row},"two\nlines"\n\n' for row in range(90)))
    saved(tmp_path / "links.csv", ":START_ID,:END_ID,:TYPE\n" + "".join(f"{row},0,R\n" for row in range(90)))
    parts = [pickle.loads(pickle.dumps(open_graph(tmp_path).part(number, count))) for number in range(count)]

    for rows, column in (("nodes", "ids"), ("relationships", "sources")):
        by_part = [list(getattr(part, rows)(Selection())) for part in parts]
        batches = sorted((batch for own in by_part for batch in own), key=lambda batch: batch.position)
        assert by_part[0] and by_part[1]
        assert [int(it) for batch in batches for it in getattr(batch, column).to_pylist()] == list(range(90))
