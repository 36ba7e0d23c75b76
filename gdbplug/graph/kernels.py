"""Compiled helpers that the kernels of any package may call. Importing this module loads Numba."""

import numpy as np

from gdbplug.compiled import kernel
from gdbplug.graph import arrays

scramble = kernel(arrays.scramble)


@kernel(_nrt=False)  # it allocates nothing, so it need not count references to `values`
def lower_bound(values: np.ndarray, low: int, high: int, wanted: int | np.int64) -> int:
    """The first position in the ascending `values[low:high]` that holds at least `wanted`, or `high`."""
    while low < high:
        middle = (low + high) >> 1
        if values[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low
