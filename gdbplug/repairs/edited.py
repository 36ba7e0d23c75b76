"""The snapshot as it would be after some edits."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gdbplug.graph.arrays import Codes, ids_where
from gdbplug.graph.columns import Column
from gdbplug.graph.dictionary import ABSENT, MISSING, Dictionary
from gdbplug.graph.encoding import Encoder
from gdbplug.graph.snapshot import Snapshot
from gdbplug.graph.values import Kind, Value, kind_of
from gdbplug.repairs.elements import Elements
from gdbplug.repairs.model import Action, Edit

_Cells = dict[str, dict[int, Value]]  # by key and row


class Editor:
    """Prepared once for all the edits, so that trying a choice of them is quick."""

    def __init__(self, elements: Elements, edits: Sequence[Edit]) -> None:
        self._elements = elements
        written = [value for edit in edits for value in _new_values(edit).values()]
        self._graph, codes = _with_values(elements.graph, written)
        self._codes = dict(zip(map(id, written), codes.tolist(), strict=True))

    def after(self, edits: Sequence[Edit]) -> Snapshot:
        graph, node_rows, link_rows = self._graph, self._elements.node_rows, self._elements.link_rows
        sources, targets = graph.sources.copy(), graph.targets.copy()
        kept_nodes, kept_links = np.ones(graph.node_count, np.bool_), np.ones(len(sources), np.bool_)
        of_nodes: _Cells = defaultdict(dict)
        of_links: _Cells = defaultdict(dict)
        labels = {}
        for edit in edits:
            is_link = bool(edit.element.ends)
            row = (link_rows if is_link else node_rows)[edit.element.id]
            for key, value in _new_values(edit).items():
                (of_links if is_link else of_nodes)[key][row] = value
            if edit.action is Action.LABEL:
                labels[row] = frozenset({*edit.element.labels, edit.value})
            elif edit.action is Action.MOVE:
                sources[row], targets[row] = (node_rows[end] for end in edit.ends)
            elif edit.action is Action.DELETE:
                (kept_links if is_link else kept_nodes)[row] = False
        label_sets, label_codes = _relabelled(graph, labels)
        catalog = replace(
            graph.catalog,
            label_sets=label_sets,
            label_set_counts=_counts(label_codes[kept_nodes], len(label_sets)),
            type_counts=_counts(graph.type_codes[kept_links], len(graph.catalog.types)),
            node_properties=_kinds(graph.catalog.node_properties, of_nodes),
            relationship_properties=_kinds(graph.catalog.relationship_properties, of_links),
        )
        edited = replace(
            graph,
            catalog=catalog,
            label_codes=label_codes,
            sources=sources,
            targets=targets,
            node_columns=self._columns(graph.node_columns, of_nodes, graph.node_count),
            relationship_columns=self._columns(graph.relationship_columns, of_links, len(sources)),
        )
        if kept_nodes.all() and kept_links.all():
            return edited
        return edited.take(ids_where(kept_nodes), ids_where(kept_links))

    def _columns(self, columns: Mapping[str, Column], cells: _Cells, size: int) -> dict[str, Column]:
        edited = dict(columns)
        for key, values in cells.items():
            old = columns.get(key) or Column(size, np.full(size, MISSING, np.int32))
            codes, floats = old.dense().copy(), old.floats_at(np.arange(size, dtype=np.int32))
            codes[list(values)] = [self._codes[id(value)] for value in values.values()]
            floats[list(values)] = [
                float in map(type, it if type(it) in (list, tuple) else (it,)) for it in values.values()
            ]
            edited[key] = Column(size, codes).with_floats(floats)
        return edited


def _new_values(edit: Edit) -> dict[str, Value]:
    if edit.action is Action.SWAP:
        return dict(zip(edit.keys, (edit.element.properties[key] for key in edit.keys[::-1]), strict=True))
    return dict.fromkeys(edit.keys, edit.value)


def _with_values(graph: Snapshot, values: list[Value]) -> tuple[Snapshot, Codes]:
    """The same graph with a dictionary that has these values, and their codes."""
    codes = graph.values.codes_of(values)
    if ABSENT not in codes:
        return graph, codes
    dictionary, recode, codes = extended_dictionary(graph, values)
    nodes, links = (
        {key: column.recoded(recode) for key, column in columns.items()}
        for columns in (graph.node_columns, graph.relationship_columns)
    )
    return replace(graph, values=dictionary, node_columns=nodes, relationship_columns=links), codes


def extended_dictionary(graph: Snapshot, more: list[Value]) -> tuple[Dictionary, Codes, Codes]:
    """A dictionary with `more` values, a table from old codes to new ones, and the codes of `more`."""
    old, encoder = graph.values, Encoder()
    assert isinstance(old, Dictionary)
    known = [encoder.encode(part)[0] for part in (*old.segments, old.objects, old.unequal[::-1]) if len(part)]
    fresh = np.full(len(more), MISSING, np.int32)
    if present := [value for value in more if value is not None]:
        fresh[[value is not None for value in more]] = encoder.encode(present)[0]
    values, final = encoder.finish()
    return values, final[np.concatenate([*known, [MISSING]])], final[fresh]


def _relabelled(
    graph: Snapshot, labels: Mapping[int, frozenset[str]]
) -> tuple[tuple[frozenset[str], ...], Codes]:
    old = graph.catalog.label_sets
    numbers = {each: code for code, each in enumerate(sorted({*old, *labels.values()}, key=sorted))}
    codes = np.array([numbers[each] for each in old], np.int32)[graph.label_codes]
    codes[list(labels)] = [numbers[each] for each in labels.values()]
    return tuple(numbers), codes


def _counts(codes: Codes, size: int) -> tuple[int, ...]:
    return tuple(np.bincount(codes, minlength=size).tolist())


def _kinds(known: Mapping[str, frozenset[Kind]], cells: _Cells) -> dict[str, frozenset[Kind]]:
    more = {key: known.get(key, frozenset()).union(map(kind_of, it.values())) for key, it in cells.items()}
    return dict(sorted({**known, **more}.items()))
