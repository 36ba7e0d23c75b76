"""A frequent pattern as Cypher: exactly, as a query, or loosely, for people.

The printer of rules writes each node and each arrow. This module names the vertices and strings the edges
into long paths. A search can print millions of patterns with few labels, so the written parts are cached.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import combinations
from string import ascii_lowercase

from gdbplug.graph.names import quote_name
from gdbplug.gspan.labels import Label, LabelSet
from gdbplug.rules.model import Pattern, PatternNode, PatternRelationship
from gdbplug.rules.syntax.printer import Quoting, pattern_text

Edges = Sequence[tuple[int, int, Label]]
Names = tuple[str, ...]


def match_clause(nodes: Sequence[Label], edges: Edges, directed: bool) -> str:
    """A query for the pattern's matches: different nodes, each with exactly its labels."""
    variables = [_variable(vertex) for vertex in range(len(nodes))]
    conditions = [
        f"size(labels({variable})) = {len(label.names)}"
        for variable, label in zip(variables, nodes, strict=True)
        if isinstance(label, LabelSet) and label.has_supersets
    ]
    conditions += [
        f"{variables[first]} <> {variables[second]}"
        for first, second in combinations(range(len(nodes)), 2)
        if nodes[first] == nodes[second]
    ]
    where = f" WHERE {' AND '.join(conditions)}" if conditions else ""
    paths = _paths(nodes, edges, directed, _label_names, _quoted)
    return f"MATCH {paths}{where} RETURN {', '.join(variables)}"


def sketch(nodes: Sequence[Label], edges: Edges, directed: bool) -> str:
    return _paths(nodes, edges, directed, _as_one_name, str)


def _as_one_name(label: Label) -> Names:
    return () if label in (None, "") else (str(label),)


def _label_names(label: Label) -> Names:
    return label.names if isinstance(label, LabelSet) else _as_one_name(label)


def _quoted(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else quote_name(name)


@lru_cache(maxsize=4096)
def _node_text(vertex: int, labels: Names, quote: Quoting) -> str:
    return pattern_text(Pattern((PatternNode(_variable(vertex), frozenset(labels)),)), quote)


@lru_cache(maxsize=4096)
def _arrow_text(types: Names, directed: bool, forward: bool, quote: Quoting) -> str:
    source, target = "ab" if forward or not directed else "ba"
    link = PatternRelationship(source, target, types[0] if types else None, directed)
    text = pattern_text(Pattern((PatternNode("a"), PatternNode("b")), (link,)), quote)
    arrow = text.removeprefix("(a)").removesuffix("(b)")
    return arrow if types else arrow.replace("[]", "")


def _variable(vertex: int) -> str:
    return ascii_lowercase[vertex] if vertex < len(ascii_lowercase) else f"n{vertex}"


def _paths(
    nodes: Sequence[Label], edges: Edges, directed: bool, names_of: Callable[[Label], Names], quote: Quoting
) -> str:
    """Cover the edges with paths. One that starts at a vertex of odd degree tends to run longest."""
    unwritten = dict(enumerate(nodes))

    def node(vertex: int) -> str:
        return _node_text(vertex, names_of(unwritten.pop(vertex, None)), quote)

    left: list[dict[int, None]] = [{} for _ in nodes]
    for number, (source, target, _) in enumerate(edges):
        left[source][number] = left[target][number] = None
    paths = [] if edges else [node(0)]
    for odd_only in True, False:
        for start in range(len(nodes)):
            while left[start] and (len(left[start]) % 2 or not odd_only):
                here, path = start, node(start)
                while left[here]:
                    number = next(iter(left[here]))
                    source, target, label = edges[number]
                    del left[source][number]
                    left[target].pop(number, None)
                    line = _arrow_text(_as_one_name(label), directed, source == here, quote)
                    here = target if source == here else source
                    path += line + node(here)
                paths.append(path)
    return ", ".join(paths)
