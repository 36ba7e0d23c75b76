"""Nodes as people see them: by name, not by id alone."""

from dataclasses import dataclass

import numpy as np

from gdbplug.graph.names import caption_keys
from gdbplug.graph.snapshot import Snapshot
from gdbplug.graph.values import jsonable


@dataclass(frozen=True)
class NodeRef:
    id: str
    labels: tuple[str, ...] = ()
    name: str | None = None

    def __str__(self) -> str:
        return " ".join(filter(None, [":".join(self.labels), f'"{self.name}"' if self.name else self.id]))


def describe_nodes(graph: Snapshot) -> list[NodeRef]:
    """Every node of a small snapshot, as `Shards.fetch` gives one."""
    everyone = np.arange(graph.node_count, dtype=np.int32)
    names: list[str | None] = [None] * graph.node_count
    for key in caption_keys(set(graph.node_columns)):
        for node, value in enumerate(graph.node_values(key, everyone)):
            if names[node] is None and value is not None:
                names[node] = str(jsonable(value))
    labels = [tuple(sorted(label_set)) for label_set in graph.catalog.label_sets]
    described = zip(graph.node_ids.to_pylist(), graph.label_codes.tolist(), names, strict=True)
    return [NodeRef(node_id, labels[code], name) for node_id, code, name in described]
