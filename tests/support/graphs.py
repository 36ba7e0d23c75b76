"""Small graphs for tests: as plain records for the oracles, and as snapshots and shards for the product."""

import numpy as np

from gdbplug.graph.loading import load_snapshot
from gdbplug.graph.records import Node, RecordSource, Relationship
from gdbplug.shards.bus import ShardBus


def graph(nodes, relationships=(), directed=True):
    """`graph({"a": ("Person Actor", {"age": 3})}, [("a", "KNOWS", "a", {"since": 1})])`."""
    return RecordSource(
        [Node(name, frozenset(labels.split()), properties) for name, (labels, properties) in nodes.items()],
        [Relationship(source, target, kind, dict(*rest)) for source, kind, target, *rest in relationships],
        directed=directed,
    )


def random_graph(
    rng, nodes=8, relationships=14, labels="AB", types="RS", keys="pq", values=(1, 2), directed=True
):
    """A multigraph with loops, several labels or none, and missing properties. `rng` is a `random.Random`."""

    def properties():
        return {key: rng.choice(values) for key in keys if rng.random() < 0.8}

    def label_set():
        return frozenset(rng.sample(labels, min(len(labels), rng.choice((0, 1, 1, 1, 1, 2)))))

    ids = [f"n{number}" for number in range(nodes)]
    return RecordSource(
        [Node(name, label_set(), properties()) for name in ids],
        [
            Relationship(rng.choice(ids), rng.choice(ids), rng.choice(types), properties())
            for _ in range(relationships)
        ],
        directed=directed,
    )


def sharded(source, shards=1, seed=0, isolated=True, threads=1, selection=None):
    """Randomly placed shards. Isolated pieces hold only what the reach asked for, and hubs split early."""
    snapshot = load_snapshot(source, selection)
    owners = np.random.default_rng(seed).integers(shards, size=snapshot.node_count, dtype=np.int32)
    return ShardBus(snapshot, owners, shards, threads, isolated=isolated, hub_degree=3)
