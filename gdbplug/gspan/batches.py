"""Patterns as the search leaves them, a few integers each, which become objects only when they are read."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain
from typing import Any, overload

import numpy as np

from gdbplug.gspan.growth import VisitedPatterns
from gdbplug.gspan.index import IndexedDatabase
from gdbplug.gspan.labels import Label
from gdbplug.gspan.results import Pattern


class Decoder(dict[tuple[int, int, int], tuple[int, int, Label]]):
    """Maps a step's (start, end, kind) to the edge that users see. Patterns share these tuples."""

    def __init__(self, indexed: IndexedDatabase) -> None:
        self.indexed = indexed
        self.target_labels = [
            indexed.vertex_label_names[label] for label in indexed.index.kinds["target_label"]
        ]

    def __missing__(self, step: tuple[int, int, int]) -> tuple[int, int, Label]:
        start, end, number = step
        kind = self.indexed.index.kinds[number]
        label = self.indexed.edge_label_names[kind["edge_label"]]
        edge = self[step] = (end, start, label) if kind["incoming"] else (start, end, label)
        return edge


class Batch:
    """The patterns that one task found. Each is the one before it at the level above, plus a step."""

    def __init__(self, decoder: Decoder, code: np.ndarray, found: VisitedPatterns) -> None:
        self._decoder, self._graphs = decoder, found.graphs
        self._steps = np.append(code, found.steps)
        self._steps["pending"][: len(code)] = 0
        self._size = int(np.count_nonzero(self._steps["pending"]))

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Pattern]:
        decoder, indexed = self._decoder, self._decoder.indexed
        graph_ids, has_graphs = indexed.database.graph_ids, len(self._graphs) > 0
        nodes: list[Label] = []
        edges: list[tuple[int, int, Label]] = []
        widths: list[int] = []
        graphs, graphs_read = None, 0
        for start, end, kind, support, level, is_reported, _ in self._steps.tolist():
            if level == 0:
                nodes, edges, widths = [indexed.vertex_label_names[kind]], [], []
            else:
                del widths[level:], nodes[widths[-1] :], edges[level - 1 :]
                edges.append(decoder[start, end, kind])
                if end > start:
                    nodes.append(decoder.target_labels[kind])
            widths.append(len(nodes))
            if is_reported:
                if has_graphs:
                    own = self._graphs[graphs_read : graphs_read + support].tolist()
                    graphs = tuple(map(graph_ids.__getitem__, own))
                    graphs_read += support
                yield Pattern(tuple(nodes), tuple(edges), support, indexed.directed, graphs)


class PatternList(Sequence[Pattern]):
    """A read-only list over batches."""

    def __init__(self, batches: Sequence[Any]) -> None:
        self._batches = batches
        self._starts = [0, *accumulate(map(len, batches))]
        self._opened: dict[int, list[Pattern]] = {}

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[Pattern]:
        return chain.from_iterable(self._batches)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | PatternList) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self):,} patterns>"

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)

    @overload
    def __getitem__(self, index: int) -> Pattern: ...
    @overload
    def __getitem__(self, index: slice) -> list[Pattern]: ...
    def __getitem__(self, index: int | slice) -> Pattern | list[Pattern]:
        positions = range(len(self))[index]
        if isinstance(positions, range):
            return [self[position] for position in positions]
        batch = bisect_right(self._starts, positions) - 1
        if batch not in self._opened:
            self._opened[batch] = list(self._batches[batch])
        return self._opened[batch][positions - self._starts[batch]]
