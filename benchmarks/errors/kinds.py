"""The kinds of error: what is eligible for each, and what is done to it. Nothing here knows of any rule."""

import random
import re
import string
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import permutations
from typing import NamedTuple

import numpy as np

from benchmarks.errors.edits import InjectedError, Link, LinkChange, ValueChange
from gdbplug.graph.arrays import Ids, ids_where
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.names import words
from gdbplug.graph.ordering import compare
from gdbplug.graph.snapshot import Snapshot
from gdbplug.graph.values import Kind, Value, kind_of

_NEARLY_ALL = 0.99
_NAMES_OF_IDENTIFIERS = frozenset({"id", "key", "code", "no", "year"})
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Eligible(NamedTuple):
    """Nodes of one label, or relationships of one type, that can take an error in the same way."""

    rows: Ids  # relationships come after the nodes
    damage: Callable[[int], InjectedError]


class Cells(NamedTuple):
    """One property of one label or type."""

    key: str
    rows: Ids  # those that have it; relationships come after the nodes
    codes: Ids
    share: float  # of the label or type


@dataclass
class Injector:
    graph: Snapshot
    rng: random.Random

    def duplicate(self) -> Iterator[Eligible]:
        return (Eligible(nodes, self._copied) for nodes in self._by_label)

    def misspelt_duplicate(self) -> Iterator[Eligible]:
        def damage(key: str, node: int) -> InjectedError:
            error, true = self._copied(node), self._value(node, key)
            change = ValueChange(self._copy_id(node), None, key, true, self._misspelt(true))
            return replace(error, values=(change,))

        for key, rows in self._of_kind(Kind.STRING):
            yield Eligible(rows[rows < self.graph.node_count], partial(damage, key))

    def missing_relationship(self) -> Iterator[Eligible]:
        def damage(row: int) -> InjectedError:
            return self._relinked(row, self._link(row), None)

        for rows, _, degrees in self._degrees():
            if np.mean(degrees == 1) >= _NEARLY_ALL:
                yield Eligible(rows, damage)

    def second_relationship(self) -> Iterator[Eligible]:
        def damage(far_end: str, row: int) -> InjectedError:
            return self._relinked(row, None, self._moved(row, far_end, same_label=True))

        for rows, far_end, degrees in self._degrees():
            if degrees.max() == 1:
                yield Eligible(self._with_peers(rows, far_end), partial(damage, far_end))

    def reversed(self) -> Iterator[Eligible]:
        def damage(row: int) -> InjectedError:
            link = self._link(row)
            return self._relinked(row, link, Link(link.target, link.type, link.source))

        for rows in self._by_type:
            yield Eligible(rows[self._ends(rows, "source") != self._ends(rows, "target")], damage)

    def wrong_label_end(self) -> Iterator[Eligible]:
        if len(self._by_label) > 1:
            yield from self._moved_ends(same_label=False)

    def other_end(self) -> Iterator[Eligible]:
        return self._moved_ends(same_label=True)

    def parallel(self) -> Iterator[Eligible]:
        return (
            Eligible(rows, lambda row: self._relinked(row, None, self._link(row))) for rows in self._by_type
        )

    def missing_label(self) -> Iterator[Eligible]:
        def damage(labels: list[str], node: int) -> InjectedError:
            return InjectedError(
                frozenset([self._ids[node]]), lost_label=(self._ids[node], self.rng.choice(labels))
            )

        for labels, nodes in zip(self.graph.catalog.label_sets, self._by_label, strict=True):
            if labels:
                yield Eligible(nodes, partial(damage, sorted(labels)))

    def number_as_text(self) -> Iterator[Eligible]:
        for key, rows in self._of_kind(Kind.INTEGER, Kind.FLOAT):
            yield Eligible(rows, partial(self._changed, key, str))

    def missing_property(self) -> Iterator[Eligible]:
        for cells in self._cells:
            if cells.share >= _NEARLY_ALL:
                yield Eligible(cells.rows, partial(self._changed, cells.key, lambda _: None))

    def swapped_dates(self) -> Iterator[Eligible]:
        def damage(keys: tuple[str, str], row: int) -> InjectedError:
            early, late = (self._value(row, key) for key in keys)
            first, second = (
                self._changed(keys[0], lambda _: late, row),
                self._changed(keys[1], lambda _: early, row),
            )
            return replace(first, values=first.values + second.values)

        dates = [(cells.key, found) for cells in self._cells if (found := self._dates(cells))]
        for (one, early), (other, late) in permutations(dates, 2):
            orders = {row: compare(early[row], late[row]) for row in early.keys() & late.keys()}
            if orders and np.mean([order in (-1, 0) for order in orders.values()]) >= _NEARLY_ALL:
                rows = sorted(row for row, order in orders.items() if order == -1)
                yield Eligible(np.array(rows, np.int32), partial(damage, (one, other)))

    def times_1000(self) -> Iterator[Eligible]:
        """A measure is a number that is neither a flag nor named as an identifier."""
        zero = self.graph.values.codes_of([0])[0]
        for cells in self._cells:
            if words(cells.key)[-1] not in _NAMES_OF_IDENTIFIERS and len(np.unique(cells.codes)) > 2:
                is_number = np.isin(self.graph.values.kinds(cells.codes), (Kind.INTEGER, Kind.FLOAT))
                rows = cells.rows[is_number & (cells.codes != zero)]
                yield Eligible(rows, partial(self._changed, cells.key, lambda number: number * 1000))

    def typo(self) -> Iterator[Eligible]:
        return (
            Eligible(rows, partial(self._changed, key, self._mistyped))
            for key, rows in self._of_kind(Kind.STRING)
        )

    def other_value(self) -> Iterator[Eligible]:
        def damage(cells: Cells, row: int) -> InjectedError:
            others = cells.rows[cells.codes != cells.codes[np.searchsorted(cells.rows, row)]]
            return self._changed(cells.key, lambda _: self._value(self._pick(others), cells.key), row)

        for cells in self._cells:
            if np.ptp(cells.codes):
                yield Eligible(cells.rows, partial(damage, cells))

    @cached_property
    def _ids(self) -> list[str]:
        return list(self.graph.node_ids.to_pylist())

    @cached_property
    def _by_label(self) -> list[Ids]:
        return [
            ids_where(self.graph.label_codes == code) for code in range(len(self.graph.catalog.label_sets))
        ]

    @cached_property
    def _by_type(self) -> list[Ids]:
        return [
            self.graph.relationships_of(name) + self.graph.node_count for name in self.graph.catalog.types
        ]

    @cached_property
    def _cells(self) -> list[Cells]:
        graph, found = self.graph, []
        owners = [(rows, 0, graph.node_columns) for rows in self._by_label]
        owners += [(rows, graph.node_count, graph.relationship_columns) for rows in self._by_type]
        for rows, first, columns in owners:
            for key, column in columns.items():
                codes = column.at(rows - first)
                if (has := codes != MISSING).any():
                    found.append(Cells(key, rows[has], codes[has], float(has.mean())))
        return found

    def _of_kind(self, *kinds: Kind) -> Iterator[tuple[str, Ids]]:
        """Texts so long that the snapshot keeps only their digests are left out."""
        values = self.graph.values
        plain = len(values) - len(getattr(values, "objects", ()))
        for cells in self._cells:
            yield cells.key, cells.rows[np.isin(values.kinds(cells.codes), kinds) & (cells.codes < plain)]

    def _dates(self, cells: Cells) -> dict[int, Value]:
        def is_date(value: Value) -> bool:
            if isinstance(value, str):
                return bool(_ISO_DATE.match(value))
            return kind_of(value) in (Kind.DATE, Kind.LOCAL_DATETIME, Kind.DATETIME)

        if not any(map(is_date, self.graph.values.decode(cells.codes[:20]))):
            return {}
        decoded = zip(cells.rows.tolist(), self.graph.values.decode(cells.codes), strict=True)
        return {row: value for row, value in decoded if is_date(value)}

    def _degrees(self) -> Iterator[tuple[Ids, str, Ids]]:
        """For each label, type and direction: the relationships, their far end, and the nodes' degrees."""
        graph = self.graph
        for rows in self._by_type:
            for near_end, far_end in (("source", "target"), ("target", "source")):
                near = self._ends(rows, near_end)
                degrees = np.bincount(near, minlength=graph.node_count)
                for code in np.unique(graph.label_codes[near]).tolist():
                    yield rows[graph.label_codes[near] == code], far_end, degrees[self._by_label[code]]

    def _ends(self, rows: Ids, end: str) -> Ids:
        return (self.graph.sources if end == "source" else self.graph.targets)[rows - self.graph.node_count]

    def _with_peers(self, rows: Ids, end: str) -> Ids:
        """The relationships whose `end` is not the only node of its label."""
        sizes = np.array(self.graph.catalog.label_set_counts)
        return rows[sizes[self.graph.label_codes[self._ends(rows, end)]] > 1]

    def _moved_ends(self, same_label: bool) -> Iterator[Eligible]:
        def damage(end: str, row: int) -> InjectedError:
            return self._relinked(row, self._link(row), self._moved(row, end, same_label))

        for rows in self._by_type:
            for end in ("source", "target"):
                yield Eligible(self._with_peers(rows, end) if same_label else rows, partial(damage, end))

    def _moved(self, row: int, end: str, same_label: bool) -> Link:
        node, labels = self._ends(np.array([row]), end)[0], self.graph.label_codes
        choices = self._by_label[labels[node]] if same_label else ids_where(labels != labels[node])
        return self._link(row)._replace(**{end: self._ids[self._pick(choices[choices != node])]})

    def _pick(self, rows: Ids) -> int:
        return int(rows[self.rng.randrange(len(rows))])

    def _link(self, row: int) -> Link:
        graph, at = self.graph, row - self.graph.node_count
        return Link(
            self._ids[graph.sources[at]],
            graph.catalog.types[graph.type_codes[at]],
            self._ids[graph.targets[at]],
        )

    def _relinked(self, row: int, true: Link | None, wrong: Link | None) -> InjectedError:
        ends = frozenset(end for link in (true, wrong) if link for end in (link.source, link.target))
        return InjectedError(ends, links=(LinkChange(row - self.graph.node_count, true, wrong),))

    def _copy_id(self, node: int) -> str:
        return f"{self._ids[node]}-copy"

    def _copied(self, node: int) -> InjectedError:
        """Each relationship goes to the copy at the toss of a coin."""
        graph, original, copy = self.graph, self._ids[node], self._copy_id(node)
        moved = []
        for at in np.flatnonzero((graph.sources == node) | (graph.targets == node)).tolist():
            if self.rng.random() < 0.5:
                link = self._link(at + graph.node_count)
                end = "source" if link.source == original else "target"
                moved.append(LinkChange(at, link, link._replace(**{end: copy})))
        return InjectedError(frozenset([original, copy]), links=tuple(moved), duplicate=(original, copy))

    def _value(self, row: int, key: str) -> Value:
        graph = self.graph
        if row < graph.node_count:
            return graph.node_values(key, np.array([row]))[0]
        return graph.relationship_values(key, np.array([row - graph.node_count]))[0]

    def _changed(self, key: str, change: Callable[[Value], Value], row: int) -> InjectedError:
        true, first_link = self._value(row, key), self.graph.node_count
        if row < first_link:
            return InjectedError(
                frozenset([self._ids[row]]), (ValueChange(self._ids[row], row, key, true, change(true)),)
            )
        link = self._link(row)
        return InjectedError(
            frozenset([link.source, link.target]),
            (ValueChange(link, row - first_link, key, true, change(true)),),
        )

    def _mistyped(self, text: str) -> str:
        """A typo, other letter case or a stray space, each as likely."""
        recased = [other for other in (text.upper(), text.lower()) if other != text]
        way = self.rng.randrange(3)
        if way == 0 and recased:
            return self.rng.choice(recased)
        return self.rng.choice([f" {text}", f"{text} "]) if way == 1 else self._misspelt(text)

    def _misspelt(self, text: str) -> str:
        """One character is dropped, added, replaced, or swapped with the next."""
        while True:
            at = self.rng.randrange(max(1, len(text)))
            here = text[at : at + 1]
            alike = (
                string.digits
                if here.isdigit()
                else string.ascii_uppercase
                if here.isupper()
                else string.ascii_lowercase
            )
            head, tail, other = text[:at], text[at + 1 :], self.rng.choice(alike)
            wrong = head + self.rng.choice(
                [tail, other + here + tail, other + tail, tail[:1] + here + tail[1:]]
            )
            if wrong and wrong != text:
                return wrong


KINDS: dict[str, Callable[[Injector], Iterator[Eligible]]] = {
    method.__name__: method
    for method in (
        Injector.duplicate,
        Injector.misspelt_duplicate,
        Injector.missing_relationship,
        Injector.second_relationship,
        Injector.reversed,
        Injector.wrong_label_end,
        Injector.parallel,
        Injector.missing_label,
        Injector.number_as_text,
        Injector.missing_property,
        Injector.swapped_dates,
        Injector.times_1000,
        Injector.typo,
        Injector.other_value,
        Injector.other_end,
    )
}
