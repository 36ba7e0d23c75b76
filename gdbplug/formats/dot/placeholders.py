r"""Graphviz's placeholders in a `label`: \N, \G and \E name the node, graph and edge, \T and \H its ends."""

import re
from collections.abc import Callable
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.formats.dot.graph import Attribute, DotGraph

_ESCAPE = re.compile(r"\\(.)", re.DOTALL)


def with_placeholders_filled(graph: DotGraph, name: str) -> DotGraph:
    r"""Graphviz writes the default label \N into every file. That shows the id, and so is no label."""

    def of_node(row: int) -> dict[str, str]:
        return {"N": graph.node_ids[row].as_py(), "G": name}

    def of_edge(row: int) -> dict[str, str]:
        tail, head = (graph.node_ids[ends[row]].as_py() for ends in (graph.sources, graph.targets))
        return {"T": tail, "H": head, "E": f"{tail}{'->' if graph.directed else '--'}{head}", "G": name}

    return replace(
        graph,
        node_attributes=_filled(graph.node_attributes, r"\N", of_node),
        edge_attributes=_filled(graph.edge_attributes, r"\E", of_edge),
    )


def _filled(
    attributes: dict[str, Attribute], own_name: str, meanings: Callable[[int], dict[str, str]]
) -> dict[str, Attribute]:
    if "label" not in attributes:
        return attributes
    rows, labels = attributes["label"]
    if not pc.match_substring(pc.unique(labels), "\\").true_count:
        return attributes
    labels = pc.if_else(pc.equal(labels, own_name), pa.scalar("", labels.type), labels)
    has_placeholder = pc.match_substring_regex(labels, r"\\[NGTHE]")
    found = zip(
        rows[has_placeholder.to_numpy(False)], labels.filter(has_placeholder).to_pylist(), strict=True
    )
    texts = pa.array([_fill(label, meanings(int(row))) for row, label in found], labels.type)
    return attributes | {"label": (rows, pc.replace_with_mask(labels, has_placeholder, texts))}


def _fill(label: str, meanings: dict[str, str]) -> str:
    return _ESCAPE.sub(lambda pair: meanings.get(pair[1], pair[0]), label)
