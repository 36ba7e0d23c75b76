"""What an injected error changes, and the snapshot that results."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gdbplug.graph.arrays import Codes, Ids
from gdbplug.graph.columns import Column
from gdbplug.graph.snapshot import Snapshot, take_columns
from gdbplug.graph.values import Kind, Value, kind_of
from gdbplug.repairs.edited import extended_dictionary


class Link(NamedTuple):
    source: str
    type: str
    target: str


class ValueChange(NamedTuple):
    holder: str | Link  # a node's id, or a relationship
    row: int | None  # of the holder in the undamaged graph; None for a duplicate node
    key: str
    true: Value
    wrong: Value  # None if it was removed


class LinkChange(NamedTuple):
    row: int  # in the undamaged graph: the relationship that was changed, or whose properties were copied
    true: Link | None  # None if it was added
    wrong: Link | None  # None if it was removed


@dataclass(frozen=True)
class InjectedError:
    """One error, with all that it takes to put it right."""

    nodes: frozenset[str]  # naming any of these finds the error
    values: tuple[ValueChange, ...] = ()
    links: tuple[LinkChange, ...] = ()
    lost_label: tuple[str, str] | None = None  # the node, and the label
    duplicate: tuple[str, str] | None = None  # the original, and its copy

    def __str__(self) -> str:
        if self.duplicate:
            return f"{self.duplicate[0]} copied, {len(self.links)} relationships moved"
        told = [f"{each.holder} {each.key}: {each.true!r} became {each.wrong!r}" for each in self.values]
        told += [
            f"{each.true and tuple(each.true)} became {each.wrong and tuple(each.wrong)}"
            for each in self.links
        ]
        return "; ".join(told) if told else "{} lost the label {}".format(*self.lost_label or ())


def with_errors(graph: Snapshot, errors: Sequence[InjectedError]) -> Snapshot:
    """Copies and added relationships come last. Other nodes keep their rows."""
    ids = graph.node_ids.to_pylist()
    copies = [error.duplicate for error in errors if error.duplicate]
    rows = {node: row for row, node in enumerate([*ids, *(copy for _, copy in copies)])}
    node_origins = np.array([*range(len(ids)), *(rows[original] for original, _ in copies)], np.int32)
    label_sets, label_codes = _labels(graph, node_origins, errors, rows)
    origins, sources, targets, kept = _relationships(graph, errors, rows)

    changes = [change for error in errors for change in error.values]
    values, recode, wrong_codes = extended_dictionary(graph, [change.wrong for change in changes])
    of_nodes = _Cells(
        take_columns(graph.node_columns, None, node_origins), graph.catalog.node_properties, recode
    )
    of_links = _Cells(
        take_columns(graph.relationship_columns, None, origins), graph.catalog.relationship_properties, recode
    )
    for change, code in zip(changes, wrong_codes.tolist(), strict=True):
        if isinstance(change.holder, Link):
            of_links.set(int(np.searchsorted(kept, change.row or 0)), change, code)
        else:
            of_nodes.set(rows[change.holder], change, code)

    type_codes = graph.type_codes[origins]
    catalog = replace(
        graph.catalog,
        label_sets=label_sets,
        label_set_counts=tuple(np.bincount(label_codes).tolist()),
        type_counts=tuple(np.bincount(type_codes, minlength=len(graph.catalog.types)).tolist()),
        node_properties=of_nodes.kinds,
        relationship_properties=of_links.kinds,
    )
    node_ids = pa.array(list(rows), graph.node_ids.type)
    return Snapshot(
        catalog, values, node_ids, label_codes, sources, targets, type_codes, of_nodes.done(), of_links.done()
    )


def _labels(
    graph: Snapshot, origins: Ids, errors: Sequence[InjectedError], rows: Mapping[str, int]
) -> tuple[tuple[frozenset[str], ...], Codes]:
    labels = [graph.catalog.label_sets[code] for code in graph.label_codes[origins].tolist()]
    for node, label in (error.lost_label for error in errors if error.lost_label):
        labels[rows[node]] -= {label}
    codes = {label_set: code for code, label_set in enumerate(sorted(Counter(labels), key=sorted))}
    return tuple(codes), np.array([codes[each] for each in labels], np.int32)


def _relationships(
    graph: Snapshot, errors: Sequence[InjectedError], rows: Mapping[str, int]
) -> tuple[Ids, Ids, Ids, Ids]:
    """Each relationship's row in the undamaged graph, its two ends, and the undamaged rows that remain."""
    table = np.stack([np.arange(graph.relationship_count, dtype=np.int32), graph.sources, graph.targets])
    remains, added = np.ones(graph.relationship_count, np.bool_), []
    for row, true, wrong in (change for error in errors for change in error.links):
        if wrong is None:
            remains[row] = False
        elif true is None:
            added.append((row, rows[wrong.source], rows[wrong.target]))
        else:
            table[1:, row] = rows[wrong.source], rows[wrong.target]
    kept = table[:, remains]
    origins, sources, targets = np.hstack([kept, np.array(added, np.int32).reshape(-1, 3).T])
    return (
        np.ascontiguousarray(origins),
        np.ascontiguousarray(sources),
        np.ascontiguousarray(targets),
        kept[0],
    )


class _Cells:
    """The columns of nodes or of relationships, while they are edited."""

    def __init__(
        self, columns: dict[str, Column], kinds: Mapping[str, frozenset[Kind]], recode: Codes
    ) -> None:
        self.kinds = dict(kinds)
        self._columns = {key: column.recoded(recode) for key, column in columns.items()}
        self._edits: dict[str, dict[int, int]] = defaultdict(dict)
        self._floats: set[tuple[str, int]] = set()

    def set(self, row: int, change: ValueChange, code: int) -> None:
        self._edits[change.key][row] = code
        if type(change.wrong) is float:
            self._floats.add((change.key, row))
        if change.wrong is not None:
            self.kinds[change.key] |= {kind_of(change.wrong)}

    def done(self) -> dict[str, Column]:
        for key, edits in self._edits.items():
            old = self._columns[key]
            codes, floats = old.dense().copy(), old.floats_at(np.arange(old.size))
            codes[list(edits)] = list(edits.values())
            floats[list(edits)] = [(key, row) in self._floats for row in edits]
            self._columns[key] = Column.from_present(
                old.size, *Column(old.size, codes).present()
            ).with_floats(floats)
        return self._columns
