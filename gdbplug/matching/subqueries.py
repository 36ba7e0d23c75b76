"""Counts the matches of a subquery for many outer matches at once.

First, each leaf of the pattern is folded into its neighbour: one pass over the relationships gives every
node of the graph the number of ways to fill that leaf. Most subqueries are then finished, with a count per
node. Whatever is left is joined to the outer matches one relationship or node at a time, and the last join
only adds up the sizes of its ranges, or has `range_counts` count them. A leaf is not folded if its
relationship could also fill another place in the pattern, since Cypher wants those to differ.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from gdbplug.graph.adjacency import offsets_of, stable_order
from gdbplug.graph.arrays import Ids, ids_where, mask_of
from gdbplug.graph.snapshot import Snapshot
from gdbplug.matching.range_counts import counted_totals
from gdbplug.matching.reachability import Paths
from gdbplug.matching.stopping import Stopped, check_time
from gdbplug.matching.subquery_joins import Bindings, PathJoin, RangeJoin, ranges_in
from gdbplug.matching.value_join import join_keys, value_join
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.elements import HasLabel, SameElement
from gdbplug.rules.expressions.subqueries import Subquery
from gdbplug.rules.model import PatternRelationship

if TYPE_CHECKING:
    from gdbplug.matching.evaluation import Frame

_LARGEST_COUNT = 2.0**62


class SubqueryMatcher:
    """Made once for a subquery and a graph. `blank` is a frame without rows.

    Given the `only` rows that it will be asked about, it folds nothing, so that it can list `matches`.
    """

    def __init__(self, subquery: Subquery, blank: "Frame", only: "Frame | None" = None) -> None:
        self._only = only.bindings if only else {}
        # No variable of a rule can hold a null character.
        links = [
            replace(it, name=it.name or f"\0{at}") for at, it in enumerate(subquery.pattern.relationships)
        ]
        self._relationships = blank.relationships.union(str(link.name) for link in links)
        self._blank, self._graph = replace(blank, relationships=self._relationships), blank.graph
        self._outer = subquery.variables
        self._rivals = {
            link: [it for it in links if it is not link and it.may_share_with(link)] for link in links
        }
        labels = [
            HasLabel(node.name, name) for node in subquery.pattern.nodes for name in sorted(node.labels)
        ]
        different = [
            SameElement(str(link.name), str(other.name), negated=True)
            for link in links
            for other in self._rivals[link]
            if str(link.name) < str(other.name) and not (link.length or other.length)
        ]
        # These three shrink as the plan is made.
        self._links = links
        self._nodes = [node.name for node in subquery.pattern.nodes if node.name in subquery.local]
        self._conditions: list[Expression] = [*labels, *different, *subquery.conditions]

        self._first_conditions = self._take_conditions(self._outer)
        # For a node variable: in how many ways each node of the graph fills it and the leaves folded into it.
        self._weights = {
            node: weights for node in self._nodes if (weights := self._fitting(node)) is not None
        }
        while only is None and self._fold_a_leaf():
            pass
        self._joins: list[RangeJoin | PathJoin] = []
        bound = set(self._outer)
        while self._links or self._nodes:
            self._joins.append(self._next_join(bound))
            self._joins[-1].conditions = self._take_conditions(bound)

    def counts(self, outer: "Frame", enough: int | None = None) -> np.ndarray:
        """For each row. The search for a row may end once it has `enough`."""
        totals = np.zeros(outer.size)
        frame, owners, weights = self._started(outer)
        wanted = None if enough is None else lambda rows: totals.take(rows) < enough
        for _, rows, counts in self._joined(0, frame, owners, weights, wanted, lists=False):
            if len(rows) == outer.size and rows is owners:
                totals += counts
            else:
                np.add.at(totals, rows, counts)
        return np.minimum(totals, _LARGEST_COUNT).astype(np.int64)

    def matches(self, outer: "Frame") -> Iterator[tuple[np.ndarray, "Frame"]]:
        """In chunks, the row of `outer` that each match is for, and the matches."""
        for frame, rows, _ in self._joined(0, *self._started(outer), None, lists=True):
            yield rows, frame

    def _started(self, outer: "Frame") -> tuple["Frame", np.ndarray, np.ndarray]:
        frame = replace(self._blank, deadline=outer.deadline)
        frame = frame.over({variable: outer.bindings[variable] for variable in self._outer}, outer.size)
        owners = frame.passing(self._first_conditions)
        frame = frame if len(owners) == frame.size else frame.taken(owners)
        weights = np.ones(frame.size)
        for variable in self._weights.keys() & set(self._outer):
            weights *= self._weights[variable].take(frame.bindings[variable])
        return frame, owners, weights

    def _joined(
        self,
        level: int,
        frame: "Frame",
        owners: np.ndarray,
        weights: np.ndarray,
        wanted: Callable[[np.ndarray], np.ndarray] | None,
        lists: bool,
    ) -> Iterator[tuple["Frame", np.ndarray, np.ndarray]]:
        """Rows that need no more joins, with their outer rows and how many matches each stands for."""
        if level == len(self._joins):
            yield frame, owners, weights
            return
        join = self._joins[level]
        if join is self._joins[-1] and isinstance(join, RangeJoin) and not lists:
            totals = counted_totals(join, frame) if join.conditions else join.totals(frame)
            if totals is not None:
                yield frame, owners, weights * totals
                return
        for rows, found, factors in join.extensions(frame, partial(wanted, owners) if wanted else None):
            check_time(frame.deadline)
            longer = frame.over({**frame.taken(rows).bindings, **found}, len(rows))
            kept = longer.passing(join.conditions)
            products = (weights.take(rows) * (1 if factors is None else factors)).take(kept)
            kept, products = kept.compress(products > 0), products.compress(products > 0)
            if len(kept):
                yield from self._joined(
                    level + 1, longer.taken(kept), owners[rows[kept]], products, wanted, lists
                )

    def _take_conditions(self, known: Iterable[str]) -> list[Expression]:
        names = set(known)
        ready = [each for each in self._conditions if names.issuperset(each.variables)]
        self._conditions = [each for each in self._conditions if not names.issuperset(each.variables)]
        return ready

    def _fitting(self, node: str) -> np.ndarray | None:
        if not (conditions := self._take_conditions([node])):
            return None
        labels = [each.name for each in conditions if isinstance(each, HasLabel) and each.name is not None]
        if len(labels) == len(conditions):
            return self._graph.nodes_with(frozenset(labels))
        count = self._graph.node_count
        everyone = self._blank.over({node: np.arange(count, dtype=np.int32)}, count)
        return mask_of(everyone.passing(conditions), count)

    def _fold_a_leaf(self) -> bool:
        for leaf in self._nodes:
            touching = [link for link in self._links if leaf in (link.source, link.target)]
            if len(touching) != 1 or touching[0].source == touching[0].target or self._rivals[touching[0]]:
                continue
            [link] = touching
            near = link.target if link.source == leaf else link.source
            allowed = set() if link.length else {near, leaf, link.name}
            about_it = (it for it in self._conditions if not {leaf, link.name}.isdisjoint(it.variables))
            if not all(allowed.issuperset(each.variables) for each in about_it):
                continue
            ways = self._ways_to(leaf, link, near)
            self._weights[near] = ways * self._weights[near] if near in self._weights else ways
            self._nodes.remove(leaf)
            self._links.remove(link)
            return True
        return False

    def _ways_to(self, leaf: str, link: PatternRelationship, near: str) -> np.ndarray:
        count, weights = self._graph.node_count, self._weights.get(leaf)
        if link.length:
            goals = np.ones(count, np.bool_) if weights is None else weights > 0
            return self._paths(link, near).reaching(goals, link.length)
        table = self._table(link, near, leaf)
        return np.bincount(table[near], None if weights is None else weights.take(table[leaf]), count).astype(
            float, copy=False
        )

    def _table(self, link: PatternRelationship, near: str, far: str) -> Bindings:
        """Each way to fill `link` that the conditions on it and its ends allow."""
        graph, ids = self._graph, typed_relationships(self._graph, link.types)
        sources, targets = graph.sources.take(ids), graph.targets.take(ids)
        if near == far:
            table = {near: sources[sources == targets], str(link.name): ids[sources == targets]}
        elif link.directed and graph.catalog.directed:
            table = {link.source: sources, link.target: targets, str(link.name): ids}
        else:
            back = sources != targets  # a loop matches once
            ends = np.append(sources, targets[back]), np.append(targets, sources[back])
            table = {near: ends[0], far: ends[1], str(link.name): np.append(ids, ids[back])}
        if near in self._outer and near in self._only:
            kept = mask_of(self._only[near], graph.node_count).take(table[near])
            table = {variable: ids.compress(kept) for variable, ids in table.items()}
        if not (conditions := self._take_conditions(table)):
            return table
        frame = self._blank.over(table, len(table[near]))
        return dict(frame.taken(frame.passing(conditions)).bindings)

    def _paths(self, link: PatternRelationship, start: str) -> Paths:
        paths = paths_over(self._blank, link.types)
        return paths if start == link.source else paths.reversed

    def _next_join(self, bound: set[str]) -> "RangeJoin | PathJoin":
        """Takes the join's part out of the plan's lists, and adds its variables to `bound`."""
        usable = [
            link
            for link in self._links
            if not bound.isdisjoint((link.source, link.target))
            and not (link.length and any(rival in self._links for rival in self._rivals[link]))
        ]
        if not usable:
            return self._node_join(bound)
        link = min(usable, key=lambda it: (bool(it.length), not bound.issuperset((it.source, it.target))))
        near, far = (link.source, link.target) if link.source in bound else (link.target, link.source)
        self._links.remove(link)
        is_new = far not in bound
        weights = self._weights.get(far) if is_new else None
        self._nodes = [node for node in self._nodes if node != far]
        bound.update((far, str(link.name)))
        if link.length:
            avoided = [str(rival.name) for rival in self._rivals[link]]
            return PathJoin(self._paths(link, near), link.length, near, far, weights, avoided)
        table, count = self._table(link, near, far), self._graph.node_count
        if is_new:
            order, offsets = stable_order(table[near], count), offsets_of(table[near], count)
            new = {name: table[name].take(order) for name in (far, str(link.name))}

            def by_node(frame: "Frame") -> tuple[np.ndarray, np.ndarray]:
                starts = offsets.take(frame.bindings[near])
                return starts, offsets[1:].take(frame.bindings[near]) - starts

            return RangeJoin(by_node, new, None if weights is None else weights.take(new[far]))

        def packed(ends: Mapping[str, Ids]) -> np.ndarray:
            return ends[near].astype(np.int64) * count + ends[far]

        order = stable_order(pairs := packed(table), count**2)
        pairs = pairs.take(order)
        relationships = {str(link.name): table[str(link.name)].take(order)}
        return RangeJoin(lambda frame: ranges_in(pairs, packed(frame.bindings)), relationships, None)

    def _node_join(self, bound: set[str]) -> RangeJoin:
        """A node that no relationship leads to is looked up by all the values that conditions give it."""
        keys = {node: join_keys(self._conditions, node, bound) for node in self._nodes}
        node = next((node for node in self._nodes if keys[node]), self._nodes[0])
        self._nodes.remove(node)
        bound.add(node)
        self._conditions = [each for each in self._conditions if each not in keys[node]]
        weights = self._weights.get(node, np.ones(self._graph.node_count))
        nodes = ids_where(weights > 0)
        return value_join(self._blank.over({node: nodes}, len(nodes)), list(keys[node].values()), weights)


def typed_relationships(graph: Snapshot, types: frozenset[str]) -> Ids:
    """The relationships with one of `types`, ascending. No types means all."""
    if len(types) < 2:
        return graph.relationships_of(min(types, default=None))
    return ids_where(
        np.array([name in types for name in graph.catalog.types], np.bool_).take(graph.type_codes)
    )


def paths_over(frame: "Frame", types: frozenset[str]) -> Paths:
    graph = frame.graph
    if not graph.catalog.directed:
        raise Stopped("paths of variable length need a directed graph")

    def build() -> Paths:
        ids = typed_relationships(graph, types)
        return Paths(graph.node_count, graph.sources.take(ids), graph.targets.take(ids), ids)

    return frame.memo.get(("paths", types), build)
