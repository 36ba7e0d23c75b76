"""Chunks: the sets of ids that a scan reads one at a time, each as a few spans of consecutive ids."""

from collections.abc import Iterable, Iterator

import numpy as np

CHUNK_IDS = 1_000
_PIECES = 4

Span = tuple[int, int]  # the first id and the last
Chunk = list[Span]


def spans_of(runs: Iterable[int], width: int) -> list[Span]:
    """The ids in these numbered runs, ascending.

    >>> spans_of([5, 0, 1], 10)
    [(0, 19), (50, 59)]
    """
    ascending = np.sort(np.fromiter(runs, np.int64))
    firsts = ascending[np.diff(ascending, prepend=-2) > 1]
    lasts = ascending[np.diff(ascending[::-1], prepend=ascending[-1:] + 2)[::-1] < -1]
    return [
        (first * width, (last + 1) * width - 1)
        for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True)
    ]


def merged(spans: Iterable[Span]) -> list[Span]:
    """The same ids, ascending and each once.

    >>> merged([(8, 9), (0, 4), (2, 3), (5, 6)])
    [(0, 6), (8, 9)]
    """
    result: list[Span] = []
    for first, last in sorted(spans):
        if result and first <= result[-1][1] + 1:
            result[-1] = result[-1][0], max(last, result[-1][1])
        else:
            result.append((first, last))
    return result


def id_count(spans: Iterable[Span]) -> int:
    return sum(last - first + 1 for first, last in spans)


def share_of(spans: Iterable[Span], number: int, count: int) -> Iterator[Span]:
    """Blocks of `CHUNK_IDS` ids are dealt out in turn, so the id alone decides whose share it is in."""
    for first, last in spans:
        for block in range(first // CHUNK_IDS, last // CHUNK_IDS + 1):
            if block % count == number:
                yield max(first, block * CHUNK_IDS), min(last, (block + 1) * CHUNK_IDS - 1)


def chunks_of(spans: Iterable[Span], size: int) -> Iterator[Chunk]:
    """Each but the last has `size` ids.

    >>> list(chunks_of([(0, 4), (8, 9)], 3))
    [[(0, 2)], [(3, 4), (8, 8)], [(9, 9)]]
    """
    chunk: Chunk = []
    room = size
    for first, last in spans:
        while first <= last:
            taken = min(room, last - first + 1)
            chunk.append((first, first + taken - 1))
            first, room = first + taken, room - taken
            if not room:
                yield chunk
                chunk, room = [], size
    if chunk:
        yield chunk


def split(chunk: Chunk) -> list[Chunk]:
    """A few smaller chunks with the same ids, or the chunk itself if it has one id."""
    return list(chunks_of(chunk, -(-id_count(chunk) // _PIECES)))
