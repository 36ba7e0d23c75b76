"""Sorts numbers by size into bins that end at 1, 2, 5, 10, 20, 50 and so on.

The edges are round numbers, so a bin's edge can be a rule's bound, and the counts say exactly how many
values break it. Bin 0 is zero, and a negative number has the negated bin of its size.
"""

from collections import Counter

import numpy as np

# Bin i holds the sizes above EDGES[i - 1], up to and including EDGES[i].
EDGES = np.array([0, *(float(f"{step}e{power}") for power in range(-9, 19) for step in (1, 2, 5))])


def bins_of(numbers: np.ndarray) -> np.ndarray:
    """
    >>> EDGES[abs(bins_of(np.array([0, 3, -20, 20.5])))].tolist()
    [0.0, 5.0, 20.0, 50.0]
    """
    bins: np.ndarray = np.searchsorted(EDGES, np.abs(numbers.astype(np.float64)))
    return np.where(numbers < 0, -bins, bins)


def count_magnitudes(numbers: np.ndarray, repeats: np.ndarray) -> Counter[int]:
    counts = np.bincount(bins_of(numbers) + len(EDGES), repeats)
    return Counter({int(at) - len(EDGES): int(counts[at]) for at in np.flatnonzero(counts)})
