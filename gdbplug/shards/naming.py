"""Names the nodes of a sharded graph. The first nodes of each label set decide which properties name it."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable
from weakref import WeakKeyDictionary

import numpy as np

from gdbplug.graph.adjacency import group_positions
from gdbplug.graph.arrays import Codes, Ids, ids_where, range_positions
from gdbplug.graph.captions import PEERS, Caption, NodeRef, describe_nodes, naming_keys, telling_captions
from gdbplug.graph.names import caption_keys
from gdbplug.graph.snapshot import Snapshot
from gdbplug.shards.interface import Piece, Reach, Shards
from gdbplug.shards.unnamed import UnnamedBus

_NONE = np.empty(0, np.int32)


@runtime_checkable
class PartOfGraph(Protocol):
    """Shards that hold too little of a graph to choose captions."""

    @property
    def whole(self) -> Shards: ...


class _Captions:
    """By label set, each chosen on first use."""

    def __init__(self, shards: Shards) -> None:
        nodes, label_codes = map(
            np.concatenate, zip(*shards.pieces(Reach((frozenset(),))).collect(_first_pivots), strict=True)
        )
        order = np.argsort(nodes)
        self._peers, self._label_codes = _first_of_each(nodes[order], label_codes[order])
        self.chosen: dict[frozenset[str], list[Caption]] = {}

    def choose(self, shards: Shards, label_sets: Sequence[frozenset[str]]) -> None:
        catalog, wanted = shards.catalog, set(label_sets) - self.chosen.keys()
        codes = [code for code, labels in enumerate(catalog.label_sets) if labels in wanted]
        if not codes:
            return
        nodes = np.sort(self._peers[np.isin(self._label_codes, codes)])
        # These names are only counted, so one from a node that has changed does no harm.
        fetched = _with_names(shards, nodes, verified=False)
        for code in codes:
            peers, labels = (
                fetched.take(ids_where(fetched.label_codes == code), _NONE),
                catalog.label_sets[code],
            )
            self.chosen[labels] = telling_captions(peers, labels)


_captions: "WeakKeyDictionary[Shards, _Captions]" = WeakKeyDictionary()


def named_nodes(shards: Shards, nodes: Ids) -> list[NodeRef]:
    """Some ascending nodes, as people see them."""
    if not isinstance(shards, UnnamedBus):
        return _described(shards, nodes)
    known = shards.named
    if new := [node for node in nodes.tolist() if node not in known]:
        known |= zip(new, _described(shards, np.array(new, np.int32)), strict=True)
    return [known[node] for node in nodes.tolist()]


def _with_names(shards: Shards, nodes: Ids, verified: bool = True) -> Snapshot:
    if isinstance(shards, UnnamedBus):
        return shards.with_names(nodes, verified)
    return shards.fetch(nodes, naming_keys(shards.catalog.node_properties))


def _described(shards: Shards, nodes: Ids) -> list[NodeRef]:
    fetched = _with_names(shards, nodes)
    keys = naming_keys(fetched.catalog.node_properties)
    if len(keys) < 2 and keys == caption_keys(keys):
        return describe_nodes(fetched, {})
    whole = shards.whole if isinstance(shards, PartOfGraph) else shards
    captions = _captions.get(whole) or _captions.setdefault(whole, _Captions(whole))
    captions.choose(whole, [shards.catalog.label_sets[code] for code in np.unique(fetched.label_codes)])
    return describe_nodes(fetched, captions.chosen)


def _first_pivots(piece: Piece) -> tuple[Ids, Codes]:
    return _first_of_each(piece.global_nodes(piece.pivots), piece.graph.label_codes[piece.pivots])


def _first_of_each(nodes: Ids, label_codes: Codes) -> tuple[Ids, Codes]:
    offsets, positions = group_positions(label_codes, int(label_codes.max(initial=0)) + 1)
    kept = positions[range_positions(offsets[:-1], np.minimum(np.diff(offsets), PEERS))]
    return nodes[kept], label_codes[kept]
