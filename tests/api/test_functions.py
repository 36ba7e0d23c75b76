import networkx
import pytest
import rustworkx

import gdbplug
from gdbplug.database.importer import import_graph
from tests.support.graphs import graph

RULE = "RULE same_country MATCH (s:Shop)-[:IN]->(c:City) REQUIRE s.country = c.country"
NODES = {
    "lund": ("City", {"name": "Lund", "country": "SE", "area": 26.0}),
    **{f"shop{n}": ("Shop", {"name": f"Shop {n}", "country": "DK" if n == 2 else "SE"}) for n in range(4)},
}
LINKS = [(f"shop{n}", "IN", "lund", {"since": 2000 + n}) for n in range(4)]


def as_networkx():
    shops = networkx.MultiDiGraph()
    shops.add_nodes_from((node, {"labels": [label], **rest}) for node, (label, rest) in NODES.items())
    shops.add_edges_from((source, target, {"label": kind, **rest}) for source, kind, target, rest in LINKS)
    return shops


def as_rustworkx():
    shops = rustworkx.PyDiGraph()
    index = {node: shops.add_node({"label": label, **rest}) for node, (label, rest) in NODES.items()}
    shops.add_edges_from([(index[source], index[target], kind) for source, kind, target, _ in LINKS])
    return shops


def as_py2neo():
    from py2neo import Node, Relationship, Subgraph

    nodes = {node: Node(label, **rest) for node, (label, rest) in NODES.items()}
    return Subgraph(nodes.values(), [Relationship(nodes[a], kind, nodes[b]) for a, kind, b, _ in LINKS])


def blamed(source, rules=RULE):
    return (
        gdbplug.check(source, rules).to_arrow().select(["name", "property", "value", "expected"]).to_pylist()
    )


SHOP_2 = [{"name": "Shop 2", "property": "country", "value": "'DK'", "expected": "'SE'"}]


@pytest.mark.parametrize("make", [as_networkx, as_rustworkx, as_py2neo])
def test_every_library_graph_gives_the_same_finding(make):
    assert blamed(make()) == blamed(gdbplug.load(make())) == SHOP_2


def test_a_driver_the_environment_and_py2neo_reach_neo4j_and_write_nothing(
    database, neo4j_server, monkeypatch
):
    import py2neo

    import_graph(database, graph(NODES, LINKS))
    old_client = py2neo.Graph(neo4j_server.uri, auth=(neo4j_server.username, neo4j_server.password))
    for name, value in neo4j_server.env.items():
        monkeypatch.setenv(name, value)
    try:
        fetched = old_client.run("MATCH path = ()-->() RETURN path").to_subgraph()
        for source in (database.driver, None, old_client, fetched):
            assert blamed(source) == SHOP_2
    finally:
        old_client.service.connector.close()
    assert database.read("MATCH (n) RETURN count(n) AS nodes") == [{"nodes": len(NODES)}]


def test_paths_name_graphs_and_rules(tmp_path):
    (tmp_path / "nodes.csv").write_text(
        ":ID,:LABEL,name,country\nc,City,Lund,SE\ns,Shop,Shop 2,DK\nt,Shop,T,SE\n"
    )
    (tmp_path / "relationships.csv").write_text(":START_ID,:END_ID,:TYPE\ns,c,IN\nt,c,IN\n")
    rules = tmp_path / "rules (new).gfd"
    rules.write_text(RULE)

    assert blamed(tmp_path, rules) == blamed(str(tmp_path), [str(rules)]) == SHOP_2


def test_a_loaded_graph_converts_back_whole():
    loaded = gdbplug.load(as_networkx())

    assert networkx.utils.graphs_equal(loaded.to_networkx(), as_networkx())
    assert repr(loaded.to_networkx().nodes["lund"]["area"]) == "26.0"
    assert gdbplug.load(as_networkx(), labels="Shop").node_count == 4


def test_findings_convert_to_their_matches():
    matches = gdbplug.check(as_networkx(), RULE).to_networkx()

    assert list(matches.edges(data="label")) == [("shop2", "lund", "IN")]
    assert dict(matches.nodes(data="suspect_of")) == {"shop2": ["same_country"], "lund": []}


def test_mined_rules_convert_and_can_be_checked():
    options = {"min_confidence": 1, "top": 0, "max_nodes": 2, "min_support": 1, "max_premises": 0}
    mined = gdbplug.mine(as_networkx(), **options)

    assert mined.to_arrow()["name"].to_pylist() == [shape.name for shape in mined.to_networkx()] != []
    assert all(result.holds for result in gdbplug.check(as_networkx(), mined).rules)


def test_patterns_and_placements_convert():
    (shape,) = gdbplug.patterns(as_networkx(), min_support=1, max_edges=1).to_networkx()
    ((source, target, kind),) = shape.edges(data="label")
    placed = gdbplug.place(networkx.path_graph(6), 2, refine=True)
    shard_of = dict(placed.to_networkx().nodes(data="shard"))

    assert (shape.nodes[source]["label"], kind, shape.nodes[target]["label"]) == ("Shop", "IN", "City")
    assert placed.to_arrow().to_pylist() == [
        {"node": node, "shard": shard} for node, shard in shard_of.items()
    ]
    assert placed.cut == sum(shard_of[str(n)] != shard_of[str(n + 1)] for n in range(5))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gdbplug.check(42, RULE), "not a graph"),
        (lambda: gdbplug.check(as_networkx(), 42), "not a rule"),
        (lambda: gdbplug.check(as_networkx(), "missing.gfd"), "missing.gfd"),
        (lambda: gdbplug.check(as_networkx(), RULE, engine="steam"), "no engine"),
        (lambda: gdbplug.check(as_networkx(), RULE, shards=0), "at least 1"),
        (lambda: gdbplug.load(as_networkx(), labels=["Shops"]), "Did you mean 'Shop'"),
        (lambda: gdbplug.mine(networkx.Graph()), "no nodes"),
    ],
)
def test_bad_input_raises_an_input_error(call, message):
    with pytest.raises(gdbplug.InputError, match=message):
        call()
