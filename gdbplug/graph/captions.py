"""Nodes as people see them: by a name that tells them from their peers, not by id alone."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gdbplug.graph.arrays import Ids
from gdbplug.graph.names import caption_keys, is_identifier, words
from gdbplug.graph.snapshot import Snapshot
from gdbplug.graph.values import jsonable

# The properties whose values, joined by spaces, name a node.
Caption = tuple[str, ...]

LONGEST_ID_SHOWN = 32  # a file's ids help to find a node, but Neo4j's are too long to read
PEERS = 2_000  # so many nodes of each label set show which properties tell them apart
_OWN_NAMES = ("name", "title", "label", "caption")
_GIVEN_NAMES, _FAMILY_NAMES = (
    ("firstname", "givenname", "forename", "name"),
    ("lastname", "familyname", "surname"),
)
# The share of distinct values that each kind of caption needs. Namesakes are common, but another
# thing's name, such as an order's shipName, repeats far more.
_OWN_NAME_SHARE, _OTHER_NAME_SHARE, _IDENTIFIER_SHARE = 0.5, 0.8, 0.9


@dataclass(frozen=True)
class NodeRef:
    id: str
    labels: tuple[str, ...] = ()
    name: str | None = None

    def __str__(self) -> str:
        return " ".join(filter(None, [":".join(self.labels), f'"{self.name}"' if self.name else self.id]))

    def told_from(self, other: "NodeRef") -> str:
        """For a sentence about `other`, which may have the same name."""
        if str(self) != str(other):
            return str(self)
        another = f"another {':'.join(self.labels) or 'node'}"
        return f"{another} ({self.id})" if len(self.id) <= LONGEST_ID_SHOWN else another

    def to_json(self) -> dict[str, Any]:
        return {"id": self.id, "labels": list(self.labels), "name": self.name}


def naming_keys(keys: Collection[str]) -> list[str]:
    """Those of `keys` that a caption may be made of."""
    return list(dict.fromkeys([*caption_keys(set(keys)), *sorted(filter(is_identifier, keys))]))


def telling_captions(peers: Snapshot, labels: Collection[str]) -> list[Caption]:
    """The captions that tell some nodes with these labels apart, best first."""
    telling = []
    for caption, least_share in _candidates(naming_keys(peers.node_columns), labels):
        codes = np.stack([peers.node_codes(key) for key in caption])
        codes = codes[:, (codes >= 0).all(axis=0)]
        if codes.size and np.unique(codes, axis=1).shape[1] >= least_share * codes.shape[1]:
            telling.append(caption)
    return list(dict.fromkeys(telling))


def _candidates(keys: Sequence[str], labels: Collection[str]) -> Iterator[tuple[Caption, float]]:
    joined = {key: "".join(words(key)) for key in keys}
    prefixes = ["", *("".join(words(label)) for label in sorted(labels))]

    def called(endings: Sequence[str]) -> list[str]:
        return [key for end in endings for start in prefixes for key in keys if joined[key] == start + end]

    for given in called(_GIVEN_NAMES):
        yield from (((given, family), _OTHER_NAME_SHARE) for family in called(_FAMILY_NAMES))
    yield from (((key,), _OWN_NAME_SHARE) for key in called(_OWN_NAMES))
    yield from (((key,), _OTHER_NAME_SHARE) for key in caption_keys(set(keys)) if not is_identifier(key))
    yield from (
        ((key,), _IDENTIFIER_SHARE) for key in [*called(("code", "id")), *filter(is_identifier, keys)]
    )


def describe_nodes(graph: Snapshot, captions: Mapping[frozenset[str], Sequence[Caption]]) -> list[NodeRef]:
    """Every node of a small snapshot, by the first caption of its labels that it has values for."""
    names: list[str | None] = [None] * graph.node_count
    last_resort = [(key,) for key in caption_keys(set(graph.node_columns))]
    labels = {}
    for code in np.unique(graph.label_codes).tolist():
        label_set = graph.catalog.label_sets[code]
        labels[code] = tuple(sorted(label_set))
        unnamed = np.flatnonzero(graph.label_codes == code).astype(np.int32)
        for caption in (*captions.get(label_set, ()), *last_resort):
            if len(unnamed):
                unnamed = _name(graph, unnamed, caption, names)
    described = zip(graph.node_ids.to_pylist(), graph.label_codes.tolist(), names, strict=True)
    return [NodeRef(node_id, labels[code], name) for node_id, code, name in described]


def _name(graph: Snapshot, nodes: Ids, caption: Caption, names: list[str | None]) -> Ids:
    """Fills in `names`, and returns the nodes that lack a value."""
    lacking = []
    for node, *values in zip(
        nodes.tolist(), *(graph.node_values(key, nodes) for key in caption), strict=True
    ):
        if None in values:
            lacking.append(node)
        elif len(values) == 1 and type(values[0]) is str:  # the usual name needs no spelling out
            names[node] = values[0]
        else:
            names[node] = " ".join(str(jsonable(value)) for value in values)
    return np.array(lacking, np.int32)
