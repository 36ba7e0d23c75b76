"""Derived columns: an expression on one variable, computed once for all that the variable can take.

The matcher and the counting joins then read such a column as they read a property. So a rule about a count,
a format or a lower-case name is still counted by groups, without listing its matches. The columns are
computed where the check was started, on the part of the graph that their footprints name.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Ids, Mask, ids_where
from gdbplug.graph.dictionary import MISSING, Dictionary
from gdbplug.matching.conditions import Condition, Read
from gdbplug.matching.evaluation import Frame, Memo
from gdbplug.matching.subqueries import typed_relationships
from gdbplug.matching.tables import Derived, DerivedColumn, Term
from gdbplug.matching.vectors import encoded
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.footprint import Footprint, united
from gdbplug.rules.model import Pattern
from gdbplug.shards.interface import Hop, Piece, Reach, Shards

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


@dataclass(frozen=True, eq=False)
class Gathered:
    """Every node, with the relationships and properties of some footprint. Node ids are global."""

    piece: Piece
    memo: Memo = field(default_factory=Memo)

    @classmethod
    def of(cls, shards: Shards, footprints: Iterable[Footprint]) -> "Gathered":
        read = united(footprints)
        types: Sequence[str | None] = [None] if read.any_type else [*sorted(read.types)]
        reach = Reach(
            (frozenset(),) * (1 + len(types)),
            tuple(Hop(0, 1 + at, name, Direction.OUT) for at, name in enumerate(types)),
            node_properties=read.node_properties,
            relationship_properties=read.relationship_properties,
            decoded_properties=read.node_properties | read.relationship_properties,
        )
        return cls(shards.gather(reach))

    def frame(self, bindings: Mapping[str, Ids], relationships: frozenset[str], deadline: Deadline) -> Frame:
        """For matches in global ids."""
        known = self.piece.relationship_map
        local = {
            name: np.searchsorted(known, ids).astype(np.int32)
            if known is not None and name in relationships
            else ids
            for name, ids in bindings.items()
        }
        return Frame(
            self.piece.graph, self.memo, deadline, relationships, local, len(next(iter(local.values())))
        )


def footprint_of(expression: Expression, pattern: Pattern) -> Footprint:
    """With the relationships that its variables stand for."""
    named = tuple(each for each in pattern.relationships if each.name in expression.variables)
    return expression.footprint(frozenset(pattern.relationship_names)) | Pattern((), named).footprint


@dataclass(frozen=True)
class Formula(Condition):
    """A condition on several variables that is no comparison of two columns. It is tested match by match."""

    expression: Expression
    slots_by_variable: tuple[tuple[str, int], ...]
    relationships: frozenset[str]
    graph: Gathered = field(compare=False)
    deadline: Deadline = field(compare=False)

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(Term(slot) for _, slot in self.slots_by_variable)

    def test(self, read: Read) -> Mask:
        bindings = {variable: read(Term(slot)) for variable, slot in self.slots_by_variable}
        return self.graph.frame(bindings, self.relationships, self.deadline).is_true(self.expression)


class Deriver:
    """Makes the derived columns of all the rules of one check, and shares what they have in common."""

    def __init__(self, shards: Shards, footprints: Iterable[Footprint]) -> None:
        self._shards, self._footprints = shards, footprints

    @cached_property
    def graph(self) -> Gathered:
        return Gathered.of(self._shards, self._footprints)

    def graph_for(self, footprint: Footprint) -> Gathered:
        """No more than `footprint` names, if it has to travel to the shards."""
        own = Gathered.of(self._shards, [footprint])
        return self.graph if own.piece.graph is self.graph.piece.graph else own

    def truth(self, condition: Expression, domain: Domain, deadline: Deadline) -> DerivedColumn:
        """A column that is MISSING wherever `condition` is not true."""
        frame, condition = self._frame(domain, deadline), _with_shared_variable(condition)
        codes = frame.is_true(condition).view(np.int8) + np.int8(MISSING)
        return self._column(Derived(_described(condition, domain)), codes, frame)

    def comparable(
        self, sides: Sequence[tuple[Expression, Domain]], deadline: Deadline
    ) -> tuple[list[DerivedColumn], Dictionary]:
        """A column for each side, in codes that they share, and what the codes stand for."""
        sides = [(_with_shared_variable(value), domain) for value, domain in sides]
        distinct = {_described(*side): side for side in sides}
        dictionary_name = " and ".join(sorted(distinct))

        def build() -> tuple[dict[str, DerivedColumn], Dictionary]:
            frames = [self._frame(domain, deadline) for _, domain in distinct.values()]
            vectors = [
                frame.values(value) for frame, (value, _) in zip(frames, distinct.values(), strict=True)
            ]
            codes, dictionary = encoded(vectors)
            return {
                name: self._column(Derived(name, dictionary_name), coded, frame)
                for name, coded, frame in zip(distinct, codes, frames, strict=True)
            }, dictionary

        columns, dictionary = self.graph.memo.get(dictionary_name, build)
        return [columns[_described(*side)] for side in sides], dictionary

    def _frame(self, domain: Domain, deadline: Deadline) -> Frame:
        graph = self.graph.piece.graph
        ids = self.graph.memo.get(
            domain,
            lambda: (
                ids_where(graph.nodes_with(domain.names))
                if domain.is_node
                else typed_relationships(graph, domain.names)
            ),
        )
        relationships = frozenset(() if domain.is_node else (_VARIABLE,))
        return Frame(graph, self.graph.memo, deadline, relationships, {_VARIABLE: ids}, len(ids), domain)

    def _column(self, key: Derived, codes: np.ndarray, frame: Frame) -> DerivedColumn:
        count = frame.graph.relationship_count if frame.relationships else frame.graph.node_count
        spread = np.full(count, MISSING, codes.dtype)
        spread[frame.bindings[_VARIABLE]] = codes
        return DerivedColumn(key, spread, self.graph.piece.relationship_map if frame.relationships else None)


def _with_shared_variable(expression: Expression) -> Expression:
    return expression.renamed(dict.fromkeys(expression.variables, _VARIABLE))


def _described(expression: Expression, domain: Domain) -> str:
    return f"{expression.canonical(str)} on {domain.is_node} {sorted(domain.names)}"
