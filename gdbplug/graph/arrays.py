"""Names for the array types that the snapshot is made of."""

import numpy as np
from numpy.typing import NDArray

Ids = NDArray[np.int32]
Codes = NDArray[np.int32]
Mask = NDArray[np.bool_]


def ids_where(mask: Mask) -> Ids:
    return np.flatnonzero(mask).astype(np.int32)


def mask_of(ids: Ids, size: int) -> Mask:
    mask = np.zeros(size, np.bool_)
    mask[ids] = True
    return mask


def joined(parts: list[Ids]) -> Ids:
    return np.concatenate(parts, dtype=np.int32) if parts else np.empty(0, np.int32)
