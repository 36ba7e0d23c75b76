"""What gSpan returns: patterns, and how they were counted."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from gdbplug.gspan.labels import Label, plain_label
from gdbplug.gspan.match_clause import match_clause, sketch
from gdbplug.matching.dfs_code import minimum_dfs_code

Measure = Literal["graphs", "mni"]


@dataclass(slots=True)
class Occurrence:
    """One place where a pattern occurs: the node id for each of its vertices, in order."""

    nodes: tuple[Any, ...]
    graph: Any = None


@dataclass(slots=True)
class Pattern:
    """A frequent connected subgraph. Edges are (source, target, label), and index into `nodes`.

    `graphs` (the ids of the supporting graphs) and `occurrences` are None unless they were asked for.
    """

    nodes: tuple[Label, ...]
    edges: tuple[tuple[int, int, Label], ...]
    support: int
    directed: bool = True
    graphs: tuple[Any, ...] | None = None
    occurrences: tuple[Occurrence, ...] | None = None

    @property
    def id(self) -> str:
        """The same for isomorphic patterns, in every run."""
        code, _ = minimum_dfs_code(
            [json.dumps(plain_label(label)) for label in self.nodes],
            [(source, target, json.dumps(plain_label(label))) for source, target, label in self.edges],
            directed=self.directed,
        )
        return hashlib.sha256(json.dumps([self.directed, code]).encode()).hexdigest()[:16]

    @property
    def text(self) -> str:
        """The shape on one line, for people: `(a:Person)-[:LIVES_IN]->(b:City)`."""
        return sketch(self.nodes, self.edges, self.directed)

    @property
    def cypher(self) -> str:
        """A query that returns the pattern's matches."""
        return match_clause(self.nodes, self.edges, self.directed)

    def to_json(self) -> dict[str, Any]:
        document: dict[str, Any] = {
            "nodes": [plain_label(label) for label in self.nodes],
            "edges": [[source, target, plain_label(label)] for source, target, label in self.edges],
            "support": self.support,
        }
        if self.graphs is not None:
            document["graphs"] = _plain(self.graphs)
        if self.occurrences is not None:
            document["occurrences"] = [
                {"nodes": _plain(place.nodes)}
                | ({} if place.graph is None else {"graph": plain_label(place.graph)})
                for place in self.occurrences
            ]
        return document


@dataclass(frozen=True)
class PatternResult:
    """The patterns of one search. If the time budget ran out, `complete` is false and some are missing.

    `measure` says what support counts: "graphs" of a database, or "mni" nodes of one graph. `population` is
    the number of those graphs or nodes. `abridged` says that the gallery of `run` used up its share of
    work: its supports are exact, but more frequent patterns may exist.
    """

    patterns: Sequence[Pattern]
    measure: Measure
    min_support: int
    population: int
    directed: bool
    complete: bool = True
    abridged: bool = False

    def summary(self) -> dict[str, Any]:
        return {
            "measure": self.measure,
            "min_support": self.min_support,
            "population": self.population,
            "directed": self.directed,
            "complete": self.complete,
        }

    def to_json(self) -> dict[str, Any]:
        return {"patterns": [pattern.to_json() for pattern in self.patterns], **self.summary()}


def _plain(values: Iterable[Any]) -> list[Any]:
    return [plain_label(value) for value in values]
