"""Derived columns: an expression on one variable, computed once for all that the variable can take.

The matcher and the counting joins then read such a column as they read a property. So a rule about a count,
a format or a lower-case name is still counted by groups, without listing its matches.

On a cluster, each shard computes the column for its own nodes. An expression that may read far from its
node, as a path does, is computed where the check was started, on all that its footprint names.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import NamedTuple, TypeVar

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.checking.gathered import ANY_NODE, Gathered, footprint_of, is_near, whole_reach, widened
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Codes, Ids, Mask, distinct, ids_where, mask_of
from gdbplug.graph.dictionary import MISSING, Dictionary
from gdbplug.matching.conditions import Condition, Read
from gdbplug.matching.evaluation import Frame, Memo
from gdbplug.matching.stopping import Stopped
from gdbplug.matching.subqueries import typed_relationships
from gdbplug.matching.tables import Derived, DerivedColumn, Term
from gdbplug.matching.vectors import Vector, encoded
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.footprint import Footprint, united
from gdbplug.rules.model import Pattern
from gdbplug.shards.interface import Hop, Piece, Reach, Shards

Result = TypeVar("Result")

_VARIABLE = "x"  # so that rules which differ only in their variables' names share their columns


class Domain(NamedTuple):
    """What a variable can take: the nodes with all of some labels, or the relationships of some types."""

    names: frozenset[str]
    is_node: bool

    @classmethod
    def of(cls, variable: str, pattern: Pattern) -> "Domain":
        nodes = (cls(node.labels, True) for node in pattern.nodes if node.name == variable)
        links = (cls(each.types, False) for each in pattern.relationships if each.name == variable)
        return next(it for found in (nodes, links) for it in found)


class Derivation(NamedTuple):
    """What a derived column is made from: an expression on at most one variable, and its domain."""

    expression: Expression
    domain: Domain
    footprint: Footprint
    is_near_a_node: bool

    @classmethod
    def of(cls, expression: Expression, pattern: Pattern) -> "Derivation":
        domain = Domain.of(variable_of(expression, pattern), pattern)
        return cls(
            expression.renamed(dict.fromkeys(expression.variables, _VARIABLE)),
            domain,
            footprint_of(expression, pattern),
            domain.is_node and is_near(expression, pattern),
        )

    @property
    def name(self) -> str:
        return f"{self.expression.canonical(str)} on {self.domain.is_node} {sorted(self.domain.names)}"

    @property
    def pull_key(self) -> tuple[Domain, bool]:
        """Derivations with equal keys share their pieces.

        Those with subqueries are kept apart, or a piece would bring all properties of all neighbours.
        """
        return self.domain, self.footprint.hops == 0


def variable_of(expression: Expression, pattern: Pattern) -> str:
    """One without variables is taken to be about the pattern's first node."""
    return (*expression.variables, pattern.nodes[0].name)[0]


@dataclass(frozen=True)
class Formula(Condition):
    """A condition that is no test of columns. It is tested match by match."""

    expression: Expression
    slots_by_variable: tuple[tuple[str, int], ...]
    relationships: frozenset[str]
    graph: Gathered | None = field(compare=False)  # None until it is given the piece that has the matches
    deadline: Deadline = field(compare=False)

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(Term(slot) for _, slot in self.slots_by_variable)

    def test(self, read: Read) -> Mask:
        assert self.graph is not None
        bindings = {variable: read(Term(slot)) for variable, slot in self.slots_by_variable}
        return self.graph.frame(bindings, self.relationships, self.deadline).is_true(self.expression)


class Deriver:
    """Makes the derived columns of all the rules of one check, and shares what they have in common."""

    def __init__(self, shards: Shards, expected: Iterable[Derivation]) -> None:
        self._shards, self._memo = shards, Memo()
        self._expected = [] if shards.share_one_graph else [it for it in expected if it.is_near_a_node]
        # Rules on one pattern come together, so the latest will mostly do. Each may be much of the graph.
        self._pieces = lru_cache(maxsize=1)(shards.pieces)
        self._gathered = lru_cache(maxsize=2)(lambda reach: Gathered(shards.gather(reach)))

    def whole(self, footprint: Footprint) -> Gathered:
        """Every node under its global id, with at least what `footprint` names."""
        return self._gathered(whole_reach(Footprint() if self._shards.share_one_graph else footprint))

    def around(self, nodes: Ids, expression: Expression, pattern: Pattern) -> Gathered:
        """Enough to evaluate `expression` on matches among these nodes."""
        named = (Hop(0, 0, it.type, Direction.OUT) for it in pattern.relationships if it.name)
        reach = None
        if not self._shards.share_one_graph:
            starts, links = {node.name: 0 for node in pattern.nodes}, frozenset(pattern.relationship_names)
            reach = widened(Reach((ANY_NODE,), tuple(named)), expression, starts, links)
        if reach is None:
            return self.whole(footprint_of(expression, pattern))
        return Gathered(self._shards.gather(reach, distinct(nodes)))

    def truth(self, condition: Derivation, deadline: Deadline) -> DerivedColumn:
        """A column that is MISSING wherever `condition` is not true."""
        key = Derived(condition.name)
        if self._is_for_the_shards(condition):
            bits = np.bitwise_or.reduce(self._on_shards(_true_nodes, condition, deadline))
            truths = np.unpackbits(bits, count=self._shards.catalog.node_count)
            return DerivedColumn(key, truths.view(np.int8) + np.int8(MISSING), None)
        graph = self.whole(condition.footprint)
        frame = _frame(graph, condition.domain, deadline)
        return _column(
            key, frame.is_true(condition.expression).view(np.int8) + np.int8(MISSING), frame, graph
        )

    def comparable(
        self, sides: Sequence[Derivation], deadline: Deadline
    ) -> tuple[list[DerivedColumn], Dictionary]:
        """A column for each side, in codes that they share, and what the codes stand for."""
        different = {side.name: side for side in sides}
        dictionary_name = " and ".join(sorted(different))
        build = self._values_on_shards if all(map(self._is_for_the_shards, sides)) else self._values_here
        keyed = {Derived(name, dictionary_name): side for name, side in different.items()}
        columns, dictionary = self._memo.get(dictionary_name, partial(build, keyed, deadline))
        return [columns[Derived(side.name, dictionary_name)] for side in sides], dictionary

    def _values_here(
        self, sides: Mapping[Derived, Derivation], deadline: Deadline
    ) -> tuple[dict[Derived, DerivedColumn], Dictionary]:
        graph = self.whole(united(side.footprint for side in sides.values()))
        frames = {key: _frame(graph, side.domain, deadline) for key, side in sides.items()}
        codes, dictionary = encoded([frames[key].values(side.expression) for key, side in sides.items()])
        coded = zip(sides, codes, strict=True)
        return {key: _column(key, own, frames[key], graph) for key, own in coded}, dictionary

    def _values_on_shards(
        self, sides: Mapping[Derived, Derivation], deadline: Deadline
    ) -> tuple[dict[Derived, DerivedColumn], Dictionary]:
        parts = [(key, *it) for key, side in sides.items() for it in self._on_shards(_values, side, deadline)]
        codes, dictionary = encoded([vector for _, _, vector in parts])
        count = self._shards.catalog.node_count
        columns = {key: DerivedColumn(key, np.full(count, MISSING, np.int32), None) for key in sides}
        for (key, nodes, _), own in zip(parts, codes, strict=True):
            columns[key].codes[nodes] = own
        return columns, dictionary

    def _is_for_the_shards(self, derivation: Derivation) -> bool:
        return derivation.is_near_a_node and not self._shards.share_one_graph

    def _on_shards(
        self, work: Callable[[Expression, Frame, Ids], Result], derivation: Derivation, deadline: Deadline
    ) -> list[Result]:
        """The pieces also hold what the check's other columns with this `pull_key` read."""
        reach = Reach((derivation.domain.names,))
        for each in (*self._expected, derivation):
            if each.pull_key == derivation.pull_key:
                reach = widened(reach, each.expression, {_VARIABLE: 0}, frozenset()) or reach
        results = self._pieces(reach).collect(partial(_on_pivots, work, derivation.expression, deadline))
        for result in results:
            if isinstance(result, Stopped):
                raise result
        return [result for result in results if not isinstance(result, Stopped)]


def _on_pivots(
    work: Callable[[Expression, Frame, Ids], Result], expression: Expression, deadline: Deadline, piece: Piece
) -> Result | Stopped:
    # What a subquery leaves in a memo refers to the graph, which could then not be freed at once.
    memo = Memo() if piece.graph.relationship_count else piece.graph.index("memo", Memo)
    frame = Frame(piece.graph, memo, deadline).over({_VARIABLE: piece.pivots}, len(piece.pivots), "pivots")
    try:
        return work(expression, frame, piece.global_nodes(piece.pivots))
    except Stopped as reason:
        return Stopped(*reason.args)  # the raised one holds on to the frames of the work


def _true_nodes(condition: Expression, frame: Frame, nodes: Ids) -> np.ndarray:
    """A bit for each node of the graph."""
    return np.packbits(mask_of(nodes.compress(frame.is_true(condition)), frame.graph.catalog.node_count))


def _values(expression: Expression, frame: Frame, nodes: Ids) -> tuple[Ids, Vector]:
    return nodes, frame.values(expression)


def _frame(whole: Gathered, domain: Domain, deadline: Deadline) -> Frame:
    graph = whole.piece.graph
    ids = whole.memo.get(
        domain,
        lambda: (
            ids_where(graph.nodes_with(domain.names))
            if domain.is_node
            else typed_relationships(graph, domain.names)
        ),
    )
    relationships = frozenset(() if domain.is_node else (_VARIABLE,))
    return Frame(graph, whole.memo, deadline, relationships, {_VARIABLE: ids}, len(ids), domain)


def _column(key: Derived, codes: Codes, frame: Frame, whole: Gathered) -> DerivedColumn:
    count = frame.graph.relationship_count if frame.relationships else frame.graph.node_count
    spread = np.full(count, MISSING, codes.dtype)
    spread[frame.bindings[_VARIABLE]] = codes
    return DerivedColumn(key, spread, whole.piece.relationship_map if frame.relationships else None)
