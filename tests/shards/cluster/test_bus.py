import datetime
import gc
import itertools
import random
import time

import numpy as np
import pytest
from distributed import get_worker

from gdbplug.graph.adjacency import Direction
from gdbplug.graph.dictionary import ABSENT, MISSING
from gdbplug.graph.values import equal, jsonable, kind_of, shortened, value_key
from gdbplug.shards.cluster import connection
from gdbplug.shards.cluster.halos import Walk
from gdbplug.shards.interface import Hop, Piece, Reach
from tests.support.cluster import InlineCluster, loaded
from tests.support.graphs import graph, random_graph

VALUES = (1, 1.0, True, "1", "", "é" * 9, 2.5, float("nan"), [1, 2], [1.0, 2.0], [float("nan")], "x" * 400,
          datetime.date(2020, 1, 2), 2**53 + 1, float(2**53))  # fmt: skip
KEYS = frozenset("pq")


def test_codes_agree_across_workers_exactly_when_values_are_equal(cluster):
    source = random_graph(random.Random(0), nodes=90, values=VALUES)
    bus = loaded(cluster, source, 3)
    fetched = bus.fetch(np.arange(90, dtype=np.int32), ["p"])
    codes = fetched.node_codes("p")
    values = [node.properties.get("p") for node in source.node_records]

    assert fetched.node_ids.to_pylist() == [node.id for node in source.node_records]
    for a, b in itertools.product(range(90), repeat=2):
        assert (codes[a] == codes[b] >= 0) == equal(values[a], values[b])
    assert [value_key(value) for value in bus.values.decode(codes)] == [
        None if value is None else value_key(shortened(value)) for value in values
    ]
    assert bus.values.kinds(codes).tolist() == [
        MISSING if value is None else kind_of(value) for value in bus.values.decode(codes)
    ]
    assert bus.values.codes_of(["nowhere", 2.5]).tolist() == [ABSENT, codes[values.index(2.5)]]


def random_reach(rng):
    size = rng.randint(1, 3)
    ends = [(rng.randrange(end), end) for end in range(1, size)]
    ends += [(rng.randrange(size), rng.randrange(size))] * rng.randint(0, 1)
    hops = tuple(Hop(*pair, rng.choice(["R", "S", None]), rng.choice(list(Direction))) for pair in ends)
    labels = tuple(frozenset(rng.choice(["", "", "A"])) for _ in range(size))
    return Reach(labels, hops, 0, KEYS, KEYS, KEYS, (rng.randrange(1, size),) if size > 1 else ())


def walks(reach, directed, nodes, relationships, pivots, shared):
    """Every way to walk the reach, with the values met. Nodes are {id: (labels, value)}."""

    def fitting(hop, image):
        start, end = image[hop.start], image[hop.end]
        ways = {Direction.OUT: [(start, end)], Direction.IN: [(end, start)]}
        pairs = ways.get(hop.direction if directed else None, [(start, end), (end, start)])
        return [
            (key, value)
            for key, pair, kind, value in relationships
            if pair in pairs and hop.type in (None, kind)
        ]

    return [
        repr(([(node, nodes[node][1]) for node in image], taken))
        for image in itertools.product(nodes, repeat=len(reach.labels))
        if image[0] in pivots
        and all(image[variable] in shared for variable in reach.split_variables)
        and all(labels <= nodes[node][0] for labels, node in zip(reach.labels, image, strict=True))
        for taken in itertools.product(*(fitting(hop, image) for hop in reach.hops))
    ]


def walks_in_piece(piece, reach):
    graph, ids = piece.graph, piece.node_map.tolist()
    labels = [graph.catalog.label_sets[code] for code in graph.label_codes]
    values = map(jsonable, graph.node_values("p", np.arange(graph.node_count)))
    relationships = zip(
        piece.relationship_map.tolist(),
        [(ids[source], ids[target]) for source, target in zip(graph.sources, graph.targets, strict=True)],
        [graph.catalog.types[code] for code in graph.type_codes],
        graph.relationship_values("q", np.arange(graph.relationship_count)),
        strict=True,
    )
    nodes = dict(zip(ids, zip(labels, values, strict=True), strict=True))
    shared = ids if piece.share is None else piece.node_map[piece.share].tolist()
    return walks(
        reach, graph.catalog.directed, nodes, list(relationships), piece.node_map[piece.pivots], shared
    )


@pytest.mark.parametrize("seed", range(16))
def test_each_walk_lies_whole_in_exactly_one_piece(seed):
    rng, cluster = random.Random(seed), InlineCluster(2)
    source = random_graph(rng, values=(1, "a", 2.5), directed=seed % 3 > 0)
    bus = loaded(cluster, source, 1 + (seed + 1) % 3, seed)
    nodes = {int(node.id[1:]): (node.labels, node.properties.get("p")) for node in source.node_records}
    relationships = [
        (key, (int(link.source[1:]), int(link.target[1:])), link.type, link.properties.get("q"))
        for key, link in enumerate(source.relationship_records)
    ]
    for reach in (random_reach(rng) for _ in range(5)):
        pieces = bus.pieces(reach).collect(lambda piece: piece)
        found = [walk for piece in pieces for walk in walks_in_piece(piece, reach)]
        expected = sorted(walks(reach, source.directed, nodes, relationships, nodes, nodes))
        assert sorted(found) == expected
        assert sorted(walks_in_piece(bus.gather(reach), reach)) == expected


def test_more_shards_than_workers_take_turns_with_their_pieces(cluster):
    def pieces_held(piece):
        held = [each.item for each in get_worker().data.values()]
        return sum(isinstance(item, Piece | Walk) for item in held)

    bus = loaded(cluster, random_graph(random.Random(3), nodes=30, relationships=60), 4)
    reach = Reach((frozenset(),) * 2, (Hop(0, 1, None, Direction.OUT),))
    held = bus.pieces(reach).collect(lambda piece: time.sleep(0.1) or pieces_held(piece))

    assert held == [1] * 4


def test_the_properties_of_hubs_are_not_pulled(cluster):
    people = {f"p{number}": ("Person", {"p": number}) for number in range(60)}
    source = graph({**people, "hub": ("City", {"p": -1})}, [(person, "R", "hub") for person in people])
    bus = loaded(cluster, source, 2)
    reach = Reach((frozenset({"Person"}), frozenset()), (Hop(0, 1, "R", Direction.OUT),), 0, KEYS, KEYS, KEYS)

    copies = cluster.gather(cluster.on_each(lambda shard: shard.copies.nodes.tolist(), bus.shards))
    assert sorted(copies) == [[], [60]]
    assert (
        bus.pieces(reach).collect(lambda piece: piece.graph.node_values("p", piece.graph.targets[:1]))
        == [[-1]] * 2
    )


def test_regroup_brings_each_parcel_to_its_place(cluster):
    bus = loaded(cluster, random_graph(random.Random(1), nodes=20), 3)
    nodes = bus.pieces(Reach((frozenset(),))).apply(lambda piece: piece.global_nodes(piece.pivots).tolist())
    met = nodes.regroup(lambda own, places: [[n for n in own if n % places == at] for at in range(places)])
    merged = met.apply(lambda parcels: sorted(itertools.chain(*parcels)))

    expected = [(list(range(place, 20, 3)), 3) for place in range(3)]
    assert merged.beside(met).collect(lambda pair: (pair[0], len(pair[1]))) == expected
    assert met.beside(merged).collect(lambda pair: (pair[1], len(pair[0]))) == expected


def test_paired_exchanges_keep_their_sides_apart_and_send_equal_arrays_once(cluster):
    bus = loaded(cluster, random_graph(random.Random(1), nodes=20), 2)
    nodes = bus.pieces(Reach((frozenset(),))).apply(lambda piece: piece.global_nodes(piece.pivots))
    first, same, other = (
        nodes.regroup(lambda own, places, by=by: [own[own % places == at] + by for at in range(places)])
        for by in (0, 0, 100)
    )

    def seen(item):
        (left, right), last = item
        nodes = [sorted(np.concatenate(side).tolist()) for side in (left, right, last)]
        return nodes, [one is two for one, two in zip(left, right, strict=True)]

    # Only what came from the other worker has been packed.
    assert first.beside(same).beside(other).collect(seen) == [
        ([list(range(start, start + 20, 2)) for start in (at, at, at + 100)], [at != 0, at != 1])
        for at in range(2)
    ]


def test_a_slow_load_leaves_only_shards_and_dictionary_on_the_workers(cluster, monkeypatch):
    def held():
        return {key for keys in cluster.client.has_what().values() for key in keys}

    monkeypatch.setattr(connection, "_SECONDS_BETWEEN_LOOKS", 0.001)
    before = held()
    gc.disable()
    try:
        bus = loaded(cluster, random_graph(random.Random(2)), 2)
        needed = {future.key for future in (*bus.shards, *bus.values.parts)}
        give_up = time.monotonic() + 10
        while held() - before != needed and time.monotonic() < give_up:
            time.sleep(0.05)
        assert held() - before == needed
    finally:
        gc.enable()


def test_tasks_without_shards_come_back_in_order(cluster):
    assert list(cluster.map(pow, 2, range(40))) == [2**exponent for exponent in range(40)]
