"""The way into gSpan, for a database of graphs and for one large graph."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from gdbplug import progress
from gdbplug.budget import Deadline
from gdbplug.errors import InputError
from gdbplug.gspan.batches import PatternList
from gdbplug.gspan.database import GraphDatabase
from gdbplug.gspan.database_search import DatabaseSearch
from gdbplug.gspan.index import index_database
from gdbplug.gspan.options import PatternOptions
from gdbplug.gspan.results import Pattern, PatternResult
from gdbplug.gspan.single_graph import SingleGraphSearch
from gdbplug.gspan.top import descending_supports, top_patterns
from gdbplug.gspan.work import WorkBudget
from gdbplug.shards.interface import Shards, Workers
from gdbplug.shards.threads import Threads


def find_patterns(
    source: GraphDatabase | Shards,
    options: PatternOptions | None = None,
    *,
    workers: Workers | None = None,
    deadline: Deadline | None = None,
) -> PatternResult:
    """The frequent connected subgraphs of a database, or of one sharded graph under MNI support.

    `workers` search a database; shards bring their own.
    """
    return PatternStream(source, options, workers=workers, deadline=deadline).collect()


def find_gallery(shards: Shards, deadline: Deadline | None = None) -> PatternResult:
    """The default patterns of one graph, or as many of them as work in proportion to its size finds."""
    budget = WorkBudget.for_gallery(shards.catalog)
    result = PatternStream(shards, deadline=deadline, budget=budget).collect()
    return (
        replace(result, complete=True, abridged=True) if budget.is_spent and not result.complete else result
    )


class PatternStream:
    """`find_patterns` for those who want each batch of patterns as soon as it is certain.

    `result` holds no patterns, and says `complete` only once the stream has been read to its end. A `budget`
    limits the search of one graph.
    """

    def __init__(
        self,
        source: GraphDatabase | Shards,
        options: PatternOptions | None = None,
        *,
        workers: Workers | None = None,
        deadline: Deadline | None = None,
        budget: WorkBudget | None = None,
    ) -> None:
        self.options = options = (options or PatternOptions()).with_defaults()
        self._deadline = deadline = deadline or Deadline()
        is_database = isinstance(source, GraphDatabase)
        population, directed = (
            (len(source), source.directed)
            if isinstance(source, GraphDatabase)
            else (source.catalog.node_count, source.catalog.directed)
        )
        directed = directed if options.directed is None else options.directed
        min_support = options.support_count(population)
        self.result = PatternResult(
            (), "graphs" if is_database else "mni", min_support, population, directed, False
        )
        self._supports = [min_support]
        self._locate: Callable[[Pattern], Pattern] | None = None
        self._search_at: Callable[[int], Any]
        if isinstance(source, GraphDatabase):
            indexed = index_database(source, min_support, directed)
            self._search_at = partial(
                DatabaseSearch, indexed, options, workers=workers or Threads(), deadline=deadline
            )
            if not options.maximal:
                self._supports = list(descending_supports(population, min_support))
        elif options.graph_ids:
            raise InputError(
                "One graph has no supporting graphs to list.",
                "List occurrences, or split it by property or component.",
            )
        else:
            self._search_at = partial(
                SingleGraphSearch,
                source,
                options,
                directed=directed,
                deadline=deadline,
                budget=budget or WorkBudget(),
            )
        if options.occurrences:
            from gdbplug.gspan.occurrences import DatabaseOccurrences, ShardOccurrences

            self._locate = (
                DatabaseOccurrences(indexed, options.occurrences)
                if isinstance(source, GraphDatabase)
                else ShardOccurrences(source, options.occurrences)
            )

    def __iter__(self) -> Iterator[Collection[Pattern]]:
        for batch in self._batches():
            if self._locate is None:
                yield batch
                continue
            for pattern in batch:
                if self._deadline.passed and self.options.top is None:
                    self.result = replace(self.result, complete=False)
                    return
                yield [self._locate(pattern)]

    def _batches(self) -> Iterator[Collection[Pattern]]:
        if self.options.top is None:
            search = self._search_at(self.result.min_support)
            yield from search
            complete = search.complete
        else:
            # What is maximal depends on the minimum support, which must then stay as it was given.
            best, complete = top_patterns(
                self._search_at, self._supports, self.options.top, may_raise=not self.options.maximal
            )
            yield best
        self.result = replace(self.result, complete=complete)

    def collect(self) -> PatternResult:
        batches = []
        with progress.task("Finding patterns") as advance:
            for batch in self:
                batches.append(batch)
                advance(len(batch))
        return replace(self.result, patterns=PatternList(batches))
