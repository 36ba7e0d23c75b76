"""What one place sends another in an exchange. Equal arrays in it travel once.

Both sides of a self-join have the same rows, as in `MATCH (a:User), (b:User) WHERE a.email = b.email`.
"""

import io
import pickle
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Packet:
    """Nobody may write to the arrays of one that has travelled, since equal ones are then the same.

    >>> ids = np.arange(1000)
    >>> first, second = pickle.loads(pickle.dumps(Packet([ids, ids.copy()]))).contents
    >>> first is second, first.tolist() == ids.tolist()
    (True, True)
    """

    contents: Any

    def __reduce__(self) -> tuple[Any, ...]:
        packer = _Packer(file := io.BytesIO())
        packer.dump(self.contents)
        return _unpacked, (file.getvalue(), packer.arrays)


class _Packer(pickle.Pickler):
    """Sets the integer arrays aside. Floats can be equal and still differ, as 0.0 and -0.0 do."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.arrays: list[np.ndarray] = []
        self._alike: dict[tuple[Any, ...], list[int]] = defaultdict(list)

    def persistent_id(self, item: Any) -> int | None:
        if type(item) is not np.ndarray or item.dtype.kind not in "iu":
            return None
        alike = self._alike[item.dtype, item.shape, item.flat[:8].tobytes()]
        for number in alike:
            if np.array_equal(self.arrays[number], item):
                return number
        alike.append(len(self.arrays))
        self.arrays.append(item)
        return alike[-1]


class _Unpacker(pickle.Unpickler):
    def __init__(self, rest: bytes, arrays: list[np.ndarray]) -> None:
        super().__init__(io.BytesIO(rest))
        self._arrays = arrays

    def persistent_load(self, number: int) -> np.ndarray:
        return self._arrays[number]


def _unpacked(rest: bytes, arrays: list[np.ndarray]) -> Packet:
    return Packet(_Unpacker(rest, arrays).load())
