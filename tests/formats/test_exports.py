"""APOC's JSON and GraphML."""

import json
import pickle
import random
from pathlib import Path

import networkx as nx
import pytest

from gdbplug.errors import InputError
from gdbplug.formats.apoc_json import source as json_source
from gdbplug.formats.detection import open_graph
from gdbplug.graph.batches import STRUCTURE_ONLY
from tests.support.contents import contents, read, saved, warnings_given

ANN = {"name": "NA", "code": "007", "born": 1970, "tall": True, "tags": ["a", "b"], "scores": [1.5, 2.5]}
GRAPH = ({"0": ("Actor Person", ANN), "1": ("", {})}, [("0", "KNOWS", "1", {"since": 0.5})])
NODES = [
    {"type": "node", "id": "0", "labels": ["Person", "Actor"], "properties": ANN},
    {"type": "node", "id": "1"},
]
LINK = {"type": "relationship", "id": "0", "label": "KNOWS", "properties": {"since": 0.5}}
LINK |= {"start": {"id": "0", "labels": ["Person"]}, "end": {"id": "1"}}
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="labels" for="node" attr.name="labels"/><key id="tall" for="node" attr.type="boolean"/>
<key id="k" for="node" attr.name="born" attr.type="long"/>
<key id="k" for="edge" attr.name="since" attr.type="double"/>
<key id="tags" for="node" attr.name="tags" attr.type="string" attr.list="string"/>
<key id="scores" for="node" attr.name="scores" attr.type="string" attr.list="double"/>
<graph id="G" edgedefault="directed">
<edge source="0" target="1" label="KNOWS"><data key="label">KNOWS</data><data key="k">0.5</data></edge>
<node id="0" labels=":Actor:Person"><data key="labels">:Actor:Person</data><data key="name">NA</data>
<data key="code">007</data><data key="k">1970</data><data key="tall">true</data>
<data key="tags">["a","b"]</data><data key="scores">[1.5,2.5]</data><data key="z"><a>x</a></data></node>
<node id="1"/>
</graph></graphml>"""


def lines(*entries):
    return "\n".join(entry if isinstance(entry, str) else json.dumps(entry) for entry in entries)


@pytest.mark.parametrize(
    "content",
    [
        lines(*NODES, LINK),
        lines("", LINK, "  ", *NODES).replace("\n", "\r\n").encode("utf-16"),
        json.dumps([*NODES, LINK]),
        json.dumps({"nodes": NODES, "rels": [LINK]}, indent=2),
        json.dumps({"nodes": {node["id"]: node for node in NODES}, "rels": {"0": LINK}}),
        GRAPHML,
        ("\n" + GRAPHML).encode("utf-16"),
    ],
    ids=range(7),
)
def test_every_form_gives_the_same_graph(tmp_path, content):
    source = pickle.loads(pickle.dumps(open_graph(saved(tmp_path / "export", content))))
    assert source.directed
    assert contents(source) == GRAPH


def test_graphml_from_networkx_keeps_direction_defaults_and_its_encoding(tmp_path):
    graph = nx.Graph(node_default={"size": 1})
    graph.add_node("Köln", label="City", size=3)
    graph.add_edge("Köln", "b", type="NEAR")
    nx.write_graphml(graph, tmp_path / "g.graphml", encoding="iso-8859-1")
    assert not open_graph(tmp_path / "g.graphml").directed
    nodes = {"Köln": ("City", {"size": 3}), "b": ("", {"size": 1})}
    assert read(tmp_path / "g.graphml") == (nodes, [("Köln", "NEAR", "b", {})])


def test_a_pickled_source_works_from_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pickled = pickle.dumps(open_graph(saved(Path("export"), GRAPHML)))
    monkeypatch.chdir(tmp_path.parent)
    assert contents(pickle.loads(pickled)) == GRAPH


def node_with(value):
    return '{"type":"node","id":"0","properties":{"v":' + value + "}}"


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (lines(*NODES, "", NODES[1]), r"line 4: the id '1' is already taken .*line 2"),
        (lines(NODES[0], LINK), "line 2: this relationship ends at '1'"),
        (lines(*NODES, LINK)[:-9], r"line 3, column \d+: this is not valid JSON"),
        (lines(NODES[0], {"n": NODES[1]}), 'line 2: expected an object whose "type"'),
        (lines({"type": "node"}), 'line 1: "id" must be given'),
        (node_with('{"a":1}'), "line 1: the property 'v' cannot be read: it is a map"),
        (node_with("[[1]]"), "list of lists"),
        (node_with(str(2**63)), "more than 64 bits"),
        (node_with('"\\ud800"'), "cannot be read"),
        (node_with("[" * 100_000), "nested too deeply"),
        (GRAPHML.replace('<node id="1"/>', '<node id="0"/>'), r"line 13: the id '0' .*line 10"),
        (GRAPHML.replace('<node id="1"/>', ""), "line 9: this relationship ends at '1'"),
        (GRAPHML.replace("1970", "NA"), "line 10: 'NA' does not fit the key 'born'"),
        (GRAPHML[:-10], "line 14, column 9: this is not valid XML"),
        (GRAPHML.replace("<edge ", '<edge directed="false" '), "line 9: directed and undirected"),
        (GRAPHML.replace("</graphml>", "<graph/></graphml>"), "a second graph"),
        ('<!DOCTYPE graphml [<!ENTITY a "aaa">]><graphml/>', "the entity 'a' is not read"),
        ("<graphml>" + "<a>" * 200, "nest deeper than 100"),
        ("<gexf/>", "not GraphML"),
        ("", "is empty"),
        ("hello", "Cannot tell which format"),
        ("t # 0\nv 0 A\n", "gdbplug patterns"),
    ],
    ids=range(22),
)
def test_mistakes_are_named_and_placed(tmp_path, content, complaint):
    with pytest.raises(InputError, match=complaint):
        read(saved(tmp_path / "export", content))


def test_a_property_that_is_not_needed_is_not_judged(tmp_path):
    assert read(saved(tmp_path / "g.json", node_with('{"a":1}')), STRUCTURE_ONLY) == ({"0": ("", {})}, [])


@pytest.mark.live
@pytest.mark.parametrize(
    ("procedure", "options"),
    [
        *(("json", {"jsonFormat": form}) for form in ("JSON_LINES", "ARRAY_JSON", "JSON", "JSON_ID_AS_KEYS")),
        ("graphml", {"useTypes": True}),
    ],
)
def test_what_apoc_really_writes(apoc_database, tmp_path, procedure, options):
    database = apoc_database
    ann = ANN | {"label": '<&"é\n>', "tags": ['a"b', "c,d"]}
    database.write("CREATE (:Person:Actor $ann)-[:KNOWS {since: 0.5, type: 'x'}]->()", ann=ann)
    call = f"CALL apoc.export.{procedure}.all(null, $options) YIELD data RETURN data"
    rows = database.run(call, options={"stream": True, **options})
    nodes, links = read(saved(tmp_path / "export", "".join(row["data"] for row in rows)))
    [(start, kind, end, values)] = links
    assert (nodes[start], kind, values, nodes[end]) == (
        ("Actor Person", ann),
        "KNOWS",
        {"since": 0.5, "type": "x"},
        ("", {}),
    )


@pytest.mark.parametrize("seed", range(25))
def test_blocks_of_json_lines_agree_with_single_lines(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    values = [
        1,
        2.0,
        0.5,
        2**53 + 1,
        True,
        None,
        "2020-01-31",
        "é",
        [1, 2.5],
        {"crs": "cartesian", "x": 1, "y": 2},
    ]
    entries = []
    for number in range(30):
        properties = {key: rng.choice(values[: 1 + seed]) for key in rng.sample("abc", 2)}
        entries.append(
            {"type": "node", "id": rng.choice([str, int])(number), "labels": rng.sample("AB", number % 3)}
        )
        entries.append(LINK | {"start": {"id": number}, "end": {"id": "0"}})
        entries[rng.choice([-1, -2])]["properties"] = properties
    path = saved(tmp_path / "g.jsonl", lines(*sorted(entries, key=lambda entry: seed % 2 and entry["type"])))
    monkeypatch.setattr(json_source, "BLOCK_BYTES", rng.randint(50, 2000))
    with monkeypatch.context() as patch:
        patch.setattr(json_source, "_parsed", lambda *_: pytest.fail("it left the fast path"))
        fast = read(path)
    for name in ("plain_nodes", "plain_relationships"):
        monkeypatch.setattr(json_source, name, lambda *_: None)
    assert repr(read(path)) == repr(fast)


def test_graphml_keys_labels_and_captions(tmp_path):
    content = """<graphml><key id="a" attr.type="int" attr.name="age" for="edge"/>
    <key id="g" yfiles.type="nodegraphics"/><graph>
    <node id="0"><data key="a">3</data><data key="g"/><data key="extra">4</data></node>
    <node id="1"><data key="labelV">biolink:Gene</data><data key="name">x</data><data key="g"><y:GroupNode>
    <y:NodeLabel> </y:NodeLabel><y:NodeLabel>Open<y:Model>m</y:Model></y:NodeLabel>
    <y:NodeLabel>Folded</y:NodeLabel></y:GroupNode></data><graph><node id="2"/></graph></node>
    <edge source="0" target="1"><data key="g"><y:Line><y:EdgeLabel>feeds</y:EdgeLabel></y:Line></data></edge>
    </graph></graphml>"""
    with warnings_given() as warnings:
        nodes, links = read(saved(tmp_path / "g.graphml", content))
    assert nodes == {
        "0": ("", {"age": 3, "extra": "4"}),
        "1": ("biolink:Gene", {"name": "x", "caption": "Open"}),
        "2": ("", {}),
    }
    assert links == [("0", "RELATED", "1", {"name": "feeds"})]
    assert len(warnings) == 1 and "line 3: no <key> gives the type of 'extra'" in warnings[0]
    late = content.replace("</graphml>", '<key id="extra" attr.type="int"/></graphml>')
    with pytest.raises(InputError, match="declared after its use"):
        read(saved(tmp_path / "g.graphml", late))
