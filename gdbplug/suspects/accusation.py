"""What one finding holds against one thing, and which other errors would account for that."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from gdbplug.checking.results import Finding
from gdbplug.graph.values import Value
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.logic import Not
from gdbplug.rules.expressions.null_test import guarded
from gdbplug.rules.expressions.terms import FALSE
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.printer import expression_text
from gdbplug.rules.syntax.spelling import can_be_written
from gdbplug.suspects.guesses import same_value
from gdbplug.suspects.lookup import FetchedRelationship, Lookup
from gdbplug.suspects.model import SetValue, Suspect, SuspectKind

# Among more than this many alternatives, clearing one says little about the others.
MOST_RIVALS = 8


class Aspect(IntEnum):
    VALUE = 0  # of a property
    LABELS = 1
    LINK = 2
    DEGREE = 3  # how many relationships of one kind a node has
    IDENTITY = 4  # that the node is the only one of its kind
    PLACE = 5  # its place in a cycle, or in some other shape


class Fact(NamedTuple):
    """Something that the graph says, and that may be wrong."""

    aspect: Aspect
    node: str
    name: str | None = None  # a property's key, a relationship's type, or what tells two degrees apart
    end: str | None = None

    @classmethod
    def of_link(cls, link: FetchedRelationship) -> "Fact":
        return cls(Aspect.LINK, link.source.id, link.type, link.target.id)


@dataclass(eq=False, slots=True)
class Accusation:
    finding: Finding
    fact: Fact
    claim: Suspect  # the entry that this alone would give, without findings
    certainty: float = 1.0  # that this is the wrong thing, if the rule is right
    grounds: Sequence[Fact] = ()  # it vanishes if one of these is corrected
    survives: Callable[[Suspect], bool] | None = None  # whether it outlasts a certain correction even so
    also_corrects: Sequence[Fact] = ()  # what else changes if its fact is corrected
    suggests: Value = None  # the right value, if other evidence shows that this side of a tie is wrong
    if_tied: Suspect | None = None  # one entry for itself and its rivals, if nothing decides between them
    through: Fact | None = None  # the one relationship that brought its node to the values it is held against

    @property
    def thing(self) -> Hashable:
        """The same for all accusations of one thing. Only their values tell parallel relationships apart."""
        claim = self.claim
        if claim.end is None or claim.key is None:
            return self.fact
        return self.fact, claim.relationship_type, same_value(claim.value)


@dataclass(frozen=True)
class Breach:
    """The findings of one conclusion of one rule."""

    rule: Rule
    findings: Sequence[Finding]
    all_rules: Sequence[Rule]  # that were checked, whether they hold or not
    lookup: Lookup

    @cached_property
    def premises(self) -> list[Expression]:
        """Without those that only ask for a property to be there."""
        return [premise for premise in self.rule.premises if guarded(premise) is None]

    @cached_property
    def condition(self) -> Expression:
        """What should be true. `WHERE c REQUIRE false` asks that c is not."""
        if self.rule.negative and len(self.premises) == 1:
            [premise] = self.premises
            return premise.operand if isinstance(premise, Not) else Not(premise)
        fails = self.findings[0].fails
        return next((each for each in self.rule.conclusions if expression_text(each) == fails), FALSE)


# Gives None unless the breach is of its kind.
Accuser = Callable[[Breach], Sequence[Accusation] | None]


def claim_on(link: FetchedRelationship, kind: SuspectKind, problem: str) -> Suspect:
    return Suspect(kind, link.source, link.target, link.type, problem=problem)


def setting(expected: Value, tied: bool) -> SetValue | None:
    return SetValue(expected) if not tied and can_be_written(expected) else None


def owner_of(rule: Rule, variable: str) -> object:
    """The labels or the types of the variable."""
    nodes = {node.name: ("node", node.labels) for node in rule.pattern.nodes}
    return (nodes | {link.name: ("link", link.types) for link in rule.pattern.relationships}).get(variable)
