"""Reads from Neo4j only what some rules can match, so that checking gives what a whole read would."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gdbplug.checking.selection import selection_for
from gdbplug.checking.warnings import doubts_properties
from gdbplug.database.connection import Database
from gdbplug.database.named_later import NamedLater
from gdbplug.database.survey import size_of
from gdbplug.graph.batches import Selection
from gdbplug.graph.catalog import Catalog
from gdbplug.rules.expressions.footprint import united
from gdbplug.rules.expressions.subqueries import Subquery
from gdbplug.rules.model import Rule


def read_footprint(database: Database, rules: Sequence[Rule]) -> NamedLater | None:
    """None if the whole graph should be read instead."""
    if not size_of(database).is_large:
        return None
    part = NamedLater(database, footprint_selection(rules))
    graph = part.graph
    if not stands_for_whole(graph.catalog, rules):
        return None
    catalog = knowing_types(graph.catalog, part.selection)
    if catalog is not graph.catalog:
        new_codes = np.array(list(map(catalog.types.index, graph.catalog.types)), np.int32)
        part.graph = replace(graph, catalog=catalog, type_codes=new_codes[graph.type_codes])
    return part


def stands_for_whole(part: Catalog, rules: Sequence[Rule]) -> bool:
    """Whether checking this part of a graph gives the warnings that checking all of it would.

    A part cannot tell an empty graph from an unlabelled one, or a misplaced property from an absent one.
    """
    is_telling = bool(part.node_count or part.vocabulary.labels)
    return is_telling and not any(doubts_properties(rule, part) for rule in rules)


def footprint_selection(rules: Sequence[Rule]) -> Selection:
    read = united(rule.footprint for rule in rules)
    any_node = any(any(_takes_any_node(rule)) for rule in rules)
    return replace(
        selection_for(rules),
        labels=None if any_node else read.labels,
        types=None if read.any_type else read.types,
        captions=False,
    )


def _takes_any_node(rule: Rule) -> Iterator[bool]:
    """For each variable, whether it has no label. The nodes along a path have none either."""
    yield from (not node.labels for node in rule.pattern.nodes)
    for condition in rule.conditions:
        for inner in condition.walk():
            if isinstance(inner, Subquery):
                yield from (not node.labels for node in inner.pattern.nodes if node.name in inner.local)
                yield from (link.length is not None for link in inner.pattern.relationships)


def knowing_types(catalog: Catalog, selection: Selection) -> Catalog:
    """A type that joins only other nodes is still one that the graph has, so no rule is warned of it."""
    types = catalog.vocabulary.types & (selection.types or frozenset())
    if types.issubset(catalog.types):
        return catalog
    counts = dict.fromkeys(types, 0) | dict(zip(catalog.types, catalog.type_counts, strict=True))
    names = tuple(sorted(counts))
    return replace(catalog, types=names, type_counts=tuple(map(counts.__getitem__, names)))
