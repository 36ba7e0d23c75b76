"""Looks up the nodes and relationships that the suspects name."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gdbplug.graph.arrays import Ids, distinct, ids_where, joined
from gdbplug.graph.columns import Column
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.snapshot import Snapshot
from gdbplug.graph.values import Value, shortened, value_key
from gdbplug.repairs.model import Element

# A snapshot of a database has only the properties that the rules read. This reads all of them, from the
# ids of nodes and the numbers of relationships. What is gone, or cannot be read, is left out.
ReadWhole = Callable[[list[str], list[int]], tuple[Mapping[str, Element], Mapping[int, Element]]]


class ChangedError(Exception):
    """The database no longer holds what the snapshot does."""


class Elements:
    """Some nodes, all relationships between some pairs, and all relationships of the nodes in `around`."""

    def __init__(
        self,
        graph: Snapshot,
        nodes: Collection[str],
        pairs: Collection[tuple[str, str]] = (),
        around: Collection[str] = (),
        read_whole: ReadWhole | None = None,
    ) -> None:
        self.graph = graph
        named = rows_of(graph, nodes)
        links = _links(graph, [(named[a], named[b]) for a, b in pairs], [named[node] for node in around])
        rows = distinct(joined([_ids(named.values()), graph.sources[links], graph.targets[links]]))
        found_nodes, found_links = node_elements(graph, rows), link_elements(graph, links)
        self.node_rows = {node.id: row for node, row in zip(found_nodes, rows.tolist(), strict=True)}
        self._nodes: dict[str, Element | None] = {node.id: node for node in found_nodes}
        current: Sequence[Element | None] = found_links
        if read_whole:
            numbers = [] if graph.relationship_ids is None else graph.relationship_ids.take(links).to_pylist()
            live_nodes, live_links = read_whole(list(self._nodes), numbers)
            self._nodes = {
                it.id: _if_unchanged(it, live_nodes.get(it.id), graph.node_columns) for it in found_nodes
            }
            current = [
                _if_unchanged(link, live_links.get(number), graph.relationship_columns)
                for link, number in zip(found_links, numbers, strict=True)
            ]
        self.link_rows = {link.id: row for link, row in zip(current, links.tolist(), strict=True) if link}
        self._links: dict[frozenset[str], list[Element | None]] = defaultdict(list)
        self._around: dict[str, list[Element | None]] = {node: [] for node in around}
        for scanned, link in zip(found_links, current, strict=True):
            self._links[frozenset(scanned.ends)].append(link)
            for end in self._around.keys() & set(scanned.ends):
                self._around[end].append(link)

    def node(self, node: str) -> Element:
        return _present([self._nodes[node]])[0]

    def between(self, start: str, end: str, type_name: str | None) -> list[Element]:
        return [
            link
            for link in _present(self._links[frozenset((start, end))])
            if type_name in (None, *link.labels)
            and (link.ends[0] == start or not self.graph.catalog.directed)
        ]

    def around(self, node: str) -> list[Element]:
        return _present(self._around[node])

    def is_only_holder(self, node: str, key: str) -> bool:
        """Whether the node has a value of this property that no other node has."""
        column = self.graph.node_columns.get(key)
        if column is None:
            return False

        def only_holders() -> np.ndarray:
            _, places, counts = np.unique(column.dense(), return_inverse=True, return_counts=True)
            return (counts[places] == 1) & (column.dense() != MISSING)

        return bool(self.graph.index(("only holders", key), only_holders)[self.node_rows[node]])


def rows_of(graph: Snapshot, nodes: Collection[str]) -> dict[str, int]:
    rows = pc.indices_nonzero(pc.is_in(graph.node_ids, pa.array(list(nodes), graph.node_ids.type)))
    return dict(zip(graph.node_ids.take(rows).to_pylist(), rows.to_pylist(), strict=True))


def node_elements(graph: Snapshot, rows: Ids) -> list[Element]:
    labels = [tuple(sorted(label_set)) for label_set in graph.catalog.label_sets]
    return list(
        map(
            Element,
            graph.node_ids.take(rows).to_pylist(),
            (labels[code] for code in graph.label_codes[rows].tolist()),
            _properties(graph, graph.node_columns, rows),
        )
    )


def link_elements(graph: Snapshot, rows: Ids) -> list[Element]:
    starts, ends = (graph.node_ids.take(side[rows]).to_pylist() for side in (graph.sources, graph.targets))
    return list(
        map(
            Element,
            # A file may call a node anything, but no reader lets a null character into its id.
            (f"\0{row}" for row in rows.tolist()),
            ((graph.catalog.types[code],) for code in graph.type_codes[rows].tolist()),
            _properties(graph, graph.relationship_columns, rows),
            zip(starts, ends, strict=True),
        )
    )


def _properties(graph: Snapshot, columns: Mapping[str, Column], rows: Ids) -> list[dict[str, Value]]:
    properties: list[dict[str, Value]] = [{} for _ in range(len(rows))]
    for key, column in columns.items():
        codes = column.at(rows)
        places = ids_where(codes != MISSING)
        floats = column.floats_at(rows[places]).tolist()
        for place, value, is_float in zip(
            places.tolist(), graph.values.decode(codes[places]), floats, strict=True
        ):
            properties[place][key] = float(value) if is_float and type(value) is int else value
    return properties


def _links(graph: Snapshot, pairs: list[tuple[int, int]], around: list[int]) -> Ids:
    if not (pairs or around):
        return _ids(())
    size = graph.node_count
    wanted = np.array([[a * size + b, b * size + a] for a, b in pairs], np.int64).ravel()
    between = np.isin(graph.sources.astype(np.int64) * size + graph.targets, wanted)
    return ids_where(between | np.isin(graph.sources, around) | np.isin(graph.targets, around))


def _ids(rows: Iterable[int]) -> Ids:
    return np.fromiter(rows, np.int32)


def _if_unchanged(scanned: Element, live: Element | None, columns: Collection[str]) -> Element | None:
    def read_values(element: Element) -> dict[str, object]:
        return {key: value_key(shortened(it)) for key, it in element.properties.items() if key in columns}

    if live is None or (live.labels, live.ends) != (scanned.labels, scanned.ends):
        return None
    return live if read_values(live) == read_values(scanned) else None


def _present(elements: list[Element | None]) -> list[Element]:
    if None in elements:
        raise ChangedError
    return [element for element in elements if element]
