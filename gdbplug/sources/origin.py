"""Opens a source, and reads it into placed shards."""

import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from gdbplug.errors import InputError
from gdbplug.formats.libraries import are_tables, library_source
from gdbplug.formats.options import GraphFile, ReadOptions
from gdbplug.graph.batches import GraphSource, Selection
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.loading import load_snapshot
from gdbplug.graph.snapshot import Snapshot
from gdbplug.graph.structure import Structure
from gdbplug.placement.options import PlacementOptions
from gdbplug.placement.place import place
from gdbplug.placement.remembered import place_remembered
from gdbplug.placement.result import Placement
from gdbplug.placement.state import StateFile
from gdbplug.rules.model import Rule
from gdbplug.shards.bus import ShardBus
from gdbplug.shards.interface import Shards
from gdbplug.shards.unnamed import UnnamedBus
from gdbplug.sources.execution import Execution, Stopwatch

if TYPE_CHECKING:
    from gdbplug.database.connection import Database
    from gdbplug.database.named_later import NamedLater
    from gdbplug.settings import Neo4jSettings

DEFAULT_SHARDS = 4
# With fewer relationships, loading the partitioner takes longer than threads would save a check.
_WORTH_PLACING = 2_000_000
_ASSIGNMENTS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Sharded:
    shards: Shards
    placement: Placement
    node_ids: pa.Array
    stopwatch: Stopwatch

    def assignments(self) -> Iterator[tuple[list[str], list[int]]]:
        """Node ids and their shards, in bounded batches."""
        for first in range(0, len(self.node_ids), _ASSIGNMENTS_AT_ONCE):
            batch = slice(first, first + _ASSIGNMENTS_AT_ONCE)
            yield self.node_ids[batch].to_pylist(), self.placement.shard_of[batch].tolist()


@dataclass(frozen=True)
class Origin:
    """An open source, the user's filters on it, and its database if it has one."""

    source: GraphSource | Snapshot
    database: "Database | None" = None
    labels: frozenset[str] | None = None
    types: frozenset[str] | None = None
    settings: "Neo4jSettings | None" = None
    keeps_placement: bool = True
    may_be_empty: bool = False  # a command refuses an empty graph, but the service must go on

    @property
    def name(self) -> str:
        return "the graph" if isinstance(self.source, Snapshot) else self.source.name

    @property
    def filtered(self) -> bool:
        """True if the user left part of the graph out, so results say nothing about the rest."""
        return self.labels is not None or self.types is not None

    def narrowed(self, selection: Selection) -> Selection:
        """What an analysis needs, within the user's filters."""
        types = selection.types if self.types is None else self.types & (selection.types or self.types)
        return replace(selection, labels=self.labels or selection.labels, types=types)

    def load(self, selection: Selection) -> Snapshot:
        graph = self.source
        if not isinstance(graph, Snapshot):
            graph = load_snapshot(graph, self.narrowed(selection))
        self.check_not_empty(graph.catalog, selection)
        return graph

    @contextmanager
    def sharded(
        self,
        selection: Selection,
        execution: Execution,
        *,
        brief: bool = False,
        only_for: Sequence[Rule] = (),
    ) -> Iterator[Sharded]:
        """Read the graph and place it. For a `brief` job, a small file is by default one shard.

        Shards that serve `only_for` checking some rules may hold no more than those can match.
        """
        if execution.cluster:
            with execution.open_cluster(self.settings) as cluster:
                from gdbplug.sources.cluster import on_cluster

                yield on_cluster(self, cluster, selection, execution, only_for)
            return
        stopwatch = Stopwatch()
        part = self._load_footprint(only_for) if only_for else None
        graph, selection = (part.graph, part.selection) if part else (self.load(selection), selection)
        stopwatch.loaded()
        not_worth_placing = brief and not self.database and graph.relationship_count < _WORTH_PLACING
        default = 1 if execution.threads == 1 or not_worth_placing else DEFAULT_SHARDS
        placement = self.place(graph, selection, execution.shards, default)
        if part:
            with_names = stopwatch.loading()(part.with_names)
            bus: ShardBus = UnnamedBus(
                graph, placement.shard_of, placement.shard_count, execution.threads, with_names
            )
        else:
            bus = ShardBus(graph, placement.shard_of, placement.shard_count, execution.threads)
        yield Sharded(bus, placement, graph.node_ids, stopwatch)
        self.record_traffic(bus, quick=not execution.count_traffic)

    def _load_footprint(self, rules: Sequence[Rule]) -> "NamedLater | None":
        """A file must be read to its end anyway, and the user's filters already say what to read."""
        if self.database is None or self.filtered:
            return None
        from gdbplug.sources.footprint import read_footprint

        return read_footprint(self.database, rules)

    def record_traffic(self, bus: ShardBus, *, quick: bool = True) -> None:
        """Keeps the bus's counts beside the stored placement, for `status`."""
        if state := self.state():
            state.record_traffic(bus.traffic(quick=quick), bus.shard_count)

    def state(self) -> StateFile | None:
        """A database's placement is always kept; a file's only once `gdbplug place` has made one."""
        if isinstance(self.source, Snapshot) or not self.keeps_placement:
            return None
        state = StateFile.for_source(self.source.name)
        return state if self.database or state.path.exists() else None

    def place(
        self, graph: Snapshot | Structure, selection: Selection, asked: int | None, default: int
    ) -> Placement:
        state = self.state()
        stored = state.header() if state else None
        count = asked or (stored.options.shards if stored else default)
        # Results never depend on the count, so a graph too small for it is no reason to stop.
        options = PlacementOptions(max(1, min(count, len(graph.node_ids))))
        whole = not self.filtered and selection.labels is None and selection.types is None
        if state is None or (options.shards < count and not whole):
            return place(len(graph.node_ids), graph.sources, graph.targets, options)
        return place_remembered(state, graph.node_ids, graph.sources, graph.targets, options, whole=whole)

    def check_not_empty(self, catalog: Catalog, selection: Selection) -> None:
        known = catalog.vocabulary
        for what, asked, names in (("label", self.labels, known.labels), ("type", self.types, known.types)):
            for name in sorted((asked or frozenset()) - names) if names or not self.may_be_empty else ():
                nearest = get_close_matches(name, names, 1)
                raise InputError(
                    f"There is no {what} {name!r} in {self.name}.",
                    f"Did you mean {nearest[0]!r}?" if nearest else None,
                )
        # No node may match the rules' labels in a graph that has others; the check warns of that itself.
        if not (catalog.node_count or self.may_be_empty or (selection.labels is not None and known.labels)):
            hint = "Load a graph with `gdbplug import PATH`, or see an example with `gdbplug demo`."
            raise InputError(f"There are no nodes in {self.name}.", hint if self.database else None)


def with_options(graph: Any, options: ReadOptions) -> Any:
    """A path or tables, to be read with these options by `open_origin`."""
    if options == ReadOptions():
        return graph
    if isinstance(graph, str | os.PathLike):
        return GraphFile(Path(graph), options)
    if not are_tables(graph) or options.format not in (None, "table", "edges"):
        raise InputError("These options say how a file is written, but the graph is in no file.")
    from gdbplug.formats.tables.source import MemoryTables

    return MemoryTables(graph, options)


@contextmanager
def open_origin(
    graph: Any, labels: Collection[str] | None = None, types: Collection[str] | None = None
) -> Iterator[Origin]:
    """Open a path, Neo4j settings, a driver, a snapshot, a `GraphSource`, tables or a library's graph."""
    origin = partial(
        Origin,
        labels=None if labels is None else frozenset(labels),
        types=None if types is None else frozenset(types),
    )
    if isinstance(graph, str | os.PathLike):
        from gdbplug.formats.detection import open_graph

        yield origin(open_graph(graph))
    elif isinstance(graph, Snapshot) or hasattr(graph, "vocabulary"):
        yield origin(graph)
    elif are_tables(graph):
        from gdbplug.formats.tables.source import MemoryTables

        yield origin(MemoryTables(graph))
    else:
        with _open_object(graph) as (source, database, settings):
            yield origin(source, database, settings=settings)


@contextmanager
def _open_object(graph: Any) -> Iterator[tuple[GraphSource, "Database | None", "Neo4jSettings | None"]]:
    import neo4j

    from gdbplug.database.connection import Database, connect
    from gdbplug.database.stream import Neo4jSource
    from gdbplug.settings import Neo4jSettings

    if isinstance(graph, Neo4jSettings):
        with connect(graph) as database:
            yield Neo4jSource(database), database, graph
    elif isinstance(graph, neo4j.Driver | Database):
        database = graph if isinstance(graph, Database) else Database(graph)
        yield Neo4jSource(database), database, None
    else:
        yield library_source(graph), None, None
