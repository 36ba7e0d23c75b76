"""Shards that were read without the properties that name a node."""

from collections.abc import Callable

from gdbplug.graph.arrays import Ids
from gdbplug.graph.captions import NodeRef
from gdbplug.graph.snapshot import Snapshot
from gdbplug.shards.bus import ShardBus


class UnnamedBus(ShardBus):
    """`with_names` fetches those properties for some ascending nodes, and if asked verifies who they are."""

    def __init__(
        self,
        graph: Snapshot,
        owners: Ids,
        shard_count: int,
        threads: int | None,
        with_names: Callable[[Ids, bool], Snapshot],
    ) -> None:
        super().__init__(graph, owners, shard_count, threads)
        self.with_names = with_names
        # Each node is fetched once, so it has one name in all findings even if the graph changes.
        self.named: dict[int, NodeRef] = {}
