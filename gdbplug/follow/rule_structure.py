"""What a rule's text says about how far a change can reach.

It is worked out once for each rule: which properties it reads, what joins the parts of its pattern, which
nodes it can blame, and whether it has one of the forms that allow a smaller region.
"""

from dataclasses import dataclass
from typing import NamedTuple

from gdbplug.matching.conditions import Equal
from gdbplug.matching.join import Join
from gdbplug.matching.parts import Link, Split, slots_of, split_pattern
from gdbplug.matching.tables import Term
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import equated
from gdbplug.rules.model import Rule


class JoinedOn(NamedTuple):
    """One component's side of a value join."""

    variable: int
    keys: tuple[str, ...]


@dataclass(frozen=True)
class RuleStructure:
    """Variables are known by their numbers, the slots of `matching.parts`."""

    split: Split
    reads: frozenset[tuple[int, str]]  # node variables with the properties that literals name
    relationship_keys: frozenset[str]
    joined_on: tuple[JoinedOn, ...]  # per component; none if the pattern is connected, or they share no value
    blamable: frozenset[int]  # the node variables that a conclusion can blame, or whose relationship it can
    compares_variables: bool  # some conclusion compares two variables, so blame depends on how others agree
    by_node_set: bool  # it has one finding for each set of nodes, whichever variables they take
    requires_agreement: bool  # it asks that the nodes round a hub, or those in a value group, all agree

    @classmethod
    def of(cls, rule: Rule) -> "RuleStructure":
        split, slots = split_pattern(rule.pattern), slots_of(rule.pattern)
        read = [term for literal in rule.conditions for term in _terms(literal, slots)]
        concluded = [{term.slot for term in _terms(literal, slots)} for literal in rule.conclusions]
        return cls(
            split,
            frozenset((term.slot, str(term.key)) for term in read if split.is_node(term.slot)),
            frozenset(str(term.key) for term in read if not split.is_node(term.slot)),
            () if split.connected else _joined_on(rule, split, slots),
            frozenset(node for each in concluded for slot in each for node in _holders(split, slot)),
            any(len(each) == 2 for each in concluded),
            rule.negative and len(split.parts) == 1,
            _requires_agreement(rule, split),
        )

    @property
    def node_keys(self) -> frozenset[str]:
        return frozenset(key for _, key in self.reads)

    @property
    def is_one_relationship(self) -> bool:
        links = self.split.links
        return len(self.split.labels) == 2 and len(links) == 1 and _is_simple_link(links[0])


def _terms(literal: Expression, slots: dict[str, int]) -> list[Term]:
    return [Term(slots[term.variable], term.key) for term in literal.properties]


def _holders(split: Split, slot: int) -> tuple[int, ...]:
    """The variable itself, or those that the start of its relationship can take."""
    if split.is_node(slot):
        return (slot,)
    link = split.link_at(slot)
    return (link.source,) if link.directed else (link.source, link.target)


def _joined_on(rule: Rule, split: Split, slots: dict[str, int]) -> tuple[JoinedOn, ...]:
    """The properties on which the pattern's components are joined, taken from one node of each.

    Any other join condition is left out. That is safe, as it only makes the value groups larger.
    """
    equalities = [_terms(it, slots) for it in rule.premises if equated(it)]
    spanning = tuple(
        Equal(left, right) for left, right in equalities if not split.parts_with([left.slot, right.slot])
    )
    shared = zip(*Join(split, spanning, ()).keys(), strict=True)
    on_nodes = [terms for terms in shared if all(split.is_node(term.slot) for term in terms)]
    together = [terms for terms in on_nodes if [it.slot for it in terms] == [it.slot for it in on_nodes[0]]]
    return tuple(
        JoinedOn(side[0].slot, tuple(str(term.key) for term in side)) for side in zip(*together, strict=True)
    )


def _is_simple_link(link: Link) -> bool:
    return link.directed and link.slot is None and link.source != link.target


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
    if not all(map(says_equal, rule.conclusions)) or any(len(literal.properties) > 1 for literal in filters):
        return False
    if filters != {literal.renamed(other) for literal in filters}:
        return False
    if split.hub is None:
        return bool(joins) and not split.links
    ways = {link.hop_from(split.hub)[2:] for link in split.links}
    return not joins and len(split.links) == 2 and len(ways) == 1 and all(map(_is_simple_link, split.links))
