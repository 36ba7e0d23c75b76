from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest
import rustworkx as rx

from gdbplug.errors import InputError
from gdbplug.formats.libraries import library_source
from gdbplug.graph.values import jsonable
from tests.support.contents import contents


def test_networkx():
    graph = nx.MultiDiGraph()
    graph.add_node(
        1, labels={"A", "B"}, label="kept", n=np.int32(3), v=np.array([0.5, 1.5]), ok=np.bool_(True)
    )
    graph.add_node((0, 1), label=7, gap=None)
    graph.add_edges_from([(1, (0, 1), {"label": "R", "w": np.float32(0.5)}), (1, (0, 1), {})])
    assert contents(library_source(graph)) == (
        {"1": ("A B", {"label": "kept", "n": 3, "v": [0.5, 1.5], "ok": True}), "(0, 1)": ("7", {})},
        [("1", "R", "(0, 1)", {"w": 0.5}), ("1", "RELATED", "(0, 1)", {})],
    )
    assert library_source(graph).directed and not library_source(nx.Graph()).directed


def test_rustworkx_payloads_of_every_kind():
    @dataclass
    class City:
        label: str
        size: int

    graph = rx.PyDiGraph()
    graph.add_nodes_from(["gone", {"label": "A", "p": 1}, "B", City("C", 2), None])
    graph.remove_node(0)
    graph.add_edges_from([(1, 2, "R"), (2, 3, 1.5)])
    assert contents(library_source(graph)) == (
        {"1": ("A", {"p": 1}), "2": ("B", {}), "3": ("C", {"size": 2}), "4": ("", {})},
        [("1", "R", "2", {}), ("2", "RELATED", "3", {"value": 1.5})],
    )
    assert not library_source(rx.PyGraph()).directed


def test_a_py2neo_subgraph_with_its_own_value_classes():
    py2neo = pytest.importorskip("py2neo")
    from interchange import geo, time

    values = {
        "day": time.Date(2020, 1, 31),
        "at": time.DateTime(2020, 1, 31, 12, 30, 1.5),
        "span": time.Duration(months=1, seconds=1.5),
        "where": geo.WGS84Point((10.0, 59.0)),
    }
    link = py2neo.Relationship(py2neo.Node("A", "B", **values), "KNOWS", py2neo.Node("C"), since=1)
    nodes, [(start, kind, end, properties)] = contents(library_source(link | py2neo.Node("D")))
    assert (len(nodes), nodes[start][0], kind, nodes[end][0], properties) == (
        3,
        "A B",
        "KNOWS",
        "C",
        {"since": 1},
    )
    assert {key: jsonable(value) for key, value in nodes[start][1].items()} == {
        "day": "2020-01-31",
        "at": "2020-01-31T12:30:01.500000000",
        "span": "P1MT1.5S",
        "where": {"srid": 4326, "x": 10.0, "y": 59.0},
    }


def test_py2neo_objects_of_one_identity_are_one_node():
    py2neo = pytest.importorskip("py2neo")
    full, stub, other = py2neo.Node("A", p=1), py2neo.Node(), py2neo.Node("B")
    full.identity, stub.identity, other.identity = 5, 5, 6
    subgraph = py2neo.Subgraph([full], [py2neo.Relationship(stub, "R", other)])
    assert contents(library_source(subgraph)) == (
        {"5": ("A", {"p": 1}), "6": ("B", {})},
        [("5", "R", "6", {})],
    )


def test_what_cannot_be_read_is_named():
    with pytest.raises(InputError, match="A dict is not a graph"):
        library_source({})
    with pytest.raises(InputError, match="node '1': the id '1' is already taken"):
        contents(library_source(nx.Graph([(1, "1")])))
    with pytest.raises(InputError, match="edge 1 to 2: the property 'tags' cannot be read: it is a set"):
        contents(library_source(nx.Graph([(1, 2, {"tags": {"a"}})])))
