"""What is known of the graph around one match of a shape: values, labels, types and counts.

Whatever is concluded is true, but not all that is true is concluded. In particular, two ORs are never split
into cases together.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import lru_cache

from gdbplug.graph.adjacency import Direction
from gdbplug.graph.values import Kind, kind_of
from gdbplug.rules.expressions.base import LIST, NUMBER
from gdbplug.rules.model import Length
from gdbplug.rules.reasoning.chase.formulas import (
    NULL_OR_ANYTHING,
    AllOf,
    Amount,
    AnyOf,
    Formula,
    Labelled,
    OfKind,
    OneHopSubquery,
    Test,
    type_term,
)
from gdbplug.rules.reasoning.chase.knowledge import Atom, Knowledge, Sign, Term
from gdbplug.rules.reasoning.chase.shapes import Shape


class Facts:
    def __init__(self, shape: Shape, knowledge: Knowledge) -> None:
        self.shape, self.knowledge = shape, knowledge
        self._assumed: dict[Formula, None] = {}
        self._kinds: dict[Term, frozenset[Kind | None]] = {}
        self._has: dict[int, set[str | None]] = defaultdict(set)  # labels; None is "some label"
        self._lacks: dict[int, set[str | None]] = defaultdict(set)
        self._amounts: dict[Hashable, list[Amount]] = defaultdict(list)  # these two by subject
        self._choices: dict[Hashable, list[AnyOf]] = defaultdict(list)
        for node, labels in enumerate(shape.labels):
            self._has[node] |= {*labels, None} if labels else set()
        for number, link in enumerate(shape.links):
            if link.type is not None:
                knowledge.assume(Atom.with_constant(type_term(~number), Sign.EQ, link.type))

    def assume(self, formula: Formula) -> bool:
        """Returns whether it had not been assumed before."""
        if formula in self._assumed:
            return False
        self._assumed[formula] = None
        match formula:
            case AllOf(parts):
                for part in parts:
                    self.assume(part)
            case AnyOf():
                for subject in _subjects(formula):
                    self._choices[subject].append(formula)
            case Test(atom):
                self.knowledge.assume(atom)
            case OfKind(term, kinds):
                self._kinds[term] = self._kinds.get(term, NULL_OR_ANYTHING) & kinds
                if None not in kinds or self._kinds[term] == {None}:
                    self.knowledge.assume(Atom(term, Sign.IS_NULL if None in kinds else Sign.IS_NOT_NULL))
            case Labelled(node, label, present):
                (self._has if present else self._lacks)[node].update({label, None} if present else {label})
            case Amount():
                self._amounts[_subject_of(formula)].append(formula)
        return True

    def propagate(self) -> bool:
        """Notes contradictions, and assumes the last open part of each OR. Returns whether it did that."""
        learned = False
        for formula in list(self._assumed):
            if isinstance(formula, AnyOf):
                still_open = [part for part in formula.parts if not self._fails(part)]
                self.knowledge.contradicted |= not still_open
                learned |= len(still_open) == 1 and self.assume(still_open[0])
            elif not isinstance(formula, AllOf | Test):  # the knowledge checks its own atoms
                self.knowledge.contradicted |= self._fails(formula)
        return learned

    def grow(self) -> bool:
        """Adds the labels and types that are known by now to the shape. Returns whether there were any."""
        labels = tuple(frozenset(filter(None, self._has[node])) for node in range(len(self.shape.labels)))
        links = list(self.shape.links)
        for number, link in enumerate(links):
            if link.type is None and isinstance(name := self.knowledge.code_of(type_term(~number)), str):
                links[number] = link._replace(type=name)
        before, self.shape = self.shape, replace(self.shape, labels=labels, links=tuple(links))
        return self.shape != before

    def holds(self, formula: Formula) -> bool:
        if formula in self._assumed or self._is_evident(formula):
            return True
        return bool(self._choices) and any(
            all(self._fails(part) or _entails(part, formula) for part in choice.parts)
            for subject in _subjects(formula)
            for choice in self._choices.get(subject, ())
        )

    def _is_evident(self, formula: Formula) -> bool:
        match formula:
            case AllOf(parts):
                return all(map(self.holds, parts))
            case AnyOf(parts):
                return any(map(self.holds, parts))
            case Test(atom):
                return self.knowledge.holds(atom)
            case OfKind(term, kinds):
                return self._possible_kinds(term) <= kinds
            case Labelled(node, label, present):
                return (
                    label in self._has[node] if present else not self._lacks[node].isdisjoint({label, None})
                )
            case Amount():
                least, most = self._bounds(formula)
                return formula.least <= least and most <= formula.most

    def _fails(self, formula: Formula) -> bool:
        """Whether it cannot be true."""
        match formula:
            case AllOf(parts):
                return any(map(self._fails, parts))
            case AnyOf(parts):
                return all(map(self._fails, parts))
            case Test(atom):
                return self.knowledge.excludes(atom)
            case OfKind(term, kinds):
                return self._possible_kinds(term).isdisjoint(kinds)
            case Labelled():
                return self._is_evident(replace(formula, present=not formula.present))
            case Amount():
                least, most = self._bounds(formula)
                return max(least, formula.least) > min(most, formula.most)

    def _possible_kinds(self, term: Term) -> frozenset[Kind | None]:
        kinds = self._kinds.get(term, NULL_OR_ANYTHING)
        if self.knowledge.holds(Atom(term, Sign.IS_NULL)):
            return kinds & {None}
        for constants in self.knowledge.compared_with(term):
            kinds &= {kind for each in constants for kind in _family(kind_of(each))}
        return kinds - {None} if self.knowledge.holds(Atom(term, Sign.IS_NOT_NULL)) else kinds

    def _bounds(self, amount: Amount) -> tuple[float, float]:
        """On the matches of its subquery."""
        hop, least, most = amount.hop, 0.0, math.inf
        if hop:
            least = sum(self._is_within(link, hop) for link in self._links_at(hop.start))
        for known in self._amounts.get(_subject_of(amount), ()):
            is_same = known.subquery == amount.subquery
            if is_same or (hop and known.hop and self._is_within(known.hop, hop)):
                least = max(least, known.least)
            if is_same or (hop and known.hop and self._is_within(hop, known.hop)):
                most = min(most, known.most)
        return least, most

    def _links_at(self, node: int) -> Iterator[OneHopSubquery]:
        neighbours = self.shape.links_between[node] if self.shape.labels else {}
        for end, numbers in neighbours.items():
            for source, _, name, directed in map(self.shape.links.__getitem__, numbers):
                direction = Direction.OUT if source == node else Direction.IN
                types = frozenset(() if name is None else (name,))
                yield OneHopSubquery(node, direction if directed else Direction.BOTH, types, end)

    def _is_within(self, narrow: OneHopSubquery, wide: OneHopSubquery) -> bool:
        """Whether each match of the one is a match of the other. They have the same start."""
        labels = narrow.labels.union(() if narrow.end is None else filter(None, self._has[narrow.end]))
        is_loop = narrow.end == narrow.start and narrow.length is None
        return (
            not wide.has_conditions
            and (wide.direction in (narrow.direction, Direction.BOTH) or is_loop)
            and (not wide.types or (bool(narrow.types) and narrow.types <= wide.types))
            and wide.end in (None, narrow.end)
            and wide.labels <= labels
            and _is_length_within(narrow.length, wide.length)
        )


def _is_length_within(narrow: Length | None, wide: Length | None) -> bool:
    if wide is None:
        return narrow is None
    least, most = narrow or Length(1, 1)
    return wide.least <= least and (wide.most is None or (most is not None and most <= wide.most))


def _family(kind: Kind) -> frozenset[Kind]:
    """The kinds that can equal it, or be ordered against it."""
    return next((family for family in (NUMBER, LIST) if kind in family), frozenset({kind}))


@lru_cache(maxsize=2**14)
def _entails(known: Formula, wanted: Formula) -> bool:
    facts = Facts(Shape(), Knowledge())
    facts.assume(known)
    facts.propagate()
    return facts.knowledge.contradicted or facts.holds(wanted)


def _subject_of(amount: Amount) -> Hashable:
    return ("links", amount.hop.start) if amount.hop else amount.subquery


def _subjects(formula: Formula) -> set[Hashable]:
    """What it is about. Formulas without a subject in common say nothing of each other."""
    match formula:
        case AllOf(parts) | AnyOf(parts):
            return {subject for part in parts for subject in _subjects(part)}
        case Test(atom):
            return {atom.left, atom.right or atom.left}
        case OfKind(term):
            return {term}
        case Labelled(node):
            return {("labels", node)}
        case Amount():
            return {_subject_of(formula)}
