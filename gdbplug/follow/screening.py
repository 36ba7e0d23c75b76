"""Quickly finds a region's violations, but not its findings, for rules on one node or one relationship.

Most mined rules are of that kind, and most changes break none of them. Their matches need no search, so the
conditions are evaluated directly, which costs a fraction of planning a check. Rules with the same region
share its decoded values.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.follow.graph import ChangingGraph, Version
from gdbplug.follow.region_shards import RegionRows, region_snapshot
from gdbplug.follow.rule_structure import RuleStructure
from gdbplug.graph.arrays import Ids, Mask, ids_where, joined
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.snapshot import Snapshot
from gdbplug.graph.values import Value
from gdbplug.matching.evaluation import Frame, Memo
from gdbplug.matching.stopping import Stopped
from gdbplug.matching.subqueries import typed_relationships
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.membership import In
from gdbplug.rules.expressions.null_test import IsNull
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.model import Pattern, Rule

# Larger regions are rarely shared, and are not worth their memory.
_MOST_NODES_TO_SHARE = 10_000


class Judged(NamedTuple):
    """Rows of the changing graph."""

    matching: list[Ids]  # for each node variable, what it takes in the matches that satisfy WHERE
    violating: Ids


class Screen:
    """For one batch of changes."""

    def __init__(self, graph: ChangingGraph, time_budget: float | None) -> None:
        self._graph, self._time_budget = graph, time_budget
        self._regions: dict[Hashable, tuple[Snapshot, Memo]] = {}

    def judge(
        self, rule: Rule, structure: RuleStructure, version: Version, rows: RegionRows
    ) -> Judged | None:
        """None leaves it to the checker. All the rows must be present in that version."""
        pattern = rule.pattern
        if not _is_one_element(pattern):
            return None
        region, memo = self._region(structure, version, rows)
        matches = _matches(pattern, region, rows)
        relationships, size = frozenset(pattern.relationship_names), len(matches[pattern.nodes[0].name])
        name = None if structure.has_halo else pattern
        frame = Frame(region, memo, Deadline.after(self._time_budget), relationships, matches, size, name)
        try:
            chosen = _passing(frame, rule.premises)
            frame = frame if len(chosen) == size else frame.taken(chosen)
            failing = np.delete(chosen, _passing(frame, rule.conclusions)) if len(chosen) else chosen
        except Stopped:
            return None
        nodes = [rows.nodes.take(matches[node.name]) for node in pattern.nodes]
        return Judged([each.take(chosen) for each in nodes], joined([each.take(failing) for each in nodes]))

    def _region(self, structure: RuleStructure, version: Version, rows: RegionRows) -> tuple[Snapshot, Memo]:
        keys = structure.node_keys, structure.relationship_keys
        key = id(version), rows.nodes.tobytes(), rows.relationships.tobytes(), keys
        if key in self._regions:
            return self._regions[key]
        region = (
            region_snapshot(self._graph, version, RegionRows(rows.nodes, rows.relationships), *keys),
            Memo(),
        )
        if len(rows.nodes) <= _MOST_NODES_TO_SHARE:
            self._regions[key] = region
        return region


def _passing(frame: Frame, conditions: Iterable[Expression]) -> np.ndarray:
    passed = np.ones(frame.size, np.bool_)
    for condition in conditions:
        passed &= _is_true(frame, condition)
    return np.flatnonzero(passed)


def _is_true(frame: Frame, condition: Expression) -> Mask:
    """Equal values have equal codes, so the commonest tests need no value decoded."""
    match condition:
        case IsNull(Property(variable, key), negated):
            return np.equal(frame.codes(variable, key) != MISSING, negated)
        case Comparison(Property() as left, Operator.EQ, Property() as right):
            codes = frame.codes(left.variable, left.key)
            return np.logical_and(codes >= 0, codes == frame.codes(right.variable, right.key))
        case Comparison(Property(variable, key), Operator.EQ, Constant(value)):
            return _is_among(frame, variable, key, [value])
        case In(Property(variable, key), Constant(items)):
            return _is_among(frame, variable, key, items)
    return frame.is_true(condition)


def _is_among(frame: Frame, variable: str, key: str, values: Sequence[Value]) -> Mask:
    return np.isin(frame.codes(variable, key), frame.graph.values.codes_of(values), kind="sort")


def _is_one_element(pattern: Pattern) -> bool:
    arrows = [each.directed and each.source != each.target for each in pattern.relationships]
    return (len(pattern.nodes), arrows) in ((1, []), (2, [True]))


def _matches(pattern: Pattern, region: Snapshot, rows: RegionRows) -> dict[str, Ids]:
    """Unnamed parallel relationships repeat a match, which does no harm."""
    in_scope = True if rows.scope is None else np.isin(rows.nodes, rows.scope)
    allowed = {node.name: region.nodes_with(node.labels) & in_scope for node in pattern.nodes}
    if not pattern.relationships:
        return {name: ids_where(nodes) for name, nodes in allowed.items()}
    [link] = pattern.relationships
    ids = typed_relationships(region, link.types)
    sources, targets = region.sources.take(ids), region.targets.take(ids)
    kept = allowed[link.source].take(sources) & allowed[link.target].take(targets) & (sources != targets)
    columns = {link.source: sources, link.target: targets} | ({link.name: ids} if link.name else {})
    return {name: column.compress(kept) for name, column in columns.items()}
