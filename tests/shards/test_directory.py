import random
from itertools import permutations

import pytest

from gdbplug.errors import InputError
from gdbplug.graph.records import Node
from gdbplug.placement.online import OnlineFennel
from gdbplug.placement.options import PlacementOptions
from gdbplug.shards.interface import Reach
from tests.support.graphs import graph, random_graph, sharded


@pytest.mark.parametrize("seed", range(12))
def test_the_bus_follows_random_changes(seed):
    rng = random.Random(seed)
    source = random_graph(rng, nodes=10, relationships=22)
    bus = sharded(source, 3, seed)
    nodes = {node.id: node for node in source.node_records}
    owners = dict(zip(nodes, bus.owners.tolist(), strict=True))
    edges = {frozenset(edge[:2]) for edge in source.relationship_records if edge.source != edge.target}
    names = [f"n{number}" for number in range(14)]
    for step in range(40):
        name = rng.choice(names)
        edges = {edge for edge in edges if name not in edge}
        if name in nodes and rng.random() < 0.5:
            assert bus.remove(name) == owners.pop(name)
            del nodes[name]
        else:
            asked = rng.sample(names, 4)
            known = [other for other in asked if other in nodes and other != name]
            if name not in nodes:
                sizes = [list(owners.values()).count(shard) for shard in range(3)]
                online = OnlineFennel(sizes, len(edges), PlacementOptions(3))
                owners[name] = online.add([owners[other] for other in known])
            nodes[name] = Node(name, frozenset("C"), {"step": step})
            edges |= {frozenset([name, other]) for other in known}
            assert bus.add(nodes[name], asked) == owners[name]

        assert {name: bus.owner(name) for name in names if name in bus} == owners
        assert {name: bus.fetch_node(name) for name in nodes} == nodes
        assert bus.shard_sizes == [list(owners.values()).count(shard) for shard in range(3)]
        between = tuple(rng.sample(range(3), 2))
        crossing = sorted(
            (u, v) for edge in edges for u, v in permutations(edge) if (owners[u], owners[v]) == between
        )
        assert bus.boundary(*between) == (sorted({end for edge in crossing for end in edge}), crossing)


def test_only_a_fetch_into_another_shard_is_traffic():
    bus = sharded(graph({"a": ("A", {"p": 1, "q": 2}), "b": ("", {})}), 2)
    home = bus.owner("a")
    assert bus.fetch_node("a", into=home, keys=["p", "absent"]).properties == {"p": 1}
    bus.fetch_node("a", into=1 - home)
    assert bus.traffic() == {"nodes_pulled": 0, "nodes_fetched": 1}


def test_what_the_bus_refuses():
    bus = sharded(graph({"a": ("", {}), "b": ("", {})}), 2)
    bus.remove("a")
    for ask in (bus.owner, bus.remove, bus.fetch_node):
        with pytest.raises(InputError, match="No shard has the node 'a'"):
            ask("a")
    with pytest.raises(InputError, match="not two of the shards"):
        bus.boundary(0, 2)
    with pytest.raises(RuntimeError, match="outdated"):
        bus.pieces(Reach((frozenset(),)))
