"""Counts the nodes that share the values of a candidate key.

Each shard hashes the key of each of its nodes, and the hashes are exchanged so that equal ones meet. Equal
keys have equal hashes, so a key without a repeated hash is proven.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from gdbplug.graph.arrays import Ids, distinct, joined, run_starts, scramble, splitmix64
from gdbplug.graph.dictionary import STRINGS
from gdbplug.graph.values import Value
from gdbplug.mining.profile.key_candidates import KeyCandidate
from gdbplug.mining.profile.row_sample import smallest
from gdbplug.mining.profile.subjects import Subject
from gdbplug.mining.profile.value_counts import folded
from gdbplug.shards.cluster.hashing import Hashes, stable_hashes
from gdbplug.shards.interface import Piece, Shards, Spread

_MOST_EXAMPLES = 100

Row = Mapping[str, Value]


@dataclass(frozen=True)
class Duplicates:
    holders: int  # nodes with all the properties
    surplus: int  # those that would have to go for the key to hold
    pairs: int
    examples: Sequence[tuple[Row, Row]]  # the properties of two nodes, from each of a sample of the groups


class _Keys(NamedTuple):
    hashes: Hashes
    nodes: Ids  # global


class _Repeats(NamedTuple):
    holders: int
    surplus: int
    pairs: int
    examples: np.ndarray  # rows of two global nodes


def count_duplicates(
    shards: Shards, pieces: Spread[Piece], candidates: Sequence[KeyCandidate]
) -> dict[KeyCandidate, Duplicates]:
    if not candidates:
        return {}
    by_place = pieces.regroup(partial(_parcels, candidates)).collect(_repeats_of_each)
    repeats = [_added(parts) for parts in zip(*by_place, strict=True)]
    rows = _rows(shards, distinct(joined([each.examples.ravel() for each in repeats])))
    return {
        candidate: Duplicates(*each[:3], [(rows[one], rows[other]) for one, other in each.examples.tolist()])
        for candidate, each in zip(candidates, repeats, strict=True)
    }


def _parcels(candidates: Sequence[KeyCandidate], piece: Piece, places: int) -> list[list[_Keys]]:
    graph, parcels = piece.graph, [list[_Keys]() for _ in range(places)]

    @cache
    def nodes_of(subject: Subject) -> Ids:
        return piece.pivots[subject.among(graph.catalog)[graph.label_codes[piece.pivots]]]

    for subject, keys, folded_keys in candidates:
        nodes = nodes_of(subject)
        hashes, complete = np.zeros(len(nodes), np.uint64), np.ones(len(nodes), np.bool_)
        for key in keys:
            codes = (
                graph.node_columns[key].at(nodes) if key in graph.node_columns else np.full(len(nodes), -1)
            )
            part = splitmix64(codes)
            if key in folded_keys:
                positions, texts = graph.values.in_segment(STRINGS, codes)
                part[positions] = stable_hashes(folded(texts))
            hashes, complete = scramble(hashes) + part, complete & (codes >= 0)
        hashes, nodes = hashes[complete], piece.global_nodes(nodes[complete])
        homes = hashes % np.uint64(places)
        for place, parcel in enumerate(parcels):
            parcel.append(_Keys(hashes[homes == place], nodes[homes == place]))
    return parcels


def _repeats_of_each(received: list[list[_Keys]]) -> list[_Repeats]:
    return [
        _repeats(np.concatenate([each.hashes for each in parts]), joined([each.nodes for each in parts]))
        for parts in zip(*received, strict=True)
    ]


def _repeats(hashes: Hashes, nodes: Ids) -> _Repeats:
    holders, ascending = len(hashes), np.sort(hashes)
    repeated = ascending[~run_starts(ascending)]
    if not len(repeated):
        return _Repeats(holders, 0, 0, np.empty((0, 2), np.int32))
    shared = repeated.take(np.searchsorted(repeated, hashes), mode="clip") == hashes
    order = np.lexsort((nodes[shared], hashes[shared]))
    members, starts = nodes[shared][order], np.flatnonzero(run_starts(hashes[shared][order]))
    sizes = np.diff(starts, append=len(members))
    examples = _sampled(np.column_stack([members[starts], members[starts + 1]]))
    return _Repeats(holders, len(repeated), int(sizes @ (sizes - 1)) // 2, examples)


def _sampled(examples: np.ndarray) -> np.ndarray:
    """By node, since the hashes of keys differ on a cluster."""
    sample: np.ndarray = examples[smallest(splitmix64(examples[:, 0]), _MOST_EXAMPLES)]
    return sample


def _added(parts: Sequence[_Repeats]) -> _Repeats:
    holders, surplus, pairs, examples = zip(*parts, strict=True)
    return _Repeats(sum(holders), sum(surplus), sum(pairs), _sampled(np.concatenate(examples)))


def _rows(shards: Shards, nodes: Ids) -> dict[int, Row]:
    rows: list[dict[str, Value]] = [{} for _ in nodes]
    if len(nodes):
        fetched = shards.fetch(nodes, shards.catalog.node_properties)
        for key, column in fetched.node_columns.items():
            holders, codes = column.present()
            for row, value in zip(holders.tolist(), fetched.values.decode(codes), strict=True):
                rows[row][key] = value
    return dict(zip(nodes.tolist(), rows, strict=True))
