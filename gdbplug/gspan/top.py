"""The k most frequent patterns. Of those that tie, the ones that the search reaches first are kept."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from typing import Protocol

from gdbplug.gspan.results import Pattern

_DESCENT = 0.75


class SupportSearch(Protocol):
    min_support: int
    complete: bool

    def __iter__(self) -> Iterator[Iterable[Pattern]]: ...


def descending_supports(highest: int, lowest: int) -> Iterator[int]:
    """A depth-first search would lose itself in rare patterns, so it tries high supports first."""
    while highest > lowest:
        yield highest
        highest = int(highest * _DESCENT)
    yield lowest


def top_patterns(
    search_at: Callable[[int], SupportSearch], supports: Iterable[int], size: int, *, may_raise: bool
) -> tuple[list[Pattern], bool]:
    """Search at each support until enough is found. Also returns whether the last search finished."""
    best: list[tuple[int, int, Pattern]] = []
    arrivals = count()
    known_from, complete = float("inf"), True
    for support in supports:
        search = search_at(support)
        for batch in search:
            for pattern in batch:
                if pattern.support < known_from:
                    push = heapq.heappush if len(best) < size else heapq.heappushpop
                    push(best, (pattern.support, -next(arrivals), pattern))
            if len(best) == size and may_raise:
                search.min_support = best[0][0] + 1
        known_from, complete = support, search.complete
        if len(best) == size or not complete:
            break
    return [pattern for _, _, pattern in sorted(best, reverse=True)], complete
