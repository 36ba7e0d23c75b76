"""Finds a subquery's node by its values, as in `EXISTS { (c:Country) WHERE c.code = toUpper(a.country) }`.

The nodes that could fill it are sorted once by those values. Each partial match then goes on with one range
of them, so no pair with different values is ever tried.
"""

from collections.abc import Callable, Iterable, Sequence, Set
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gdbplug.graph.adjacency import stable_order
from gdbplug.graph.arrays import Codes
from gdbplug.graph.dictionary import MISSING
from gdbplug.matching.grouping import group_ids, joint_ids
from gdbplug.matching.subquery_joins import RangeJoin, ranges_in
from gdbplug.matching.vectors import encoded
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.terms import Property

if TYPE_CHECKING:
    from gdbplug.matching.evaluation import Frame


class JoinKey(NamedTuple):
    """The two sides of an equality."""

    own: Expression  # on the node to be found
    given: Expression  # on variables that are bound


def join_keys(conditions: Iterable[Expression], node: str, bound: Set[str]) -> dict[Expression, JoinKey]:
    """By the condition that each stands for."""
    return {
        condition: JoinKey(own, given)
        for condition in conditions
        if isinstance(condition, Comparison) and condition.operator is Operator.EQ
        for own, given in (condition.children, condition.children[::-1])
        if own.variables == (node,) and bound >= set(given.variables)
    }


def value_join(candidates: "Frame", keys: Sequence[JoinKey], weights: np.ndarray) -> RangeJoin:
    """`candidates` binds just the node to be found. Without keys, each partial match takes them all."""
    [(node, nodes)] = candidates.bindings.items()
    coded = [_coded(candidates, key) for key in keys]
    rows = np.arange(len(nodes))
    for codes, _ in coded:
        rows = rows.compress(codes.take(rows) >= 0)
    rows = rows.take(stable_order(*group_ids([codes.take(rows) for codes, _ in coded], len(rows))))
    columns = [codes.take(rows) for codes, _ in coded]

    def ranges(frame: "Frame") -> tuple[np.ndarray, np.ndarray]:
        wanted = [codes_in(frame) for _, codes_in in coded]
        if len(keys) == 1:
            return ranges_in(columns[0], wanted[0])
        if not keys:
            return np.zeros(frame.size, np.int64), np.full(frame.size, len(rows))
        return ranges_in(*joint_ids([columns, wanted], [len(rows), frame.size])[0])

    nodes = nodes.take(rows)
    return RangeJoin(ranges, {node: nodes}, weights.take(nodes))


def _coded(candidates: "Frame", key: JoinKey) -> tuple[Codes, Callable[["Frame"], Codes]]:
    """The candidates' codes, and a way to read the given side in the same codes."""
    match key:
        case JoinKey(Property() as own, Property() as given):
            return candidates.codes(own.variable, own.key), lambda it: it.codes(given.variable, given.key)
    values = candidates.values(key.own)
    [codes], _ = encoded([values])

    def codes_in(frame: "Frame") -> Codes:
        (ours, theirs), dictionary = encoded([values, frame.values(key.given)])
        translation = np.full(len(dictionary) + 1, MISSING, np.int32)
        translation[ours[codes >= 0]] = codes[codes >= 0]
        return translation.take(np.maximum(theirs, MISSING))

    return codes, codes_in
