import random

import pytest

from gdbplug.graph.adjacency import Direction
from gdbplug.shards import bus as bus_module
from gdbplug.shards.interface import Hop, Reach
from tests.support.graphs import random_graph, sharded


def random_reach(rng):
    hops, size = [], 1
    for _ in range(rng.randrange(5)):
        end = rng.choice([size, size, rng.randrange(size)])
        hops.append(
            Hop(rng.randrange(size), end, rng.choice(["R", "S", "T", None]), rng.choice([*Direction]))
        )
        size += end == size
    return Reach(tuple(frozenset(rng.choice(["", "A", "B"])) for _ in range(size)), tuple(hops))


def pulled_by_copying(bus, reach):
    pieces = bus.pieces(reach).items
    return sum(int((bus.owners[piece.node_map] != shard).sum()) for shard, piece in enumerate(pieces))


@pytest.mark.parametrize("seed", range(12))
def test_the_count_is_what_copied_pieces_hold_of_other_shards(seed):
    rng = random.Random(seed)
    bus = sharded(random_graph(rng, 30, 70, directed=seed % 4 > 0), [1, 3, 11][seed % 3], seed)
    reaches = [random_reach(rng) for _ in range(6)]
    expected = 0
    for reach in rng.choices(reaches, k=10):
        expected += pulled_by_copying(bus, reach)
        if rng.random() < 0.3:
            assert bus.nodes_pulled() == expected
    assert bus.traffic(quick=True) == {"nodes_pulled": expected, "nodes_fetched": 0}


def test_a_quick_count_says_what_it_left_out(monkeypatch):
    monkeypatch.setattr(bus_module, "_QUICK_WORK", 100)
    bus = sharded(random_graph(random.Random(0), 30, 70), 3)
    first, second = (
        pulled_by_copying(bus, Reach((frozenset(), frozenset()), (Hop(0, 1, None, direction),)))
        for direction in (Direction.OUT, Direction.IN)
    )
    assert bus.traffic(quick=True) == {"nodes_pulled": first, "nodes_fetched": 0, "reaches_uncounted": 1}
    assert bus.traffic() == bus.traffic(quick=True) == {"nodes_pulled": first + second, "nodes_fetched": 0}
