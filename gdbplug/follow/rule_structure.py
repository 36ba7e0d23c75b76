"""What a rule's text says about how far a change can reach.

It is worked out once for each rule: which properties it reads, what joins the parts of its pattern, which
nodes it can blame, and whether it has one of the forms that allow a smaller region.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from gdbplug.checking.culprits import forbidden_cycle
from gdbplug.graph.adjacency import Direction
from gdbplug.matching.conditions import Equal
from gdbplug.matching.join import Join
from gdbplug.matching.parts import Link, Split, slots_of, split_pattern
from gdbplug.matching.tables import Term
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import Comparison, Operator, equated
from gdbplug.rules.expressions.elements import HasLabel
from gdbplug.rules.expressions.logic import Not
from gdbplug.rules.expressions.subqueries import Subquery
from gdbplug.rules.influences import Influence, Leg, influences
from gdbplug.rules.model import Rule


class JoinedOn(NamedTuple):
    """One component's side of a value join."""

    variable: int
    keys: tuple[str, ...]  # of properties, or of `computed` values


@dataclass(frozen=True)
class RuleStructure:
    """Variables are known by their numbers, the slots of `matching.parts`."""

    split: Split
    reads: frozenset[tuple[int, str]]  # node variables with the properties that conditions name
    legs: tuple[tuple[int, Leg], ...]  # each relationship of the pattern, from where it can start
    influences: tuple[tuple[int, Influence], ...]  # each with its anchor, or else any variable
    node_keys: frozenset[str]
    relationship_keys: frozenset[str]
    joined_on: tuple[JoinedOn, ...]  # per component; none if the pattern is connected, or they share no value
    computed: tuple[tuple[str, Expression], ...]  # values of one node that are joined on, with their keys
    blamable: frozenset[int]  # the node variables whose other matches can belong to the same finding
    compares_variables: bool  # some conclusion compares two variables, so blame depends on how others agree
    by_node_set: bool  # it has one finding for each set of nodes, whichever variables they take
    cycles: tuple[Leg, ...]  # the paths of which it has one finding for each strongly connected component
    filters_singly: bool  # no premise has two variables
    requires_agreement: bool  # it asks that the nodes round a hub, or those in a value group, all agree

    @classmethod
    def of(cls, rule: Rule) -> "RuleStructure":
        split, slots, footprint = split_pattern(rule.pattern), slots_of(rule.pattern), rule.footprint
        joined_on, computed = ((), ()) if split.connected else _joined_on(rule, split, slots)
        tests = (forbidden_cycle(rule, number) for number in range(len(rule.conclusions)))
        return cls(
            split,
            frozenset(
                (slots[it.variable], it.key) for it in rule.properties if split.is_node(slots[it.variable])
            ),
            tuple(
                (slots[end], Leg(each.types, Direction.OUT if each.directed else Direction.BOTH))
                for each in rule.pattern.relationships
                for end in ((each.source,) if each.directed else (each.source, each.target))
            ),
            tuple(_placed(each, slots) for each in influences(rule)),
            footprint.node_properties,
            footprint.relationship_properties,
            joined_on,
            computed,
            frozenset(
                node
                for each in rule.conclusions
                if not rule.negative
                for node in _blamable(each, split, slots)
            ),
            any(map(_compares_variables, rule.conclusions)),
            rule.negative and len(split.parts) == 1,
            tuple(Leg(it.pattern.relationships[0].types, Direction.OUT, 0, None) for it in tests if it),
            all(len(it.variables) < 2 for it in rule.premises),
            _requires_agreement(rule, split),
        )

    @cached_property
    def has_halo(self) -> bool:
        """Whether its subqueries read beyond a match."""
        return any(each.leaving or each.anchor is None for _, each in self.influences)

    @property
    def types(self) -> set[str | None]:
        """Those whose neighbours are looked up. None is all at once."""
        legs = [each.leaving for _, each in self.influences if each.leaving]
        return {link.type for link in self.split.links}.union(*(leg.types or {None} for leg in legs))

    @cached_property
    def has_leads(self) -> bool:
        """Whether `majorities.HubLeads` applies."""
        return self.is_one_relationship and self.compares_variables and self.filters_singly

    @cached_property
    def is_one_relationship(self) -> bool:
        """If so, and nothing beyond it is read, nodes with the same labels and values are equivalent."""
        links = self.split.links
        return (
            len(self.split.labels) == 2
            and len(links) == 1
            and _is_simple_link(links[0])
            and not self.has_halo
        )


def _placed(influence: Influence, slots: dict[str, int]) -> tuple[int, Influence]:
    """Without its variables' names, so that rules share what is found for it."""
    if influence.anchor is None:
        return 0, influence
    return slots[influence.anchor], replace(influence, anchor="", partner=None)


def _compares_variables(conclusion: Expression) -> bool:
    test = conclusion.operand if isinstance(conclusion, Not) else conclusion
    sides = [len(side.variables) for side in test.children]
    return isinstance(test, Comparison) and sides == [1, 1] and len(test.variables) == 2


def _blamable(conclusion: Expression, split: Split, slots: dict[str, int]) -> list[int]:
    named = {slots[variable] for variable in conclusion.variables} or {0}
    is_about_the_match = len(split.parts) == 1 and named >= set(range(len(split.labels)))
    if is_about_the_match and not _compares_variables(conclusion):
        return []
    return [node for slot in named for node in _holders(split, slot)]


def _holders(split: Split, slot: int) -> tuple[int, ...]:
    """The variable itself, or those that the start of its relationship can take."""
    if split.is_node(slot):
        return (slot,)
    link = split.link_at(slot)
    return (link.source,) if link.directed else (link.source, link.target)


def _joined_on(
    rule: Rule, split: Split, slots: dict[str, int]
) -> tuple[tuple[JoinedOn, ...], tuple[tuple[str, Expression], ...]]:
    """The values on which the pattern's components are joined, taken from one node of each.

    Any other join condition is left out. That is safe, as it only makes the value groups larger.
    """
    equalities = []
    computed: dict[str, Expression] = {}
    for premise in rule.premises:
        if sides := equated(premise):
            equalities.append([Term(slots[side.variable], side.key) for side in sides])
        elif len(split.parts) == 2 and _equates_functions(premise, split, slots):
            keys = ["\0" + side.canonical(lambda _: "") for side in premise.children]  # unlike any property's
            computed |= dict(zip(keys, premise.children, strict=True))
            equalities.append(
                [Term(slots[name], key) for name, key in zip(premise.variables, keys, strict=True)]
            )
    spanning = tuple(
        Equal(left, right) for left, right in equalities if not split.parts_with([left.slot, right.slot])
    )
    shared = zip(*Join(split, spanning, ()).keys(), strict=True)
    on_nodes = [terms for terms in shared if all(split.is_node(term.slot) for term in terms)]
    together = [terms for terms in on_nodes if [it.slot for it in terms] == [it.slot for it in on_nodes[0]]]
    return tuple(
        JoinedOn(side[0].slot, tuple(str(term.key) for term in side)) for side in zip(*together, strict=True)
    ), tuple(computed.items())


def _equates_functions(premise: Expression, split: Split, slots: dict[str, int]) -> bool:
    """Whether it is `f(a.k) = g(b.j)` on two nodes, which reads nothing but their properties."""
    return (
        isinstance(premise, Comparison)
        and premise.operator is Operator.EQ
        and _compares_variables(premise)
        and all(split.is_node(slots[name]) for name in premise.variables)
        and all(side.properties for side in premise.children)
        and not any(isinstance(each, Subquery | HasLabel) for each in premise.walk())
    )


def _is_simple_link(link: Link) -> bool:
    return link.directed and link.slot is None and link.source != link.target and not link.alternatives


def _requires_agreement(rule: Rule, split: Split) -> bool:
    """Whether the pattern has two nodes that can swap places, and each conclusion is `a.key = b.key`."""
    peers = [node for slot, node in enumerate(rule.pattern.nodes) if slot != split.hub]
    if rule.negative or len(split.parts) != 2 or len(peers) != 2 or peers[0].labels != peers[1].labels:
        return False
    other = {peers[0].name: peers[1].name, peers[1].name: peers[0].name}

    def says_equal(literal: Expression) -> bool:
        sides = equated(literal)
        return sides is not None and sides[0].variable in other and sides[1] == sides[0].renamed(other)

    joins = [literal for literal in rule.premises if says_equal(literal)]
    filters = {literal for literal in rule.premises if not says_equal(literal)}
    if not all(map(says_equal, rule.conclusions)) or any(len(each.variables) != 1 for each in filters):
        return False
    if any(isinstance(it, Subquery) for each in filters for it in each.walk()):
        return False
    if filters != {literal.renamed(other) for literal in filters}:
        return False
    if split.hub is None:
        return bool(joins) and not split.links
    ways = {link.hop_from(split.hub)[2:] for link in split.links}
    return not joins and len(split.links) == 2 and len(ways) == 1 and all(map(_is_simple_link, split.links))
