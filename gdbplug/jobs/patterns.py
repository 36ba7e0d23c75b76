"""The patterns job: find the frequent subgraphs of one graph or of a set of graphs, and store the best."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from gdbplug.budget import Deadline
from gdbplug.graph.batches import STRUCTURE_ONLY
from gdbplug.gspan.grouping import split_by_component, split_by_property
from gdbplug.gspan.results import PatternResult
from gdbplug.gspan.search import PatternStream
from gdbplug.jobs.options import PatternJobOptions
from gdbplug.sources.execution import Execution, Stopwatch, Timed
from gdbplug.sources.origin import Origin
from gdbplug.sources.patterns import PatternSource

if TYPE_CHECKING:
    from gdbplug.database.annotations.recording import Recorder

# Reads a stream to its end. Returns the result, and the seconds that it spent on other work than the search.
StreamReader = Callable[[PatternStream], tuple[PatternResult, float]]


@dataclass(frozen=True)
class PatternJobResult(Timed):
    result: PatternResult
    stopwatch: Stopwatch


def patterns_job(
    source: PatternSource,
    options: PatternJobOptions,
    execution: Execution,
    recorder: "Recorder | None" = None,
    read: StreamReader = lambda stream: (stream.collect(), 0.0),
) -> PatternJobResult:
    """With its own `read`, a front can print millions of patterns as they come, and keep none."""
    with _searching(source, options, execution) as (stream, stopwatch):
        result, other_seconds = read(stream)
        stopwatch.computed(writing=other_seconds)
    if recorder:
        recorder.add_patterns(result)
        recorder.add_timings(stopwatch.timings())
    return PatternJobResult(result, stopwatch)


@contextmanager
def _searching(
    source: PatternSource, options: PatternJobOptions, execution: Execution
) -> Iterator[tuple[PatternStream, Stopwatch]]:
    graphs, seconds = source.graphs, options.time_budget
    if isinstance(graphs, Origin) and not options.splits_graph:
        with graphs.sharded(STRUCTURE_ONLY, execution) as sharded:
            yield PatternStream(sharded.shards, options, deadline=Deadline.after(seconds)), sharded.stopwatch
        return
    if isinstance(graphs, Origin):
        key = options.group_by
        whole = graphs.load(replace(STRUCTURE_ONLY, node_properties=frozenset(() if key is None else [key])))
        source.stopwatch.loaded()
        graphs = split_by_component(whole) if key is None else split_by_property(whole, key)
        del whole
    with execution.workers() as workers:
        stream = PatternStream(graphs, options, workers=workers, deadline=Deadline.after(seconds))
        yield stream, source.stopwatch
