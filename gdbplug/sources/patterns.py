"""Opens what gSpan searches: one graph, or a set of graphs."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gdbplug.errors import InputError
from gdbplug.formats.graph_sets import UnitedGraph, read_graph_set
from gdbplug.gspan.database import GraphDatabase
from gdbplug.gspan.options import PatternOptions
from gdbplug.sources.execution import Stopwatch
from gdbplug.sources.origin import Origin, open_origin

if TYPE_CHECKING:
    from gdbplug.database.connection import Database


@dataclass(frozen=True)
class PatternSource:
    graphs: GraphDatabase | Origin
    stopwatch: Stopwatch

    @property
    def database(self) -> "Database | None":
        return self.graphs.database if isinstance(self.graphs, Origin) else None

    @property
    def is_a_set(self) -> bool:
        return isinstance(self.graphs, GraphDatabase)


@contextmanager
def open_pattern_source(
    graph: Any,
    options: PatternOptions,
    labels: Collection[str] | None = None,
    types: Collection[str] | None = None,
) -> Iterator[PatternSource]:
    stopwatch = Stopwatch()
    graphs = read_graph_set(graph)
    name = str(graph) if isinstance(graph, str | os.PathLike) else "the list of graphs"
    if graphs is None or options.mni:
        with open_origin(graph if graphs is None else UnitedGraph(graphs, name), labels, types) as origin:
            yield PatternSource(origin, stopwatch)
        return
    if options.splits_graph:
        raise InputError(f"Only one graph can be split, and {name} is a set of graphs already.")
    if labels is not None or types is not None:
        graphs = graphs.restricted(labels, types)
    stopwatch.loaded()
    yield PatternSource(graphs, stopwatch)
