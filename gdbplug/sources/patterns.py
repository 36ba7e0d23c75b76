"""From whatever the user names as a graph, or as a set of graphs, to a running gSpan search."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from gdbplug.budget import Deadline
from gdbplug.errors import InputError
from gdbplug.formats.graph_sets import UnitedGraph, read_graph_set
from gdbplug.graph.batches import STRUCTURE_ONLY
from gdbplug.gspan.database import GraphDatabase
from gdbplug.gspan.grouping import split_by_component, split_by_property
from gdbplug.gspan.options import PatternOptions
from gdbplug.gspan.results import PatternResult
from gdbplug.gspan.search import PatternStream
from gdbplug.sources.execution import Execution, Stopwatch
from gdbplug.sources.origin import Origin, open_origin

if TYPE_CHECKING:
    from gdbplug.database.connection import Database


def patterns_in(
    graph: Any,
    options: PatternOptions | None = None,
    execution: Execution | None = None,
    *,
    seconds: float | None = None,
    labels: Collection[str] | None = None,
    types: Collection[str] | None = None,
) -> PatternResult:
    """The frequent subgraphs of a set of graphs, or of any one graph that `open_origin` takes."""
    with (
        open_pattern_source(graph, options or PatternOptions(), labels, types) as source,
        source.search(execution or Execution(), seconds) as stream,
    ):
        return stream.collect()


@dataclass
class PatternSource:
    graphs: GraphDatabase | Origin
    options: PatternOptions
    stopwatch: Stopwatch

    @property
    def database(self) -> "Database | None":
        return self.graphs.database if isinstance(self.graphs, Origin) else None

    @property
    def counts_graphs(self) -> bool:
        return isinstance(self.graphs, GraphDatabase) or self.options.splits_graph

    @contextmanager
    def search(self, execution: Execution, seconds: float | None) -> Iterator[PatternStream]:
        """The time budget starts once the source has been read."""
        graphs, options = self.graphs, self.options
        if isinstance(graphs, Origin) and not self.counts_graphs:
            with graphs.sharded(STRUCTURE_ONLY, execution) as sharded:
                self.stopwatch = sharded.stopwatch
                yield PatternStream(sharded.shards, options, deadline=Deadline.after(seconds))
            return
        if isinstance(graphs, Origin):
            key = options.group_by
            whole = graphs.load(
                replace(STRUCTURE_ONLY, node_properties=frozenset(() if key is None else [key]))
            )
            self.stopwatch.loaded()
            graphs = split_by_component(whole) if key is None else split_by_property(whole, key)
            del whole
        with execution.workers() as workers:
            yield PatternStream(graphs, options, workers=workers, deadline=Deadline.after(seconds))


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
            yield PatternSource(origin, options, stopwatch)
        return
    if options.splits_graph:
        raise InputError(f"Only one graph can be split, and {name} is a set of graphs already.")
    if labels is not None or types is not None:
        graphs = graphs.restricted(labels, types)
    stopwatch.loaded()
    yield PatternSource(graphs, options, stopwatch)
