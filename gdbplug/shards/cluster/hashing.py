"""Hashes that every process agrees on, and a table that finds nodes by the hash of their key."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gdbplug.compiled import kernel
from gdbplug.graph.arrays import Ids
from gdbplug.graph.kernels import scramble

Hashes = NDArray[np.uint64]


def stable_hashes(entries: pa.Array) -> Hashes:
    """64 bits for each string, number, boolean, date or packed datetime. Different integers never collide."""
    if not len(entries):
        return np.empty(0, np.uint64)
    if not pa.types.is_primitive(entries.type):
        strings = entries.cast(pa.large_binary())
        _, offset_buffer, text = strings.buffers()
        offsets = np.frombuffer(offset_buffer, np.int64)[strings.offset : strings.offset + len(strings) + 1]
        letters = np.frombuffer(text or b"", np.uint8)
        # Numba compiles anew for writable and for read-only arrays.
        offsets.flags.writeable = letters.flags.writeable = False
        return _hash_strings(offsets, letters)
    numbers = entries.to_numpy(zero_copy_only=False)
    return _scramble_all(
        (numbers if numbers.itemsize == 8 else numbers.astype(np.int64)).view(np.uint64).copy()
    )


class KeyTable:
    """From the hash of a key to its position in `hashes`."""

    def __init__(self, hashes: Hashes) -> None:
        self._hashes = np.require(hashes, requirements="W")
        self._slots = np.full(1 << (3 * len(hashes) // 2).bit_length(), -1, np.int32)
        _probe(self._slots, self._hashes, self._hashes, True)

    def find(self, hashes: Hashes) -> Ids:
        """Positions, -1 for unknown keys."""
        return _probe(self._slots, self._hashes, np.require(hashes, requirements="W"), False)


@kernel
def _scramble_all(numbers: Hashes) -> Hashes:
    for position in range(len(numbers)):
        numbers[position] = scramble(numbers[position])
    return numbers


@kernel
def _hash_strings(offsets: NDArray[np.int64], letters: NDArray[np.uint8]) -> Hashes:
    hashes = np.empty(len(offsets) - 1, np.uint64)
    for row in range(len(hashes)):
        start, stop = offsets[row], offsets[row + 1]
        bits = scramble(np.uint64(stop - start + 1))
        for word_start in range(start, stop, 8):
            word = np.uint64(0)
            for position in range(word_start, min(word_start + 8, stop)):
                word = (word << np.uint64(8)) | np.uint64(letters[position])
            bits = scramble(bits ^ word)
        hashes[row] = bits
    return hashes


@kernel
def _probe(slots: Ids, known: Hashes, wanted: Hashes, insert: bool) -> Ids:
    found = np.empty(len(wanted), np.int32)
    last = len(slots) - 1
    for position in range(len(wanted)):
        slot = np.int64(wanted[position] >> np.uint64(1)) & last
        while slots[slot] >= 0 and known[slots[slot]] != wanted[position]:
            slot = (slot + 1) & last
        if insert and slots[slot] < 0:
            slots[slot] = position
        found[position] = slots[slot]
    return found
