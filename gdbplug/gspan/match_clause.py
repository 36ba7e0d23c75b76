"""Writes a pattern the way Cypher does: exactly, as a query, or loosely, for people."""

from collections.abc import Callable, Sequence
from itertools import combinations
from string import ascii_lowercase

from gdbplug.graph.names import quote_name
from gdbplug.gspan.labels import Label, LabelSet

Edges = Sequence[tuple[int, int, Label]]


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
    return f"MATCH {_paths(nodes, edges, directed, _quoted)}{where} RETURN {', '.join(variables)}"


def sketch(nodes: Sequence[Label], edges: Edges, directed: bool) -> str:
    return _paths(nodes, edges, directed, lambda label: "" if label in (None, "") else f":{label}")


def _quoted(label: Label) -> str:
    names = label.names if isinstance(label, LabelSet) else () if label in (None, "") else (str(label),)
    return "".join(
        f":{name if name.isascii() and name.isidentifier() else quote_name(name)}" for name in names
    )


def _variable(vertex: int) -> str:
    return ascii_lowercase[vertex] if vertex < len(ascii_lowercase) else f"n{vertex}"


def _paths(nodes: Sequence[Label], edges: Edges, directed: bool, write: Callable[[Label], str]) -> str:
    """Cover the edges with paths. One that starts at a vertex of odd degree tends to run longest."""
    unwritten = dict(enumerate(nodes))

    def node(vertex: int) -> str:
        return f"({_variable(vertex)}{write(unwritten.pop(vertex, None))})"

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
                    line = f"-[{written}]-" if (written := write(label)) else "--"
                    if directed:
                        line = f"{line}>" if source == here else f"<{line}"
                    here = target if source == here else source
                    path += line + node(here)
                paths.append(path)
    return ", ".join(paths)
