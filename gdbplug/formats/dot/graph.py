"""A parsed DOT graph: one row per node and edge, with repeated statements and defaults settled."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug import progress
from gdbplug.formats.dot.statements import Mention, Statements
from gdbplug.graph.arrays import Ids, Mask, ids_where

# For one attribute: the ascending rows that have it, and its values there.
Attribute = tuple[Ids, pa.Array]


@dataclass(frozen=True, eq=False)
class DotGraph:
    directed: bool
    node_ids: pa.Array
    node_lines: Ids
    node_attributes: dict[str, Attribute]
    sources: Ids
    targets: Ids
    edge_lines: Ids
    edge_attributes: dict[str, Attribute]

    @classmethod
    def settle(cls, statements: Statements, name: str) -> "DotGraph":
        mentions, edges = statements.mentions.take_table(), statements.edges.take_table()
        distinct = pc.dictionary_encode(mentions["id"]).combine_chunks()
        node_ids, node_of = distinct.dictionary, distinct.indices.to_numpy()
        lines, first_mentions = mentions["line"].to_numpy(), _is_first(node_of)

        def warn_of_overriding(key: str, mention: int) -> None:
            node = node_ids[node_of[mention]].as_py()
            progress.warn(
                f"{name}, line {lines[mention]}: node {node!r} gets another {key!r}; the last counts."
            )

        of_nodes = _settled(
            statements.node_attributes.take_table(), node_of, first_mentions, warn_of_overriding
        )
        sources, targets = (node_of[edges[end].to_numpy()] for end in ("source", "target"))
        edge_of = _edge_numbers(statements, sources, targets)
        kept = _is_first(edge_of)
        of_edges = _settled(statements.edge_attributes.take_table(), edge_of, kept, None)
        edge_lines = lines[edges["source"].to_numpy()[kept]]
        graph = cls(
            statements.directed,
            node_ids,
            lines[first_mentions],
            of_nodes,
            sources[kept],
            targets[kept],
            edge_lines,
            of_edges,
        )
        graph._warn_of_undeclared(node_of[mentions["how"].to_numpy() == Mention.DECLARED], name)
        return graph

    def _warn_of_undeclared(self, declared: Ids, name: str) -> None:
        """DOT lets an edge make its nodes, but where others have labels, that is likely a wrong id."""
        if "label" not in self.node_attributes:
            return
        undeclared = np.ones(len(self.node_ids), np.bool_)
        undeclared[declared] = undeclared[self.node_attributes["label"][0]] = False
        if len(nodes := ids_where(undeclared)):
            others = f" So do {len(nodes) - 1:,} more." if len(nodes) > 1 else ""
            progress.warn(
                f"{name}, line {self.node_lines[nodes[0]]}: no statement declares the node "
                f"{self.node_ids[nodes[0]].as_py()!r}, so it comes from this edge and has no label.{others}"
            )

    def plain_nodes(self) -> list[tuple[str, dict[str, str], int]]:
        """The id, attributes and line of each node of a small graph."""
        attributes = _by_row(self.node_attributes, len(self.node_ids))
        return list(zip(self.node_ids.to_pylist(), attributes, self.node_lines.tolist(), strict=True))

    def plain_edges(self) -> list[tuple[str, str, dict[str, str], int]]:
        """The source id, target id, attributes and line of each edge of a small graph."""
        sources, targets = (self.node_ids.take(ends).to_pylist() for ends in (self.sources, self.targets))
        attributes = _by_row(self.edge_attributes, len(self.sources))
        return list(zip(sources, targets, attributes, self.edge_lines.tolist(), strict=True))


def _is_first(numbers: Ids) -> Mask:
    """Where each number first occurs, given that numbers were handed out in order of appearance."""
    return np.diff(np.maximum.accumulate(numbers), prepend=-1) > 0


def _edge_numbers(statements: Statements, sources: Ids, targets: Ids) -> Ids:
    """A strict graph has one edge for each pair of nodes."""
    if not statements.strict:
        return np.arange(len(sources), dtype=np.int32)
    if not statements.directed:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    numbers: Ids = pc.dictionary_encode(pa.array(sources.astype(np.int64) << 32 | targets)).indices.to_numpy()
    return numbers


def _settled(
    written: pa.Table, row_of: Ids, is_new: Mask, on_override: Callable[[str, int], None] | None
) -> dict[str, Attribute]:
    """The last value written for each row and key."""
    owners, is_default = written["owner"].to_numpy(), written["is_default"].to_numpy()
    values = written["value"].combine_chunks()
    attributes = {}
    for key, entries in _entries_by_key(written["key"].combine_chunks()):
        entries = entries[~is_default[entries] | is_new[owners[entries]]]
        entries = entries[np.argsort(row_of[owners[entries]], kind="stable")]
        rows = row_of[owners[entries]]
        replaced = np.flatnonzero(rows[1:] == rows[:-1])
        earlier, later = entries[replaced], entries[replaced + 1]
        differs = pc.not_equal(values.take(earlier), values.take(later)).to_numpy(zero_copy_only=False)
        overriding = later[differs & ~is_default[earlier] & (owners[earlier] != owners[later])]
        if on_override and len(overriding):
            on_override(key, owners[overriding[0]])
            on_override = None
        if len(rows):
            attributes[key] = np.delete(rows, replaced), values.take(np.delete(entries, replaced))
    return attributes


def _entries_by_key(keys: pa.DictionaryArray) -> Iterator[tuple[str, np.ndarray]]:
    codes = keys.indices.to_numpy().astype(np.min_scalar_type(len(keys.dictionary)))
    ends = np.cumsum(np.bincount(codes, minlength=len(keys.dictionary)))
    return zip(keys.dictionary.to_pylist(), np.split(np.argsort(codes, kind="stable"), ends), strict=False)


def _by_row(attributes: dict[str, Attribute], size: int) -> list[dict[str, str]]:
    by_row: list[dict[str, str]] = [{} for _ in range(size)]
    for key, (rows, values) in attributes.items():
        for row, value in zip(rows.tolist(), values.to_pylist(), strict=True):
            by_row[row][key] = value
    return by_row
