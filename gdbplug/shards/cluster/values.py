"""The value dictionary, cut by hash into one part per shard, so that codes agree and nobody holds it all."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from distributed import Future
from numpy.typing import NDArray

from gdbplug.graph.arrays import Codes, Ids, ids_where, joined
from gdbplug.graph.dictionary import ABSENT, MISSING, SEGMENT_TYPES, Dictionary
from gdbplug.graph.values import Digest, Value, kind_of, value_key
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


def content_hashes(dictionary: Dictionary) -> NDArray[np.uint64]:
    """A hash for each code."""
    of_objects = np.array([_object_hash(value) for value in dictionary.objects], np.uint64)
    return np.concatenate([*map(stable_hashes, dictionary.segments), of_objects])


def _object_hash(value: Value) -> int:
    return zlib.crc32(value.fingerprint if isinstance(value, Digest) else ascii(value_key(value)).encode())


def split_by_hash(dictionary: Dictionary, parts: int) -> list[Excerpt]:
    homes = content_hashes(dictionary) % np.uint64(parts)
    return [excerpt(dictionary, ids_where(homes == part)) for part in range(parts)]


def merge(excerpts: list[Excerpt]) -> Dictionary:
    """One part of the shared dictionary. The same excerpts always give the same codes."""
    by_segment = zip(*(given.entries.segments for given in excerpts), strict=True)
    objects: dict[object, Value] = {}
    for value in (value for given in excerpts for value in given.entries.objects):
        if value_key(value) not in objects or getattr(value, "whole", None) is not None:
            objects[value_key(value)] = value
    segments = tuple(pc.unique(pa.concat_arrays(list(arrays))) for arrays in by_segment)
    return Dictionary(segments, list(objects.values()), [])


def shared_codes(part: Dictionary, given: Excerpt, first_code: int) -> tuple[Codes, Codes]:
    """A shard's own codes in `given`, and the shared codes that replace them."""
    paired = zip(given.entries.segments, part.segments, part.starts, strict=False)
    found = [pc.index_in(entries, value_set=known).to_numpy() + start for entries, known, start in paired]
    return given.codes, joined([*found, part.codes_of(given.entries.objects)]) + np.int32(first_code)


@dataclass(frozen=True)
class PartialValues:
    """`Values` that know only some codes."""

    size: int
    unequal: list[Value]
    excerpts: Sequence[Excerpt] = ()

    def __len__(self) -> int:
        return self.size

    def codes_of(self, values: Sequence[Value]) -> Codes:
        codes = np.full(len(values), ABSENT, np.int32)
        for known, entries in self.excerpts:
            local = entries.codes_of(values)
            codes[local != ABSENT] = known[local[local != ABSENT]]
        return codes

    def decode(self, codes: Codes | Sequence[int]) -> list[Value]:
        wanted = np.asarray(codes, np.int32)
        values = [self.unequal[MISSING - 1 - code] if code < MISSING else None for code in wanted.tolist()]
        for positions, entries, local in self._located(wanted):
            for position, value in zip(positions.tolist(), entries.decode(local), strict=True):
                values[position] = value
        return values

    def kinds(self, codes: Codes) -> NDArray[np.int8]:
        negative = np.array([MISSING, *map(kind_of, self.unequal)], np.int8)
        kinds = negative[np.maximum(MISSING - codes, 0)]
        for positions, entries, local in self._located(codes):
            kinds[positions] = entries.kinds(local)
        return kinds

    def in_segment(self, segment: int, codes: Codes) -> tuple[Ids, pa.Array]:
        places, arrays = [], [pa.array([], SEGMENT_TYPES[segment])]
        for positions, entries, local in self._located(codes):
            found, array = entries.in_segment(segment, local)
            places.append(positions[found])
            arrays.append(array)
        return joined(places), pa.concat_arrays(arrays)

    def _located(self, codes: Codes) -> list[tuple[Codes, Dictionary, Codes]]:
        located = []
        for known, entries in self.excerpts:
            positions = ids_where(np.isin(codes, known))
            located.append((positions, entries, np.searchsorted(known, codes[positions]).astype(np.int32)))
        if sum(len(positions) for positions, _, _ in located) != np.count_nonzero(codes >= 0):
            raise LookupError("a piece was asked for a value outside its reach's decoded_properties")
        return located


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
        return PartialValues(len(self), self.unequal)

    def request(self, codes: Codes | Future) -> list[Future]:
        """Each part's excerpt for the ascending `codes`."""
        return [
            self.cluster.submit(place, excerpt, part, codes, self.first_codes[place])
            for place, part in enumerate(self.parts)
        ]

    def known_here(self, codes: Codes | Sequence[int]) -> PartialValues:
        wanted = np.unique(np.asarray(codes, np.int32))
        if not len(wanted) or wanted[-1] < 0:
            return self.none_known
        return PartialValues(len(self), self.unequal, self.cluster.gather(self.request(wanted)))

    def codes_of(self, values: Sequence[Value]) -> Codes:
        codes = np.full(len(values), ABSENT, np.int32)
        if not len(values):
            return codes
        asked = [
            self.cluster.submit(at, Dictionary.codes_of, part, values) for at, part in enumerate(self.parts)
        ]
        for first_code, local in zip(self.first_codes, self.cluster.gather(asked), strict=False):
            codes[local != ABSENT] = local[local != ABSENT] + first_code
        return codes

    def decode(self, codes: Codes | Sequence[int]) -> list[Value]:
        return self.known_here(codes).decode(codes)

    def kinds(self, codes: Codes) -> NDArray[np.int8]:
        return self.known_here(codes).kinds(codes)

    def in_segment(self, segment: int, codes: Codes) -> tuple[Ids, pa.Array]:
        return self.known_here(codes).in_segment(segment, codes)
