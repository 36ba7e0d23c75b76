"""The value dictionary, cut by hash into one part per shard, so that codes agree and nobody holds it all."""

import zlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from distributed import Future
from numpy.typing import NDArray

from gdbplug.graph.arrays import Codes, Ids, distinct, ids_where, joined, range_positions, united
from gdbplug.graph.dictionary import ABSENT, MISSING, SEGMENT_TYPES, Dictionary
from gdbplug.graph.snapshot import Snapshot, positions_in
from gdbplug.graph.values import Digest, Value, value_key
from gdbplug.shards.cluster.connection import Cluster
from gdbplug.shards.cluster.hashing import stable_hashes


class Excerpt(NamedTuple):
    """Some entries of a dictionary, and the ascending codes that they have there."""

    codes: Codes
    entries: Dictionary


def excerpt(dictionary: Dictionary, codes: Codes, first_code: int = 0) -> Excerpt:
    """The entries for those of the ascending `codes` that a dictionary starting at `first_code` has."""
    bounds = np.searchsorted(codes, np.append(dictionary.starts, len(dictionary)) + first_code)
    rows = [
        codes[bounds[at] : bounds[at + 1]] - (first_code + start)
        for at, start in enumerate(dictionary.starts)
    ]
    segments = tuple(segment.take(taken) for segment, taken in zip(dictionary.segments, rows, strict=False))
    objects = [dictionary.objects[row] for row in rows[-1].tolist()]
    return Excerpt(codes[bounds[0] : bounds[-1]], Dictionary(segments, objects, []))


def codes_in(graph: Snapshot, keys: Collection[str]) -> Codes:
    """The ascending codes of the values that these properties have in `graph`."""
    columns = [*graph.node_columns.items(), *graph.relationship_columns.items()]
    return united([it.codes[it.codes >= 0] for key, it in columns if key in keys], len(graph.values))


def content_hashes(dictionary: Dictionary) -> NDArray[np.uint64]:
    """A hash for each code."""
    of_objects = np.array([_object_hash(value) for value in dictionary.objects], np.uint64)
    return np.concatenate([*map(stable_hashes, dictionary.segments), of_objects])


def _object_hash(value: Value) -> int:
    return zlib.crc32(value.fingerprint if isinstance(value, Digest) else ascii(value_key(value)).encode())


def in_hash_order(dictionary: Dictionary) -> tuple[Dictionary, Codes]:
    """The same values in an order that depends on them alone, and the new code of each old one."""
    hashes = np.split(content_hashes(dictionary), dictionary.starts[1:])
    orders = [np.argsort(each) for each in hashes]
    unequal = np.argsort(np.array([_object_hash(value) for value in dictionary.unequal], np.int64))
    new_codes = _blank_codes(dictionary)
    for start, order in zip(dictionary.starts, orders, strict=True):
        new_codes[start + order] = start + np.arange(len(order))
    new_codes[MISSING - 1 - unequal] = MISSING - 1 - np.arange(len(unequal))
    segments = tuple(segment.take(order) for segment, order in zip(dictionary.segments, orders, strict=False))
    objects = [dictionary.objects[row] for row in orders[-1]]
    return Dictionary(segments, objects, [dictionary.unequal[row] for row in unequal]), new_codes


def _blank_codes(dictionary: Dictionary) -> Codes:
    """An entry for each of its codes. Negative ones index from the end."""
    return np.full(len(dictionary) + len(dictionary.unequal) + 1, MISSING, np.int32)


def share_values(
    cluster: Cluster, dictionaries: list[Future], unequal: list[Value], count: int
) -> tuple["ClusterValues", list[Future]]:
    """The readers' values in `count` parts, and for each reader the shared code of each of its own."""
    homes = cluster.on_each(_homes, dictionaries, count)
    bundles = [cluster.submit(at, _split, own, homes[at], count) for at, own in enumerate(dictionaries)]
    merged = [cluster.submit(at, _merge, own) for at, own in enumerate(cluster.exchange(bundles, count))]
    *codes, by_part = cluster.exchange(merged, len(dictionaries) + 1)
    del bundles, merged
    first_codes = np.cumsum([0, *cluster.gather(cluster.on_each(len, by_part))]).tolist()
    new_codes = [
        cluster.submit(at, _shared_codes, own, homes[at], codes[at], first_codes, unequal)
        for at, own in enumerate(dictionaries)
    ]
    dictionaries.clear()
    return ClusterValues(cluster, by_part, first_codes, unequal), new_codes


def _homes(dictionary: Dictionary, count: int) -> np.ndarray:
    return (content_hashes(dictionary).astype(np.uint32) % np.uint32(count)).astype(np.min_scalar_type(count))


def _split(dictionary: Dictionary, homes: np.ndarray, count: int) -> list[Dictionary]:
    return [excerpt(dictionary, ids_where(homes == part)).entries for part in range(count)]


def _merge(received: list[Dictionary]) -> list[Codes | Dictionary]:
    """For each sender the codes that its entries have in this part, and last the part."""
    if len(received) == 1:
        return [np.arange(len(received[0]), dtype=np.int32), received[0]]
    segments, codes, size = [], [list[Codes]() for _ in received], 0
    for arrays in zip(*(each.segments for each in received), strict=True):
        encoded = pc.dictionary_encode(pa.concat_arrays(list(arrays)))
        by_sender = np.split(encoded.indices.to_numpy() + size, np.cumsum(list(map(len, arrays)))[:-1])
        for own, more in zip(codes, by_sender, strict=True):
            own.append(more)
        segments.append(encoded.dictionary)
        size += len(encoded.dictionary)
    objects: dict[object, Value] = {}
    for value in (value for each in received for value in each.objects):
        if value_key(value) not in objects or getattr(value, "whole", None) is not None:
            objects[value_key(value)] = value
    numbers = {key: size + number for number, key in enumerate(objects)}
    for own, each in zip(codes, received, strict=True):
        own.append(np.array([numbers[value_key(value)] for value in each.objects], np.int32))
    pa.default_memory_pool().release_unused()
    return [*map(joined, codes), Dictionary(tuple(segments), list(objects.values()), [])]


def _shared_codes(
    own: Dictionary, homes: np.ndarray, by_part: list[Codes], first_codes: list[int], unequal: list[Value]
) -> Codes:
    new_codes = _blank_codes(own)
    for part, codes in enumerate(by_part):
        new_codes[np.flatnonzero(homes == part)] = codes + np.int32(first_codes[part])
    positions = {value_key(value): position for position, value in enumerate(unequal)}
    for position, value in enumerate(own.unequal):
        new_codes[MISSING - 1 - position] = MISSING - 1 - positions[value_key(value)]
    return new_codes


@dataclass(frozen=True)
class PartialValues:
    """`Values` that know only some codes."""

    size: int
    entries: Dictionary  # with all the values that equal nothing
    known: Codes  # ascending
    local: Codes  # for each known code, that in `entries`

    @classmethod
    def none_of(cls, size: int, unequal: list[Value]) -> "PartialValues":
        segments = tuple(pa.array([], arrow_type) for arrow_type in SEGMENT_TYPES)
        return cls(size, Dictionary(segments, [], unequal), joined([]), joined([]))

    def knowing(self, excerpts: Sequence[Excerpt]) -> "PartialValues":
        """`excerpts` are of parts in their order."""
        held = [each.entries for each in excerpts]
        segments = tuple(
            pa.concat_arrays(list(arrays)) for arrays in zip(*(it.segments for it in held), strict=True)
        )
        sizes = np.array([np.diff(each.starts, append=len(each)) for each in held])
        firsts = (np.cumsum(sizes.T) - sizes.T.ravel()).reshape(sizes.T.shape).T
        entries = Dictionary(
            segments, [value for each in held for value in each.objects], self.entries.unequal
        )
        local = range_positions(firsts.ravel(), sizes.ravel()).astype(np.int32)
        return PartialValues(self.size, entries, joined([each.codes for each in excerpts]), local)

    def __len__(self) -> int:
        return self.size

    def codes_of(self, values: Sequence[Value]) -> Codes:
        codes = self.entries.codes_of(values)
        shared = np.empty_like(self.known)
        shared[self.local] = self.known
        codes[codes != ABSENT] = shared[codes[codes != ABSENT]]
        return codes

    def decode(self, codes: Codes | Sequence[int]) -> list[Value]:
        return self.entries.decode(self._as_local(np.asarray(codes, np.int32)))

    def kinds(self, codes: Codes) -> NDArray[np.int8]:
        return self.entries.kinds(self._as_local(codes))

    def in_segment(self, segment: int, codes: Codes) -> tuple[Ids, pa.Array]:
        return self.entries.in_segment(segment, self._as_local(codes))

    def _as_local(self, codes: Codes) -> Codes:
        rows, local = np.flatnonzero(codes >= 0), codes.astype(np.int32)
        if not len(rows):
            return local
        wanted = local.take(rows)
        if len(self.known) and wanted.max() <= self.known[-1]:
            places = positions_in(self.known, wanted)
            if np.array_equal(self.known.take(places, mode="clip"), wanted):
                local[rows] = self.local.take(places, mode="clip")
                return local
        raise LookupError("a piece was asked for a value outside its reach's decoded_properties")


@dataclass(frozen=True)
class ClusterValues:
    """`Values` for the coordinator, which asks the workers."""

    cluster: Cluster
    parts: list[Future]
    first_codes: list[int]  # of each part, and one past the last
    unequal: list[Value]

    def __len__(self) -> int:
        return self.first_codes[-1]

    @property
    def none_known(self) -> PartialValues:
        return PartialValues.none_of(len(self), self.unequal)

    def known_here(self, codes: Codes | Sequence[int]) -> PartialValues:
        wanted = distinct(np.asarray(codes, np.int32))
        by_part = np.split(wanted, np.searchsorted(wanted, self.first_codes))[1:-1]
        asked = [
            self.cluster.submit(at, excerpt, self.parts[at], own, self.first_codes[at])
            for at, own in enumerate(by_part)
            if len(own)
        ]
        return self.none_known.knowing(self.cluster.gather(asked)) if asked else self.none_known

    def codes_of(self, values: Sequence[Value]) -> Codes:
        codes = np.full(len(values), ABSENT, np.int32)
        if not len(values):
            return codes
        asked = self.cluster.on_each(Dictionary.codes_of, self.parts, values)
        for first_code, local in zip(self.first_codes, self.cluster.gather(asked), strict=False):
            codes[local != ABSENT] = local[local != ABSENT] + first_code
        return codes

    def decode(self, codes: Codes | Sequence[int]) -> list[Value]:
        return self.known_here(codes).decode(codes)

    def kinds(self, codes: Codes) -> NDArray[np.int8]:
        return self.known_here(codes).kinds(codes)

    def in_segment(self, segment: int, codes: Codes) -> tuple[Ids, pa.Array]:
        return self.known_here(codes).in_segment(segment, codes)
